"""Sizes that every vector unit divides."""

WIDEST_VECTOR = 16  # floats


def rounded_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple
