import dataclasses
import os
import re
import subprocess
import sys
import time
from collections import Counter

import numpy as np
import pytest
import soundfile
import torch
from support import FONT, FRCN, ROOT, cents, frcn, free_port, need, random_network, run, tone

from frcn import InputError, InputWarning, Tracker
from frcn.codegen.model.checkpoint import read_checkpoint
from frcn.codegen.model.config import Config
from frcn.codegen.model.transform import Transform, add_magnitude_noise
from frcn.codegen.stages.cues import running_means
from frcn.scenes.mixing import in_room
from frcn.scenes.rooms import simulated_room
from frcn.training import load, save
from frcn.training.data import sources
from frcn.training.data.batches import Batches
from frcn.training.data.clip_cache import cached_clips
from frcn.training.data.feature_cache import cached_frames
from frcn.training.optimizers import rate_at
from frcn.training.recipe import Augmentation, Noise, Source, Split, Training, read_recipe
from frcn.training.refining import RunningMeans
from frcn.training.sounds.clip import Clip, averaged
from frcn.training.trainer import train

MODEL = "[model]\nchannels = 6\nrank = 3\ndilations = [1, 12, 21, 36]\n"
WITH_MEMORY = 'part = "refiner"\nstart_from = "pico"\ncells = 8\n'
DATA = '[[data]]\nkind = "synthetic"\nminutes = 1\n[[noise]]\nkind = "synthetic"\nminutes = 0.1\n'


def recipe_file(folder, training, model=MODEL, batch=16):
    (folder / "recipe.toml").write_text(f"{model}{DATA}[training]\nbatch = {batch}\n{training}\n")
    return folder / "recipe.toml"


def trained(folder, training, model=MODEL, name="model.safetensors", batch=16):
    train(read_recipe(recipe_file(folder, training, model, batch)), folder / name, 30)
    return folder / name


@pytest.mark.parametrize(
    "config", [Config(), Config(rank=4, inner_norm=False), Config("fullrank", 7)], ids=str
)
def test_the_fused_kernels_give_pytorchs_gradients(config):
    def gradients(fused):
        network = random_network(dataclasses.replace(config, dilations=(1, 37, 256))).train()
        for layer in network.layers():
            layer.fused = fused
        logits, voicing = network(torch.rand(3, 269))
        (logits.square().mean() + voicing.sum()).backward()
        return [parameter.grad for parameter in network.parameters()]

    for found, expected in zip(gradients(True), gradients(False), strict=True):
        assert (found - expected).abs().max() <= 1e-3 * expected.abs().max() + 1e-6


def kill_and_resume(tmp_path, training, model, steps):
    """Returns the checkpoint, which must be that of a run that was never killed."""
    whole, output = trained(tmp_path, training, model), tmp_path / "killed.safetensors"
    words = ["train", tmp_path / "recipe.toml", "--output", output, "--save-every", "0.1"]
    with subprocess.Popen([*FRCN, *words]) as process:
        while not output.with_suffix(".safetensors.resume").exists():
            assert process.poll() is None
            time.sleep(0.01)
        process.kill()
    assert not output.exists()
    assert "another recipe or seed" in frcn(*words, "--seed", 2, status=2).stderr
    assert f"{steps}/{steps}" in frcn(*words).stderr
    assert output.read_bytes() == whole.read_bytes()
    return output


@pytest.mark.slow
def test_a_killed_run_resumes_exactly_and_learns_pitch(tmp_path):
    training = 'frames = 9600\noptimizer = "muon"\nrate = 0.01\narith = "int8"'
    output = kill_and_resume(tmp_path, training, MODEL, 600)
    assert read_checkpoint(output).int8_trained
    assert cents(Tracker(output, arith="float").track(tone(330)).frequency[25], 330) < 50


