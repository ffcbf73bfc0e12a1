"""The flags that say where independent runs are made."""

import argparse

from hil.campaigns.workers import Workers
from hil.cli import _shared


def add_worker_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-j", "--jobs", type=_shared.natural, metavar="N", help="local processes (default: one a core)"
    )
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this Dask cluster, such as tcp://127.0.0.1:8786"
    )


def chosen_workers(arguments: argparse.Namespace) -> Workers:
    return Workers(arguments.jobs, arguments.scheduler, _shared.warn)
