"""A whole replay of a busy ten-minute log, against only reading and decoding it with python-can and cantools.

Each runs in a process of its own, start-up included. Unix only.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from controller.config import parse_vehicle
from controller.config.dbc import dbc_path
from controller.frames import Frames
from controller.units import KMH
from hil.logs import candump
from hil.sensors.simulation import Simulation
from hil.world.actors import SHAPES, Actor, standing
from hil.world.drive import Drive
from hil.world.scene import Scene
from hil.world.trajectory import Trajectory, timeline

VEHICLE = """
vehicle = {}
sensor = [
    { name = "side_rear", protocol = "ars408", sensor_id = 0, x_m = -0.8, y_m = -1.275, yaw_deg = -135.0 },
    { name = "side_front", protocol = "ars408", sensor_id = 1, x_m = -0.8, y_m = -1.275, yaw_deg = -45.0 },
]
blind_spot = {}
"""
PEER = """
import sys, can, cantools
radar, truck = (cantools.database.load_file(path) for path in sys.argv[2:])
by_id = {m.frame_id + step: m for m in radar.messages for step in (0, 0x10)}
by_pgn = {m.frame_id & 0x3FFFF00: m for m in truck.messages}
for frame in can.LogReader(sys.argv[1]):
    number = frame.arbitration_id
    message = by_pgn.get(number & 0x3FFFF00) if frame.is_extended_id else by_id.get(number)
    if message:
        message.decode(frame.data, decode_choices=False)
"""


def write_busy_log(path: Path, duration_s: float) -> int:
    """Parked cars and signs that fill a list with about 20 objects, and cyclists to overtake."""
    t, speed, random = timeline(duration_s), 25 * KMH, np.random.default_rng(0)
    street = np.arange(-70, speed * duration_s + 70, 6.0)
    actors = [standing("car", complex(x, -4.6)) for x in street[::8]]
    for y in (-6.5, -10.0):
        actors += [standing("sign", complex(x + random.uniform(0, 6), y)) for x in street]
    starts = np.arange(30, 3 * duration_s, 90.0)
    actors += [
        Actor("cyclist", SHAPES["bicycle"], Trajectory.steered(t, x - 2.8j, 0.0, speed - 3)) for x in starts
    ]
    scene = Scene(duration_s, Drive.steered(parse_vehicle(VEHICLE), t, speed), actors)
    count = 0
    with path.open("w") as file:
        for item in Simulation(scene).inputs():
            if isinstance(item, Frames):
                candump.write(file, item)
                count += len(item)
    return count


def measure(python: str, *words: str | Path) -> tuple[float, float]:
    """CPU seconds and peak memory in MB of one Python process."""
    process = subprocess.Popen([python, *words], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {words}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10.0)
    parser.add_argument("--also", nargs="*", default=[], metavar="PYTHON", help="other installs to time")
    arguments = parser.parse_args()
    duration_s = 60 * arguments.minutes
    with tempfile.TemporaryDirectory() as folder:
        log, vehicle = Path(folder, "busy.log"), Path(folder, "truck.toml")
        vehicle.write_text(VEHICLE)
        # Elsewhere, because a child's peak memory starts from its parent's.
        with ProcessPoolExecutor(1) as pool:
            count = pool.submit(write_busy_log, log, duration_s).result()
        replay = "-m", "hil.cli", "replay", str(log), "--vehicle", str(vehicle), "--json"
        ours = [measure(python, *replay) for python in (sys.executable, *arguments.also)]
        peer_s, _ = measure(sys.executable, "-c", PEER, log, dbc_path("ars408"), dbc_path("j1939"))
    print(f"{count} frames, {count / duration_s:.0f} a second")
    for ours_s, ours_mb in ours:
        print(f"bsis replay: {ours_s:.1f} s, {ours_mb:.0f} MB; python-can and cantools: {peer_s:.1f} s")
        print(f"whole replay: {peer_s / ours_s:.2f} times as fast")


if __name__ == "__main__":
    main()
