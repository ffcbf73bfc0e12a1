"""The objects that are certain enough to brake for."""

from controller.config import VehicleConfig
from controller.functions import confidence
from controller.functions.approach import Target
from controller.functions.situation import Situation, sensor_bits
from controller.perception.objects import Kind, Thing

_SLOWING_MPS2 = 1.5  # less than this is noise
_LATEST_LAG_S = 0.15  # of the filter's velocity behind the truth
_SLOWED_SHARE, _SLOWED_MPS = 0.6, 0.95
_KEPT_PACE_SHARE = 0.85
_SURELY_SCENERY = 0.9
_MORE_THAN_A_SLIDE = 0.7
_ALONG_WIDTH_M = 1.1  # what rides along ahead may be one corner of a car
_LIKELY_VEHICLE, _POST_M, _WIDER_PER_M = 0.5, 0.7, 0.04
_EDGE_STEP_M, _BESIDE_M = (2.3, 4.6), 0.9
_LINE_M = (2.3, 6.0)
# A report may lie on an object's near edge, so a car counts as a little narrower than it is.
_SIZE_M = {Kind.VEHICLE: 4.4 + 1.5j, Kind.CYCLIST: 1.8 + 0.5j, Kind.PEDESTRIAN: 0.5 + 0.5j, None: 0.5 + 0.5j}


class Targets:
    def __init__(self, vehicle: VehicleConfig, function: str) -> None:
        # Only sensors whose faults withdraw the demand may cause one, and an echo's range alone may not.
        self._sensors = sensor_bits(vehicle, function, echoes=False)

    def within(self, situation: Situation, x_m: tuple[float, float], y_m: float) -> list[Target]:
        """The likely, recently measured objects in a box about the centre line. Never a memory."""
        things = [
            thing if thing.moved > _MORE_THAN_A_SLIDE else _as_still(thing)
            for thing in situation.objects.within(*x_m, y_m)
            if thing.confirmed
        ]
        return [
            self._target(thing, _kind(thing, things))
            for thing in things
            if thing.recent_by & self._sensors and thing.nothing < confidence.URGENT
        ]

    def _target(self, thing: Thing, kind: Kind | None) -> Target:
        velocity, steady, speed = thing.velocity, thing.steady_velocity, abs(thing.velocity)
        deceleration = thing.slowing_mps2 if thing.slowing_mps2 > _SLOWING_MPS2 else 0.0
        slowed_mps = thing.recent_speed - max(speed, abs(steady))
        if kind is Kind.VEHICLE:
            giving_way = thing.kind is not None and (
                not speed or deceleration > 0 or slowed_mps > _SLOWED_MPS
            )
            if deceleration and speed:
                velocity *= max(1 - deceleration * _LATEST_LAG_S / speed, 0.0)
        else:
            giving_way = slowed_mps > min((1 - _SLOWED_SHARE) * thing.recent_speed, _SLOWED_MPS) > 0
            if steady and not giving_way and not deceleration:
                # A pace across the beam can read too low for most of a second.
                steady *= max(1.0, _KEPT_PACE_SHARE * thing.recent_speed / abs(steady))
        size = _SIZE_M[kind]
        sure = thing.nothing < confidence.BRAKING
        fresh = sure and bool(thing.fresh_by & self._sensors)
        if kind is not Kind.VEHICLE and thing.vehicle and steady.real > 3 * abs(steady.imag):
            size += 1j * min(20 * thing.vehicle, 1.0) * (_ALONG_WIDTH_M - size.imag)
        if kind is Kind.VEHICLE and not (thing.kind or thing.in_pieces) and thing.vehicle < _LIKELY_VEHICLE:
            # It may be a post. Close by, an echo of something in the path lies in the path itself.
            size = complex(size.real, min(size.imag, _POST_M + _WIDER_PER_M * thing.position.real))
        motion = thing.position, velocity, steady, thing.turn_rate, deceleration
        return Target(
            thing.track, kind, *motion, max(size.real, thing.length_m), size.imag, fresh, giving_way, sure
        )


def _as_still(thing: Thing) -> Thing:
    return thing._replace(velocity=0j, steady_velocity=0j, moving=False) if thing.moving else thing


def _kind(thing: Thing, others: list[Thing]) -> Kind | None:
    """What has never moved is a vehicle if the radar says so, though it may say so of everything."""
    if thing.moving or thing.kind:
        if thing.vehicle > thing.person:
            return Kind.VEHICLE
    elif thing.person < 0.5 and _lies_in_road_edge(thing, others):
        return None
    elif thing.in_pieces and thing.person < 0.5:
        return Kind.VEHICLE
    elif thing.called_vehicle > 0.5 and thing.scenery < _SURELY_SCENERY:
        near_m, far_m = _LINE_M  # a rail or a wall comes as a line of objects, closer than parked cars
        in_line = sum(not o.moving and near_m < abs(o.position - thing.position) < far_m for o in others) > 1
        return None if in_line and thing.vehicle < thing.scenery * 2 else Kind.VEHICLE
    elif thing.person < 0.5:
        return Kind.VEHICLE if thing.vehicle > thing.scenery else None
    return Kind.CYCLIST if thing.cyclist > thing.pedestrian else Kind.PEDESTRIAN


def _lies_in_road_edge(thing: Thing, others: list[Thing]) -> bool:
    """A rail on the outside of a bend is a line of echoes that runs from beside the path across it."""
    steps = [
        step
        for other in others
        if not other.moving
        and _EDGE_STEP_M[0] < abs(step := other.position - thing.position) < _EDGE_STEP_M[1]
    ]
    return any(
        before.real < -abs(before.imag)
        and abs(thing.position.imag + before.imag) > _BESIDE_M
        and (before.imag * after.imag < 0 and abs(after.imag - before.imag) > _BESIDE_M)
        and after.real > abs(after.imag)
        for before in steps
        for after in steps
    )


class Evidence:
    """How long each track has been on a collision course, less how long it has been off it."""

    _CAP_S, _LONGEST_STEP_S = 0.5, 0.1

    def __init__(self) -> None:
        self._t = 0.0
        self._seconds: dict[int, float] = {}

    def update(self, t: float, on_course: set[int]) -> None:
        dt, self._t = min(t - self._t, self._LONGEST_STEP_S), t
        before = self._seconds
        self._seconds = {track: left - dt for track, left in before.items() if left > dt}
        for track in on_course:
            self._seconds[track] = min(before[track] + dt, self._CAP_S) if track in before else 0.0

    def seconds(self, track: int) -> float:
        return self._seconds.get(track, 0.0)
