"""The `bsis-controller` command."""

import argparse
import json
import signal
import sys
import threading
from collections.abc import Sequence
from typing import Any

import can
import can.cli
import msgspec

from controller import __version__
from controller.config import VehicleConfig, load_vehicle
from controller.config.buses import BusConfig
from controller.errors import InputError
from controller.runtime.command import run_command
from controller.runtime.loop import run_loop
from controller.signals import Event


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="bsis-controller", description="The live blind spot controller.")
    parser.add_argument(
        "--vehicle", required=True, metavar="V", help="a vehicle file, or a shipped vehicle's name"
    )
    parser.add_argument("--transmit", action="store_true", help="send the status frame on the bus")
    parser.add_argument("--json", action="store_true", help="print each event as one line of JSON")
    parser.add_argument("--debug", action="store_true", help="show tracebacks")
    parser.add_argument("--version", action="version", version=f"bsis-controller {__version__}")
    can.cli.add_bus_arguments(parser)
    arguments = parser.parse_args(argv)
    return run_command(parser.prog, lambda: _run(arguments), arguments.debug)


def _run(arguments: argparse.Namespace) -> int:
    config = load_vehicle(arguments.vehicle)
    for warning in config.coverage_warnings():
        print(f"bsis-controller: warning: {warning}", file=sys.stderr)
    config, name, options = _choose_bus(config, arguments)

    def report(event: Event) -> None:
        print(json.dumps(event.to_json()) if arguments.json else event, flush=True)

    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    try:
        bus = can.Bus(**options)
    except Exception as error:  # each interface raises its own kinds
        raise InputError(f"cannot open the bus: {error}. Check -i and -c, or the [bus] table.") from error
    with bus:
        run_loop(config, bus, name, report, stop)
    return 0


def _choose_bus(
    config: VehicleConfig, arguments: argparse.Namespace
) -> tuple[VehicleConfig, str, dict[str, Any]]:
    if len(config.buses) > 1:
        raise InputError("the live loop serves one bus. Leave one [bus] table in the vehicle file.")
    name, bus = next(iter(config.buses.items()), (str(getattr(arguments, "channel", "")), BusConfig()))
    named = {
        key: getattr(arguments, key, None) or getattr(bus, key) for key in ("interface", "channel", "bitrate")
    }
    options = bus.arguments | {key: value for key, value in named.items() if value is not None}
    bus = msgspec.structs.replace(bus, transmit=bus.transmit or arguments.transmit)
    return (
        msgspec.structs.replace(config, buses={name: bus}),
        name,
        options | getattr(arguments, "bus_kwargs", {}),
    )
