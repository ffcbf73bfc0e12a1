"""What the controller saw at one decision, as plain values for the player and the exports."""

import cmath
from collections.abc import Callable, Sequence
from typing import NamedTuple

import msgspec
import numpy as np

from controller.config import VehicleConfig
from controller.core import Decision
from controller.inputs.adapter import Quantity
from controller.perception.echoes import Echo
from controller.perception.ego import EgoMotion, VehicleFrame
from controller.perception.measurement import Measurements
from controller.perception.swept_path import STEP_S, SweptPath
from controller.units import Points

MIN_STEP_S = 0.05
"""Between snapshots, unless a signal changes: a little under any radar's cycle."""
PATH_S = 4.0

_OBJECT_LIFE_S = 0.35  # from the measurement; an older list is from a sensor that has fallen silent
_PATH_STRIDE = 2
_PATH_MIN_MPS = 0.2
_UNCONFIRMED = "has been in too few lists to be trusted"
_STILL = "stands still over the ground"
_UNEXAMINED = "moves, but no function that is on has a rule for it"


class Track(NamedTuple):
    """In vehicle axes; the velocity is over the ground."""

    id: int
    kind: str
    x_m: float
    y_m: float
    vx_mps: float
    vy_mps: float
    length_m: float | None
    width_m: float | None
    turn_rate: float
    reason: str


class Snapshot(msgspec.Struct, omit_defaults=True):
    t: float
    pose: tuple[float, float, float]
    """The middle of the front bumper over the ground, and the heading."""
    speed: float
    yaw_rate: float
    articulation: float
    controls: dict[str, float]
    tracks: list[Track]
    objects: list[list[float]]
    """For each radar, x and y of each object in its latest list, in the vehicle axes of now."""
    path: list[list[float]]
    """For the body and the trailer, x, y and heading of the pivot at each step ahead."""
    echoes: list[list[float]] = []
    """Of ultrasonic arrays: x and y of both ends of each."""
    faults: list[str] = []
    changed: bool = False
    """A signal came on, went off or changed its code."""
    truth: list[tuple[str, float, float, float, float, float]] = []
    """In a simulation, what was really there: category, x, y, heading, length and width."""


class Sampler:
    """An observer for the controller, which passes snapshots on."""

    def __init__(self, vehicle: VehicleConfig, *takers: Callable[[Snapshot], None]) -> None:
        self._sensors, self._takers = vehicle.sensors, takers
        self._lists: list[Measurements | None] = [None] * len(vehicle.sensors)
        self._shown: dict[str, object] = {}
        self._due_t = 0.0

    def __call__(self, decision: Decision) -> None:
        if decision.measurements is not None and not self._sensors[decision.measurements.sensor].hears_echoes:
            self._lists[decision.measurements.sensor] = decision.measurements
        shown: dict[str, object] = {signal: (lit.code, lit.side) for signal, lit in decision.shown.items()}
        changed, self._shown = shown != self._shown, shown
        if changed or decision.situation.t >= self._due_t:
            self._due_t = decision.situation.t + MIN_STEP_S - 1e-9
            snapshot = self._snapshot(decision, changed)
            for take in self._takers:
                take(snapshot)

    def _snapshot(self, decision: Decision, changed: bool) -> Snapshot:
        situation = decision.situation
        t, ego, frame = situation.t, situation.ego, situation.tracks.frame
        shown = (Quantity.GEAR, Quantity.INDICATOR, Quantity.BRAKE_PEDAL)
        controls = {
            str(name): value for name in shown if (value := situation.controls.get(name, t)) is not None
        }
        return Snapshot(
            round(t, 6),
            (round(frame.origin.real, 2), round(frame.origin.imag, 2), round(cmath.phase(frame.forward), 4)),
            round(float(ego.speed), 2),
            round(float(ego.pose_at(t).yaw_rate), 3),
            round(float(ego.articulation), 3),
            controls,
            _tracks(decision),
            [_objects(found, t, frame) for found in self._lists],
            _path(ego),
            [_ends(echo, frame) for echo in situation.echoes],
            [fault.indication().cause for fault in situation.faults],
            changed,
        )


def _tracks(decision: Decision) -> list[Track]:
    situation = decision.situation
    tracks = situation.tracks
    if not len(tracks):
        return []
    users = {user.track: user for user in situation.road_users}
    states = np.column_stack((tracks.position, tracks.velocity)).view(np.float64).round(2) + 0.0
    rows = []
    for track, confirmed, (x, y, vx, vy) in zip(
        tracks.ids.tolist(), tracks.confirmed.tolist(), states.tolist(), strict=True
    ):
        reason = decision.reasons.get(track)
        if user := users.get(track):
            length, width = (size and round(size, 1) for size in (user.looks.length_m, user.looks.width_m))
            looks = length, width, round(user.turn_rate, 2)
            rows.append(Track(track, user.kind.value, x, y, vx, vy, *looks, reason or _UNEXAMINED))
        else:
            kind, plain = ("object", _STILL) if confirmed else ("unconfirmed", _UNCONFIRMED)
            rows.append(Track(track, kind, x, y, vx, vy, None, None, 0.0, reason or plain))
    return rows


def _objects(found: Measurements | None, t: float, frame: VehicleFrame) -> list[float]:
    if found is None or t - found.t > _OBJECT_LIFE_S:
        return []
    return _flat((found.state[:, 0] + 1j * found.state[:, 1] - frame.origin) / frame.forward)


def _ends(echo: Echo, frame: VehicleFrame) -> list[float]:
    return _flat((echo.ground_position + echo.half_span * np.array([-1, 1]) - frame.origin) / frame.forward)


def _path(ego: EgoMotion) -> list[list[float]]:
    if abs(ego.speed) < _PATH_MIN_MPS:
        return []
    steps = slice(0, round(PATH_S / STEP_S) + 1, _PATH_STRIDE)
    parts: Sequence[tuple[Points, Points]]
    if ego.speed > 0:
        parts = [(part.pivot, part.forward) for part in SweptPath.predict(ego, ego.intended_curvature).parts]
    else:  # backwards, the body keeps to its arc; a trailer's course cannot be told
        distance = np.arange(steps.stop) * STEP_S * ego.speed
        turn = distance * ego.curvature
        chord = distance * np.sinc(turn / 2 / np.pi) * np.exp(0.5j * turn)
        parts = [(chord - ego.body.rear_axle_m, np.exp(1j * turn))]
    return [
        np.column_stack((pivot.real, pivot.imag, np.angle(forward)))[steps].round(2).ravel().tolist()
        for pivot, forward in parts
    ]


def _flat(points: Points) -> list[float]:
    return list(points.view(np.float64).round(2).tolist())
