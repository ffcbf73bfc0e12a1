"""Seeded town streets with everything in them but a cyclist, for counting nuisance signals."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from controller.config import VehicleConfig
from controller.signals import side_sign
from controller.units import KMH, Floats
from hil.world.actors import SHAPES, Actor
from hil.world.drive import Drive
from hil.world.road import Lane, Road
from hil.world.scene import Scene
from hil.world.trajectory import integrate, profile, timeline

STRETCH_M = 500.0
NEAREST_WALKER_M = 2.6
"""From the vehicle's side. Someone who comes up much nearer than this is in the road, and is signalled."""

_PLAN_STEP_M = 0.25
_SIDEWAYS_MPS2 = 1.1
_STEERING_M = 5.0  # over which the wheel is wound on or off
_SCENERY_BEYOND_M = 50.0
_LANE_M = 3.2
_TRAFFIC = ("car",) * 7 + ("van", "van", "truck", "bus")
_FURNITURE = ("post", "post", "post", "sign", "tree", "tree", "bin", "parked_bicycle")
_LAYOUTS = ("parked", "parked", "kerb", "kerb", "inner_lane", "guard_rail")


class Bend(NamedTuple):
    start_m: float
    end_m: float
    curvature: float

    @property
    def is_corner(self) -> bool:
        return abs(self.curvature) > 1 / 30


class Stop(NamedTuple):
    at_m: float
    wait_s: float


def street(vehicle: VehicleConfig, random: np.random.Generator, length_m: float = STRETCH_M) -> Scene:
    layout = str(random.choice(_LAYOUTS))
    bends = _bends(vehicle, random, length_m, corners=layout != "inner_lane")
    stops = _stops(random, length_m)
    cruise = random.uniform(18, 30) * KMH if random.random() < 0.7 else random.uniform(30, 50) * KMH
    knots = _speed_plan(random, length_m, cruise, bends, stops)
    duration_s = knots[-1][0]
    t = timeline(duration_s)
    speed = profile(t, knots)
    driven = integrate(t, speed)
    drive = Drive.steered(vehicle, t, speed, _curvature(driven, bends))
    builder = _Builder(drive, random, length_m)
    near = side_sign(vehicle.body.traffic)
    actors = [
        *builder.roadside(near, layout, 0.0, bends),
        *builder.roadside(-near, str(random.choice(("parked", "kerb"))), _LANE_M + 0.5, bends),
        *builder.cars_ahead(),
        *builder.passing_cars(-near, cruise),
        *(builder.inner_lane(near, cruise, stops) if layout == "inner_lane" else ()),
    ]
    return Scene(duration_s, drive, actors, _controls(t, speed, driven, bends, random))


def _bends(vehicle: VehicleConfig, random: np.random.Generator, length_m: float, corners: bool) -> list[Bend]:
    bends, at_m, heading = [], random.uniform(30, 120), 0.0
    while at_m < length_m - 60:
        if corners and random.random() < 0.55:
            radius_m, angle = (
                random.uniform(10, 15) + 4 * (vehicle.trailer is not None),
                random.uniform(1.3, 1.7),
            )
        else:
            radius_m, angle = random.uniform(50, 250), random.uniform(0.15, 0.5)
        # Turning back towards the first heading keeps the street from crossing itself.
        sign = -math.copysign(1, heading) if abs(heading) + angle > 2 else float(random.choice((-1, 1)))
        bends.append(Bend(at_m, at_m + radius_m * angle, sign / radius_m))
        heading, at_m = heading + sign * angle, bends[-1].end_m + random.uniform(50, 160)
    return bends


def _curvature(at_m: Floats, bends: Sequence[Bend]) -> Floats:
    knots = [(0.0, 0.0)]
    for start, end, curvature in bends:
        knots += [(start, 0.0), (start + _STEERING_M, curvature), (end, curvature), (end + _STEERING_M, 0.0)]
    return profile(at_m, knots)


def _stops(random: np.random.Generator, length_m: float) -> list[Stop]:
    """Lights, and queues that move up a few lengths at a time."""
    stops, at_m = [], random.uniform(40, 450)
    while at_m < length_m - 40:
        stops.append(Stop(at_m, random.uniform(2, 12)))
        at_m += random.uniform(7, 25) if random.random() < 0.35 else random.uniform(150, 500)
    return stops


