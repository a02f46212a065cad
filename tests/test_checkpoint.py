import json
import pickle

import numpy as np
import pytest
import safetensors
import safetensors.numpy
import torch
from support import frcn, random_network

from frcn import InputError, Tracker
from frcn.codegen.model.checkpoint import locate, parse, read_checkpoint, shipped_models
from frcn.codegen.model.config import Config
from frcn.codegen.model.tensorfile import MAX_BYTES, parse_header
from frcn.models import open_model
from frcn.training import Network, load, save

NAME = "blocks.1.b.weight"


def rewritten(source, target, change):
    with safetensors.safe_open(source, "numpy") as file:
        texts = file.metadata()
    metadata = json.loads(texts["frcn"])
    tensors = {name: tensor.copy() for name, tensor in safetensors.numpy.load_file(source).items()}
    change(tensors, metadata)
    safetensors.numpy.save_file(tensors, target, texts | {"frcn": json.dumps(metadata)})
    return target


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t, m: t.pop(NAME), f"'{NAME}' is missing"),
        (lambda t, m: t.update(stray=t[NAME]), "'stray' is not part"),
        (lambda t, m: t.update({NAME: t[NAME][:2]}), f"'{NAME}' has shape"),
        (lambda t, m: t[NAME].put(3, np.nan), f"'{NAME}' holds a value that is not finite"),
        (lambda t, m: t[NAME].put(3, np.inf), f"'{NAME}' holds a value that is not finite"),
        (lambda t, m: t.update({NAME: t[NAME].astype(np.float16)}), f"'{NAME}' is F16"),
        (lambda t, m: t["views.norm.running_var"].put(0, -1), "negative variance"),
        (lambda t, m: m.update(refined=True), "'refiner.hidden.weight' is missing"),
        (lambda t, m: m.update(format=4), "version 4 is newer"),
        (lambda t, m: m.update(cells=5), "cells: must be one of 0, 8, 16"),
        (lambda t, m: m.pop("format"), "no format version"),
        (lambda t, m: m["model"].update(channels=10**9), "channels: must be from 1 to 128"),
        (lambda t, m: m["model"].update(dilations=[1] * 65), "1 to 64 blocks"),
    ],
)
def test_a_bad_checkpoint_is_refused_with_its_cause(tiny_checkpoint, tmp_path, change, cause):
    with pytest.raises(InputError, match=f"bad.safetensors: .*{cause}"):
        read_checkpoint(rewritten(tiny_checkpoint, tmp_path / "bad.safetensors", change))


def test_every_truncation_is_named(tiny_checkpoint):
    whole = tiny_checkpoint.read_bytes()
    for length in [*range(20), *range(20, len(whole), 397), len(whole) - 1]:
        with pytest.raises(InputError, match="truncated"):
            parse(whole[:length])


def test_damage_to_the_header_gives_no_other_error(tiny_checkpoint):
    whole, rng, refused = tiny_checkpoint.read_bytes(), np.random.default_rng(0), 0
    for at in rng.integers(8 + int.from_bytes(whole[:8], "little"), size=500):
        try:
            parse(whole[:at] + bytes([rng.integers(32, 127)]) + whole[at + 1 :])
        except InputError:
            refused += 1
    assert refused > 450


def test_a_huge_file_is_refused(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(100 * MAX_BYTES)
    with pytest.raises(InputError, match="limit of 64 MiB"):
        read_checkpoint(tmp_path / "huge")


def test_edited_weights_of_a_format_without_checksums_no_longer_match_their_goldens(
    tiny_checkpoint, tmp_path
):
    def edit(tensors, metadata):
        tensors[NAME].put(2, 3.0)
        metadata["format"] = 2

    with pytest.raises(InputError, match=r"golden .* corrupted or edited"):
        Tracker(rewritten(tiny_checkpoint, tmp_path / "x.safetensors", edit))


@pytest.mark.parametrize("model", shipped_models())
def test_one_wrong_bit_in_any_tensor_of_a_shipped_model_is_named(model):
    whole = locate(model).read_bytes()
    header, body = parse_header(whole)
    del header["__metadata__"]
    assert "refiner.out.bias" in header
    for name, entry in header.items():
        damaged = bytearray(whole)
        damaged[len(whole) - len(body) + entry["data_offsets"][0]] ^= 1
        with pytest.raises(InputError, match=f"'{name}' does not match its checksum"):
            parse(bytes(damaged))


def test_pickled_code_never_runs(tmp_path):
    class Marker:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    torch.save({"weight": Marker()}, tmp_path / "zipped.pt")
    (tmp_path / "plain.pt").write_bytes(pickle.dumps(Marker()))
    for name, cause in (("zipped.pt", "pickled objects"), ("plain.pt", "not a safetensors file")):
        with pytest.raises(InputError, match=cause):
            open_model(tmp_path / name)
    assert not (tmp_path / "ran").exists()


def test_a_state_dict_gives_the_same_checkpoint(tmp_path):
    network = random_network(Config("fullrank", channels=3, dilations=(2, 7)))
    torch.save(network.state_dict(), tmp_path / "model.pt")
    save(network, tmp_path / "model.safetensors")
    assert open_model(tmp_path / "model.pt").digest == open_model(tmp_path / "model.safetensors").digest


def test_export_writes_a_state_dict_that_loads_back(tiny_checkpoint, tmp_path):
    frcn("export", tiny_checkpoint, "--output", tmp_path / "tiny.pt")
    frames = torch.rand(3, 269)
    assert torch.equal(load(tmp_path / "tiny.pt")(frames)[0], load(tiny_checkpoint)(frames)[0])


@pytest.mark.parametrize(("kind", "block", "total"), [("lowrank", 1017, 11397), ("fullrank", 1656, 17787)])
def test_networks_stay_within_the_papers_parameter_counts(kind, block, total):
    network = Network(Config(kind))
    assert sum(p.numel() for p in network.blocks[0].parameters()) == block
    assert sum(p.numel() for p in network.parameters()) <= total


def test_a_mistyped_model_gets_the_nearest_name():
    with pytest.raises(InputError, match="did you mean 'lowrank'"):
        locate("lowrnak")
