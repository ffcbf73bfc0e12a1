"""What the statuses of an array's transducers say of the array."""

from collections.abc import Sequence
from enum import IntEnum

from controller.inputs.adapter import Diagnosis

_CYCLES = 3  # a splash or a lost frame is not a fault


class Status(IntEnum):
    OK = 0
    BLOCKED = 1
    DEAD = 2
    UNHEARD = 3
    """Its frame did not come, or holds a status that has no meaning."""


_FINDINGS = (
    (Status.DEAD, "sensor_error", "reports transducer {} as dead"),
    (Status.UNHEARD, "sensor_error", "sends no valid data for transducer {}"),
    (Status.BLOCKED, "sensor_blocked", "reports transducer {} as blocked"),
)


class Diagnostician:
    """A fault comes when every one of three cycles in a row shows one, and goes when none of three does."""

    def __init__(self) -> None:
        self._current = Diagnosis()
        self._dissent = 0

    def of_statuses(self, statuses: Sequence[int]) -> Diagnosis | None:
        """The new diagnosis, if this cycle changes it."""
        if any(statuses):
            for status, code, words in _FINDINGS:
                if status in statuses:
                    return self.of_finding(Diagnosis(code, words.format(statuses.index(status))))
        return self.of_finding(_WELL)

    def of_finding(self, finding: Diagnosis) -> Diagnosis | None:
        self._dissent = 0 if finding == self._current else self._dissent + 1
        if self._dissent < _CYCLES:
            return None
        self._current, self._dissent = finding, 0
        return finding


_WELL = Diagnosis()
