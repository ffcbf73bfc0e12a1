"""The error that users are meant to read."""


class InputError(ValueError):
    """A file, flag or bus that cannot be used. The message names the cause and the remedy."""
