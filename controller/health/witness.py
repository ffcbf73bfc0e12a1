"""The scenery as a second witness: weighs what the radars say against the bus and against each other.

Traffic can pass for scenery, so the bus is believed while any radar sees still things that bear it out.
"""

import cmath
import math
from collections.abc import Callable

import numpy as np

from controller.config import VehicleConfig
from controller.health import intake, scenery
from controller.health.calibration import Calibration
from controller.health.courses import Courses
from controller.health.drift import Drift
from controller.health.motion import MotionWatch
from controller.health.radar_yaw import RadarYaw
from controller.health.scenery import ALONE, FAN_RAD, LENGTH_M, NEAR_SIDE, OFF_ROAD, RINGS, VALUE
from controller.inputs.adapter import Quantity
from controller.inputs.controls import Controls
from controller.perception.ego import EgoMotion, steered_curvature
from controller.signals import side_sign
from controller.units import Floats, Ints

SPEED_S, YAW_RATE_S, MOUNTING_S = 0.6, 0.7, 3.0
"""Of lists that speak against it, before each is a fault."""
MOST_TURN_DEG, MOST_SCALE_ERROR = 6.0, 0.10
"""Up to this, a mounting and the speed are corrected and that is all."""

_HEALED_SHARE = 0.8  # of those two limits
_WEAK = 0.06  # the weight of scenery that might be slower traffic: 10 s of it are needed
_FADING = 0.2  # evidence against lapses at this rate in lists that say nothing
_LONGEST_STEP_S = 0.15
_VOUCHED_S, _VOUCHING_RINGS = 0.2, 2
_RINGS, _LONGEST_VEHICLE_M, _ROW_M = 3, 19.0, 12.0
_MOVING_MPS, _STOPPED_MPS = 1.2, 0.1
_WALKING_MPS, _LAG_S = 2.0, 0.5
_MOST_RATIO, _RATIO_GAIN = 5.0, 0.2
_SKID_S, _STEP_COUNTS_S = 0.3, 2.0  # wheels that lock read zero for a moment
_SAME_SPEED_MPS, _SAME_SHARE = 0.3, 0.15
_TURNING, _SAME_YAW_RATE = 0.06, 0.04
_SAME_TURN_RAD, _FAN_RAD = math.radians(8.0), 0.25
_SWUNG_FOR_COURSES_RAD = 0.01  # a trailer's swing goes into every course in full
_LEARN_EVERY_S = 1.0
_RIVAL_YAW_SIGMA = 0.05


class _Testimony:
    """What one radar has been saying."""

    def __init__(self) -> None:
        self.t = self.speed_vouched_t = self.yaw_vouched_t = -math.inf
        self.against_speed_s = self.against_yaw_s = self.against_mounting_s = 0.0
        self.turn_rad = 0.0
        """Further, by the lists that speak against its mounting."""


