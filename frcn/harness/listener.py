"""frcn-listen on a Linux board: installing it, making it a service, and running it under QEMU."""

import shlex
import shutil
import subprocess
from pathlib import Path

from ..codegen.base.errors import InputError
from ..codegen.base.sources import ROOT
from . import tools
from .build import Build
from .failures import BuildError, FirmwareError, FlashError
from .links.connect import emulator_command
from .links.shell import FOLDER, Shell

LISTENER = "frcn-listen"
UNIT = f"{LISTENER}.service"
SERVICE_PROGRAM = f"/usr/local/bin/{LISTENER}"
SERVICE_UNIT = f"/etc/systemd/system/{UNIT}"
SYSTEM = '"${FRCN_BOARD_ROOT-}"'  # a mock of / on the board
SYSTEMD_SECONDS = 20


def check_built(build: Build, is_cached: bool) -> None:
    if build.program(name=LISTENER).exists():
        return
    if is_cached:
        shutil.rmtree(build.folder)  # Meson would remember that the headers were missing
    again = "" if is_cached else f", and set up {build.folder} afresh, without -Dtuner=none"
    raise BuildError(f"{LISTENER} needs ALSA's headers: sudo apt-get install libasound2-dev{again}")


def unit_word(text: str) -> str:
    """One argument of ExecStart, in which systemd expands nothing."""
    if not text.isprintable():
        raise InputError(f"{text!r} has a character that a systemd unit cannot hold")
    escaped = text.translate({ord("\\"): "\\\\", ord('"'): '\\"', ord("%"): "%%", ord("$"): "$$"})
    return text if shlex.quote(text) == escaped else f'"{escaped}"'


def unit_text(words: list[str]) -> str:
    template = (ROOT / "firmware" / "listen" / UNIT).read_text(encoding="utf-8")
    return template.replace("@COMMAND@", " ".join([SERVICE_PROGRAM, *map(unit_word, words)]))


def install(shell: Shell, program: Path, may_upload: bool) -> str:
    """Returns its path on the board."""
    if may_upload:
        shell.upload(program.read_bytes(), LISTENER)
    elif not shell.has(program.read_bytes(), LISTENER):
        raise FlashError(f"the board does not have this build's {LISTENER}; leave out --no-flash")
    return shell.run(f"echo {FOLDER}/{LISTENER}")


def devices(shell: Shell, words: list[str]) -> str:
    """What the board has to listen to. This also proves that the program loads there, and takes `words`."""
    try:
        return shell.run(f"{FOLDER}/{LISTENER} {shlex.join([*words, '--list'])}", 5)
    except FlashError as error:
        if "GLIBC_" not in str(error):
            raise
        raise FlashError(
            f"the board's C library is older than this machine's cross compiler needs. Build {LISTENER} "
            f"on the board, or on a system as old as the board's. It said: {error.args[0]}"
        ) from None


def root_prefix(shell: Shell) -> str:
    """What gives a command root on the board."""
    if not shell.run("command -v systemctl||true"):
        raise FlashError("--service needs systemd, and the board has no systemctl")
    prefix = shell.run('[ "$(id -u)" = 0 ]||{ sudo -n true 2>/dev/null&&echo sudo -n||echo none;}')
    if prefix == "none":
        raise FlashError(
            "--service needs root on the board, or sudo without a password; see docs/linux-boards.md"
        )
    return prefix


def start_service(shell: Shell, unit: str) -> None:
    """Makes the installed program listen now, and from every power-up."""
    sudo = root_prefix(shell)
    shell.upload(unit.encode(), UNIT)
    for name, mode, place in ((LISTENER, 755, SERVICE_PROGRAM), (UNIT, 644, SERVICE_UNIT)):
        target = SYSTEM + place
        shell.run(f"{sudo} install -Dm{mode} {FOLDER}/{name} {target}.new&&{sudo} mv {target}.new {target}")
    for action in ("daemon-reload", f"enable {UNIT}", f"restart {UNIT}"):
        shell.run(f"{sudo} systemctl {action}", SYSTEMD_SECONDS)
    # A board is switched off at the wall. The pause lets a program that refuses to start do so.
    state = shell.run(f"sync;sleep 1;systemctl is-active {UNIT}||true", SYSTEMD_SECONDS)
    if state != "active":
        log = shell.run(f"{sudo} journalctl -u {UNIT} -n 8 -o cat --no-pager||true", SYSTEMD_SECONDS)
        raise FirmwareError(f"{UNIT} is installed, but it is {state}:\n{log}")


def emulated(build: Build) -> list[str]:
    """The command that runs it under QEMU, on the cross compiler's own C library."""
    compiler = tools.require(tools.compiler_of(build.board) or "cc", BuildError)
    found = subprocess.run([compiler, "-print-file-name=libc.so.6"], capture_output=True, text=True)
    libraries = Path(found.stdout.strip()).resolve().parent
    extra = ("-L", str(libraries.parent), "-E", f"LD_LIBRARY_PATH={libraries}")
    emulator, *rest = emulator_command(build, LISTENER, extra)
    return [tools.require(emulator, BuildError), *rest]


def play(build: Build, words: list[str], samples: bytes, rate: int) -> bytes:
    """What it prints under QEMU for one channel of 32-bit floats."""
    command = [*emulated(build), *words, "--input", "-", "--format", "f32le", "--rate", str(rate)]
    done = subprocess.run(command, input=samples, capture_output=True)
    if done.returncode:
        raise (InputError if done.returncode == 2 else FirmwareError)(tools.last_lines(done.stderr))
    return done.stdout
