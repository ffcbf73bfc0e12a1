"""The health monitor alone, so that no tracker plays a part."""

import math

from controller.health.supervision import Supervisor
from controller.inputs.adapter import Diagnosis, Scan
from controller.inputs.controls import Controls
from controller.inputs.sources import Sources
from controller.perception.ego import EgoMotion


class Monitor:
    def __init__(self, vehicle, batches, start_ns=0):
        self.controls, self.ego = Controls(), EgoMotion(vehicle.body, vehicle.trailer)
        self.turns_deg, self.first, self.poses = {}, {}, {}
        self.health = Supervisor(vehicle, self.controls, self.ego, True, self._turn)
        sources = Sources(vehicle)
        for frames in filter(len, batches):
            self._take(start_ns, *sources.read_apart(frames, frames.t_ns.item(-1)))

    def _turn(self, sensor, yaw_rad):
        self.turns_deg[sensor] = math.degrees(yaw_rad)

    def _take(self, start_ns, motion, deliveries):
        self.health.motion.queue(motion, start_ns)
        for t_ns, order, sensor, content in deliveries:
            self.health.motion.catch_up(t_ns, order)
            t = (t_ns - start_ns) / 1e9
            if isinstance(content, Diagnosis):
                self.health.accept_diagnosis(sensor, content)
            elif isinstance(content, Scan):
                self.health.accept_scan(sensor, t, (content.started_ns - start_ns) / 1e9, content)
                self.health.check(t)
                self.poses[t] = self.ego.pose_at(t)
                for fault in self.health.faults:
                    self.first.setdefault((fault.code, fault.sensor), t)
        self.health.motion.catch_up(2**62)
