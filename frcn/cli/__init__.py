"""The frcn command. A command's module is imported only when it is asked for, to start quickly."""

import argparse
import errno
import importlib
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from ..codegen.base.errors import InputError
from ..harness.failures import HarnessError
from ..inputs.notices import InputWarning
from ..native import cache

COMMANDS = {
    "track": "find the pitch in recordings",
    "notes": "find the notes in recordings, as a table or as MIDI",
    "listen": "show the pitch of a microphone, or play it as MIDI",
    "web": "build the live page, and serve it on this machine",
    "generate": "write a model as a folder of C",
    "boards": "list the boards, and the tools that are missing",
    "flash": "build an image and put it on a board",
    "gate": "prove that a board computes what PyTorch did",
    "bench": "time a board, after its gate",
    "size": "show flash and RAM against a board's budget",
    "tune": "search for a board's fastest kernel shape",
    "train": "train a model from a recipe",
    "evaluate": "score models on labelled recordings",
    "import": "make a checkpoint of your own network, from its ONNX export",
    "export": "write a model as ONNX, a checkpoint or a state dict",
}
NEED_LINUX = ("web", "flash", "gate", "bench", "size", "tune", "train")
EXTRAS = {
    **dict.fromkeys(("torch", "safetensors", "parselmouth", "pyworld", "pkg_resources", "scipy"), "train"),
    **dict.fromkeys(("onnx", "onnxruntime"), "import"),
    **dict.fromkeys(("sounddevice", "rtmidi"), "listen"),
}
# Ctrl-C, kill, a closed terminal and Ctrl-\. Windows has only the first two.
STOP_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT") if hasattr(signal, name)
]
PYTHONS_WARNING = warnings.formatwarning


def run(words: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(prog="frcn", description="Neural pitch tracking, compiled to C.")
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(metavar="COMMAND")
    for name, summary in COMMANDS.items():
        summary += " (Linux only)" * (name in NEED_LINUX)
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        if name in words[:1]:
            if name in NEED_LINUX and sys.platform != "linux":
                raise InputError(f"{name} needs Linux; use a virtual machine, or WSL on Windows")
            module = importlib.import_module(f".{name}", __name__)
            module.add_arguments(command)
            # Mixing files and options loses "--", which a name that starts with a dash needs.
            parse = command.parse_args if "--" in words else command.parse_intermixed_args
            return module.run(parse(words[1:]))
    if not parser.parse_args(words).version:
        parser.error("name a command")
    print("frcn", importlib.import_module("importlib.metadata").version("frcn"))
    return 0


def show_warning(message: Warning | str, category: type[Warning], *where: Any) -> str:
    return (
        f"frcn: warning: {message}\n"
        if category is InputWarning
        else PYTHONS_WARNING(message, category, *where)
    )


def prepare_output() -> None:
    """The same bytes on every system, and no failure over a character that a code page lacks."""
    warnings.formatwarning = show_warning  # type: ignore[assignment]
    if sys.platform == "win32" and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace", newline="")


def is_closed_pipe(error: OSError) -> bool:
    """Windows calls a write to one an invalid argument."""
    invalid = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return invalid or isinstance(error, BrokenPipeError)


def discard_output() -> None:
    """Once its reader has gone, so that no later flush fails."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(words: Sequence[str] | None = None) -> int:
    # Being told to stop unwinds like Ctrl-C, which restores clocks and removes partial files.
    for number in STOP_SIGNALS:
        if signal.getsignal(number) == signal.SIG_DFL:  # nohup's choice stands
            signal.signal(number, signal.default_int_handler)
    prepare_output()
    message, status = "", 2
    try:
        status = run(sys.argv[1:] if words is None else words)
        sys.stdout.flush()
    except KeyboardInterrupt:
        status = 130
    except HarnessError as error:
        message, status = str(error), error.exit_code
    except InputError as error:
        message = str(error)
    except OSError as error:
        if is_closed_pipe(error):
            discard_output()
            return 0
        name = error.filename2 or error.filename
        message = (
            str(cache.unusable(error)) if cache.is_in_cache(name) else f"{name or 'output'}: {error.strerror}"
        )
    except ModuleNotFoundError as error:
        if error.name not in EXTRAS:
            raise
        message = (
            f"this needs {error.name}; install frcn with its extra: pip install '.[{EXTRAS[error.name]}]'"
        )
    if message:
        print(f"frcn: {message}", file=sys.stderr)
    return status
