"""frcn import, on networks written as other people would write them."""

import re
import warnings
from dataclasses import replace

import numpy as np
import onnx
import pytest
import soundfile
import torch
from nnAudio.features import VQT
from support import ROOT, cents, tone
from torch import nn
from torch.nn import functional

from frcn import Tracker
from frcn.cli import main
from frcn.codegen.gate.golden import probe_signal
from frcn.codegen.model import reference
from frcn.codegen.model.checkpoint import read_checkpoint
from frcn.codegen.model.fold import fold
from frcn.codegen.model.transform import Transform
from frcn.importer import checkpoint as importing
from frcn.inputs.notices import InputWarning
from frcn.training import load
from frcn.training.recipe import read_recipe
from frcn.training.trainer import train

BINS, WIDTH = 60, 6
FRAMES = reference.features(Transform(BINS, 12, 55), probe_signal(3)).astype(np.float32)
AXIS = ["--fmin", "55", "--bins-per-octave", "12"]
NORMS = {
    "rsqrt": lambda x: x * torch.rsqrt(x.pow(2).mean(1, keepdim=True) + 1e-4),
    "length": lambda x: x / (x.norm(dim=1, keepdim=True) * x.shape[1] ** -0.5 + 1e-8),
    "normalize": lambda x: functional.normalize(x, dim=1) * x.shape[1] ** 0.5,
    "module": lambda x: functional.rms_norm(x.mT, x.shape[1:2]).mT,
    "layer norm": lambda x: (x - x.mean(1, keepdim=True)) / x.std(1, keepdim=True),
    "over bins": lambda x: x / x.square().mean(2, keepdim=True).sqrt(),
    "rough": lambda x: x / (x.square().mean(1, keepdim=True).sqrt() + 0.05),
}


def added_views(x, alpha):
    rms = (x.square().mean(-1, keepdim=True) + 1e-6).sqrt()
    return [x, torch.log1p(alpha * x), x / (x.sum(-1, keepdim=True) + 1e-3), x / rms]


def clamped_views(x, alpha):
    rms = x.square().mean(-1, keepdim=True).sqrt().clamp(min=1e-4)
    return [x / rms, functional.normalize(x, p=1, dim=-1, eps=1e-2), torch.log(x + 1 / alpha), x]


class Norm(nn.Module):
    def __init__(self, channels, spelling):
        super().__init__()
        self.scale, self.spelling = nn.Parameter(torch.rand(1, channels, 1) + 0.5), spelling

    def forward(self, x):
        if self.spelling == "gains first":
            return self.scale * torch.rsqrt(x.square().mean(1, keepdim=True) + 1e-5) * x
        return NORMS[self.spelling](x) * self.scale


class Linear(nn.Linear):
    def forward(self, x):
        return super().forward(x.transpose(1, 2)).transpose(1, 2)


