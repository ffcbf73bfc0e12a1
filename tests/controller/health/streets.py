"""Simulated streets, watched by the health monitor."""

import math
from dataclasses import replace

import numpy as np

from controller.config import parse_vehicle
from controller.frames import Frames
from hil.sensors.blends import find_grade
from hil.sensors.injection import parse_injection
from hil.sensors.simulation import Simulation
from hil.world.actors import standing
from hil.world.drive import Drive
from hil.world.scene import Scene
from hil.world.trajectory import profile, timeline
from tests.controller.health.monitor import Monitor
from tests.support import TRUCK_FILE, truck

TYPICAL = find_grade("typical")
CLUSTERS = parse_vehicle(TRUCK_FILE.replace('"ars408"', '"ars408"\noutput = "clusters"'))


class Watched(Monitor):
    def __init__(self, scene, *faults, grade=TYPICAL, seed=0):
        self.scene = replace(scene, injections=[parse_injection(fault) for fault in faults])
        inputs = Simulation(self.scene, seed, grade).inputs()
        super().__init__(scene.drive.vehicle, (item for item in inputs if isinstance(item, Frames)))

    def error(self, name, since_s):
        """The root mean square of that of the speed or the yaw rate."""
        t = np.array([t for t in self.poses if t > since_s])
        found = np.array([getattr(self.poses[one], name) for one in t])
        return math.sqrt(np.mean((found - getattr(self.scene.drive.at(t), name)) ** 2))


def street(seconds, speed=5.0, curvature=0.0, vehicle=None, scenery=True, actors=()):
    t, random = timeline(seconds), np.random.default_rng(1)
    speeds, curvatures = (
        profile(t, knots) if isinstance(knots, list) else knots for knots in (speed, curvature)
    )
    drive = Drive.steered(vehicle or truck(), t, speeds, curvatures)
    places = [complex(x, -random.uniform(6, 16)) for x in np.arange(-60, 70 + seconds * np.max(speeds), 5.0)]
    if np.any(curvatures):
        places += [complex(x, y) for x in range(20, 90, 12) for y in range(-5, 60, 12)]
        places = [place for place in places if np.abs(drive.samples.front - place).min() > 5]
    return Scene(seconds, drive, [*actors, *(standing("sign", place) for place in places if scenery)])
