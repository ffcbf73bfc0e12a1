"""One CAN bus: frames take time, and wait for each other."""

from dataclasses import replace

import numpy as np

from controller.frames import EXTENDED, Frames
from controller.units import NS_PER_S

_STANDARD_BITS, _EXTENDED_BITS = 47, 67  # everything but the data, with the gap between frames
_STUFFING = 1.12
_LOG_RESOLUTION_NS = 1000  # so that a log of the run replays to the very same events


def frames_per_s(bitrate: int) -> float:
    """How many full standard frames a bus can carry."""
    return bitrate / ((_STANDARD_BITS + 64) * _STUFFING)


class Wire:
    """Sends frames in the order in which they become ready; it does not model arbitration."""

    def __init__(self, bitrate: int) -> None:
        self.frames_per_s = frames_per_s(bitrate)
        self._bit_ns = NS_PER_S / bitrate
        self._waiting = Frames.of(())
        self._free_ns = 0

    def carry(self, ready: list[Frames], until_ns: int) -> Frames:
        """The frames that have been received before `until_ns`, stamped at their last bit."""
        queue = Frames.join([self._waiting, *ready])
        queue = queue[np.argsort(queue.t_ns, kind="stable")]
        bits = np.where(queue.can_id & EXTENDED, _EXTENDED_BITS, _STANDARD_BITS) + 8 * queue.length.astype(
            np.int64
        )
        duration = _rounded_up(bits * _STUFFING * self._bit_ns)
        busy = duration.cumsum()
        start = np.maximum(_rounded_up(queue.t_ns), self._free_ns)
        received = np.maximum.accumulate(start - (busy - duration)) + busy
        done = int(np.searchsorted(received, until_ns))
        self._waiting = queue[done:]
        if done:
            self._free_ns = int(received[done - 1])
        return replace(queue, t_ns=received)[:done]


def _rounded_up(ns: np.ndarray) -> np.ndarray:
    return np.asarray(np.ceil(ns / _LOG_RESOLUTION_NS), np.int64) * _LOG_RESOLUTION_NS
