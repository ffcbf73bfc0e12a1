"""Write a log in another format."""

import argparse
from dataclasses import asdict
from pathlib import Path

from controller.errors import InputError
from hil.cli import _logs, _shared
from hil.logs import Recording
from hil.logs.conversion import convert, writer_for
from hil.logs.tally import counted
from hil.logs.writers import WRITERS

SCHEMA = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("logs", nargs="+", type=Path, metavar="LOG", help="several files are one recording")
    parser.add_argument(
        "-o",
        "--output",
        type=_shared.output_file,
        metavar="FILE",
        help=f"its suffix gives the format: {', '.join(WRITERS)}, or a text format and .gz. "
        "A new file can also be named after a single LOG, without -o",
    )
    _logs.add_window_flags(parser)
    _shared.add_json_flag(parser)


def run(arguments: argparse.Namespace) -> int:
    logs, output = arguments.logs, arguments.output
    if output is None:
        # Never an existing file: it may be the second part of the recording.
        if len(logs) != 2 or logs[1].exists():
            raise InputError("which file is to be written? Name it with -o, such as -o drive.asc.")
        logs, output = logs[:1], logs[1]
    recording, window = Recording(logs), _logs.chosen_window(arguments)
    writer_for(output)
    _shared.check_output(output, logs, kind=_shared.LOG)
    with _shared.progress_bar("converting") as progress:
        result = convert(recording, output, window, progress)
    for warning in result.warnings:
        _shared.warn(warning)
    if arguments.json:
        counts = {"skipped_lines": recording.skipped_lines}
        _shared.print_json({"schema": SCHEMA, "output": str(output), **counts, **asdict(result)})
        return 0
    kinds = {"frame": result.frames, "error frame": result.error_frames, "remote frame": result.remote_frames}
    written = ", ".join(counted(count, kind) for kind, count in kinds.items() if count or kind == "frame")
    print(f"{output}: {result.format}, {written}")
    for old, new in result.channels.items():
        if old and old != new:
            print(f"channel {old} is now {new}")
    return 0
