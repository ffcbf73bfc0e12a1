"""What every function is given, and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

from controller.health.faults import Fault
from controller.inputs.controls import Controls
from controller.perception.echoes import Echo
from controller.perception.ego import EgoMotion
from controller.perception.road_users import RoadUser
from controller.perception.tracks import Tracks
from controller.signals import Indication
from controller.stream import Switch


@dataclass(frozen=True, slots=True)
class Situation:
    t: float
    """Seconds since the start of the stream."""
    ego: EgoMotion
    controls: Controls
    tracks: Tracks
    """All of them, still ones too."""
    road_users: Sequence[RoadUser]
    """The tracks that move over the ground, or just did."""
    faults: Sequence[Fault]
    muted: bool
    switches: Mapping[Switch, float] = field(default_factory=dict)
    """Those that are on, each with the time at which it last went on."""
    echoes: Sequence[Echo] = ()
    """What ultrasonic arrays have just heard, walls and vehicles included."""
    trailer_coupled: bool | None = None
    """None while no switch has said."""
    sensor: int | None = None
    """The index of the one whose list prompted this decision, if one did."""

    def impaired(self, function: str) -> bool:
        return any(function in fault.functions for fault in self.faults)


class Function(Protocol):
    @property
    def reasons(self) -> Mapping[int, str]:
        """For each track that the last decision looked at: why it was or was not signalled."""

    def decide(self, situation: Situation) -> Sequence[Indication]:
        """Called whenever a list has been tracked, and every 0.1 s while none comes."""


@runtime_checkable
class HasOwnMute(Protocol):
    def claim_mute(self) -> bool:
        """Offers a function a press of the mute button. If it takes it, the others stay as they are."""
