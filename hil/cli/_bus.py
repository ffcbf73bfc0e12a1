"""The flags of the commands that send on a bus."""

import argparse
import shlex

import can.cli

from controller.errors import InputError
from controller.runtime.bus_flags import bus_options, time_scale
from hil.rigs.bench_bus import BenchBus
from hil.rigs.bus import MAX_LATENESS_S, BusRig
from hil.rigs.mapping import load_mapping

_OF_A_BUS = ("route", "time_scale", "max_lateness_ms", "force", "mapping")


def add_bus_flags(parser: argparse.ArgumentParser, title: str) -> None:
    can.cli.add_bus_arguments(parser, group_title=title)
    group = parser.add_argument_group("sending")
    group.add_argument(
        "--route",
        action="append",
        type=_route,
        metavar="FROM=CHANNEL",
        help="send the frames of one channel on another bus than -c",
    )
    group.add_argument("--time-scale", type=time_scale, metavar="N", help="let each second take N")
    group.add_argument(
        "--max-lateness-ms",
        type=_milliseconds,
        metavar="MS",
        help=f"how late a frame may be sent (default: {MAX_LATENESS_S * 1000:g})",
    )
    group.add_argument("--force", action="store_true", help="send even if the bus already carries these ids")


def add_rig_flags(parser: argparse.ArgumentParser) -> None:
    add_bus_flags(parser, "test a device on this bus, in real time")
    parser.add_argument("--mapping", metavar="F.toml", help="where another maker's ECU sends its signals")


def chosen_bus(arguments: argparse.Namespace) -> BenchBus:
    options = bus_options(arguments)
    # python-can would fall back on its configuration files, but nothing is sent on a bus that was not named.
    if not {"interface", "channel"} <= set(options):
        raise InputError("name the bus with both -i and -c, such as -i socketcan -c can0.")
    return BenchBus(options, dict(arguments.route or ()), arguments.time_scale or 1.0, arguments.force)


def chosen_rig(arguments: argparse.Namespace) -> BusRig | None:
    """None if the device is in this process."""
    if not bus_options(arguments) and not any(getattr(arguments, flag) for flag in _OF_A_BUS):
        return None
    return _rig(arguments)


def rig_from_text(text: str) -> BusRig:
    """From `INTERFACE:CHANNEL`, which any other flags of a rig may follow."""
    parser = argparse.ArgumentParser(prog="rig", exit_on_error=False, add_help=False)
    add_rig_flags(parser)
    try:
        bus, *flags = shlex.split(text.replace("\\", "/"))
        interface, channel = bus.split(":", 1)
        arguments, unknown = parser.parse_known_args(["-i", interface, "-c", channel, *flags])
        if unknown:
            raise ValueError(f"{unknown[0]} is not a flag of a rig")
    except (ValueError, argparse.ArgumentError) as error:
        problem = error if ":" in text else "it has no colon"
        raise InputError(
            f"cannot read the rig '{text}': {problem}. Write INTERFACE:CHANNEL, such as socketcan:can0."
        ) from error
    return _rig(arguments)


def _rig(arguments: argparse.Namespace) -> BusRig:
    return BusRig(chosen_bus(arguments), load_mapping(arguments.mapping), max_lateness_s(arguments))


def max_lateness_s(arguments: argparse.Namespace) -> float:
    given_ms: float | None = arguments.max_lateness_ms
    return MAX_LATENESS_S if given_ms is None else given_ms / 1000


def _route(text: str) -> tuple[str, str]:
    source, _, channel = (part.strip() for part in text.partition("="))
    if not channel:
        raise argparse.ArgumentTypeError(f"write '{text}' as FROM=CHANNEL, such as can1=vcan1")
    return source, channel


def _milliseconds(text: str) -> float:
    try:
        if 0 < float(text) <= 10_000:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"'{text}' is not a number above 0 and up to 10000")
