"""Play a recording onto a bus, with its original timing."""

import argparse
from pathlib import Path

from controller.frames import ID_MASK
from hil.cli import _bus, _shared
from hil.logs import Recording
from hil.rigs.play import play, spooled


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("logs", nargs="+", type=Path, metavar="LOG", help="several files are one recording")
    parser.add_argument(
        "--exclude",
        action="append",
        default=[],
        type=_can_id,
        metavar="ID",
        help="leave out this id (hexadecimal), such as one that the device sends itself",
    )
    _shared.add_json_flag(parser)
    _bus.add_bus_flags(parser, "the bus to play onto")


def run(arguments: argparse.Namespace) -> int:
    recording, bus = Recording(arguments.logs), _bus.chosen_bus(arguments)
    with spooled(recording, arguments.exclude) as spool:
        for warning in recording.warnings:
            _shared.warn(warning)
        channels = sorted({channel for channel, _ in spool.ids})
        if len({bus.route(channel) for channel in channels}) < len(channels):
            _shared.warn(f"the channels {', '.join(channels)} share a bus here; --route parts them")
        with bus, _shared.progress_bar("playing") as progress:
            played = play(spool, bus, progress)
    late_ms, on_time = played.lateness_s * 1000, played.lateness_s <= _bus.max_lateness_s(arguments)
    if not on_time:
        _shared.warn(f"a frame left {late_ms:.0f} ms late. Free the machine or the bus, or use --time-scale.")
    if arguments.json:
        figures = {"frames": played.frames, "duration_s": round(played.duration_s, 3)}
        _shared.print_json({"schema": 1, **figures, "lateness_ms": round(late_ms, 3), "on_time": on_time})
    else:
        print(f"{played.frames} frames over {played.duration_s:.1f} s, at most {late_ms:.1f} ms late")
    return 0


def _can_id(text: str) -> int:
    try:
        if 0 <= int(text, 16) <= ID_MASK:
            return int(text, 16)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a CAN id in hexadecimal, such as 18FF51A8")
