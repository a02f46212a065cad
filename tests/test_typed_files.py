"""Labels, recipes and board files as people really save them."""

import numpy as np
import pytest
import soundfile
from support import ROOT, tone

from frcn import InputError
from frcn.codegen.board import read_board
from frcn.evaluation.corpora import Recording
from frcn.inputs.notices import InputWarning
from frcn.inputs.tables import read_pitch_labels
from frcn.training.recipe import read_recipe

LABELS = "0.00,0\n0.01,220.5\n0.02,221.25\n0.03,1040\n"
RECIPE = '[training]\nframes = 100\nrate = 0.5\n\n[[data]]\nkind = "synthetic"\n'
SAVED_AS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian, unmarked": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "blank rows": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
}
SPREADSHEETS = {
    "semicolons": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "tabs": lambda text: text.replace(",", "\t").encode(),
    "spaces": lambda text: text.replace(",", "  ").encode(),
    "title and header": lambda text: f"Take 3,\nTIME (s),Frequency [Hz]\n,\n{text}".encode(),
    "quoted": lambda text: ('"' + text.replace(",", '","').replace("\n", '"\n"')[:-1]).encode(),
    "columns swapped": lambda text: "\n".join(
        ["f0,time", *(",".join(line.split(",")[::-1]) for line in text.split())]
    ).encode(),
}


@pytest.mark.parametrize("form", SAVED_AS | SPREADSHEETS)
def test_labels_read_the_same_however_saved(tmp_path, form):
    (tmp_path / "a.csv").write_bytes((SAVED_AS | SPREADSHEETS)[form](LABELS))
    assert np.array_equal(
        read_pitch_labels(tmp_path / "a.csv"), [[0, 0.01, 0.02, 0.03], [0, 220.5, 221.25, 1040]]
    )


def test_frcns_own_output_serves_as_labels(tmp_path):
    (tmp_path / "a.csv").write_text("time,frequency,confidence,voiced\n0,100,0.1,0\n0.01,200,0.9,1\n")
    assert read_pitch_labels(tmp_path / "a.csv")[1].tolist() == [0, 200]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,100\n0.01,1OO\n", "line 2: '1OO' is not a frequency"),
        ("0,100\n\n0,100\n", "line 3: time 0 does not come after"),
        ("0,100\n0.01,100\n0.02\n", "line 3: expected a time and a frequency"),
        ("0,01,220,5\n0,02,220,5\n", "line 1: commas divide both"),
        ("time (ms),f0\n10,100\n", "line 1: column 'time .ms.' must be in seconds"),
        ("# take 1\n#N/A,100\n0.01,100\n", "line 2: '#N/A' is not a time"),
        ("", "holds no rows"),
    ],
)
def test_bad_labels_name_the_file_line_and_cause(tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(InputError, match=f"a.csv.*{cause}"):
        read_pitch_labels(tmp_path / "a.csv")


TIMES = np.arange(100) / 100


def labelled(folder, times, values, hz=220):
    soundfile.write(folder / "a.wav", tone(hz, 1), 16000)
    np.savetxt(folder / "a.csv", np.c_[times, np.full(len(times), values)], delimiter=",")
    return Recording(folder / "a.wav", folder / "a.csv", "a")


@pytest.mark.parametrize(
    ("times", "value", "cause"),
    [
        (1000 * TIMES, 220, "milliseconds"),
        (100 * TIMES, 220, "frames"),
        (16000 * TIMES, 220, "samples"),
        (TIMES, 57, "MIDI note numbers"),
        (TIMES, 0.22, "kHz"),
        (TIMES, 5351, "cents above 10 Hz"),
        (TIMES, 5700, "cents above MIDI note 0"),
    ],
)
def test_labels_in_other_units_are_refused(tmp_path, times, value, cause):
    with pytest.raises(InputError, match=f"a.csv.*{cause}"):
        labelled(tmp_path, times, value).read()


@pytest.mark.parametrize(("times", "value"), [(TIMES / 60, 220), (3 * TIMES, 220), (TIMES, 2 * np.pi * 220)])
def test_labels_that_do_not_fit_their_recording_get_a_warning(tmp_path, times, value):
    with pytest.warns(InputWarning, match="a.csv.*seconds"):
        labelled(tmp_path, times, value).read()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("hz", [31, 39.3, 57, 110, 2400])
def test_hz_that_could_be_note_numbers_or_cents_are_hz(tmp_path, hz):
    assert labelled(tmp_path, TIMES, hz, hz).read()[2][0] == hz


@pytest.mark.parametrize("form", SAVED_AS)
def test_recipes_and_boards_read_the_same_however_saved(tmp_path, form):
    (tmp_path / "clean.toml").write_text(RECIPE)
    (tmp_path / "saved.toml").write_bytes(SAVED_AS[form](RECIPE.upper()))
    assert read_recipe(tmp_path / "saved.toml") == read_recipe(tmp_path / "clean.toml")
    (tmp_path / "board.toml").write_bytes(SAVED_AS[form]((ROOT / "boards/pi4/board.toml").read_text()))
    assert read_board(tmp_path).facts == read_board("pi4").facts


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("rate", "rtae", "line 3: training.rtae: unknown key 'rtae'; did you mean 'rate'"),
        ("0.5", "0,5", "line 3.*decimals a point"),
        ("0.5", '"fast"', "line 3: training.rate: must be a number"),
        ("0.5", "7", "line 3: training.rate: must be from"),
        ("synthetic", "synthetik", "line 6: .*did you mean 'synthetic'"),
        ('"synthetic"', '"labelled"\npath = "nowhere"', "nowhere does not exist"),
    ],
)
def test_a_bad_recipe_names_the_file_line_and_cause(tmp_path, old, new, cause):
    (tmp_path / "r.toml").write_text(RECIPE.replace(old, new))
    with pytest.raises(InputError, match=f"r.toml.*{cause}"):
        read_recipe(tmp_path / "r.toml")


def test_a_recipe_takes_what_it_leaves_out_from_its_base(tmp_path):
    (tmp_path / "base.toml").write_text(RECIPE)
    (tmp_path / "r.toml").write_text('based_on = "base.toml"\n[Training]\nEpochs = 3\n')
    recipe = read_recipe(tmp_path / "r.toml")
    assert (recipe.training.epochs, recipe.training.frames, recipe.training.rate) == (3, None, 0.5)
    assert recipe.data == read_recipe(tmp_path / "base.toml").data
    (tmp_path / "base.toml").write_text('based_on = "r.toml"')
    with pytest.raises(InputError, match="in a circle"):
        read_recipe(tmp_path / "r.toml")


def test_a_mistyped_board_key_gets_the_nearest_right_one(tmp_path):
    (tmp_path / "board.toml").write_text(
        (ROOT / "boards/pi4/board.toml").read_text().replace("device", "devise")
    )
    with pytest.raises(InputError, match=r"board.toml, line \d+: console.devise.*did you mean 'device'"):
        read_board(tmp_path)
