"""The tuner's real images, from reset, on models of their chips."""

import json
import re
import shutil
import zlib

import mido
import numpy as np
import pytest
import soundfile
from bench_rig import Wire
from support import ROOT, built, frcn, need_board, run, tone

from frcn.cli import flash as flash_command
from frcn.cli import main
from frcn.codegen.board import read_board
from frcn.harness import tuner
from frcn.harness.build import TUNER, Cell, make
from frcn.harness.elf import Program
from frcn.harness.failures import FirmwareError
from frcn.models import open_model, options_for

F446, H743, RATE = "nucleo-f446re", "nucleo-h743zi", 48000
READING = re.compile(r"(\S+) ([+-]\d+\.\d) cents  \d+\.\d\d Hz  load (\d+)%  overruns (\d+)")


def tuner_for(folder, output="text", model=None):
    need_board(folder)
    board = read_board(folder)
    model = model or board.facts.tuner.model
    return make(Cell(board, model, options_for(board, open_model(model), "int8", None), tuner=output))


def key_tone(key, seconds=0.4):
    return tone(440 * 2 ** ((key - 69) / 12), seconds, RATE)


def line_at(heard, seconds):
    return [text for at, text in heard.lines if at < seconds][-1]


def notes_of(heard):
    """Keys, as positive numbers when they start and negative ones when they end."""
    messages = [mido.Message.from_bytes(data) for _, data in heard.midi]
    return [m.note if m.type == "note_on" else -m.note for m in messages if m.type.startswith("note")]


@pytest.mark.parametrize(
    ("board", "revision", "mhz", "model"),
    [(F446, "", 180, None), (H743, "Y", 400, None), (H743, "V", 480, "pico")],
)
def test_notes_on_the_pin_come_out_on_the_console(board, revision, mhz, model):
    chip = tuner.powered_on(tuner_for(board, model=model), revision)
    heard = tuner.play(chip, np.concatenate([key_tone(44.7), key_tone(72.154)]), RATE)
    assert chip.core_hz() == 1e6 * mhz and heard.lines[0][1] == "tuner ready" and not heard.midi
    for seconds, note, cents in ((0.45, "A2", -30.0), (0.85, "C5", 15.4)):
        found = READING.fullmatch(line_at(heard, seconds))
        assert found[1] == note and abs(float(found[2]) - cents) <= 0.5
        assert 5 < int(found[3]) < 60 and found[4] == "0"
    assert heard.lines[-1][1].startswith("--  load")


def test_a_quiet_note_is_heard_over_the_offset_and_a_poor_clock_is_reported():
    chip = tuner.powered_on(tuner_for(F446), external_clock=False)
    heard = tuner.play(chip, key_tone(64) / 20 + 0.9, RATE)
    assert line_at(heard, 0.35).startswith("E4") and "no external clock" in chip.text()


def test_a_stopped_cycle_counter_is_started_again():
    chip = tuner.powered_on(tuner_for(F446))
    tuner.start(chip, key_tone(57), RATE)
    chip.system.values["DEMCR"] = 0  # as pyOCD leaves it
    chip.run(0.35)
    assert int(READING.fullmatch(tuner.heard(chip).lines[-1][1])[3]) > 5


@pytest.mark.parametrize(("board", "output"), [(F446, "midi"), (H743, "midi-bend")])
def test_every_note_on_gets_its_note_off_also_after_overruns(board, output):
    chip = tuner.powered_on(tuner_for(board, output, "pico"))
    tuner.start(chip, np.concatenate([key_tone(52, 0.3), key_tone(67, 1.1)]), RATE)
    chip.run(0.55)
    assert notes_of(tuner.heard(chip)) == [52, -52, 67]
    chip.adc.overrun()
    chip.run(0.02)
    assert notes_of(tuner.heard(chip)) == [52, -52, 67, -67]
    chip.run(0.15)
    usual, chip.cycles_per_instruction = chip.cycles_per_instruction, 60  # too slow for the queue
    chip.run(0.15)
    chip.cycles_per_instruction = usual
    chip.run(0.8)
    heard = tuner.heard(chip)
    notes = notes_of(heard)
    assert notes[-2:] == [67, -67] and len(notes) >= 8 and notes[1::2] == [-key for key in notes[::2]]
    messages = [bytes(data).hex() for _, data in heard.midi]
    assert messages[:8] == ["b07b00", "b06500", "b06400", "b00602", "b02600", "b0657f", "b0647f", "e00040"]
    assert any(message.startswith("e0") for message in messages[8:]) == (output == "midi-bend")
    assert int(re.fullmatch(r"load \d+%  overruns (\d+)", heard.lines[-1][1])[1]) > 1


