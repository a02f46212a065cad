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


VOICINGS = [
    "time,f0,voiced_flag,voiced_prob\n0,100,False,0.9\n0.01,200,True,0.1",
    ",Time (s),F0 [Hz],Is Voiced?\n0,0,100,no\n1,0.01,200,yes",
    "time,f0,V/UV\n0,100,U\n0.01,200,V",
    "time,f0,unvoiced\n0,100,1\n0.01,200,0",
    "time,f0,voiced\n0,nan,\n0.01,200,1.0",
    "time,f0,voicing\n0,100,0.2\n0.01,200,0.7",
    "time,frequency,confidence\n0.00,100.000,0.031\n0.01,200.000,0.912",
    "time,pitch_confidence,pitch\n0,0.2,100\n0.01,0.8,200",
    "time;f0;periodicity\n0;100;0,2\n0,01;200;0,8",
    "# take 1\n# time,f0,voiced\n0,100,0\n0.01,200,1",
    "# time,f0,voiced\n0.0e+00 1.0e+02 0.0e+00\n1.0e-02 2.0e+02 1.0e+00",
    "# f0 (Hz) time (s) voiced\n100,0,0\n200,0.01,1",
    "# time and frequency of take 3\n0,0\n0.01,200",
    "0,100,0\n0.01,200,1",
    "time,frequency,confidence,voiced,note,cents\n0,100,0.6,0,G2,35\n0.01,200,0.7,1,G3,35",
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", VOICINGS)
def test_voicing_counts_under_the_names_and_forms_of_other_tools(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    assert np.array_equal(read_pitch_labels(tmp_path / "a.csv"), [[0, 0.01], [0, 200]])


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("time,f0,uv\n0,0,1\n0.01,200,0", "column 'uv'"),
        ("# time,f0,stimmhaft\n0,0,1\n0.01,200,0", "column 'stimmhaft'"),
        ("time,f0,confidence\n0,0,3\n0.01,200,95", "column 'confidence'"),
        ("0,0,0.9\n0.01,200,0.1", "column 3"),
        ("time,f0,voiced_prob\n0,nan,0.01\n0.01,200,0.3", "column 'voiced_prob' is ignored"),
    ],
)
def test_a_column_that_does_not_count_is_named(tmp_path, text, named):
    (tmp_path / "a.csv").write_text(text)
    with pytest.warns(InputWarning, match=f"a.csv.*{named}"):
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
        ("time,f0,voiced\n0,100,1\n0.01,100,maybe\n", "line 3: column 'voiced' must be 0 or 1"),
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
