"""Faults that outlast the program, in a JSON file that is only ever replaced whole."""

import contextlib
import os
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from pathlib import Path

import msgspec

from controller.config import VehicleConfig
from controller.config.tables import Stamped, parse_stamped, read_text
from controller.errors import InputError, NewerFormatError
from controller.health.faults import Fault
from controller.outputs.trouble_codes import trouble_code
from controller.runtime.background import Background
from controller.runtime.loop import Cycle
from controller.units import NS_PER_S

FORMAT, FORMAT_VERSION = "bsis fault memory", 1
MAX_ENTRIES = 256

_WRITE_GAP_NS = NS_PER_S  # spares the SD card when a fault comes and goes
_RETRY_NS = 2 * NS_PER_S
_BACKLOG = 64

_Identity = tuple[str, str]


class Entry(msgspec.Struct, kw_only=True):
    code: str
    part: str = ""
    """The sensor, bus or lamp."""
    cause: str
    spn: int
    fmi: int
    count: int = 0
    first_utc: str
    last_utc: str
    """When it last began."""
    active: bool = False
    """When the controller last wrote the file."""


class _Memory(Stamped):
    faults: list[Entry] = msgspec.field(default_factory=list)


def read_memory(path: Path) -> list[Entry]:
    text = read_text(path, "fault memory")
    try:
        return parse_stamped(text, _Memory, FORMAT, FORMAT_VERSION, path).faults
    except msgspec.DecodeError as error:
        raise InputError(f"{path}: not a fault memory ({error}). Check the path.") from error


def write_memory(path: Path, entries: Sequence[Entry]) -> None:
    """A kill or a power cut at any moment leaves the old file or the new one."""
    draft = path.with_name(f"{path.name}.new")
    draft.unlink(missing_ok=True)  # it may be another user's
    with draft.open("xb") as file:
        file.write(msgspec.json.format(msgspec.json.encode(_Memory(FORMAT, FORMAT_VERSION, list(entries)))))
        file.write(b"\n")
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
    sync_folder(path.parent)


def sync_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):  # Windows cannot open a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class FaultMemory:
    """The file is read before each write, so that it can be cleared while the controller runs."""

    def __init__(self, path: Path, config: VehicleConfig, warn: Callable[[str], None]) -> None:
        self._path, self._config, self._warn = path, config, warn
        self._faults: Sequence[Fault] = ()
        self._begun: list[Fault] = []
        self._changed, self._due_ns = True, 0
        self._failing = False
        self._unwritten: dict[_Identity, Entry] = {}
        """The writer's own: what has begun since the last write that succeeded."""
        self._writer = Background[tuple[list[Fault], Sequence[Fault]]]("fault memory", self._store, _BACKLOG)

    def note(self, cycle: Cycle) -> None:
        faults = cycle.controller.faults
        if faults is not self._faults:
            before = {_identity(fault) for fault in self._faults}
            self._begun += [fault for fault in faults if _identity(fault) not in before]
            del self._begun[:-MAX_ENTRIES]
            self._faults, self._changed = faults, True
        if (self._changed or self._failing) and cycle.t_ns >= self._due_ns:
            self._due_ns = cycle.t_ns + (_RETRY_NS if self._failing else _WRITE_GAP_NS)
            self._hand_over()

    def close(self) -> None:
        self._hand_over()  # also the last try after a write that failed
        self._writer.close()

    def _hand_over(self) -> None:
        if self._writer.offer((self._begun, self._faults)):
            self._begun, self._changed = [], False

    def _store(self, change: tuple[list[Fault], Sequence[Fault]]) -> None:
        begun, present = change
        for fault in begun:
            _add(self._unwritten, self._entry(fault))
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            write_memory(self._path, self._updated(self._load(), present))
        except (OSError, InputError) as error:
            if not self._failing:
                self._warn(f"faults are not being stored: {error}. They are kept until they can be.")
            self._failing = True
        else:
            if self._failing:
                self._warn("faults are being stored again, with those that came in between")
            self._failing, self._unwritten = False, {}

    def _load(self) -> list[Entry]:
        if not self._path.exists():
            return []
        try:
            return read_memory(self._path)
        except NewerFormatError:
            raise
        except InputError as error:
            # A card can damage a file. It may also be somebody's own, so it is kept.
            names = (self._path.with_name(f"{self._path.name}.damaged{n or ''}") for n in range(100))
            aside = next((name for name in names if not name.exists()), None)
            if aside is None or not self._path.is_file():
                raise
            self._path.rename(aside)
            self._warn(f"{error} It is now {aside.name}, and the memory starts empty.")
            return []

    def _updated(self, entries: list[Entry], present: Sequence[Fault]) -> list[Entry]:
        known = {(entry.code, entry.part): entry for entry in entries}
        for entry in self._unwritten.values():
            _add(known, entry)
        for fault in present:
            if _identity(fault) not in known:  # the memory has been cleared
                _add(known, self._entry(fault))
        active = {_identity(fault) for fault in present}
        for identity, entry in known.items():
            entry.active = identity in active
        return list(known.values())

    def _entry(self, fault: Fault) -> Entry:
        now = datetime.now(UTC).isoformat(timespec="seconds")
        (code, part), (spn, fmi) = _identity(fault), trouble_code(fault, self._config)
        return Entry(
            code=code, part=part, cause=fault.cause, spn=spn, fmi=fmi, count=1, first_utc=now, last_utc=now
        )


def _add(known: dict[_Identity, Entry], entry: Entry) -> None:
    """It joins the earlier entry of its kind, and becomes the latest."""
    if before := known.pop((entry.code, entry.part), None):
        entry = msgspec.structs.replace(entry, count=before.count + entry.count, first_utc=before.first_utc)
    known[entry.code, entry.part] = entry
    while len(known) > MAX_ENTRIES:
        del known[next(iter(known))]


def _identity(fault: Fault) -> _Identity:
    return fault.code, fault.sensor or fault.subject
