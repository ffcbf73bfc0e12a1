"""A sweep's results on disk: a line of JSON that says which sweep, then one for each run as it finishes."""

import hashlib
import json
import os
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Self

import msgspec

from controller.errors import InputError
from controller.signals import Side

FORMAT, VERSION = "bsis-sweep", 1

_MAX_LINE_BYTES = 1 << 20


class Record(msgspec.Struct, frozen=True, kw_only=True):
    run: Annotated[int, msgspec.Meta(ge=0)]
    name: str
    """What `bsis test --only` takes."""
    test: str
    traffic: Side
    edition: str | None
    sensors: str
    passed: bool
    margin_s: float | None
    margin_m: float | None
    simulated_s: float
    broken: list[str]
    """The requirements that were not met."""
    summary: str
    drawn: dict[str, float | str]


class Journal:
    """Only ever appended to. A line that a kill cut short is passed over, and its run is made again."""

    def __init__(self, path: Path, identity: Mapping[str, object]) -> None:
        self.path = path
        self.damaged_lines = 0
        self._header = {"format": FORMAT, "version": VERSION, **identity}
        self._file = path.open("a+b", buffering=0)
        try:
            self._begin()
        except BaseException:
            self._file.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()

    def records(self) -> Iterator[Record]:
        decoder = msgspec.json.Decoder(Record)
        with self.path.open("rb") as file:
            file.readline(_MAX_LINE_BYTES)
            while line := file.readline(_MAX_LINE_BYTES):
                try:
                    yield decoder.decode(line)
                except (msgspec.DecodeError, UnicodeDecodeError):
                    self.damaged_lines += bool(line.strip())

    def append(self, record: Record) -> None:
        self._file.write(msgspec.json.encode(record) + b"\n")

    def _begin(self) -> None:
        header = json.dumps(self._header).encode() + b"\n"
        with self.path.open("rb") as file:
            first = file.readline(_MAX_LINE_BYTES)
        if header.startswith(first) and first != header:
            self._file.write(header[len(first) :])
            return
        self._check(first)
        self._file.seek(-1, os.SEEK_END)
        if self._file.read(1) != b"\n":
            self._file.write(b"\n")

    def _check(self, line: bytes) -> None:
        try:
            found = json.loads(line)
        except (ValueError, RecursionError):
            found = None
        if not isinstance(found, dict) or found.get("format") != FORMAT:
            raise InputError(f"{self.path}, line 1: this is not a sweep's results. Choose another name.")
        for key in {**self._header, **found}:
            if found.get(key) != (value := self._header.get(key)):
                values = "" if key in ("vehicle", "scenario") else f" ({found.get(key)}, not {value})"
                raise InputError(
                    f"{self.path}, line 1: it holds a sweep with another '{key}'{values}. "
                    "Repeat that sweep's command to go on with it, or choose another name."
                )


def cached_path(identity: Mapping[str, object]) -> Path:
    """Where a sweep that was given no file keeps its results until it has finished."""
    if folder := os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA"):
        cache = Path(folder)
    else:
        cache = Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")
    return cache / "bsis" / f"sweep-{hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:16]}.jsonl"
