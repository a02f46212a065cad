"""The network's scratch memory. `struct work` and its size both come from here."""

from dataclasses import dataclass

from ..base.vectors import rounded_up


@dataclass(frozen=True)
class Field:
    """An array of 32-bit words."""

    type: str
    name: str
    words: int
    comment: str


@dataclass(frozen=True)
class Buffer:
    """Rows of words over the bins. A vector lies at `origin + row * row_step + bin * bin_step`."""

    name: str
    rows: int
    row_step: int
    bin_step: int
    origin: int
    words: int

    @property
    def runs(self) -> int:
        """How many stretches of memory a range of bins takes."""
        return self.rows if self.bin_step == 1 else 1


def by_rows(name: str, rows: int, bins: int, edge: int = 0) -> Buffer:
    """A row's bins together, for vectors of bins. Neighbouring rows share the zeros of an edge."""
    return Buffer(name, rows, bins + edge, 1, edge, edge + rows * (bins + edge))


def by_bins(name: str, rows: int, bins: int, edge: int = 0, lanes: int = 1) -> Buffer:
    """The rows of each vector of bins together, so that every channel is a short offset from one pointer."""
    return Buffer(name, rows, lanes, rows, edge * rows, (bins + 2 * edge) * rows)


class Work:
    """The residual stream, and then the memory with which the stages take turns."""

    def __init__(self, x: Field, stages: dict[str, list[Field]], alignment: int) -> None:
        def aligned(field: Field) -> Field:
            return Field(field.type, field.name, rounded_up(field.words, alignment), field.comment)

        self.x = aligned(x)
        self.stages = {name: [aligned(f) for f in fields if f.words] for name, fields in stages.items()}

    @property
    def words(self) -> int:
        return self.x.words + max(sum(field.words for field in fields) for fields in self.stages.values())
