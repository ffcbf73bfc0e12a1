"""Reading logs: speed against python-can with cantools, and how time and memory grow with a log's length.

Times are CPU seconds without start-up, each taken in a process of its own. Unix only.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np

from controller.config import parse_vehicle
from controller.config.dbc import dbc_path
from controller.frames import Frames
from controller.inputs.sources import Sources
from controller.units import NS_PER_S
from hil.logs import Recording, candump
from hil.logs.conversion import convert
from hil.replay.run import replay
from tools.bench_replay import VEHICLE, write_busy_log

SPEED_TARGET = 6.0
GROWTH, TIME_LIMIT, MEMORY_LIMIT = 10, 12.0, 1.3
LONG_TURN_S = 5.0

_START_NS = 1_700_000_000 * NS_PER_S  # real logs carry a date, which makes their lines longer


def read(log: Path) -> Callable[[], object]:
    return lambda: sum(map(len, Recording([log])))


def decode(log: Path) -> Callable[[], object]:
    sources = Sources(parse_vehicle(VEHICLE))
    return lambda: sum(len(sources.read(frames, int(frames.t_ns[-1]))) for frames in Recording([log]))


def whole_replay(log: Path) -> Callable[[], object]:
    vehicle = parse_vehicle(VEHICLE)
    return lambda: replay(Recording([log]), vehicle)


def peer(log: Path) -> Callable[[], object]:
    import can
    from cantools.database import Database

    radar, truck = Database(), Database()
    radar.add_dbc_file(dbc_path("ars408"))
    truck.add_dbc_file(dbc_path("j1939"))
    by_id = {message.frame_id + step: message for message in radar.messages for step in (0, 0x10)}
    by_pgn = {message.frame_id & 0x3FFFF00: message for message in truck.messages}

    def job() -> None:
        for frame in can.LogReader(log):
            number = frame.arbitration_id
            if message := by_pgn.get(number & 0x3FFFF00) if frame.is_extended_id else by_id.get(number):
                message.decode(bytes(frame.data), decode_choices=False)

    return job


JOBS = {job.__name__: job for job in (read, decode, whole_replay, peer)}


def perform(name: str, log: Path) -> None:
    job = JOBS[name](log)
    start = time.process_time()
    job()
    print(json.dumps([time.process_time() - start, _peak_mb()]))


def _peak_mb() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # Linux starts a child's ru_maxrss at its parent's size
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure(jobs: Sequence[tuple[str, Path]], repeats: int) -> list[tuple[float, float]]:
    """Each job's median CPU seconds and peak MB. They take turns, so that other load weighs on all alike.

    A long turn averages its own noise, and is not repeated.
    """

    def once(name: str, log: Path) -> list[float]:
        words = [sys.executable, "-m", "tools.bench_logs", "--perform", name, str(log)]
        return list(json.loads(subprocess.check_output(words)))

    rounds = [[once(*job) for job in jobs]]
    if sum(seconds for seconds, _ in rounds[0]) <= LONG_TURN_S:
        rounds += [[once(*job) for job in jobs] for _ in range(repeats - 1)]
    return [(seconds, megabytes) for seconds, megabytes in np.median(rounds, axis=0).tolist()]


def write_logs(folder: Path, duration_s: float) -> int:
    """A busy drive as `1.log`, and the same ten times over as `10.log`."""
    write_busy_log(folder / "drive.log", duration_s)
    frames = Frames.join(list(Recording([folder / "drive.log"])))
    for times in (1, GROWTH):
        with (folder / f"{times}.log").open("w") as file:
            for lap in range(times):
                candump.write(
                    file, replace(frames, t_ns=frames.t_ns + _START_NS + int(lap * duration_s * NS_PER_S))
                )
    return len(frames)


def write_as(log: Path, suffix: str) -> None:
    convert(Recording([log]), log.with_suffix(f".{suffix}"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10.0, help="of the longer log")
    parser.add_argument("--formats", default="log,asc,trc,csv,blf,mf4,log.gz")
    parser.add_argument("--repeats", type=int, default=3, help=f"of a turn of up to {LONG_TURN_S:g} s")
    parser.add_argument("--no-replay", action="store_true", help="leave out the growth of a whole replay")
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--perform", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.perform:
        perform(arguments.perform[0], Path(arguments.perform[1]))
        return
    growth, decoding = [], []
    with tempfile.TemporaryDirectory() as name:
        folder, repeats = Path(name), arguments.repeats
        count = GROWTH * write_logs(folder, 60 * arguments.minutes / GROWTH)
        suffixes = arguments.formats.split(",")
        with ProcessPoolExecutor() as pool:
            logs = [folder / f"{times}.log" for times in (GROWTH, 1)]
            for written in [pool.submit(write_as, log, s) for log in logs for s in suffixes if s != "log"]:
                written.result()
        for suffix in suffixes:
            short, long = (folder / f"{times}.{suffix}" for times in (1, GROWTH))
            for job in ["read", "whole_replay"] if suffix == "log" and not arguments.no_replay else ["read"]:
                (short_s, short_mb), (long_s, long_mb) = measure([(job, short), (job, long)], repeats)
                growth.append((suffix, job, 1e6 * long_s / count, long_s / short_s, long_mb / short_mb))
            if suffix in ("log", "asc"):
                (ours_s, _), (peer_s, _) = measure([("decode", long), ("peer", long)], repeats)
                decoding.append((suffix, ours_s, peer_s))
    if arguments.json:
        print(json.dumps({"frames": count, "growth": growth, "decoding": decoding}))
        return
    print(f"{count} frames. Limits of growth: time {TIME_LIMIT:g}, memory {MEMORY_LIMIT:g}.")
    for row in growth:
        print("{:>7} {}: {:.2f} us a frame; growth: time {:.1f}, memory {:.2f}".format(*row))
    for suffix, ours_s, peer_s in decoding:
        print(
            f"{suffix:>7} read and decode: {ours_s:.2f} s; python-can and cantools: {peer_s:.2f} s; "
            f"{peer_s / ours_s:.1f} times as fast (target {SPEED_TARGET:g})"
        )


if __name__ == "__main__":
    main()
