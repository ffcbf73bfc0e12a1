"""The baseline file, which keeps the events of every drive in a folder."""

import json
from collections.abc import Mapping
from pathlib import Path

import msgspec

from controller import __version__
from controller.config.tables import Stamped, parse_stamped, read_text
from controller.errors import InputError
from controller.signals import Event
from hil.files.whole import replacing

BASELINE_VERSION = 1

_FORMAT = "bsis baseline"
_MAX_BASELINE_BYTES = 256 << 20


class Outcome(msgspec.Struct, frozen=True):
    frames: int
    events: list[Event]


class _Baseline(Stamped, kw_only=True):
    logs: dict[str, Outcome]


def load_baseline(path: Path) -> dict[str, Outcome]:
    text = read_text(path, "baseline", _MAX_BASELINE_BYTES)
    try:
        return parse_stamped(text, _Baseline, _FORMAT, BASELINE_VERSION, path).logs
    except msgspec.DecodeError as error:
        raise InputError(
            f"{path}: not a baseline of bsis compare: {error}. Name another with --baseline, "
            "or delete it and run with --update."
        ) from error


def save_baseline(path: Path, outcomes: Mapping[str, Outcome]) -> None:
    """One event a line, so that a version control system shows what was accepted."""
    logs = []
    for name, outcome in sorted(outcomes.items()):
        events = ",".join(f"\n   {json.dumps(event.to_json())}" for event in outcome.events)
        logs.append(f'\n  {json.dumps(name)}: {{"frames": {outcome.frames}, "events": [{events}\n  ]}}')
    header = json.dumps({"format": _FORMAT, "version": BASELINE_VERSION, "bsis": __version__})
    with replacing(path) as draft:
        draft.write_text(f'{header[:-1]},\n "logs": {{{",".join(logs)}\n }}\n}}\n', "utf-8", newline="\n")