@pytest.mark.parametrize(
    ("board", "register", "bit", "cause"),
    [
        (F446, "APB1ENR", 28, "PWR: CR is used before its clock is on"),
        (F446, "AHB1ENR", 0, "GPIOA: .* before its clock"),
        (F446, "APB1ENR", 17, "USART2: .* before its clock"),
        (F446, "AHB1ENR", 22, "DMA2: .* before its clock"),
        (F446, "CFGR", 12, "an APB is too fast"),
        (H743, "AHB4ENR", 3, "GPIOD: .* before its clock"),
        (H743, "D1CFGR", 3, "a bus is too fast"),
        (H743, "D3CCIPR", 17, "before its kernel clock"),
        (H743, "AHB2ENR", 29, "SRAM1 is used before its clock"),
    ],
)
def test_the_model_faults_when_a_clock_setting_is_left_out(board, register, bit, cause):
    chip = tuner.powered_on(tuner_for(board, "text" if board == F446 else "midi-bend", "pico"))
    write = chip.rcc.write
    chip.rcc.write = lambda name, value: write(name, value & ~((name == register) << bit))
    with pytest.raises(FirmwareError, match=cause):
        tuner.start(chip, key_tone(57), RATE)


def test_mistakes_in_a_port_fail_on_the_model(tmp_path):
    folder = shutil.copytree(ROOT / "boards" / H743, tmp_path / "pedal")
    shutil.copy(ROOT / "cross" / f"{H743}.ini", folder / "cross.ini")
    for name, right, wrong, cause in [
        ("link.ld", "} > SRAM1", "} > RAM", "DMA1: cannot reach the DTCM"),
        (
            "audio.c",
            "set_field(&RCC_APB1LENR, TIM2EN, TIM2EN);",
            "",
            "TIM2: ARR is used before its clock is on",
        ),
        ("board.c", "overdrive ? 480 : 400", "480", "out of the range of revision Y"),
    ]:
        text = (folder / name).read_text()
        (folder / name).write_text(text.replace(right, wrong))
        with pytest.raises(FirmwareError, match=cause):
            tuner.start(tuner.powered_on(tuner_for(folder, model="pico")), key_tone(57), RATE)
        (folder / name).write_text(text)


def test_samples_that_stay_hidden_behind_the_data_cache_give_no_note():
    chip = tuner.powered_on(tuner_for(H743, model="pico"))
    chip.system.write_DCIMVAC = lambda address: None
    assert "A3" not in line_at(tuner.play(chip, key_tone(57, 0.1), RATE), 0.21)


def test_a_damaged_image_says_so_and_does_not_listen():
    build = tuner_for(F446)
    chip, program = tuner.powered_on(build), Program(build.program(name=TUNER))
    address = program.address_of("frcn_blocks")
    segment = next(s for s in program.segments if 0 <= address - s.address < len(s.data))
    stored = segment.stored_at + address - segment.address
    chip.core.mem_write(stored, bytes([chip.core.mem_read(stored, 1)[0] ^ 1]))
    with pytest.raises(FirmwareError, match="tuner stopped: the self-test failed at tables"):
        tuner.start(chip, key_tone(57), RATE)


def test_the_h743s_monitor_checks_all_of_its_image_with_the_hot_code():
    build = tuner_for(H743, model="pico")
    program, image = Program(build.program()), build.program().with_suffix(".bin").read_bytes()
    assert program.address_of("image_end") - program.address_of("image_start") == len(image)
    assert build.image_crc() == f"{zlib.crc32(image):08x}"
    assert 0 < program.address_of("hot_code_start") < program.address_of("hot_code_end") < 0x10000


def test_the_command_plays_a_recording_to_the_model(tmp_path):
    tuner_for(F446)
    soundfile.write(tmp_path / "e.wav", key_tone(40), RATE)
    done = frcn("flash", F446, "--program", "tuner", "--emulate", "--play", tmp_path / "e.wav", "--json")
    assert "pico" in done.stderr and json.loads(done.stdout)["lines"][4][1].startswith("E2 ")


@pytest.mark.parametrize(
    ("line", "status"), [("--  load 30%  overruns 0", 0), ("tuner stopped: no clock", 7)]
)
def test_the_command_flashes_the_tuner_and_listens_for_it(line, status, monkeypatch, capsys):
    build, flashed = tuner_for(F446), []
    monkeypatch.setattr(flash_command, "flash", lambda board, image, *_: flashed.append(image))
    monkeypatch.setattr("signal.signal", lambda *_: None)
    with Wire(["sh", "-c", 'while echo "$0"; do sleep 0.1; done', line]) as wire:
        assert main(["flash", F446, "--program", "tuner", "--port", wire.port]) == status
    assert flashed == [build.program(name=TUNER)] and line in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["mps2-an500", "--program", "tuner"], "has no audio input"),
        ([F446, "--midi"], "--midi needs --program tuner"),
        ([F446, "--program", "tuner", "--play", "a.wav"], "--play needs --emulate"),
        ([H743, "--program", "tuner", "--emulate", "--revision", "Z"], "it has Y and V"),
    ],
)
def test_a_tuner_that_cannot_be_had_is_refused(words, cause):
    assert cause in frcn("flash", *words, status=2).stderr


def test_the_example_that_reads_standard_input_runs_on_linux():
    samples = np.rint(tone(220) * 32767).astype("<i2").tobytes()
    assert b"A3 " in run(built("host").program(name="frcn-tuner"), input=samples).stdout
