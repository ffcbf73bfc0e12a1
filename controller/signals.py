"""What the driver is told, and why."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

Side = Literal["left", "right"]


class Signal(StrEnum):
    INFORMATION = "information"
    WARNING = "warning"
    FAILURE = "failure"
    UNAVAILABLE = "unavailable"
    REVERSING = "reversing"
    MOVING_OFF = "moving_off"
    COLLISION_WARNING = "collision_warning"
    BRAKE = "brake"
    REVERSING_SOUND = "reversing_sound"
    """The beep that goes with `REVERSING`. Its code is the pace: `slow`, `medium`, `fast` or `continuous`."""
    REAR_CAMERA = "rear_camera"
    """Asks the display for the rear view, for as long as a backing event lasts."""


HEALTH_SIGNALS = (Signal.FAILURE, Signal.UNAVAILABLE)
"""Those that speak of the system itself, and not of the road."""


@dataclass(frozen=True, slots=True)
class Indication:
    """A request to show a signal, with its cause."""

    signal: Signal
    code: str
    """Stable, for programs."""
    cause: str
    """For people."""
    side: Side | Literal["both"] | None = None
    track: int | None = None
    sensor: str | None = None
    functions: tuple[str, ...] = ()
    demand_mps2: float = 0.0
    """The deceleration that a `BRAKE` asks for."""


@dataclass(frozen=True, slots=True)
class Event:
    """A logical change of a signal. A new code or side while it stays on is another event with `on` set."""

    t: float
    """Seconds since the start of the stream."""
    signal: Signal
    on: bool
    code: str = ""
    cause: str = ""
    side: Side | Literal["both"] | None = None
    track: int | None = None
    sensor: str | None = None
    functions: tuple[str, ...] = ()

    def to_json(self) -> dict[str, object]:
        optional = {
            "side": self.side,
            "track": self.track,
            "sensor": self.sensor,
            "functions": list(self.functions) or None,
        }
        return {
            "t": round(self.t, 6),
            "signal": self.signal.value,
            "on": self.on,
            "code": self.code,
            "cause": self.cause,
            **{key: value for key, value in optional.items() if value is not None},
        }

    def __str__(self) -> str:
        return f"{self.t:9.2f} s  {self.signal.value:<17} {'ON ' if self.on else 'off'}  {self.cause}"


def side_sign(side: Side) -> float:
    """The sign of y on that side: multiply by it to get a distance outwards."""
    return 1.0 if side == "left" else -1.0