def test_a_killed_refiner_with_memory_resumes_exactly(tmp_path):
    output = kill_and_resume(tmp_path, f"{WITH_MEMORY}frames = 240_000", "", 300)
    assert read_checkpoint(output).refiner["refiner.gates.bias"].shape == (16,)
    assert Tracker(output).track(tone(330)).voiced[10:40].all()


def in_two_processes(tmp_path):
    port = free_port()
    torchrun = [
        "torch.distributed.run",
        "--nproc-per-node=2",
        "--master-addr=127.0.0.1",
        f"--master-port={port}",
    ]
    words = ["-m", "frcn", "train", tmp_path / "recipe.toml", "--output", tmp_path / "two.safetensors"]
    run(sys.executable, "-m", *torchrun, *words, env=os.environ | {"GLOO_SOCKET_IFNAME": "lo"})
    return tmp_path / "two.safetensors"


@pytest.mark.slow
def test_two_processes_under_torchrun_learn_what_one_does(tmp_path):
    start = trained(tmp_path, "frames = 320", name="start.safetensors")
    alone = trained(tmp_path, f'frames = 160\nstart_from = "{start}"', model="")
    before, one, two = (load(p).blocks[1].b.weight for p in (start, alone, in_two_processes(tmp_path)))
    assert (two - one).abs().max() < 0.01 * (one - before).abs().max()


def test_two_processes_train_the_refiner_that_one_does(tmp_path):
    alone = trained(tmp_path, f"{WITH_MEMORY}frames = 16000", model="", batch=1600)
    one, two = (read_checkpoint(path).refiner for path in (alone, in_two_processes(tmp_path)))
    assert all(abs(one[name] - two[name]).max() < 1e-3 for name in one)
    assert abs(one["refiner.gates.bias"] - read_checkpoint("pico").refiner["refiner.gates.bias"]).max() > 5e-3


def test_the_cells_have_the_gradients_of_a_plain_loop():
    values, rates = (torch.rand(2, 9, 3, dtype=float, requires_grad=True) for _ in range(2))
    expected = running_means(*(x.detach().numpy().swapaxes(0, 1) for x in (values, rates)))
    assert np.allclose(RunningMeans.apply(values, rates).detach().numpy().swapaxes(0, 1), expected)
    assert torch.autograd.gradcheck(RunningMeans.apply, (values, rates))


def test_quantization_aware_weights_can_be_kept_beside_the_others(tiny_checkpoint, tmp_path):
    training = f'frames = 320\nstart_from = "{tiny_checkpoint}"\nwidth = "int4"\nbeside = true'
    before, after = read_checkpoint(tiny_checkpoint), read_checkpoint(trained(tmp_path, training, model=""))
    name = "blocks.0.b.weight"
    assert np.array_equal(after.tensors_for("int8")[name], before.tensors[name])
    assert not np.array_equal(after.tensors_for("int4")[name], before.tensors[name])
    frames, path = after.tensors["golden.frames"].copy(), tmp_path / "model.safetensors"
    expected = load(path, "int4").outputs(frames)[0]
    assert abs(Tracker(path, "int4", "float").logits(frames) - expected).max() < 1e-4 * abs(expected).max()


def test_a_refiner_learns_voicing_and_survives_fine_tuning(tmp_path):
    deaf = load("nano")
    deaf.voicing.out.bias.data -= 6
    save(deaf, tmp_path / "deaf.safetensors")
    training = 'part = "refiner"\nframes = 16000\nrate = 0.01\nstart_from = "deaf.safetensors"'
    refined = trained(tmp_path, training, model="", name="refined.safetensors")
    assert trained(tmp_path, training, model="").read_bytes() == refined.read_bytes()
    sound = tone(220) + np.random.default_rng(0).normal(0, 0.1, 8000)
    before, after = (Tracker(path).track(sound) for path in (tmp_path / "deaf.safetensors", refined))
    assert after.confidence.mean() > before.confidence.mean() + 0.2
    assert np.median(cents(after.frequency, 220)) < 10

    tuned = read_checkpoint(
        trained(tmp_path, f'part = "network"\nframes = 32\nstart_from = "{refined}"', model="")
    )
    assert all(np.array_equal(tuned.refiner[k], v) for k, v in read_checkpoint(refined).refiner.items())