def block(
    dilation, rank=3, norm="rsqrt", inner=True, taps=5, bias=False, act=nn.SiLU, batch_norm=True, **conv
):
    conv = {"padding": taps // 2 * dilation, "dilation": dilation, "bias": bias} | conv
    if conv["padding"] == "apart":
        padded = nn.ConstantPad1d(taps // 2 * dilation, 0)
        return nn.Sequential(padded, nn.Conv1d(WIDTH, WIDTH, taps, dilation=dilation), act())
    if not rank:
        return nn.Sequential(
            nn.Conv1d(WIDTH, WIDTH, taps, **conv), act(), *[nn.BatchNorm1d(WIDTH, 1e-3)] * batch_norm
        )
    middle = [Norm(rank, norm)] * inner
    return nn.Sequential(
        Norm(WIDTH, norm), nn.Conv1d(WIDTH, rank, taps, **conv), *middle, Linear(rank, WIDTH), act()
    )


class Theirs(nn.Module):
    def __init__(
        self, views=added_views, stem=3, end=None, residuals=(0.5, 0.5), dilations=(1, 7), **choices
    ):
        super().__init__()
        self.views, self.residuals, self.end = views, residuals, end or (lambda logits: logits)
        self.raw_alpha = nn.Parameter(torch.tensor(20.0))
        count = len(views(torch.ones(1, 2), 1))
        self.entry = nn.Sequential(
            nn.BatchNorm1d(count), nn.Conv1d(count, WIDTH, stem, padding=stem // 2), nn.BatchNorm1d(WIDTH)
        )
        self.layers = nn.ModuleList(block(dilation, **choices) for dilation in dilations)
        self.exit = nn.Sequential(nn.Dropout(0.1), nn.BatchNorm1d(WIDTH), nn.Conv1d(WIDTH, 1, 1))

    def logits(self, frame):
        x = self.entry(torch.stack(self.views(frame, functional.softplus(self.raw_alpha)), 1))
        for layer, residual in zip(self.layers, self.residuals, strict=True):
            x = residual * x + layer(x)
        return self.exit(x).squeeze(1)

    def forward(self, frame):
        return self.end(self.logits(frame.flatten(1)))


def settled(**choices):
    torch.manual_seed(0)
    network = Theirs(**choices)
    with torch.no_grad():
        for _ in range(20):
            network(torch.tensor(FRAMES))
    return network.eval()


def exported(network, folder, shape=(1, BINS), **options):
    with warnings.catch_warnings(action="ignore"):
        torch.onnx.export(network, (torch.ones(shape),), folder / "net.onnx", **{"dynamo": False} | options)
    return folder / "net.onnx"


def imported(path, *words):
    output = path.with_suffix(".safetensors")
    with pytest.warns(InputWarning) as warned:
        assert main(["import", str(path), "--output", str(output), *words]) == 0
    assert any("the front end was not checked" in str(warning.message) for warning in warned)
    return output


def refusal(capsys, path, *words):
    output = path.with_name("refused.safetensors")
    assert main(["import", str(path), "--output", str(output), *map(str, words)]) == 2
    assert not output.exists()
    return capsys.readouterr().err


def centred(logits):
    return logits - logits.mean(1, keepdims=True)


OPEN_BATCH = dict(input_names=["x"], dynamic_axes={"x": {0: "batch"}})
NETWORKS = {
    "low rank": ({}, {}),
    "padding apart": (dict(padding="apart"), {}),
    "gains first": (dict(norm="gains first"), {}),
    "biases, 3 taps": (dict(bias=True, taps=3, stem=5, norm="length"), dict(shape=(WIDTH, BINS))),
    "no inner norm": (dict(inner=False, stem=1, norm="normalize"), OPEN_BATCH),
    "other views": (dict(views=clamped_views, padding="same"), dict(shape=(1, 1, BINS), opset_version=11)),
    "two views": (dict(views=lambda x, alpha: added_views(x, alpha)[1:3], end=torch.sigmoid), {}),
    "full rank": (dict(rank=0, bias=True, end=lambda logits: logits.log_softmax(1)), OPEN_BATCH),
    "no BatchNorm": (dict(rank=0, batch_norm=False, end=lambda logits: (logits.max(), logits / 2)), {}),
    "newer exporter": (dict(norm="module"), dict(dynamo=True, opset_version=23, verbose=False)),
}


@pytest.mark.parametrize("name", NETWORKS)
def test_a_network_is_read_whatever_its_spelling(tmp_path, name):
    choices, options = NETWORKS[name]
    network = settled(**choices)
    path = imported(exported(network, tmp_path, **options), *AXIS)
    frames = np.concatenate([FRAMES, 1e-4 * FRAMES[:4], 0 * FRAMES[:1]])
    with torch.no_grad():
        expected = network.logits(torch.tensor(frames)).numpy() / (2 if name == "no BatchNorm" else 1)
    for found in (load(path).outputs(frames)[0], reference.network(folded(path), frames)[0]):
        assert reference.relative_error(centred(found), centred(expected)).max() < 1e-4


def folded(path):
    checkpoint = read_checkpoint(path)
    return fold(checkpoint.config, checkpoint.tensors)


def test_frcn_s_own_export_comes_back_without_its_voicing_head(tmp_path):
    assert main(["export", "pico", "--output", str(tmp_path / "pico.onnx")]) == 0
    before, after = folded("pico"), folded(imported(tmp_path / "pico.onnx", "--bins-per-octave", "24"))
    frames = read_checkpoint("pico").tensors["golden.frames"]
    assert after.config.dilations == before.config.dilations
    assert reference.network(after, frames)[0] == pytest.approx(
        reference.network(before, frames)[0], abs=1e-3
    )


def test_the_golden_logits_are_the_graph_s_own_and_a_misreading_is_refused(tmp_path, monkeypatch, capsys):
    network = settled()
    path = exported(network, tmp_path)
    read = importing.network_of

    def misread(logits, transform):
        config, tensors, bias = read(logits, transform)
        return config, tensors | {"stem.bias": tensors["stem.bias"] + slip}, bias

    monkeypatch.setattr(importing, "network_of", misread)
    slip = 0.0
    exact = read_checkpoint(imported(path, *AXIS)).tensors
    slip = 2e-6
    slipped = read_checkpoint(imported(path, *AXIS)).tensors
    assert np.array_equal(slipped["golden.logits"], exact["golden.logits"])
    assert not np.array_equal(slipped["stem.bias"], exact["stem.bias"])
    slip = 0.01
    assert "from the graph's own logits" in refusal(capsys, path, *AXIS)


@pytest.mark.parametrize(
    ("choices", "said"),
    [
        (dict(act=nn.ReLU), ["'/layers.0/layers.0.4/Relu'", "has no Relu"]),
        (dict(norm="layer norm"), ["'/layers.0/layers.0.0/ReduceMean'", "takes no mean"]),
        (dict(norm="over bins"), ["'/layers.0/layers.0.0/ReduceMean'", "over the channels"]),
        (dict(padding_mode="reflect"), ["Pad", "must be zeros"]),
        (dict(rank=0, groups=2), ["'/layers.0/layers.0.0/Conv'", "no groups"]),
        (dict(residuals=(0.5, 1.5)), ["Add", "residual is 1.5, and the others' 0.5"]),
        (dict(views=lambda x, alpha: [x, x.sqrt()]), ["node 1, Sqrt"]),
        (dict(end=lambda logits: logits.softmax(1) * 2), ["Mul", "must end at the pitch logits"]),
        (dict(residuals=(), dilations=()), ["no block"]),
        (dict(norm="rough"), ["epsilon outside the root"]),
    ],
)
def test_what_is_no_frcn_is_refused_at_its_first_misfit(tmp_path, capsys, choices, said):
    message = refusal(capsys, exported(settled(**choices), tmp_path), *AXIS)
    assert all(part in message for part in said), message


def test_other_files_are_refused_with_the_remedy(tmp_path, capsys):
    network = settled()
    torch.save(network.state_dict(), tmp_path / "weights.pt")
    assert "torch.onnx.export" in refusal(capsys, tmp_path / "weights.pt")
    assert "No such file" in refusal(capsys, tmp_path / "none.onnx")
    path = exported(network, tmp_path)
    assert "top bin" in refusal(capsys, path, "--fmin", 1000, "--bins-per-octave", 12)
    assert main(["generate", str(path), "--output-dir", str(tmp_path)]) == 2
    assert "frcn import" in capsys.readouterr().err
    data = path.read_bytes()
    onnx.save(onnx.load(path), path, save_as_external_data=True, location="weights.data", size_threshold=0)
    (tmp_path / "weights.data").unlink()
    assert "in a file beside it" in refusal(capsys, path)
    for damaged in (b"", data[: len(data) // 2], b"not a graph"):
        path.write_bytes(damaged)
        assert "torch.onnx.export" in refusal(capsys, path)
    assert "[batch, bins]" in refusal(capsys, exported(nn.Conv1d(4, 1, 1), tmp_path, (1, 4, BINS)))


def test_a_sample_that_cannot_be_fitted_is_refused_or_warned_of(tmp_path, capsys):
    path, take, file = exported(settled(), tmp_path), tmp_path / "take.wav", tmp_path / "frames.npy"
    samples = probe_signal(0, 100)
    soundfile.write(take, samples, 16000)
    frames = reference.features(Transform(BINS, 12, 55), samples)
    wrong = {"never negative": np.log(frames), "takes 60 bins": frames[:, 1:], "10 ms apart": frames[::2]}
    for said, array in (wrong | {"only zeros": 0 * frames, "numpy.save": np.array([None])}).items():
        np.save(file, array)
        assert said in refusal(capsys, path, *AXIS, "--sample", take, file)
    np.save(file, np.roll(frames, 5, 1))
    words = ["import", path, "--output", tmp_path / "m.safetensors", *AXIS, "--sample", take, file]
    with pytest.warns(InputWarning) as warned:
        assert main([*map(str, words)]) == 0
    assert any("more than a gain for each bin" in str(warning.message) for warning in warned)


def melody(rng, notes):
    """Notes of a fifth of a second, and the pitch of each frame."""
    pitches = 110 * 2 ** rng.uniform(0, 3, notes)
    samples = np.concatenate([tone(hz, 0.2, level=10 ** rng.uniform(-1.5, -0.3)) for hz in pitches])
    return samples + rng.normal(0, 0.002, len(samples)).astype(np.float32), np.repeat(pitches, 20)


@pytest.fixture(scope="module")
def trained_on_nnaudio(tmp_path_factory):
    """A folder with the graph of such a network, a recording, and nnAudio's frames of it."""
    folder, rng = tmp_path_factory.mktemp("nnaudio"), np.random.default_rng(0)
    vqt = VQT(16000, 160, 55, n_bins=144, bins_per_octave=24, gamma=7, verbose=False)
    samples, hz = melody(rng, 150)
    middles = np.flatnonzero(np.isin(np.arange(len(hz)) % 20, (7, 10, 13)))
    frames = vqt(torch.tensor(samples))[0].T[middles]
    places = torch.tensor(24 * np.log2(hz[middles] / 55), dtype=torch.float32)
    targets = (-((torch.arange(144) - places[:, None]) ** 2)).softmax(1)
    torch.manual_seed(0)
    network = Theirs(rank=4, dilations=(2, 24, 14), residuals=(0.66,) * 3)
    optimizer = torch.optim.Adam(network.parameters(), 0.02)
    for _ in range(250):
        batch = torch.randint(len(frames), (16,))
        optimizer.zero_grad()
        functional.cross_entropy(network(frames[batch]), targets[batch]).backward()
        optimizer.step()
    take, _ = melody(rng, 20)
    soundfile.write(folder / "take.wav", take, 16000, "FLOAT")
    np.save(folder / "frames.npy", vqt(torch.tensor(take)).numpy())
    exported(network.eval(), folder, (1, 144))
    words = ["import", folder / "net.onnx", "--output", folder / "fitted.safetensors", "--fmin", 55]
    words += ["--bins-per-octave", 24, "--sample", folder / "take.wav", folder / "frames.npy"]
    with warnings.catch_warnings(action="error", category=InputWarning):
        assert main([*map(str, words)]) == 0
    return folder, network, vqt


def test_a_network_trained_on_nnaudio_s_frames_gives_its_own_logits_from_frcn_s(trained_on_nnaudio):
    folder, network, vqt = trained_on_nnaudio
    fitted = folded(folder / "fitted.safetensors")
    unfitted = folded(
        imported(folder / "net.onnx", "--fmin", "55", "--bins-per-octave", "24", "--gamma", "7")
    )
    assert fitted.config.transform.gamma == pytest.approx(7, abs=0.5)
    samples, _ = melody(np.random.default_rng(1), 10)
    with torch.no_grad():
        expected = network(vqt(torch.tensor(samples))[0].T[10:200:20]).softmax(1).numpy()

    def distance(model):
        frames = reference.features(model.config.transform, samples)[10::20]
        return abs(reference.softmax(reference.network(model, frames)[0]) - expected).sum(1).mean() / 2

    assert distance(fitted) < 0.03 and distance(unfitted) > 5 * distance(fitted)


def test_it_then_tracks_tones_and_leaves_noise_unvoiced(trained_on_nnaudio):
    tracker, rng = Tracker(trained_on_nnaudio[0] / "fitted.safetensors"), np.random.default_rng(2)
    samples, hz = melody(rng, 20)
    track = tracker.track(samples).at(np.arange(10, 400, 20) / 100)
    assert track.voiced.all() and cents(track.frequency, hz[10::20]).max() < 30
    assert tracker.track(rng.normal(0, 0.02, 32000)).voiced.mean() < 0.1


def test_the_voicing_recipe_changes_only_the_voicing_head(trained_on_nnaudio, tmp_path, monkeypatch):
    start = trained_on_nnaudio[0] / "fitted.safetensors"
    monkeypatch.setenv("FRCN_IMPORTED", str(start))
    recipe = tmp_path / "voicing.toml"
    text = (ROOT / "models/recipes/voicing.toml").read_text()
    recipe.write_text(re.sub(r"minutes = \d+", "minutes = 0.2", text).replace("150_000", "5_000"))
    train(read_recipe(recipe), tmp_path / "voiced.safetensors", 30)
    before, after = read_checkpoint(start), read_checkpoint(tmp_path / "voiced.safetensors")
    changed = {name for name in before.config.shapes() if (before.tensors[name] != after.tensors[name]).any()}
    assert changed == {name for name in before.config.shapes() if name.startswith("voicing.")}
    assert (after.config, after.decoding) == (before.config, replace(before.decoding, bias=-1))
