"""Training the note finder."""

import numpy as np
import pytest
import torch
from support import FONT, data, need

from frcn.codegen.stages.note_network import NoteNetwork, inputs_of, logits_of, network_for
from frcn.evaluation.note_scores import tally
from frcn.training import note_fitting
from frcn.training.note_model import NoteModel, Recurrence
from frcn.training.note_recipe import Melodies, read_note_recipe
from frcn.training.note_takes import Take, as_heard, phrases

RECIPE = """
[[melodies]]
kind = "plucked"
tunes = 12

[[networks]]
name = "tiny"
models = ["pico"]
ahead = 4
key_taps = [-2, 2, 4]
confidence_taps = [0]
level_taps = [-2, 2]
attack_taps = [0, 2]
loss_weights = [4, 1, 1, 0]
thresholds = [-0.5, 0, 0, 0]
units = 12
cells = 4
training = { frames = 300_000, batch = 8, rate = 0.05 }
"""


def test_the_recurrence_has_the_values_and_gradients_of_pytorchs_gru():
    torch.manual_seed(0)
    gru, x = torch.nn.GRU(5, 4).double(), torch.randn(9, 3, 5).double()
    given = torch.nn.functional.linear(x, gru.weight_ih_l0, gru.bias_ih_l0).mT
    ours, theirs = Recurrence.apply(given, gru.weight_hh_l0, gru.bias_hh_l0).mT, gru(x)[0]
    gradients = [torch.autograd.grad(y.sin().sum(), [*gru.parameters()]) for y in (ours, theirs)]
    torch.testing.assert_close((ours, gradients[0]), (theirs, gradients[1]))


def test_the_reference_computes_what_was_trained():
    torch.manual_seed(0)
    shipped, model = network_for(160), NoteModel(40, 8, 4)
    with torch.no_grad():
        for values in model.parameters():
            values.copy_((values * 32).round() / 16)
    network = NoteNetwork(160, shipped.ahead, shipped.taps, shipped.thresholds, **model.quantized())
    pitches = np.random.default_rng(0).uniform((100, 0, -60, 0), (130, 1, -10, 8), (50, 4))
    expected = model(torch.tensor(inputs_of(network.taps, network.ahead, pitches)).float()[None])[0]
    assert logits_of(network, pitches) == pytest.approx(expected.detach().numpy(), abs=0.01)


def test_a_found_note_counts_once_and_its_offset_separately():
    true = np.array([[0, 1, 60], [0.04, 1, 60], [2, 3, 62], [4, 5, 64]])
    assert list(tally(true, np.array([[0.02, 1.1, 60.3], [2, 2.5, 62], [4, 5, 65]]))) == [2, 1, 7]
    assert list(tally(true, np.array([]))) == [0, 0, 4]


def test_only_an_onset_without_an_attack_is_heard_late_and_the_note_before_it_is_held():
    pitches = np.zeros((300, 4))
    pitches[50, 3] = 12
    take = Take(pitches, np.ones(300, bool), np.array([[0.5, 1, 60], [1, 2, 62], [2.5, 2.6, 64]]))
    expected = [[0.5, 1.03, 60], [1.03, 2, 62], [2.51, 2.6, 64]]
    assert as_heard(take, 160, 0.03).notes == pytest.approx(np.array(expected))


def test_a_small_recipe_learns_to_find_plucks(tmp_path, capsys):
    (tmp_path / "a.toml").write_text(RECIPE)
    assert note_fitting.main([str(tmp_path / "a.toml"), "--output-dir", str(tmp_path)]) == 0
    assert float(capsys.readouterr().out.split()[-3]) > 70
    assert NoteNetwork.read(tmp_path / "tiny.npz").dense.dtype == np.int8


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("cells = 4", "cells = 5", "multiples of 4"),
        ("[0, 2]", "[0, 5]", "attack_taps: must be from -27 to 4"),
    ],
)
def test_a_bad_recipe_is_refused(right, wrong, cause, tmp_path, capsys):
    (tmp_path / "a.toml").write_text(RECIPE.replace(right, wrong))
    assert note_fitting.main([str(tmp_path / "a.toml"), "--output-dir", str(tmp_path)]) == 2
    assert cause in capsys.readouterr().err


def test_the_shipped_networks_are_those_of_the_recipe():
    data("train")
    for design in read_note_recipe(note_fitting.RECIPE).networks:
        network = NoteNetwork.read(note_fitting.NOTE_WEIGHTS / f"{design.name}.npz")
        assert (network.taps == design.taps).all() and tuple(network.thresholds) == design.thresholds


@pytest.mark.parametrize(
    "kind", ["sung", "joined", "bowed", "picked", "fingered", "soundfont", "synthetic", "metronome"]
)
def test_every_kind_of_melody_has_the_pitches_of_its_labels(kind, tracker):
    folder = "speech" if kind == "sung" else "notes"
    if kind == "soundfont":
        need("fluidsynth")
    path = {"soundfont": FONT, "synthetic": "", "metronome": ""}.get(kind)
    melodies = Melodies(kind, 2, str(data("train", folder)) if path is None else path, recordings=1)
    made, right = phrases(melodies, np.random.default_rng(0)), []
    for _ in range(8):
        samples, notes = next(made)
        heard = tracker.track(samples / abs(samples).max()).at(notes[:, :2].mean(1)).frequency
        right += list(abs(69 + 12 * np.log2(heard / 440) - notes[:, 2]) < 0.7)
        assert (notes[:, 0] < notes[:, 1]).all()
    assert np.mean(right) > 0.7