def test_a_refiner_starts_from_the_one_that_it_replaces_and_keeps_its_settings(tmp_path):
    training = 'part = "refiner"\nstart_from = "pico"\nframes = 800\nrate = 1e-8\n[decoder]\nthreshold = 0.6'
    before, after = read_checkpoint("pico"), read_checkpoint(trained(tmp_path, training, model=""))
    assert after.decoding == dataclasses.replace(before.decoding, threshold=0.6)
    assert all(np.allclose(after.refiner[name], value, atol=1e-5) for name, value in before.refiner.items())
    with pytest.warns(InputWarning, match="starts afresh, with 0 cells"):
        trained(tmp_path, 'part = "refiner"\nstart_from = "pico"\nframes = 16\ncells = 0', model="")


def test_one_command_gives_a_whole_model_and_warns_if_it_got_worse(tmp_path):
    recipe = recipe_file(tmp_path, 'start_from = "pico"\nframes = 640\nrate = 0.2', model="")
    said = frcn("train", recipe, "--output", tmp_path / "spoilt.safetensors").stderr
    before, after = re.search(r"held out: F1 (\S+) before, (\S+) after", said).groups()
    assert float(before) > 85 > float(after) and "F1 fell by" in said and "RPA fell by" in said
    old, new = read_checkpoint("pico"), read_checkpoint(tmp_path / "spoilt.safetensors")
    assert not np.array_equal(old.refiner["refiner.out.bias"], new.refiner["refiner.out.bias"])
    assert sorted(path.name for path in tmp_path.iterdir()) == ["recipe.toml", "spoilt.safetensors"]


def test_a_folder_of_recipes_trains_each_from_the_one_before(tmp_path):
    (tmp_path / "sounds.toml").write_text(DATA)
    common = 'include = ["sounds.toml"]\n[training]\nframes = 64\n'
    (tmp_path / "1-first.toml").write_text(common + MODEL)
    (tmp_path / "2-second.toml").write_text(f'{common}part = "voicing"\nstart_from = "1-first.toml"')
    for name in ("1-first.toml", ""):
        train(read_recipe(tmp_path / name), tmp_path / f"model{name}.safetensors", 30)
    first, second = (read_checkpoint(tmp_path / f"model{name}.safetensors") for name in ("1-first.toml", ""))
    changed = {name for name in first.config.shapes() if (first.tensors[name] != second.tensors[name]).any()}
    assert changed == {name for name in first.config.shapes() if name.startswith("voicing.")}

    (tmp_path / "1-first.toml").write_text(f'{common}start_from = "2-second.toml"')
    with pytest.raises(InputError, match="start_from leads round in a circle"):
        train(read_recipe(tmp_path), tmp_path / "never.safetensors", 30)


def test_held_out_recordings_are_never_trained_on(tmp_path):
    for hz in range(200, 210):
        soundfile.write(tmp_path / f"{hz}.wav", tone(hz), 16000)
        (tmp_path / f"{hz}.csv").write_text(f"0,{hz}\n0.5,{hz}\n")
    source, split = Source("labelled", str(tmp_path)), Split(validation=0.2)
    learnt, held = ({clip.hz[0] for clip in cached_clips(source, split, out)} for out in (False, True))
    assert len(held) == 2 and learnt == set(range(200, 210)) - held


def test_a_refiner_needs_a_network_to_start_from(tmp_path):
    with pytest.raises(InputError, match="part: the refiner needs start_from"):
        read_recipe(recipe_file(tmp_path, 'part = "refiner"\nframes = 100'))


