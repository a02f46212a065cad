"""A training recipe: the model, the schedule, the data and the noise. See docs/training.md."""

import dataclasses
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, TypeVar

from ..codegen.base.errors import InputError
from ..codegen.base.settings import SettingError, key_name, merged, read_toml, within
from ..codegen.base.sources import ROOT
from ..codegen.model.checkpoint import shipped_models
from ..codegen.model.config import Config
from ..codegen.model.decoding import Decoding, check_cells

MOST_BASES = 8
ANCHOR = 2.0
EARLIER_RECIPES = ROOT / "models" / "recipes" / "start"  # earlier releases had them in models/
SourceKind = Literal[
    "mdb-stem-synth",
    "ptdb-tug",
    "mir-1k",
    "vocadito",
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
]
MADE = ("synthetic", "strings", "tones", "plain", "rumble")  # the kinds that read no files


def require_path(source: "Source | Noise") -> None:
    if bool(source.path) == (source.kind in MADE):
        need = "has no use" if source.path else "is missing"
        raise SettingError(("path",), f"{need} for kind '{source.kind}'")


@dataclass(frozen=True)
class Source:
    kind: SourceKind
    path: str = ""
    weight: float = 1.0
    minutes: float = 10.0
    fmin: float = 55.0
    fmax: float = 1100.0
    copies: int = 1
    octaves_down: float = 0.0
    octaves_up: float = 0.0
    reverb: float = 0.0
    every: int = 1
    label_ms: float = 0.0
    rooms: float = 0.0
    phrased: bool = False
    onsets: float = 1.0
    bass: float = 1.0
    excerpt: float = 0.0
    untouched: float = 0.0

    def __post_init__(self) -> None:
        require_path(self)
        within(self, weight=(1e-6, 1e6), minutes=(0.01, 1e5), fmin=(20, 4000), copies=(1, 1000))
        within(self, fmax=(1.5 * self.fmin, 7000), octaves_down=(0, 4), octaves_up=(0, 4))
        within(self, reverb=(0, 1), every=(1, 1000), label_ms=(0, 200), rooms=(0, 1), onsets=(1, 1000))
        within(self, bass=(1, 1000), excerpt=(0, 1e5), untouched=(0, 1))
        if self.phrased and self.kind not in ("notes", "soundfont", "strings"):
            raise SettingError(("phrased",), "joins single notes: those of notes, soundfont or strings")


@dataclass(frozen=True)
class Noise:
    kind: Literal["folder", "chime-home", "mir-1k", "synthetic", "rumble", "talkers", "accompaniment"]
    path: str = ""
    weight: float = 1.0
    minutes: float = 10.0
    copies: int = 1
    pitched: bool = False
    snr_db: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        require_path(self)
        within(self, weight=(1e-6, 1e6), minutes=(0.01, 1e5), copies=(1, 1000), snr_db=(-40, 120))
        if self.snr_db and (len(self.snr_db) != 2 or self.snr_db[0] > self.snr_db[1]):
            raise SettingError(("snr_db",), "must be the lowest and the highest, such as [0, 20]")


Listed = TypeVar("Listed", Source, Noise)


@dataclass(frozen=True)
class Split:
    holdout: float = 0.0
    seed: int = 11
    validation: float = 0.08

    def __post_init__(self) -> None:
        within(self, holdout=(0, 0.9), seed=(0, 2**32), validation=(0, 0.5))


@dataclass(frozen=True)
class Augmentation:
    domain: Literal["waveform", "transform"] = "waveform"
    floor_db: float = -6.0
    clean_share: float = 0.25
    filters: bool = True
    level_range_db: float = 66.0
    responses: str = ""
    turns: float = 0.0
    band_limited: float = 0.0

    def __post_init__(self) -> None:
        within(self, floor_db=(-40, 30), clean_share=(0, 1), level_range_db=(0, 120), turns=(0, 1))
        within(self, band_limited=(0, 1))


@dataclass(frozen=True)
class Training:
    frames: int | None = None
    epochs: int | None = None
    batch: int = 64
    optimizer: Literal["adamw", "muon"] = "adamw"
    rate: float = 4e-3
    halve_at: int | None = None
    weight_decay: float = 0.01
    voicing_weight: float = 1.0
    cents_weight: float = 0.0
    semi_orthogonal: bool = False
    start_from: str = ""
    width: Literal["fp32", "int8", "int4"] = "fp32"
    arith: Literal["float", "int8"] = "float"
    beside: bool = field(default=False, repr=False)
    part: Literal["whole", "network", "voicing", "refiner"] = "whole"
    cells: int | None = None  # without a number, as many as the refiner of `start_from` has
    anchor: float | None = None  # without a number, ANCHOR for the whole model and 0 for a part
    blunder_weight: float = field(default=1.0, repr=False)
    onset_blunder_weight: float = field(default=1.0, repr=False)

    def __post_init__(self) -> None:
        within(self, frames=(1, 1e12), epochs=(1, 1e5), batch=(2, 65536), rate=(1e-8, 1))
        within(self, halve_at=(1, 1e5), weight_decay=(0, 1), voicing_weight=(0, 100), cents_weight=(0, 100))
        within(self, blunder_weight=(1, 100), onset_blunder_weight=(1, 100))
        within(self, anchor=(0, 100))
        check_cells(self.cells or 0)
        if (self.frames is None) == (self.epochs is None):
            raise SettingError((), "give either frames or epochs")
        if self.beside and (self.width == "fp32" or not self.start_from):
            raise SettingError(("beside",), "needs start_from and a narrow width")
        if self.part == "refiner" and (self.epochs or not self.start_from):
            raise SettingError(("part",), "the refiner needs start_from, and frames in place of epochs")
        if self.part == "voicing" and not self.start_from:
            raise SettingError(("part",), "the voicing head needs start_from")
        if self.halve_at and not self.epochs:
            raise SettingError(("halve_at",), "counts epochs, so it needs epochs and not frames")

    @property
    def anchor_weight(self) -> float:
        """Of the penalty on any change in the outputs, which keeps what the recipe's sounds do not teach."""
        return ANCHOR * (self.part == "whole") if self.anchor is None else self.anchor


