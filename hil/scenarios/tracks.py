"""Reads a road user's track from a CSV file, as programs and spreadsheets save it."""

import csv
import math
import re
from pathlib import Path

from controller.config.tables import read_text
from controller.errors import InputError

MAX_TRACK_BYTES = 20_000_000

_TITLE_LINES = 30
_NAMES = ({"t", "time", "timestamp", "seconds"}, {"x"}, {"y"})
_UNITS = ({"", "s", "sec", "seconds"}, {"", "m"}, {"", "m"})
_HEADING = re.compile(r"([a-z]+)[\s_/(\[]*([a-z/]*)[)\]]?")
_COMMENT = re.compile(r"\s*(```|#(?![A-Z#]))")  # "#N/A" and "####" are what is left of a number
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)

Point = tuple[float, float, float]


def read_track(path: Path) -> list[tuple[str, Point]]:
    """Each row's place in the file, with its time, x and y."""
    lines = read_text(path, "track", MAX_TRACK_BYTES).rstrip("\x1a").split("\n")
    start, delimiter, headings = _find_header(path, lines)
    columns = _columns(path, start, headings)
    reader, points = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True), []
    try:
        for cells in reader:
            where = f"{path}, line {start + reader.line_num}"
            if not "".join(cells).strip() or _COMMENT.match(cells[0]) or cells == headings:
                continue
            if len(cells) <= max(columns) or "".join(cells[len(headings) :]).strip():
                raise InputError(
                    f"{where} has {len(cells)} cells under {len(headings)} headings. "
                    "Give each row a time, x and y, with semicolons between them if decimals have commas."
                )
            if not points and [cells[column].strip(" ([])") for column in columns] == ["s", "m", "m"]:
                continue
            t, x, y = (_number(cells[column], f"{where}, {headings[column].strip()}") for column in columns)
            points.append((where, (t, x, y)))
    except csv.Error as error:
        raise InputError(f"{path}, line {start + reader.line_num}: {error}. Check the quotes.") from error
    return points


def _split(heading: str) -> tuple[str, str]:
    found = _HEADING.fullmatch(heading.strip(" #\u00a0\u200b\ufeff").lower())
    return (found[1], found[2]) if found else ("", "")


def _find_header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    for number, line in enumerate(lines[:_TITLE_LINES], 1):
        for delimiter in ",;\t|":
            cells = next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), [])
            if all(names & {_split(cell)[0] for cell in cells} for names in _NAMES):
                return number, delimiter, cells
    raise InputError(f"{path}: no line names the columns. Start the file with: t_s,x_m,y_m")


def _columns(path: Path, line: int, headings: list[str]) -> list[int]:
    columns = []
    for names, units in zip(_NAMES, _UNITS, strict=True):
        named = [column for column, heading in enumerate(headings) if _split(heading)[0] in names]
        usable = [column for column in named if _split(headings[column])[1] in units]
        if len(usable) != 1:
            found = " and ".join(repr(headings[column]) for column in usable or named)
            problem = "mean the same" if usable else "is not in seconds or metres"
            raise InputError(f"{path}, line {line}: {found} {problem}. Keep one each of t_s, x_m and y_m.")
        columns += usable
    return columns


def _number(cell: str, where: str) -> float:
    """A comma is a decimal mark: no one writes seconds or metres of a track in thousands."""
    text = cell.strip().lstrip("'").replace("\u2212", "-").replace(",", ".")
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise InputError(
            f"{where}: {cell[:40]!r} is not a number. Write one such as -12.5, with no unit and no "
            "thousands mark, or remove the row."
        )
    return float(text)