def test_averaged_labels_lean_to_the_loud_side_of_a_glide_and_keep_a_leap():
    times = np.arange(201) / 200
    hz = np.where(times < 0.8, 200 * 2**times, 500)
    even, swelling = (
        averaged(Clip.labelled(x ** np.linspace(-1, 0, 16000), times, hz), 0.04) for x in (1, 1e6)
    )
    assert cents(even.hz[10:150], hz[10:150]).max() < 0.01 and np.allclose(even.hz[161:], 500)
    assert (swelling.hz[10:150] > hz[10:150] * 2 ** (2 / 1200)).all()


def test_the_semi_orthogonal_constraint_takes_singular_values_to_one(tmp_path):
    network = load(trained(tmp_path, "frames = 800\nrate = 1e-3\nsemi_orthogonal = true"))
    assert (torch.linalg.svdvals(network.blocks[0].b.weight.flatten(1)) - 1).abs().max() < 0.02


@pytest.fixture(scope="module")
def corpora(tmp_path_factory):
    """Two groups of each corpus, in its own layout, with a tone for sound."""
    root, sound = tmp_path_factory.mktemp("corpora"), tone(220, 0.4)
    for group in ("F01", "M01"):
        for name, content in {
            f"MDB-stem-synth/audio_stems/{group}_STEM_01.RESYN.wav": sound,
            f"MDB-stem-synth/annotation_stems/{group}_STEM_01.RESYN.csv": "0,220\n0.4,220\n",
            f"PTDB-TUG/SPEECH DATA/MIC/{group}/mic_{group}_sa1.wav": sound,
            f"PTDB-TUG/SPEECH DATA/REF/{group}/ref_{group}_sa1.f0": "220 1 0 0\n" * 37,
            f"MIR-1K/Wavfile/{group}_1_01.wav": np.c_[tone(131, 0.4), sound],
            f"MIR-1K/PitchLabel/{group}_1_01.pv": "57\n" * 19,
            f"chime_home/chunks/{group}.16kHz.wav": tone(50, 0.4),
        }.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, str):
                (root / name).write_text(content)
            else:
                soundfile.write(root / name, content, 16000)
    return root


@pytest.mark.parametrize("path", sorted(ROOT.glob("models/paper/*[db1]*.toml")), ids=lambda path: path.stem)
def test_the_papers_recipes_run(path, corpora, tmp_path, monkeypatch):
    monkeypatch.setenv("CORPORA", str(corpora))
    recipe = read_recipe(path)
    assert (recipe.training.epochs, recipe.split.seed, recipe.augmentation.domain) == (20, 11, "transform")
    briefly = dataclasses.replace(recipe, training=dataclasses.replace(recipe.training, epochs=2))
    train(briefly, tmp_path / "model.safetensors", 30)
    assert read_checkpoint(tmp_path / "model.safetensors").config == recipe.model


def test_the_papers_schedule_halves_the_rate_at_epoch_15():
    training = Training(epochs=20, rate=1e-3, halve_at=15)
    assert [rate_at(training, step, 200, 10) for step in (0, 139, 140, 199)] == [1e-3, 1e-3, 5e-4, 5e-4]


def test_an_epoch_visits_each_frame_once(tmp_path):
    batches = Batches(read_recipe(recipe_file(tmp_path, "epochs = 1")), Transform())
    seen = np.concatenate([batches.epoch_records(step) for step in range(batches.steps_per_epoch)])
    every, visited = (Counter(map(bytes, table)) for table in (batches.data[0], seen))
    assert visited <= every and visited.total() > every.total() - 16


def test_noise_in_the_transform_domain_has_the_amplitude_ratio_beta():
    clean, noise = np.random.default_rng(0).random((2, 3, 269))
    added = add_magnitude_noise(clean, 40 * noise, np.array([0, 0.5, 10])) - clean
    assert np.allclose(np.linalg.norm(added, axis=1) / np.linalg.norm(clean, axis=1), [0, 0.5, 10])


