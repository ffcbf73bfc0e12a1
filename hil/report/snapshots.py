"""What the controller saw at one decision, as plain values for the player and the exports."""

import cmath
import math
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import msgspec
import numpy as np

from controller.config import VehicleConfig
from controller.config.sources import SensorConfig
from controller.core import Decision
from controller.functions.swept_path import STEP_S, SweptPath
from controller.inputs.adapter import Quantity
from controller.inputs.objects import Trait
from controller.perception.ego import EgoMotion, VehicleFrame
from controller.perception.measurement import Measurements
from controller.perception.objects import PROVEN, STATES, Thing
from controller.signals import HEALTH_SIGNALS
from controller.units import Points

MIN_STEP_S = 0.05
"""Between snapshots, unless a signal changes: a little under any radar's cycle."""
PATH_S = 4.0
DETECTION_STEP_M = 0.1

_OBJECT_LIFE_S = 0.35  # from the measurement; an older list is from a sensor that has fallen silent
_DETECTIONS_EVERY_S, _DETECTION_CELL_STEPS = 0.2, 2  # of those in one 0.2 m cell, a picture needs one
_SILENT_S = 1.0
_SPEEDS = (Quantity.SPEED, Quantity.FRONT_AXLE_SPEED)
_CLASSES = ("cyclist", "pedestrian", "vehicle", "scenery")  # as in `Thing.belief`
_PATH_STRIDE = 2
_PATH_MIN_MPS = 0.2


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
    belief: tuple[int, int, int, int, int] | None = None
    """In percent: cyclist, pedestrian, vehicle, scenery, nothing."""
    state: Literal["seen", "coasting", "remembered"] | None = None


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
    detections: list[list[int]] = []
    """For each sensor, its raw detections, which `objects` leaves out. Only some snapshots have them."""
    speed_lost: bool = False
    """The bus has stopped giving the speed. The pose stays where it last did."""


class Sampler:
    """An observer for the controller, which passes snapshots on.

    They are `step_s` apart while a function signals, and `dark_step_s` apart otherwise. Tracks that have not
    moved are left out beyond `still_reach_m` from the front bumper.
    """

    def __init__(
        self,
        vehicle: VehicleConfig,
        *takers: Callable[[Snapshot], None],
        step_s: float = MIN_STEP_S,
        dark_step_s: float = MIN_STEP_S,
        still_reach_m: float = math.inf,
    ) -> None:
        self._sensors, self._takers = vehicle.sensors, takers
        self._steps_s, self._still_reach_m = (dark_step_s, step_s), still_reach_m
        self._hears = [sensor.hears_echoes for sensor in vehicle.sensors]
        self._detects = [sensor.sends_detections for sensor in vehicle.sensors]
        self._lists: list[Measurements | None] = [None] * len(vehicle.sensors)
        self._shown: dict[str, object] = {}
        self._due_t = self._detections_due_t = self._listed_t = 0.0
        self._echoes = self._lists.copy()
        self._pose: tuple[float, float, float] | None = None
        self._idle = False

    def __call__(self, decision: Decision) -> None:
        t, found = decision.situation.t, decision.measurements
        if found is not None:
            self._listed_t = t
            (self._echoes if self._hears[found.sensor] else self._lists)[found.sensor] = found
        shown, changed = decision.shown, False
        if shown or self._shown:
            codes: dict[str, object] = {signal: (lit.code, lit.side) for signal, lit in shown.items()}
            changed, self._shown = codes != self._shown, codes
        if not (changed or self._idle or t >= self._due_t):
            return
        speed_t = max(map(decision.situation.controls.last_heard, _SPEEDS))
        silence_s = t - max(self._listed_t, speed_t)
        was_idle, self._idle = self._idle, silence_s > _SILENT_S
        if was_idle and self._idle and not changed and t < self._due_t:
            return
        # While nothing comes in there is nothing new to draw, so the steps double.
        step_s = self._steps_s[any(signal not in HEALTH_SIGNALS for signal in shown)]
        self._due_t = t + (silence_s if self._idle else step_s) - 1e-9
        snapshot = self._snapshot(decision, changed, speed_lost=_SILENT_S < t - speed_t < math.inf)
        for take in self._takers:
            take(snapshot)

    def _snapshot(self, decision: Decision, changed: bool, speed_lost: bool) -> Snapshot:
        situation = decision.situation
        t, ego = situation.t, situation.ego
        pose = ego.pose_at(t)
        frame = VehicleFrame.of(pose, ego.body)
        if self._pose is None or not speed_lost:
            origin = frame.origin
            self._pose = round(origin.real, 2), round(origin.imag, 2), round(cmath.phase(frame.forward), 4)
        shown = (Quantity.GEAR, Quantity.INDICATOR, Quantity.BRAKE_PEDAL)
        controls = {
            str(name): value for name in shown if (value := situation.controls.get(name, t)) is not None
        }
        lists = list(zip(self._lists, self._detects, strict=True))
        detections = []
        if any(self._detects) and (changed or t >= self._detections_due_t):
            self._detections_due_t = t + _DETECTIONS_EVERY_S - 1e-9
            detections = [_packed(_places(found, t, frame)) if raw else [] for found, raw in lists]
        return Snapshot(
            round(t, 6),
            self._pose,
            round(float(ego.speed), 2),
            round(float(pose.yaw_rate), 3),
            round(float(ego.articulation), 3),
            controls,
            _tracks(decision, self._still_reach_m),
            [[] if raw else _flat(_places(found, t, frame)) for found, raw in lists],
            [] if speed_lost else _path(ego),
            [
                ends
                for n, heard in enumerate(self._echoes)
                for ends in _ends(heard, self._sensors[n], t, frame)
            ],
            [fault.indication().cause for fault in situation.faults],
            changed,
            detections=detections,
            speed_lost=speed_lost,
        )