def _speed_plan(
    random: np.random.Generator, length_m: float, cruise: float, bends: Sequence[Bend], stops: Sequence[Stop]
) -> list[tuple[float, float]]:
    """(time, speed) knots of a driver who slows for bends and halts at the stops."""
    at_m = np.arange(0, length_m + _PLAN_STEP_M / 2, _PLAN_STEP_M, dtype=np.float64)
    wander = 1 + 0.08 * np.sin(at_m / random.uniform(10, 30) + random.uniform(0, 7))
    squared = np.minimum((cruise * wander) ** 2, _SIDEWAYS_MPS2 / (np.abs(_curvature(at_m, bends)) + 1e-9))
    waits = {round(stop.at_m / _PLAN_STEP_M): stop.wait_s for stop in stops}
    squared[list(waits)] = 0.0
    gain, loss = 2 * random.uniform(0.7, 1.3) * at_m, 2 * random.uniform(1.0, 2.2) * at_m
    squared = np.minimum.accumulate(squared - gain) + gain
    speeds = np.sqrt(np.maximum(np.minimum.accumulate((squared + loss)[::-1])[::-1] - loss, 0.0)).tolist()
    knots = [(0.0, speeds[0])]
    for node, speed in enumerate(speeds[1:], 1):
        knots.append((knots[-1][0] + 2 * _PLAN_STEP_M / (speed + knots[-1][1]), speed))
        if node in waits:
            knots.append((knots[-1][0] + waits[node], 0.0))
    return knots


def _controls(
    t: Floats, speed: Floats, driven: Floats, bends: Sequence[Bend], random: np.random.Generator
) -> dict[str, list[tuple[float, float]]]:
    indicator = []
    for bend in bends:
        if bend.is_corner and random.random() < 0.8:
            on_s, off_s = np.interp([bend.start_m - 20, bend.end_m + _STEERING_M], driven, t).tolist()
            indicator += [(on_s, math.copysign(1, bend.curvature)), (off_s, 0.0)]
    braking = (np.gradient(speed, t) < -0.7) | (speed == 0)
    changes = [0, *(np.flatnonzero(np.diff(braking)) + 1)]
    return {
        "indicator": indicator,
        "brake_pedal": [(float(t[row]), float(braking[row])) for row in changes],
        "accelerator": [(float(t[row]), 0.0 if braking[row] else 0.25) for row in changes],
    }


