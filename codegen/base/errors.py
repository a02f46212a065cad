"""The error that bad input raises."""


class InputError(ValueError):
    """A file, option or array cannot be used. The message names the cause."""