def unpacked_detections(steps: Sequence[int]) -> list[float]:
    """x and y of each, as `Snapshot.objects` has them."""
    places = np.array(steps, np.int64).reshape(-1, 2)
    places[:, 0] = places[:, 0].cumsum()
    return list((places * DETECTION_STEP_M).round(2).ravel().tolist())


def _tracks(decision: Decision, still_reach_m: float) -> list[Track]:
    """The only place that reads the controller's tracks."""
    records = decision.situation.objects.records
    may_show = records["moving"] | (records["moved"] >= PROVEN) | (abs(records["position"]) <= still_reach_m)
    records = records.compress(may_show)
    # Rounding all at once is several times quicker. Adding 0 turns -0.0 into 0.0.
    motions = np.column_stack((records["position"], records["velocity"])).view(np.float64)
    nothing = records["nothing"]
    shares = np.column_stack([*((1 - nothing) * records[name] for name in _CLASSES), nothing])
    rounded = (np.rint(100 * motions) / 100 + 0.0).tolist(), np.rint(100 * shares).astype(np.int64).tolist()
    rows = []
    for values, (x, y, vx, vy), belief in zip(records.tolist(), *rounded, strict=True):
        thing = Thing._make(values)
        kind = thing.kind
        if kind is None and not thing.moving and abs(thing.position) > still_reach_m:
            continue
        length, width = (round(thing.length_m, 1), round(thing.width_m, 1)) if kind else (None, None)
        name = kind.value if kind else "object" if thing.confirmed else "unconfirmed"
        turn_rate = thing.turn_rate and round(thing.turn_rate, 2)
        told = turn_rate, decision.reason(thing), tuple(belief), STATES[thing.state]
        rows.append(Track(thing.track, name, x, y, vx, vy, length, width, *told))
    return sorted(rows)


def _places(found: Measurements | None, t: float, frame: VehicleFrame) -> Points:
    if found is None or t - found.t > _OBJECT_LIFE_S:
        return np.zeros(0, np.complex128)
    return np.asarray((found.state[:, 0] + 1j * found.state[:, 1] - frame.origin) / frame.forward)


def _packed(places: Points) -> list[int]:
    """In whole steps and by rising x, with each x less the one before: small numbers compress well."""
    steps = (places / DETECTION_STEP_M).round()
    steps = np.sort(steps[np.unique((steps / _DETECTION_CELL_STEPS).round(), return_index=True)[1]])
    return list(np.column_stack((np.diff(steps.real, prepend=0), steps.imag)).astype(int).ravel().tolist())


def _ends(
    heard: Measurements | None, array: SensorConfig, t: float, frame: VehicleFrame
) -> list[list[float]]:
    places = _places(heard, t, frame)
    if heard is None or not len(places):
        return []
    half_spans = heard.objects.traits[:, Trait.WIDTH] * 0.5j * array.boresight
    return [_flat(place + half * np.array([-1, 1])) for place, half in zip(places, half_spans, strict=True)]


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
