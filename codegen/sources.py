"""Where files are, in a checkout and in an installed package alike."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent  # holds codegen/, firmware/, boards/, cross/, models/


def user_folder() -> Path:
    return Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config", "frcn")
