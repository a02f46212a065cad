"""Where files are, in a checkout and in an installed package alike."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]  # holds codegen/, firmware/, boards/, cross/, models/
GENERATOR = ROOT / "codegen"
TEMPLATES = GENERATOR / "templates"
KERNEL_TEMPLATES = GENERATOR / "network" / "templates"
LIBRARY = ROOT / "firmware" / "library"
NOTE_WEIGHTS = ROOT / "models" / "notes"


def library_files() -> list[Path]:
    """The hand-written C. A generated folder holds it flat, so no two files share a name."""
    return sorted(LIBRARY.rglob("*.[ch]"))


def generator_files() -> list[Path]:
    """Everything but the checkpoint and the board that generated C depends on."""
    code = [*GENERATOR.rglob("*.py"), *GENERATOR.rglob("*.j2"), *library_files()]
    return sorted([*code, *NOTE_WEIGHTS.glob("*.npz")])


def user_folder() -> Path:
    return Path(os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config"), "frcn")