@pytest.mark.parametrize(
    "kind",
    [
        "labelled",
        "unlabelled",
        "resynthesized",
        "sung",
        "notes",
        "soundfont",
        "synthetic",
        "strings",
        "tones",
        "plain",
    ],
)
def test_every_kind_of_source_gives_labels_that_fit_its_audio(tmp_path, tracker, kind):
    soundfile.write(tmp_path / "a.wav", tone(220, 1, 22050), 22050)
    (tmp_path / "a.csv").write_text("0,220\n0.5,220\n1,220\n")
    (tmp_path / "notes.csv").write_text("file,midi\na.wav,57\n")
    if kind == "soundfont":
        need("fluidsynth")
    path = {"soundfont": FONT, "synthetic": "", "strings": "", "tones": "", "plain": ""}.get(
        kind, str(tmp_path)
    )
    source, errors = Source(kind, path, minutes=0.15, copies=2, octaves_up=0.3), []
    for clip in sources.clips(source, Split(), np.random.default_rng(0)):
        track = tracker.track(clip.samples / abs(clip.samples).max())
        hz = clip.labels_at(track.time)[0]
        errors += [*cents(track.frequency[hz > 0], hz[hz > 0])]
    assert len(errors) > 100 and np.median(errors) < 10


def test_phrases_are_labelled_from_each_onset_and_training_can_dwell_there():
    source = Source("strings", minutes=0.1, phrased=True)
    for clip in sources.clips(source, Split(), np.random.default_rng(0)):
        first_sound, first_label = np.argmax(clip.samples != 0) / 16000, clip.times[np.argmax(clip.hz > 0)]
        assert abs(first_sound - first_label) < 0.003
    sparse, dwelling = (
        cached_frames(dataclasses.replace(source, every=20, onsets=onsets), Split(), Transform(hop=80))
        for onsets in (1, 20)
    )
    assert 2.2 < len(dwelling) / len(sparse) < 4.5  # a note of 300 ms gives 3 frames, and 8 more


@pytest.mark.parametrize("kind", ["talkers", "accompaniment"])
def test_backgrounds_are_mixed_at_their_own_snr(tmp_path, kind):
    need("fluidsynth")
    soundfile.write(tmp_path / "a.wav", tone(150), 16000)
    recipe = read_recipe(recipe_file(tmp_path, "frames = 1", batch=2000))
    noise = Noise(kind, str(tmp_path) if kind == "talkers" else FONT, minutes=0.1)
    plain = Augmentation(clean_share=0, filters=False)
    powers = []
    for snr in (-20.0, -30.0):
        loud = (dataclasses.replace(noise, snr_db=(snr, snr)),)
        batches = Batches(dataclasses.replace(recipe, noise=loud, augmentation=plain), Transform())
        powers.append(np.median((batches.at(0).frames ** 2).sum(1)))
    assert 10 * np.log10(powers[1] / powers[0]) == pytest.approx(10, abs=1)


def test_a_simulated_room_keeps_the_direct_sound_in_place():
    click = np.eye(1, 16000, 100)[0]
    wet = in_room(click, simulated_room(np.random.default_rng(0)))
    assert wet[100] == pytest.approx(1, abs=1e-4) and abs(wet[:100]).max() < 1e-5
    assert wet[200:1700].std() > 10 * wet[12000:].std()


def test_features_are_mapped_from_disk_and_follow_their_files(tmp_path):
    soundfile.write(tmp_path / "a.wav", tone(220), 16000)
    source = Source("labelled", str(tmp_path))
    for hz in (220, 221.5):
        (tmp_path / "a.csv").write_text(f"0,{hz}\n0.5,{hz}\n")
        frames = cached_frames(source, Split(), Transform())
        assert isinstance(frames, np.memmap) and np.allclose(frames["hz"], hz)
    (tmp_path / "a.csv").unlink()
    with pytest.raises(InputError, match=r"a\.wav: expected one label file"):
        cached_frames(source, Split(), Transform())
