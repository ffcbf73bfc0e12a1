"""The ignition and the buttons as frames, for a device that reads them from the bus."""

from collections.abc import Mapping, Sequence

import numpy as np

from controller.config import VehicleConfig
from controller.frames import EXTENDED, Frames
from controller.inputs.codec import MessageCodec
from controller.inputs.dbc_signals import BoundSignal
from controller.inputs.switches import bind_switch
from controller.stream import BUTTONS, Switch
from controller.units import Floats, to_ns
from hil.rigs.mapping import SignalMapping
from hil.sensors.model import make_frames
from hil.sensors.simulation import VEHICLE_CHANNEL
from hil.world.scene import Scene, Switching

_PERIOD_S = 0.1
_PRESS_S = 0.15

Wiring = Mapping[Switch, tuple[BoundSignal, str]]
"""The signal and the channel of each switch."""


def wiring_of(vehicle: VehicleConfig, mapping: SignalMapping | None = None) -> Wiring:
    """From the vehicle file's `[switch]` tables, and from a mapping, which has the last word."""
    channel = vehicle.motion.bus or VEHICLE_CHANNEL
    wiring = {
        Switch(name): (bind_switch(name, table), table.bus or channel)
        for name, table in vehicle.switches.fitted.items()
    }
    return wiring | {
        switch: (bound, channel) for switch, bound in (mapping.switches if mapping else {}).items()
    }


def all_switchings(scene: Scene) -> list[Switching]:
    """The scene's own, after those that every scene starts with."""
    return [
        Switching(0.0, Switch.TRAILER, scene.drive.vehicle.trailer is not None),
        Switching(0.0, Switch.IGNITION, True),
        *sorted(scene.switchings, key=lambda switching: switching.t),
    ]


def between(frames: Frames, since_s: float, until_s: float) -> Frames:
    first, last = frames.t_ns.searchsorted([to_ns(since_s), to_ns(until_s)])
    return frames[first:last]


def interleaved(*batches: Frames) -> Frames:
    frames = Frames.join(batches)
    return frames[np.argsort(frames.t_ns, kind="stable")]


def switch_frames(
    wiring: Wiring,
    switchings: Sequence[Switching],
    start_s: float,
    end_s: float,
) -> Frames:
    """Each message every 100 ms and at each change. A switch is off until `switchings` say otherwise."""
    changes = {switch: _changes(switch, switchings) for switch in wiring}
    messages: dict[tuple[int, str], list[Switch]] = {}
    for switch, (bound, channel) in wiring.items():
        messages.setdefault((bound.can_id, channel), []).append(switch)
    batches = []
    for (can_id, channel), switches in messages.items():
        t = np.union1d(
            np.arange(start_s, end_s, _PERIOD_S).round(6), [t for s in switches for t, _ in changes[s]]
        )
        t = t[(start_s <= t) & (t < end_s)]
        values: dict[str, Floats] = {}
        for switch in switches:
            states = np.array([False, *(on for _, on in changes[switch])])
            now = states[np.searchsorted([time for time, _ in changes[switch]], t, side="right")]
            values |= wiring[switch][0].written(now)
        bound = wiring[switches[0]][0]
        codec = MessageCodec(bound.message, list(values))
        not_available = 0xFF if can_id & EXTENDED and bound.is_j1939 else 0
        batches.append(
            make_frames(t, can_id, codec.length, codec.encode(values, len(t), not_available), channel)
        )
    return interleaved(*batches)


def _changes(switch: Switch, switchings: Sequence[Switching]) -> list[tuple[float, bool]]:
    changes = [(t, on) for t, which, on in switchings if which is switch]
    if switch in BUTTONS:  # a scene need not say when a button is let go
        changes += [(t + _PRESS_S, False) for t, on in changes if on]
    return sorted(changes, key=lambda change: change[0])
