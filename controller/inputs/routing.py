"""Sorts frames by the source that they are for, compiled. Each adapter is asked about an id only once."""

from collections.abc import Sequence

import numpy as np

from controller.compiled import kernel
from controller.frames import Frames
from controller.inputs.adapter import Adapter
from controller.units import Bools, Ints, Octets

_MAX_KNOWN_IDS = 4096


class Router:
    def __init__(self, sources: Sequence[tuple[Adapter, frozenset[str] | None]]) -> None:
        """Each source's adapter and channels. None stands for every channel."""
        self._adapters = [adapter for adapter, _ in sources]
        self._channels = [channels for _, channels in sources]
        self._ids, self._wanted = np.zeros(0, np.int64), np.zeros((len(sources), 0), np.bool_)
        self._heard: dict[tuple[str, ...], Bools] = {}

    def share_out(self, frames: Frames) -> dict[int, tuple[Frames, Ints]]:
        """By the place of each source that has any: its own frames, and their places among all."""
        # Copies, as an array that is read-only or has gaps would be another type to compile for.
        ids, channel, names = frames.can_id.copy(), frames.channel.copy(), frames.channels
        heard = self._heard[names] if names in self._heard else self._learn_channels(names)
        columns = frames.t_ns.copy(), ids, frames.length.copy(), frames.data.copy(), channel
        known, ends, rows, own = _sort(self._ids, self._wanted, heard, *columns)
        if not known:
            self._learn_ids(ids)
            _, ends, rows, own = _sort(self._ids, self._wanted, heard, *columns)
        shares, first, grouped = {}, 0, Frames(*own, names)
        for source, end in enumerate(ends.tolist()):
            if end > first:
                shares[source], first = (grouped[first:end], rows[first:end]), end
        return shares

    def _learn_channels(self, names: tuple[str, ...]) -> Bools:
        heard = [[channels is None or name in channels for name in names] for channels in self._channels]
        self._heard[names] = np.array(heard, np.bool_)
        return self._heard[names]

    def _learn_ids(self, ids: Ints) -> None:
        kept = self._ids.tolist() if len(self._ids) < _MAX_KNOWN_IDS else []
        self._ids = np.array(sorted({*kept, *ids.tolist()}), np.int64)
        self._wanted = np.array([adapter.wants(self._ids) for adapter in self._adapters], np.bool_)


@kernel
def _sort(
    known_ids: Ints,
    wanted: Bools,
    heard: Bools,
    t_ns: Ints,
    can_id: Ints,
    length: Octets,
    data: Octets,
    channel: Ints,
) -> tuple[bool, Ints, Ints, tuple[Ints, Ints, Octets, Octets, Ints]]:
    """`wanted` and `heard` have a row for each source, and a column for each known id and each channel.

    Returns whether every id was known, where each source's frames end, their places, and their columns.
    """
    places, known = np.empty(len(can_id), np.int64), True
    for row in range(len(can_id)):
        low, high = 0, len(known_ids)
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if known_ids[middle] < can_id[row] else (low, middle)
        places[row] = low
        known = known and low < len(known_ids) and known_ids[low] == can_id[row]
    ends, count = np.empty(len(wanted), np.int64), 0
    rows = np.empty(len(wanted) * len(can_id), np.int64)  # several sources may want one frame
    for source in range(len(wanted)):
        for row in range(len(can_id) if known else 0):
            if heard[source, channel[row]] and wanted[source, places[row]]:
                rows[count] = row
                count += 1
        ends[source] = count
    rows, own_data = rows[:count], np.empty((count, data.shape[1]), np.uint8)
    for place in range(count):
        for byte in range(data.shape[1]):
            own_data[place, byte] = data[rows[place], byte]
    return known, ends, rows, (t_ns[rows], can_id[rows], length[rows], own_data, channel[rows])