class Witness:
    def __init__(
        self,
        config: VehicleConfig,
        motion: MotionWatch,
        controls: Controls,
        ego: EgoMotion,
        turn_mount: Callable[[int, float], None],
    ) -> None:
        self._motion, self._bus, self._controls, self._ego = motion, motion.record, controls, ego
        self._sensors, self._turn_mount = config.sensors, turn_mount
        self.radars = _radars(config)
        self._voters = np.zeros(scenery.MAX_VOTERS, scenery.VOTER)
        self._rivals, self._steady_sums = self.radars["rivals"], self.radars["steady_sums"]
        self._said = [_Testimony() for _ in config.sensors]
        self._courses = [Courses(sensor, config.body.rear_axle_m) for sensor in config.sensors]
        self._calibration, self._learnt_t = Calibration(len(config.sensors)), 0.0
        self._finds_yaw_rate = motion.yaw_source == intake.FROM_RADARS
        self.radar_yaw = RadarYaw(motion.record)
        self._speed_wrong = self._scale_wrong = self.gear_problem = self.yaw_rate_problem = ""
        self._speed_borne_out_s = self._gear_borne_out_s = self._yaw_borne_out_s = 0.0
        self._ratio = 1.0
        """The scenery's speed over the bus's, while that is wrong."""
        self._drift = Drift()
        self._correcting = False
        self.mounting_problems = [""] * len(config.sensors)
        self.alarmed = False
        """Set when a problem has begun or ended."""

    @property
    def speed_problem(self) -> str:
        return self._speed_wrong or self._scale_wrong

    def hear(
        self, sensor: int, t: float, ids: Ints, state: Floats, covariance: Floats, traits: Floats
    ) -> None:
        """One list, measured at `t`."""
        said = self._said[sensor]
        dt, said.t = min(max(t - said.t, 0.0), _LONGEST_STEP_S), t
        for_speed, for_yaw, against, contested = scenery.testify(
            self.radars,
            sensor,
            self._voters,
            self._motion.state,
            self._ego.state,
            t,
            dt,
            ids,
            state,
            covariance,
            traits,
        )
        if contested:
            self._weigh_rivals(sensor, t, dt)
        else:
            if self._correcting and against >= for_speed:  # once it has been wrong, it needs a majority
                for_speed = for_yaw = 0
            if for_speed >= _VOUCHING_RINGS:
                said.speed_vouched_t = t
            if for_yaw >= _VOUCHING_RINGS:
                said.yaw_vouched_t = t
            for other in self._said:
                if other.against_speed_s and (other is said or for_speed >= _VOUCHING_RINGS):
                    other.against_speed_s = _lessened(other.against_speed_s, dt, for_speed)
                if other.against_yaw_s and (other is said or for_yaw >= _VOUCHING_RINGS):
                    other.against_yaw_s = _lessened(other.against_yaw_s, dt, for_yaw)
            if said.against_mounting_s:
                said.against_mounting_s = _lessened(said.against_mounting_s, dt, min(for_speed, for_yaw))
        if self._correcting or self._bus["held"]:
            self._reconsider(sensor, t, dt)
        if self._finds_yaw_rate:
            self._find_yaw_rate(sensor, t, contested)
        elif t > self._courses[sensor].due_t and len(ids):
            self._follow_courses(sensor, t, ids, state, traits)
        if t - self._learnt_t >= _LEARN_EVERY_S:
            self._learn(t)

    def _weigh_rivals(self, sensor: int, t: float, dt: float) -> None:
        said, (by_speed, by_yaw, by_turn) = self._said[sensor], self._rivals[sensor].tolist()
        claimed = complex(self.radars["claimed"][sensor])
        most = max(rival[RINGS] for rival in (by_speed, by_yaw, by_turn) if rival[ALONE])
        others = [other for other in self._said if other is not said]
        if self._speed_wrong and by_speed[ALONE] and _same_speed(by_speed[VALUE], self._ego.speed):
            others = []  # it goes on as it was
        vouched = any(t - other.speed_vouched_t < _VOUCHED_S for other in others)
        if by_speed[ALONE] and by_speed[RINGS] >= most and not vouched:
            said.against_yaw_s = _lessened(said.against_yaw_s, dt, 0)
            self._doubt_speed(said, t, dt, claimed.real, by_speed)
            return
        said.against_speed_s = _lessened(said.against_speed_s, dt, 0)
        if self._speed_wrong or abs(claimed.real) < _MOVING_MPS:
            return
        steered = self._steered_yaw_rate(t)
        turning = abs(claimed.imag) > _TURNING or abs(steered) > _TURNING
        if by_yaw[ALONE] >= _RINGS and by_yaw[RINGS] >= most and not self._finds_yaw_rate:
            unopposed = not any(t - other.yaw_vouched_t < _VOUCHED_S for other in others)
            # On what the bus and the wheel both call a straight, it is the radar that has turned.
            if unopposed and (turning or math.isnan(steered)) and by_yaw[LENGTH_M] > _ROW_M:
                self._doubt_yaw_rate(said, dt, claimed.imag, by_yaw[VALUE], steered)
        if by_turn[ALONE] and by_turn[RINGS] >= most and by_turn[FAN_RAD] > _FAN_RAD and not turning:
            self._doubt_mounting(sensor, dt, by_turn[VALUE], by_turn[RINGS] >= _RINGS)

    def _doubt_speed(self, said: _Testimony, t: float, dt: float, claimed: float, rival: list[float]) -> None:
        seen, gear = rival[VALUE], intake.bus_direction(self._bus, t)
        drifted = self._drift.shows_stuck(t, claimed - seen, self._bus["changed_t"][0])
        stuck = (drifted and claimed > _MOVING_MPS) or intake.is_stuck(self._bus, 0, t)
        weight = self._credit(t, claimed, gear, rival, stuck)
        said.against_speed_s = min(said.against_speed_s + dt * (weight or -_FADING), SPEED_S)
        said.against_speed_s = max(said.against_speed_s, 0.0)
        proved = said.against_speed_s >= SPEED_S
        if not (proved or (self._speed_wrong and weight)):
            return
        self._speed_borne_out_s, self._gear_borne_out_s, self._correcting = 0.0, 0.0, True
        if abs(seen) > _MOVING_MPS and seen * (gear or self._ego.speed) < 0:
            self._bus["direction"], self._bus["held"] = math.copysign(1.0, seen), 0
            if gear:
                told, goes = ("reverse", "forwards") if gear < 0 else ("forward", "backwards")
                self.gear_problem, self.alarmed = f"says {told}, but by the scenery it goes {goes}", True
        if not _same_speed(abs(seen), abs(claimed)):
            self._bus["radar_speed"], self._bus["radar_speed_t"] = abs(seen), t
            ratio = min(abs(seen) / max(abs(claimed), _STOPPED_MPS), _MOST_RATIO)
            self._ratio += (ratio - self._ratio) * (_RATIO_GAIN if self._speed_wrong else 1.0)
            if not self._speed_wrong:
                at_rest = abs(claimed) < _STOPPED_MPS
                self._speed_wrong = (
                    "is zero while the scenery goes by" if at_rest else "does not fit the scenery"
                )
                self.alarmed = True

    def _credit(self, t: float, claimed: float, gear: float, rival: list[float], stuck: bool) -> float:
        """How surely the objects that ask for another speed are scenery, and not traffic. 1 is sure."""
        bus, seen = self._bus, rival[VALUE]
        if self._speed_wrong and _same_speed(seen, self._ego.speed):
            return 1.0
        if t - bus["stepped_t"] < _STEP_COUNTS_S and _same_speed(abs(seen), bus["stepped_from"]):
            return SPEED_S / _SKID_S  # the bus has jumped, and they go by as before
        if rival[ALONE] < _RINGS or rival[LENGTH_M] < _ROW_M:
            return 0.0
        longer_than_a_vehicle = rival[LENGTH_M] > _LONGEST_VEHICLE_M
        if abs(claimed) > _MOVING_MPS and _same_speed(seen, -claimed):
            # Traffic would have to go against the flow, or, if the bus says forwards, at twice our pace.
            return 1.0 if claimed < 0 or rival[OFF_ROAD] >= _RINGS else _WEAK * longer_than_a_vehicle
        if seen > max(claimed, _MOVING_MPS):
            # They come towards us, as on the near side only scenery does, and people at a walk.
            if rival[NEAR_SIDE] < _RINGS:
                return 0.0
            if seen - claimed > _WALKING_MPS or (claimed > _MOVING_MPS and rival[OFF_ROAD]):
                return 1.0
            return _WEAK if claimed > _MOVING_MPS else 0.0
        if seen < -_MOVING_MPS and gear >= 0:
            return 0.0  # traffic that overtakes
        if not longer_than_a_vehicle:
            return 0.0
        if stuck or rival[OFF_ROAD] >= _RINGS:
            return 1.0
        return _WEAK if claimed and seen / claimed > 0.45 else 0.0

    def _doubt_yaw_rate(
        self, said: _Testimony, dt: float, claimed: float, seen: float, steered: float
    ) -> None:
        said.against_yaw_s = min(said.against_yaw_s + dt, YAW_RATE_S)
        if said.against_yaw_s < YAW_RATE_S:
            return
        self._yaw_borne_out_s, self._correcting = 0.0, True
        if not self.yaw_rate_problem:
            self.yaw_rate_problem, self.alarmed = "does not fit the scenery", True
        if self._bus["yaw_from"] == self._motion.yaw_source:
            close = _SAME_YAW_RATE + 0.3 * abs(seen)
            if abs(seen + claimed) < close:
                self._bus["yaw_from"] = intake.FROM_BUS_FLIPPED
            elif abs(seen - steered) < close:
                self._bus["yaw_from"] = intake.FROM_STEERING

    def _doubt_mounting(self, sensor: int, dt: float, turn_rad: float, ample: bool) -> None:
        """Two objects may fit one turn by chance, so they count for less, and never decide."""
        said, dt = self._said[sensor], dt if ample else dt / 2
        apart = math.remainder(turn_rad - said.turn_rad, math.tau)
        if not said.against_mounting_s:
            said.turn_rad, said.against_mounting_s = turn_rad, dt
        elif abs(apart) < _SAME_TURN_RAD:
            said.against_mounting_s += dt
            said.turn_rad += apart * dt / said.against_mounting_s
        else:
            said.against_mounting_s = max(said.against_mounting_s - dt, 0.0)
        if said.against_mounting_s >= MOUNTING_S and ample:
            self._start_from(sensor, self._calibration.turns[sensor] + said.turn_rad)

    def _follow_courses(self, sensor: int, t: float, ids: Ints, state: Floats, traits: Floats) -> None:
        courses, radar, pose = self._courses[sensor], self.radars[sensor], self._ego.pose_at(t)
        swung = radar["on_trailer"] and abs(self._ego.articulation) > _SWUNG_FOR_COURSES_RAD
        if swung or self._path_is_doubtful(t, pose.yaw_rate):
            courses.interrupt(t)
            return
        born_t, known_rad = radar["born_t"][ids % len(radar["born_t"])], self._calibration.turns[sensor]
        if not courses.look(t, pose, ids, state, traits, born_t, known_rad):
            return
        if (turn_rad := courses.new_turn(t)) is None:
            return
        # Doppler speeds are the finer witness, where they have a say and the error is one that they learn.
        learnable = abs(turn_rad - known_rad) < math.radians(MOST_TURN_DEG)
        if not (learnable and self._calibration.is_sure_of(sensor)):
            self._start_from(sensor, turn_rad)

    def _path_is_doubtful(self, t: float, yaw_rate: float) -> bool:
        """A bend that passes for a straight turns every course, as a knock does."""
        unheard = t - min(self._motion.heard()) > scenery.MOTION_KNOWN_S
        accused = self._correcting or any(said.against_yaw_s for said in self._said)
        steering_disagrees = abs(self._steered_yaw_rate(t) - yaw_rate) > _SAME_YAW_RATE
        return bool(unheard or accused or steering_disagrees or self._motion.doubtful)

    def _start_from(self, sensor: int, turn_rad: float) -> None:
        said = self._said[sensor]
        said.against_mounting_s = said.against_speed_s = said.against_yaw_s = 0.0
        self._courses[sensor].forget()
        self._calibration.start_from(sensor, turn_rad)
        self._steady_sums[sensor] = 0.0
        self._point(sensor)

    def _reconsider(self, sensor: int, t: float, dt: float) -> None:
        """Believes the bus again once the scenery bears it out, in a state that would show its fault."""
        said, bus = self._said[sensor], self._bus
        claimed = complex(self.radars["claimed"][sensor])
        gear, moving = intake.bus_direction(bus, t), abs(claimed.real) > _MOVING_MPS
        if bus["direction"] and (gear == bus["direction"] or (not gear and bus["bus_speed"] < _STOPPED_MPS)):
            self._trust_gear()
        vouched = said.speed_vouched_t == t
        if self._speed_wrong:
            self._reconsider_speed(t, dt, abs(claimed.real), vouched)
        if vouched and gear and moving and bus["direction"]:
            self._gear_borne_out_s += dt
        if self._gear_borne_out_s >= SPEED_S:
            self._trust_gear()
        if self.yaw_rate_problem and said.yaw_vouched_t == t and moving:
            if abs(claimed.imag) > 2 * _TURNING:
                self._yaw_borne_out_s += dt
            elif (
                bus["yaw_from"] == self._motion.yaw_source
            ):  # nothing plain was found, so a straight counts too
                self._yaw_borne_out_s += _WEAK * dt
            if self._yaw_borne_out_s >= YAW_RATE_S:
                bus["yaw_from"], self.yaw_rate_problem, self.alarmed = self._motion.yaw_source, "", True
        self._correcting = bool(
            (bus["direction"] and not bus["held"]) or self._speed_wrong or self.yaw_rate_problem
        )

    def _reconsider_speed(self, t: float, dt: float, claimed: float, vouched: bool) -> None:
        """At a crawl a speed that is scaled fits the scenery too, which proves nothing."""
        bus, error = self._bus, claimed * abs(self._ratio - 1)
        if vouched and error > _MOVING_MPS + _LAG_S * abs(self._ego.acceleration):
            self._speed_borne_out_s += dt
        elif vouched and error < _SAME_SPEED_MPS:
            self._speed_borne_out_s += _WEAK * dt
        if self._speed_borne_out_s >= SPEED_S:
            bus["radar_speed_t"], self._speed_wrong, self.alarmed = -math.inf, "", True
        elif t - bus["radar_speed_t"] > _VOUCHED_S and (claimed or vouched):
            bus["radar_speed"], bus["radar_speed_t"] = claimed * self._ratio, t

    def _trust_gear(self) -> None:
        self.alarmed |= bool(self.gear_problem)
        self._gear_borne_out_s = 0.0
        self._bus["direction"], self._bus["held"], self.gear_problem = 0.0, 0, ""

    def _steered_yaw_rate(self, t: float) -> float:
        """NaN without a steering angle."""
        wheel = self._controls.get(Quantity.STEERING_WHEEL, t)
        return math.nan if wheel is None else self._ego.speed * steered_curvature(self._ego.state[0], wheel)

    def _find_yaw_rate(self, sensor: int, t: float, contested: bool) -> None:
        (weight, seen), rival = (
            self.radars["yaw_sums"][sensor].tolist(),
            self._rivals[sensor, scenery.YAW_RATE],
        )
        if contested and not weight and rival[ALONE] >= _RINGS:  # the filter has lost the turn
            weight, seen = _RIVAL_YAW_SIGMA**-2, rival[VALUE]
        self.radar_yaw.update(t, self._ego.speed, weight, seen)

    def _learn(self, t: float) -> None:
        dt, self._learnt_t = min(t - self._learnt_t, 2 * _LEARN_EVERY_S), t
        if not np.count_nonzero(self._steady_sums):
            return
        if not self._correcting or self.yaw_rate_problem:
            self._calibration.learn(self._steady_sums, dt)
            self._bus["speed_scale"] = scale = self._calibration.scale
            error = 1 / scale - 1
            if _beyond(error, MOST_SCALE_ERROR, bool(self._scale_wrong)) != bool(self._scale_wrong):
                words = (
                    f"reads over {MOST_SCALE_ERROR:.0%} too {'high' if error > 0 else 'low'}, by the scenery"
                )
                self._scale_wrong, self.alarmed = "" if self._scale_wrong else words, True
            for sensor in range(len(self._sensors)):
                self._point(sensor)
        self._steady_sums.fill(0.0)

    def _point(self, sensor: int) -> None:
        turn_rad, radar = self._calibration.turns[sensor], self.radars[sensor]
        if turn_rad == radar["turned_rad"]:
            return
        jumped = abs(turn_rad - radar["turned_rad"]) > _SAME_TURN_RAD
        radar["turned_rad"] = turn_rad
        radar["boresight"] = self._sensors[sensor].boresight * cmath.rect(1.0, turn_rad)
        self._turn_mount(sensor, turn_rad)
        degrees, known = math.degrees(turn_rad), bool(self.mounting_problems[sensor])
        askew = _beyond(degrees, MOST_TURN_DEG, known)
        if askew != known or jumped:
            side = "left" if degrees > 0 else "right"
            words = f"points about {abs(degrees):.0f} degrees further {side} than the vehicle file says"
            self.mounting_problems[sensor], self.alarmed = words if askew else "", True


