"""Flags of the commands that read logs."""

import argparse
import math
import re

from controller.config import load_vehicle
from hil.logs import Recording
from hil.logs.vehicle_choice import Choice, choose_vehicle
from hil.logs.window import Window

_TIME = re.compile(r"(?:(?:(\d+):)?(\d+):)?(\d+(?:[.,]\d*)?|\.\d+) ?s?")


def add_source_flags(parser: argparse.ArgumentParser) -> None:
    """Gives `channels`, a list of pairs, and `without`, a list of names."""
    parser.add_argument(
        "--without",
        action="extend",
        default=[],
        type=lambda text: [name.strip() for name in text.split(",") if name.strip()],
        metavar="SENSOR,...",
        help="leave these sensors out of the vehicle, as for a log that lacks them",
    )
    parser.add_argument(
        "--channel",
        dest="channels",
        action="append",
        default=[],
        type=_pair,
        metavar="NAME=CHANNEL",
        help="the log's channel for a source or bus of the vehicle file, where its ids do not tell",
    )


def add_window_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--from",
        dest="from_s",
        type=seconds,
        default=0.0,
        metavar="T",
        help="leave out what comes before this time, in seconds or M:SS from the first frame",
    )
    parser.add_argument(
        "--to", dest="to_s", type=seconds, default=math.inf, metavar="T", help="leave out what comes after it"
    )


def chosen_window(arguments: argparse.Namespace) -> Window:
    return Window(arguments.from_s, arguments.to_s)


def vehicle_for(arguments: argparse.Namespace, recording: Recording) -> Choice:
    named = load_vehicle(arguments.vehicle) if arguments.vehicle else None
    return choose_vehicle(recording, named, dict(arguments.channels), arguments.without)


def seconds(text: str) -> float:
    found = _TIME.fullmatch(text.strip())
    if found is None:
        raise argparse.ArgumentTypeError(f"'{text}' is no time. Give seconds, such as 75.5, or 1:15.5")
    return 3600 * float(found[1] or 0) + 60 * float(found[2] or 0) + float(found[3].replace(",", "."))


def _pair(text: str) -> tuple[str, str]:
    name, equals, channel = text.partition("=")
    if not equals or not name.strip():
        raise argparse.ArgumentTypeError(f"'{text}' is not NAME=CHANNEL, such as side_rear=can1")
    return name.strip(), channel.strip()
