"""The drives in a folder. A recorder's parts are one drive, and its clips belong to that drive."""

import os
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from controller.errors import InputError
from controller.units import NS_PER_S
from hil.logs.formats import is_a_log
from hil.logs.recorder_extent import CASE_RUN, Extent, extent_of

BASELINE_NAME, LABELS_NAME, VIDEOS_NAME = "bsis-baseline.json", "labels.csv", "videos.csv"

_LOG_SUFFIXES = {".log", ".asc", ".trc", ".blf", ".mf4", ".mdf", ".bsisrec", ".pcap", ".pcapng"}
_LONGEST_GAP_NS = 60 * NS_PER_S  # more is a part that has been lost, and would replay as a failure


@dataclass
class Drive:
    name: str
    """Of its first file: relative to the folder, with forward slashes on every system."""
    paths: list[Path]
    """What is replayed."""
    starts_s: dict[str, float] = field(default_factory=dict)
    """By name, each file that belongs to it, clips too, with the time in the drive at which it begins."""


@dataclass
class Folder:
    path: Path
    drives: list[Drive]
    ignored: list[str]

    def find(self, name: str) -> tuple[Drive, float] | None:
        """The drive that a file belongs to, and when in it the file begins. The name is as people type it."""
        name = name.replace("\\", "/").removeprefix(f"{self.path.as_posix()}/").removeprefix("./")
        found = self._files.get(_loosely(name), {})
        return found.get(name) or (next(iter(found.values())) if len(found) == 1 else None)

    @cached_property
    def _files(self) -> dict[str, dict[str, tuple[Drive, float]]]:
        files: dict[str, dict[str, tuple[Drive, float]]] = defaultdict(dict)
        for drive in self.drives:
            for name, start_s in drive.starts_s.items():
                files[_loosely(name)][name] = drive, start_s
        return files


class _Piece(NamedTuple):
    name: str
    path: Path
    extent: Extent


def find_drives(places: Sequence[Path]) -> Folder:
    """In a folder, a log is told by its content. A file with a log's suffix counts too, and may fail."""
    for place in places:
        if not place.exists():
            raise InputError(f"{place}: no such folder or log. Check the path.")
    places = [Path(os.path.abspath(place)) for place in places]
    folder = Path(os.path.commonpath([place if place.is_dir() else place.parent for place in places]))
    drives, ignored, runs = [], [], defaultdict(list)
    for path in dict.fromkeys(path for place in places for path in _files(place)):
        name = os.fsencode(path.relative_to(folder).as_posix()).decode(errors="backslashreplace")
        suffix, extent = Path(name.lower().removesuffix(".gz")).suffix, extent_of(path)
        if path not in places and path.name in (BASELINE_NAME, LABELS_NAME, VIDEOS_NAME):
            continue
        if extent and extent.run != CASE_RUN:
            runs[extent.run].append(_Piece(name, path, extent))
        elif path in places or (not extent and (suffix in _LOG_SUFFIXES or is_a_log(path))):
            drives.append(Drive(name, [path], {name: 0.0}))
        else:
            ignored.append(name)
    drives += [drive for pieces in runs.values() for drive in _joined(pieces)]
    if not drives:
        raise InputError(f"{places[0]}: it holds no CAN log that bsis recognises. Check the path.")
    return Folder(folder, sorted(drives, key=lambda drive: drive.name), ignored)


def _files(place: Path) -> Iterator[Path]:
    for path in sorted(place.rglob("*")) if place.is_dir() else [place]:
        if path.is_file() and not any(part.startswith(".") for part in path.relative_to(place).parts):
            yield path


def _joined(pieces: Sequence[_Piece]) -> Iterator[Drive]:
    """One run's files. A clip is a drive of its own only where most of it is in no other file."""
    chains: list[list[_Piece]] = []
    repeats: list[list[_Piece]] = []
    for piece in sorted(pieces, key=lambda p: (_is_clip(p), p.extent.start_ns, -p.extent.end_ns, p.name)):
        start_ns, end_ns = piece.extent.start_ns, piece.extent.end_ns
        middle_ns = (start_ns + end_ns) // 2
        within = [n for n, c in enumerate(chains) if c[0].extent.start_ns <= middle_ns <= c[-1].extent.end_ns]
        if chains and not _is_clip(piece) and 0 <= start_ns - chains[-1][-1].extent.end_ns <= _LONGEST_GAP_NS:
            chains[-1].append(piece)
        elif within:
            repeats[within[0]].append(piece)
        else:
            chains.append([piece])
            repeats.append([])
    for chain, others in zip(chains, repeats, strict=True):
        origin_ns = chain[0].extent.origin_ns
        starts_s = {p.name: (p.extent.origin_ns - origin_ns) / NS_PER_S for p in (*chain, *others)}
        yield Drive(chain[0].name, [piece.path for piece in chain], starts_s)


def _is_clip(piece: _Piece) -> bool:
    return "-clip" in piece.path.name


def _loosely(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()
