"""Flags of the commands that read logs."""

import argparse
import math
import re

from controller.config import VehicleConfig
from hil.cli import _shared
from hil.logs import Recording
from hil.logs.equipment import as_equipped
from hil.logs.window import Window

_TIME = re.compile(r"(?:(?:(\d+):)?(\d+):)?(\d+(?:[.,]\d*)?|\.\d+) ?s?")


def add_channel_flag(parser: argparse.ArgumentParser) -> None:
    """Gives `channels`, a list of pairs."""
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


def vehicle_for(arguments: argparse.Namespace, recording: Recording) -> VehicleConfig:
    """The one that was named, else the one that a controller's recording brings along, else the default."""
    vehicle = (None if arguments.vehicle else recording.vehicle) or _shared.chosen_vehicle(arguments)
    vehicle, warnings = as_equipped(vehicle, recording)
    for warning in warnings:
        _shared.warn(warning)
    return vehicle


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
