"""Holds a run's snapshots, compressed, within a budget. Quiet stretches are thinned first."""

import base64
import heapq
import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass

import msgspec

from hil.report.snapshots import MIN_STEP_S, Snapshot

CHUNK_S = 5.0
BUDGET_BYTES = 14_000_000
"""Base64 adds a third, which leaves a page under 25 MB room for its figures and events."""

_CHUNKS_BEFORE, _CHUNKS_AFTER = 2, 1  # those near a change of a signal
_NEAR_EVENT_FAVOUR = 5  # halvings: quiet stretches go down to a snapshot every 1.6 s before these lose any
_CHUNK_OVERHEAD_BYTES = 30
_ZLIB_LEVEL = 4  # a tenth larger than the default, in under half the time


@dataclass(slots=True)
class _Chunk:
    data: bytes
    halvings: int = 0


class Reel:
    def __init__(
        self, budget_bytes: int = BUDGET_BYTES, annotate: Callable[[list[Snapshot]], None] | None = None
    ) -> None:
        self._budget_bytes, self._annotate = budget_bytes, annotate
        self._chunks: dict[int, _Chunk] = {}
        self._near_event: set[int] = set()
        self._filling: list[Snapshot] = []
        self._unsettled: list[int] = []  # an event may yet come near these
        self._thinnable: list[tuple[int, int]] = []  # a heap of each chunk's claim to detail, and its index
        self.bytes = 0
        self.thinned = False

    def add(self, snapshot: Snapshot) -> None:
        index = _index(snapshot)
        if self._filling and index != _index(self._filling[0]):
            self._seal()
            self._fit(index - _CHUNKS_BEFORE)
        if snapshot.changed:
            self._near_event.update(range(index - _CHUNKS_BEFORE, index + _CHUNKS_AFTER + 1))
        self._filling.append(snapshot)

    def finish(self, reserved_bytes: int = 0) -> list[tuple[float, str]]:
        """Each chunk's start, and its snapshots as packed JSON."""
        self._budget_bytes -= reserved_bytes
        if self._filling:
            self._seal()
        self._fit(None)
        return [(index * CHUNK_S, base64.b64encode(c.data).decode()) for index, c in self._chunks.items()]

    def _seal(self) -> None:
        snapshots, self._filling = self._filling, []
        if self._annotate:
            self._annotate(snapshots)
        index = _index(snapshots[0])
        chunk = self._chunks[index] = _Chunk(_packed(snapshots))
        self.bytes += len(chunk.data) + _CHUNK_OVERHEAD_BYTES
        self._unsettled.append(index)

    def _fit(self, settled_before: int | None) -> None:
        while self._unsettled and (settled_before is None or self._unsettled[0] < settled_before):
            index = self._unsettled.pop(0)
            heapq.heappush(self._thinnable, (_NEAR_EVENT_FAVOUR * (index in self._near_event), index))
        unsettled_bytes = sum(len(self._chunks[index].data) for index in self._unsettled)
        while self.bytes - unsettled_bytes > self._budget_bytes and self._thinnable:
            claim, index = heapq.heappop(self._thinnable)
            if self._thin(index):
                heapq.heappush(self._thinnable, (claim + 1, index))

    def _thin(self, index: int) -> bool:
        """Halves a chunk's detail. Past one snapshot a chunk, whole chunks go; then it returns False."""
        chunk, self.thinned = self._chunks[index], True
        chunk.halvings += 1
        step_s = MIN_STEP_S * 2**chunk.halvings
        self.bytes -= len(chunk.data)
        if step_s > 2 * CHUNK_S and (index + 1) % 2 ** int(math.log2(step_s / CHUNK_S)):
            self.bytes -= _CHUNK_OVERHEAD_BYTES
            del self._chunks[index]
            return False
        kept: dict[tuple[int, bool], Snapshot] = {}
        for snapshot in msgspec.json.decode(zlib.decompress(chunk.data), type=list[Snapshot]):
            kept.setdefault((int(snapshot.t / step_s), snapshot.changed), snapshot)
        chunk.data = _packed(list(kept.values()))
        self.bytes += len(chunk.data)
        return True


def pack(value: object) -> str:
    """As the player unpacks it."""
    return base64.b64encode(_packed(value)).decode()


def _packed(value: object) -> bytes:
    return zlib.compress(msgspec.json.encode(value), _ZLIB_LEVEL)


def _index(snapshot: Snapshot) -> int:
    return int(snapshot.t / CHUNK_S)
