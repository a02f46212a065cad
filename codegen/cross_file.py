"""The compiler and flags of a Meson cross file, and what they say of the core."""

import ast
import configparser
import subprocess
from pathlib import Path

from .base.errors import InputError
from .base.text import read_text


def words_of(path: Path, section: str, key: str) -> list[str]:
    """An entry's words, of which there are none if it is missing or if Meson computes it."""
    parser = configparser.ConfigParser(interpolation=None)
    try:
        parser.read_string(read_text(path), str(path))
        value = ast.literal_eval(parser[section][key])
    except configparser.Error as error:
        raise InputError(str(error)) from None
    except (KeyError, ValueError, SyntaxError):
        return []
    return [str(word) for word in value] if isinstance(value, list) else [str(value)]


def compiler(path: Path) -> list[str]:
    return words_of(path, "binaries", "c")


def holds(path: Path, condition: str) -> bool:
    """Whether the preprocessor finds `condition` true. Never, if the compiler cannot be run."""
    if not (command := compiler(path)):
        return False
    command += [*words_of(path, "built-in options", "c_args"), *words_of(path, "properties", "flags")]
    source = f"#if {condition}\nit_holds\n#endif\n".encode()
    try:
        done = subprocess.run([*command, "-E", "-xc", "-"], input=source, capture_output=True)
    except OSError:
        return False
    return b"it_holds" in done.stdout
