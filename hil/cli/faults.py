"""Read or clear the controller's fault memory."""

import argparse
from pathlib import Path

import msgspec

from controller.errors import InputError
from controller.runtime.fault_memory import read_memory, write_memory
from hil.cli import _shared

SCHEMA = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "memory", type=Path, metavar="FILE", help="as given to bsis-controller --fault-memory"
    )
    parser.add_argument("--clear", action="store_true", help="list the faults, and then forget them")
    _shared.add_json_flag(parser)


def run(arguments: argparse.Namespace) -> int:
    entries = read_memory(arguments.memory)
    if arguments.clear:
        try:
            write_memory(arguments.memory, [])
        except OSError as error:
            raise InputError(
                f"{arguments.memory}: cannot clear it: {error.strerror}. Run this as the controller's user."
            ) from error
    if arguments.json:
        _shared.print_json(
            {"schema": SCHEMA, "faults": msgspec.to_builtins(entries), "cleared": arguments.clear}
        )
        return 0
    for entry in entries:
        state = "active" if entry.active else "stored"
        print(f"{state}  SPN {entry.spn:>6} FMI {entry.fmi:>2}  {entry.code}: {entry.cause}")
        print(f"        {entry.count} x, first {entry.first_utc}, last {entry.last_utc}")
    print(f"Faults {'cleared' if arguments.clear else 'in the memory'}: {len(entries)}")
    return 0