@dataclass(frozen=True)
class Sources:
    """A file that recipes `include`."""

    data: tuple[Source, ...] = ()
    noise: tuple[Noise, ...] = ()


@dataclass(frozen=True)
class Recipe:
    training: Training
    data: tuple[Source, ...] = ()
    noise: tuple[Noise, ...] = ()
    model: Config | None = None
    augmentation: Augmentation = field(default_factory=Augmentation)
    split: Split = field(default_factory=Split)
    seed: int = 1
    # A run can resume under other values of these, so they are no part of its identity.
    decoder: Decoding | None = field(default=None, repr=False)
    decoder_keys: tuple[str, ...] = field(default=(), repr=False)  # those that the files give
    based_on: str = field(default="", repr=False)
    include: tuple[str, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        within(self, seed=(0, 2**32))
        if not self.data and not self.include:
            raise SettingError(("data",), "needs at least one source")
        if self.model and self.training.start_from:
            raise SettingError(("model",), "comes from training.start_from; remove one of the two")

    def decoding(self, start: Decoding | None) -> Decoding:
        """The settings of the starting model, with those changes that the recipe names."""
        if not (start and self.decoder and self.decoder_keys):
            return self.decoder or start or Decoding()
        return dataclasses.replace(start, **{key: getattr(self.decoder, key) for key in self.decoder_keys})


def located(path: str, recipe: Path) -> str:
    """Expand ~ and $NAME, and take a relative path from the recipe's folder."""
    for name in re.findall(r"\$\{?(\w+)", path):
        if name not in os.environ:
            raise InputError(f"{recipe}: {path} needs the environment variable {name}")
    found = recipe.parent / Path(os.path.expandvars(path)).expanduser()
    if not found.exists() and found.parent.name == "models" and (EARLIER_RECIPES / found.name).is_file():
        found = EARLIER_RECIPES / found.name
    if not found.exists():
        raise InputError(f"{recipe}: {found} does not exist")
    return str(found.resolve())


def read_recipe(path: Path, depth: int = 0) -> Recipe:
    """A folder of numbered recipes stands for the last of them."""
    if path.is_dir():
        path = max(path.glob("[0-9]*.toml"), default=path)

    def with_base(table: dict) -> dict:
        given = {key_name(key): value for key, value in table.items()}
        named = [*map(key_name, given["decoder"])] if isinstance(given.get("decoder"), dict) else []
        if not isinstance(given.get("based_on"), str):
            return table | {"decoder_keys": named}
        if depth > MOST_BASES:
            raise SettingError(("based_on",), "leads round in a circle")
        base = dataclasses.asdict(read_recipe(Path(located(given["based_on"], path)), depth + 1))
        keys = {*map(key_name, given["training"])} if isinstance(given.get("training"), dict) else set()
        if keys & {"frames", "epochs"}:
            base["training"] |= {"frames": None, "epochs": None, "halve_at": None}
        base["decoder_keys"] = sorted({*base["decoder_keys"], *named})
        if "include" in given:
            base |= {"data": (), "noise": ()}
        return merged(base | ({"model": None} if "start_from" in keys else {}), table)

    recipe = with_paths(read_toml(Recipe, path, with_base), path)
    data, noise = recipe.data, recipe.noise
    for name in recipe.include:
        file = Path(located(name, path))
        included = read_toml(Sources, file)
        data += with_files(included.data, file)
        noise += with_files(included.noise, file)
    if not data:
        raise InputError(f"{path}: the files that it includes list no data")
    return dataclasses.replace(recipe, data=data, noise=noise, include=())


def with_files(sources: tuple[Listed, ...], path: Path) -> tuple[Listed, ...]:
    return tuple(dataclasses.replace(x, path=x.path and located(x.path, path)) for x in sources)


def with_paths(recipe: Recipe, path: Path) -> Recipe:
    start = recipe.training.start_from
    if start and start not in shipped_models():
        recipe = dataclasses.replace(
            recipe, training=dataclasses.replace(recipe.training, start_from=located(start, path))
        )
    responses = recipe.augmentation.responses
    return dataclasses.replace(
        recipe,
        augmentation=dataclasses.replace(
            recipe.augmentation, responses=responses and located(responses, path)
        ),
        data=with_files(recipe.data, path),
        noise=with_files(recipe.noise, path),
    )