def _radars(config: VehicleConfig) -> np.ndarray:
    radars, body = np.zeros(len(config.sensors), scenery.RADAR), config.body
    for radar, sensor in zip(radars, config.sensors, strict=True):
        radar["position"], radar["lever"] = sensor.position, sensor.position + body.rear_axle_m
        radar["boresight"], radar["flip"] = sensor.boresight, -1.0 if sensor.upside_down else 1.0
        radar["doppler_proofs"] = math.inf if sensor.sends_detections else 0.0
        radar["on_trailer"] = config.trailer is not None and sensor.x_m < -body.length_m
    radars["near_side"], radars["length_m"] = side_sign(body.traffic), config.overall_length_m
    radars["half_width_m"] = body.width_m / 2
    radars["seen_t"] = radars["vouched_t"] = -math.inf
    return radars


def _lessened(against_s: float, dt: float, rings_for: int) -> float:
    return max(against_s - dt * (2.0 if rings_for >= _VOUCHING_RINGS else _FADING), 0.0)


def _same_speed(a: float, b: float) -> bool:
    return abs(a - b) < _SAME_SPEED_MPS + _SAME_SHARE * abs(b)


def _beyond(error: float, limit: float, was_beyond: bool) -> bool:
    return abs(error) > limit * (_HEALED_SHARE if was_beyond else 1.0)
