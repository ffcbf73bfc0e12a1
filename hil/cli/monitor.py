"""Show in a browser what the controller makes of a live bus. Nothing is sent."""

import argparse
import json
import logging
from contextlib import ExitStack, closing

import can.cli

from controller.core import Controller
from controller.errors import InputError
from controller.runtime.bus_flags import choose_buses, expects_traffic
from controller.runtime.clock import Clock
from controller.runtime.console import Console
from controller.runtime.daemon import stop_on_signals
from controller.runtime.link import Link
from controller.runtime.loop import Loop
from hil.cli import _shared
from hil.report.live import Feed, serving
from hil.report.server import LOOPBACK
from hil.report.snapshots import Sampler


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _shared.add_vehicle_flag(parser)
    parser.add_argument("--host", default=LOOPBACK, help=f"the address to serve on (default: {LOOPBACK})")
    parser.add_argument(
        "--port",
        type=_shared.natural,
        default=8151,
        metavar="N",
        help="0 takes any free port (default: 8151)",
    )
    parser.add_argument(
        "--allow-host", action="append", default=[], metavar="NAME", help="a host name that browsers may use"
    )
    parser.add_argument(
        "--json", action="store_true", help="print the address, then each event, as JSON lines"
    )
    can.cli.add_bus_arguments(
        parser, group_title="one bus that carries every source, in place of [bus] tables"
    )


def run(arguments: argparse.Namespace) -> int:
    from hil.report.pages import monitor_page

    if not arguments.host.strip():
        raise InputError("--host is empty. Give an address, or leave the flag out.")
    if not arguments.debug:
        logging.getLogger("can").setLevel(logging.CRITICAL)  # it would repeat itself at each reopening
    vehicle, buses = choose_buses(_shared.chosen_vehicle(arguments), arguments, transmit=False)
    feed, clock = Feed(), Clock()
    page = monitor_page(vehicle, list(buses), feed.run)
    # It may have to compile, so it comes before the page is offered.
    controller = Controller(vehicle, observer=Sampler(vehicle, feed.add))
    with ExitStack() as stack:
        stop = stack.enter_context(stop_on_signals())
        url = stack.enter_context(serving(page, feed, arguments.host, arguments.port, arguments.allow_host))
        console = stack.enter_context(closing(Console("bsis", arguments.json)))
        links = [
            stack.enter_context(
                Link(name, options, clock, console.warn, expects_traffic=expects_traffic(vehicle, name))
            )
            for name, options in buses.items()
        ]
        if arguments.host not in (LOOPBACK, "localhost", "::1"):
            _shared.warn(f"anyone who can reach {arguments.host} can watch: there is no password")
        started = json.dumps({"schema": 1, "url": url}) if arguments.json else f"Open {url} (Ctrl-C stops)"
        print(started, flush=True)
        Loop(controller, links, clock, listeners=[feed, console], warn=console.warn).run(stop)
    return 0
