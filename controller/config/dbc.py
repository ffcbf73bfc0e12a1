"""The project's own DBC files."""

from functools import cache
from pathlib import Path

from cantools.database import Database, load_file

_PACKAGE = Path(__file__).parent.parent


def dbc_path(name: str) -> Path:
    # A wheel holds the files inside the package; a checkout has them beside it.
    folder = _PACKAGE / "dbc" if (_PACKAGE / "dbc").is_dir() else _PACKAGE.parent / "dbc"
    return folder / f"{name}.dbc"


@cache
def shipped_dbc(name: str) -> Database:
    database = load_file(dbc_path(name))
    assert isinstance(database, Database)
    return database
