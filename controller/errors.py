"""The errors that users are meant to read."""


class InputError(ValueError):
    """A file, flag or bus that cannot be used. The message names the cause and the remedy."""


class NewerFormatError(InputError):
    """A later bsis wrote the file, so it must be left as it is."""


def check_version(version: object, newest: int, where: object = "") -> None:
    """A version that is no number is left to the file's own checks."""
    if isinstance(version, int) and version > newest:
        problem = f"format version {version} is newer than this bsis reads ({newest}). Upgrade bsis."
        raise NewerFormatError(f"{where}: {problem}" if where else problem)
