"""The part of a log that `--from` and `--to` ask for."""

import math
from dataclasses import dataclass

from controller.errors import InputError


@dataclass(frozen=True, slots=True)
class Window:
    """In seconds from the log's first frame, both ends included."""

    from_s: float = 0.0
    to_s: float = math.inf

    def __post_init__(self) -> None:
        if not 0 <= self.from_s <= self.to_s or math.isinf(self.from_s):
            raise InputError(
                f"--from {self.from_s:g} --to {self.to_s:g} is no span of time. Correct one of them."
            )

    def __contains__(self, t: float) -> bool:
        return self.from_s <= round(t, 6) <= self.to_s

    def check_within(self, duration_s: float) -> None:
        if self.from_s > duration_s:
            raise InputError(
                f"--from {self.from_s:g} lies after the log's end at {duration_s:.3f} s. "
                "Give seconds from its first frame."
            )


WHOLE = Window()
