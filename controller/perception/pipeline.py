"""Perception as the core sees it: lists in, one list of objects out."""

import math
from collections.abc import Mapping

import lap
import numpy as np

from controller.config import VehicleConfig
from controller.config.sources import SensorConfig
from controller.config.ultrasonic import ArrayConfig
from controller.inputs.objects import Objects
from controller.perception import _kernels, _table
from controller.perception.ego import EgoMotion, VehicleFrame
from controller.perception.measurement import Measurements, Mount
from controller.perception.objects import OBJECT, ObjectList
from controller.perception.outline import Box
from controller.perception.priors import PRIORS, Prior, prior_record

_ARRAYS = {"front": _table.ECHOES_AHEAD, "side": _table.ECHOES_BESIDE, "rear": _table.ECHOES_BEHIND}
_PULLING_AWAY_MPS = 1.0  # a rear array has nothing to tell once the vehicle drives off
_FIRST_SPEED_S = 0.1  # until the bus has given a speed, scenery seems to move
_ON_FLANK_M = 0.3
_USUAL_PERIOD_S = 0.07
_HANDED_OVER = 0.8
_NOTHING = Objects.build(np.zeros(0, np.int64), np.zeros((0, 4)), np.zeros((0, 4, 4)))


class Perception:
    def __init__(self, config: VehicleConfig, ego: EgoMotion, priors: Mapping[str, Prior] = PRIORS) -> None:
        self._body, self._ego, self._priors = config.body, ego, prior_record(priors)
        self._mounts = [Mount(index, sensor, config.body) for index, sensor in enumerate(config.sensors)]
        self._max_speeds = [_max_speed(sensor) for sensor in config.sensors]
        capacity = config.tracker.capacity
        self._tracks, self._blank = np.zeros(capacity, _table.TRACK), np.zeros(1, _table.TRACK)
        self._blank["radar_t"] = self._blank["measured_t"] = self._blank["hop_t"] = _table.NEVER
        self._blank["hint"] = self._blank["part_of"] = -1
        self._sightings, self._costs = np.zeros(0, _table.SIGHTING), np.zeros((0, capacity))
        self._rows = np.zeros(2 * capacity, OBJECT)
        self._own, self._sensors = _own_record(config), _sensor_records(config)
        self._sensors["askew_var"] = self._priors["ego_error"] ** 2
        self._from_t = -math.inf
        self._warm_up()
        if config.motion.protocol != "standing":
            self._from_t = _FIRST_SPEED_S

    @property
    def dropped(self) -> int:
        """Objects given up because the table was full."""
        return int(self._own["dropped"][0])

    def turn_mount(self, sensor: int, yaw_rad: float) -> None:
        """The scenery's Doppler speeds tell more than its cross speeds, whose finding is phased out."""
        self._mounts[sensor].turn(yaw_rad)
        self._sensors["askew"][sensor] *= _HANDED_OVER
        self._sensors["askew_var"][sensor] *= _HANDED_OVER

    def listens(self, sensor: int) -> bool:
        """Ultrasonics are of no use at speed."""
        return self._ego.speed <= self._max_speeds[sensor]

    def see(self, sensor: int, objects: Objects, t: float, healthy: bool = True) -> Measurements:
        """Takes in a list measured at `t`. Only a healthy sensor's silence counts against a track."""
        ego, mount = self._ego, self._mounts[sensor]
        pose = ego.pose_at(t)
        seen = mount.to_ground(objects, t, pose)
        if t < self._from_t:
            return seen
        if len(objects) > len(self._sightings):
            self._sightings = np.zeros(2 * len(objects), _table.SIGHTING)
            self._costs = np.zeros((2 * len(objects), len(self._tracks)))
        tracks, sightings, own, sensors = self._tracks, self._sightings, self._own, self._sensors
        raw, traits = np.ascontiguousarray(objects.state, float), np.ascontiguousarray(objects.traits, float)
        count = _kernels.pair(
            tracks,
            sightings,
            self._costs,
            own,
            sensors,
            self._priors,
            (seen.state, seen.covariance, raw, traits, np.ascontiguousarray(objects.ids, np.int64)),
            (float(t), sensor, seen.viewpoint, mount.x_axis(pose)),
            (
                complex(pose.position),
                float(pose.heading),
                float(pose.speed),
                float(pose.yaw_rate),
                float(ego.acceleration),
                float(ego.articulation),
            ),
        )
        if count < 0:
            self._settle_contest(-count)
        _kernels.take_in(
            tracks, sightings, self._blank, own, sensors, self._priors, abs(count), bool(healthy)
        )
        return seen

    def objects(self, t: float) -> ObjectList:
        frame = VehicleFrame.of(self._ego.pose_at(t), self._body)
        count, movers = _kernels.publish(
            self._rows, self._tracks, self._own, self._sensors, self._priors, float(t), *frame
        )
        return ObjectList(frame, self._rows, count, movers)

    def _settle_contest(self, count: int) -> None:
        """The pairs with the least total cost. Every cell that is no pair means "left out", at no gain."""
        costs = self._costs[:count, : self._own["count"][0]]
        columns = np.flatnonzero(costs.any(axis=0))
        cells = np.zeros((max(count, len(columns)),) * 2)
        cells[:count, : len(columns)] = costs.take(columns, 1)
        chosen = lap.lapjv(cells, return_cost=False)[0][:count]
        paired = cells[np.arange(count), chosen] < 0
        self._sightings["track"][:count] = np.where(paired, columns.take(chosen, mode="clip"), -1)

    def _warm_up(self) -> None:
        """Compiles the kernels, or loads them, now and not in the loop."""
        own, sensors = self._own.copy(), self._sensors.copy()
        if self._mounts:
            self.see(0, _NOTHING, 0.0)
        self.objects(0.0).within(0.0, 0.0, 0.0)
        self._own, self._sensors = own, sensors


