"""The one ordered stream that the core consumes, stamped in monotonic nanoseconds."""

from enum import StrEnum
from typing import NamedTuple

from controller.frames import Frames


class Switch(StrEnum):
    """Inputs that do not come as frames."""

    IGNITION = "ignition"
    MUTE = "mute"
    """The mute button: each press toggles the muting."""
    TRAILER = "trailer"
    """On while a trailer is coupled."""


class Discrete(NamedTuple):
    t_ns: int
    switch: Switch
    on: bool


class Tick(NamedTuple):
    """Says that time has passed with no other input.

    The core keeps its own 50 Hz grid, so ticks only bring events out sooner and never change them.
    """

    t_ns: int


Input = Frames | Discrete | Tick