class _Builder:
    def __init__(self, drive: Drive, random: np.random.Generator, length_m: float) -> None:
        self._drive, self._random, self._length_m = drive, random, length_m
        self._road, self._t = Road(drive), drive.t[::5]

    def roadside(self, side: float, layout: str, start_m: float, bends: Sequence[Bend]) -> Iterator[Actor]:
        """From the vehicle outwards: a lane or parked cars, the kerb's furniture, walkers, and a boundary."""
        random, road = self._random, self._road
        kerb_m = start_m + random.uniform(0.7, 1.5) + {"parked": 2.2, "inner_lane": _LANE_M}.get(layout, 0.0)
        if layout == "parked":
            lane = road.lane(side, kerb_m - 1.1)
            for station in self._spaced(6.2, 7.5, gaps=0.2):
                if not any(bend.is_corner and -14 < station - bend.start_m < 45 for bend in bends):
                    yield lane.stand(
                        "van" if random.random() < 0.2 else "car", station, random.normal(0, 0.02)
                    )
        kerb = road.lane(side, kerb_m + 0.4)
        if layout == "guard_rail":
            for start, end in self._blocks():
                yield from kerb.line_with("guard_rail", start, end)
        else:
            for station in self._spaced(4, 22):
                yield kerb.stand(str(random.choice(_FURNITURE)), station)
        for bend in bends:
            if bend.is_corner and bend.curvature * side > 0:
                bollards = np.arange(bend.start_m, bend.end_m, random.uniform(2.5, 5)).tolist()
                yield from (road.lane(side, kerb_m + 0.1).stand("post", station) for station in bollards)
        nearest_m = max(kerb_m + 0.9, NEAREST_WALKER_M)
        boundary = road.lane(side, nearest_m + 2.6)
        for start, end in self._blocks():
            # The inside of a corner is too tight for the far boundary to follow.
            if not any(b.is_corner and b.start_m - 8 < end and start < b.end_m + 14 for b in bends):
                yield from boundary.line_with(str(random.choice(("hedge", "wall"))), start, end)
        for _ in range(round(self._length_m / (120 if start_m else 45))):
            yield from self._walkers(side, nearest_m)

    def cars_ahead(self) -> Iterator[Actor]:
        """Each does what the vehicle will do a little later, so a queue forms at every stop."""
        random, drive, lane = self._random, self._drive, self._road.middle()
        lead_s = gap_m = 0.0
        for _ in range(random.integers(0, 4)):
            shape = SHAPES[str(random.choice(_TRAFFIC[:9]))]
            lead_s, gap_m = lead_s + random.uniform(1.3, 2.6), gap_m + random.uniform(2, 5) + shape.length_m
            station = self._road.station(lead_s) + gap_m - shape.length_m / 2
            yield Actor(shape.kind, shape, lane.follow(self._t, drive.at(self._t + lead_s).speed, station))

    def passing_cars(self, side: float, cruise: float) -> Iterator[Actor]:
        """A lane of oncoming or overtaking traffic."""
        random = self._random
        lane = self._road.lane(side, random.uniform(1.9, 2.5))
        speed = (
            -random.uniform(20, 40) * KMH if random.random() < 0.6 else cruise + random.uniform(5, 15) * KMH
        )
        offsets: list[float] = []
        for meet_s in random.uniform(0, self._t[-1], round(self._length_m / 60)).tolist():
            station = self._road.station(meet_s)
            offset = float(np.interp(station, lane.stations, lane.travelled)) - speed * meet_s
            if all(abs(offset - other) > 20 for other in offsets):
                offsets.append(offset)
                yield self._car(lane, speed, station, meet_s)

    def inner_lane(self, side: float, cruise: float, stops: Sequence[Stop]) -> Iterator[Actor]:
        """Traffic between the vehicle and the kerb, which passes it, is passed, and queues beside it."""
        random, lane = self._random, self._road.lane(side, self._random.uniform(1.8, 2.4))
        own_stops = [
            Stop(at_m + random.uniform(0, 5), wait_s * random.uniform(0.5, 1.5)) for at_m, wait_s in stops
        ]
        knots = _speed_plan(random, self._length_m, cruise * random.uniform(0.8, 1.4), (), own_stops)
        t = np.arange(-60, self._t[-1] + 60, 0.1, dtype=np.float64)
        delay_s, back_m = -20.0, -60.0
        while delay_s < 30:
            car = self._car(lane, profile(t - delay_s, knots), -back_m, delay_s, t, _TRAFFIC[:9])
            yield car
            delay_s, back_m = delay_s + random.uniform(1.2, 6), back_m + random.uniform(7.5, 10)

    def _car(
        self,
        lane: Lane,
        speed: Floats | float,
        station: float,
        at_s: float,
        t: Floats | None = None,
        kinds: Sequence[str] = _TRAFFIC,
    ) -> Actor:
        shape = SHAPES[str(self._random.choice(kinds))]
        return Actor(shape.kind, shape, lane.follow(self._t if t is None else t, speed, station, at_s))

    def _walkers(self, side: float, nearest_m: float) -> Iterator[Actor]:
        """One or two abreast, near the vehicle at some moment, who may pause on the way."""
        random = self._random
        meet_s, pace = random.uniform(0, self._t[-1]), random.uniform(0.9, 1.7) * random.choice((-1, 1))
        station, out_m = (
            self._road.station(meet_s) + random.uniform(-12, 5),
            nearest_m + random.uniform(0, 1.2),
        )
        knots = [(0.0, pace)]
        if random.random() < 0.25:
            halt_s, wait_s = meet_s + random.uniform(-8, 2), random.uniform(2, 10)
            knots = [(halt_s - 1, pace), (halt_s, 0.0), (halt_s + wait_s, 0.0), (halt_s + wait_s + 1, pace)]
        kinds = ["pedestrian", str(random.choice(("pedestrian", "child")))][: 1 + (random.random() < 0.25)]
        for place, kind in enumerate(kinds):
            lane = self._road.lane(side, out_m + 0.7 * place)
            yield Actor(kind, SHAPES[kind], lane.follow(self._t, profile(self._t, knots), station, meet_s))

    def _spaced(self, least_m: float, most_m: float, gaps: float = 0.0) -> Iterator[float]:
        station = -_SCENERY_BEYOND_M
        while station < self._length_m + _SCENERY_BEYOND_M:
            yield station
            station += self._random.uniform(least_m, most_m)
            if self._random.random() < gaps:
                station += self._random.uniform(3, 30)

    def _blocks(self) -> Iterator[tuple[float, float]]:
        for start in self._spaced(45, 70):
            yield start, start + self._random.uniform(15, 44)