def _max_speed(sensor: SensorConfig) -> float:
    if not isinstance(sensor, ArrayConfig):
        return math.inf
    return _PULLING_AWAY_MPS if sensor.facing == "rear" else sensor.max_speed


def _own_record(config: VehicleConfig) -> _table.Records:
    body, own = config.body, np.zeros(1, _table.OWN)
    own["length_m"], own["half_width_m"], own["rear_axle_m"] = (
        body.length_m,
        body.width_m / 2,
        body.rear_axle_m,
    )
    if config.trailer:
        own["hitch_x_m"] = config.trailer.hitch_x_m
        own["trailer_ahead_m"], own["trailer_behind_m"], own["trailer_half_width_m"] = Box.of_trailer(
            config.trailer
        )
    for key in set(config.tracker.__struct_fields__) - {"capacity"}:
        own[key] = getattr(config.tracker, key)
    # As long as any function has a use for a memory.
    watch, moving_off = config.blind_spot, config.moving_off
    waiting_s = max(watch.waiting_memory_s, watch.waiting_lamp_s) if watch else 0.0
    own["memory_s"] = max(waiting_s, moving_off.memory_s if moving_off else 0.0)
    own["next_id"], own["rolled_t"], own["forward"], own["trailer_axis"] = 1, _table.NEVER, 1, 1
    return own


def _sensor_records(config: VehicleConfig) -> _table.Records:
    records = np.zeros(len(config.sensors), _table.SENSOR)
    for record, sensor in zip(records, config.sensors, strict=True):
        record["position"], record["boresight"] = sensor.position, sensor.boresight
        record["latency_s"], record["period_s"] = sensor.latency_s, _USUAL_PERIOD_S
        record["births"] = record["late_births"] = 1  # until it shows otherwise, its cross speed is late
        record["on_flank"] = abs(sensor.y_m) > config.body.width_m / 2 - _ON_FLANK_M
        record["sends"] = _table.DETECTIONS if sensor.sends_detections else _table.OBJECTS
        if isinstance(sensor, ArrayConfig):
            record["sends"], record["half_span_m"] = _ARRAYS[sensor.facing], max(map(abs, sensor.offsets_m))
        elif sensor.hears_echoes:
            record["sends"] = _table.ECHOES_BEHIND if sensor.boresight.real < 0 else _table.ECHOES_AHEAD
        sectors = sensor.field_of_view[: _table.MAX_SECTORS]
        record["sectors"] = len(sectors)
        for n, (half_angle_deg, range_m) in enumerate(sectors):
            record["sector_cos"][n], record["sector_range_m"][n] = (
                math.cos(math.radians(half_angle_deg)),
                range_m,
            )
    return records
