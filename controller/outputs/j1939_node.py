"""The controller as a J1939 node on one bus: it claims its address, and reports its faults in DM1."""

from collections import Counter, deque
from collections.abc import Sequence

import numpy as np

from controller.config import VehicleConfig
from controller.config.dbc import shipped_dbc
from controller.frames import CLASSIC_BYTES, EXTENDED, Frame, Frames
from controller.health.faults import Fault
from controller.inputs.adapter import Adapter, Reading
from controller.outputs.trouble_codes import TroubleCode, trouble_code
from controller.signals import Signal
from controller.units import NS_PER_MS, NS_PER_S, Bools, Ints

_CLAIM_PGN, _REQUEST_PGN, _DM1_PGN = 0xEE00, 0xEA00, 0xFECA
_FORMAT_BITS = EXTENDED | 0x03FF_0000
_NULL_ADDRESS, _EVERYONE = 0xFE, 0xFF
_CLAIM_WAIT_NS = 250 * NS_PER_MS
_RECLAIM_NS = 50 * NS_PER_MS  # a node that repeats itself must not make us flood the bus
_DM1_PERIOD_NS, _DM1_GAP_NS = NS_PER_S, 200 * NS_PER_MS
_PACKET_GAP_NS = 50 * NS_PER_MS
_BROADCAST, _PACKET_BYTES, _LAMP_BYTES = 32, 7, 2
_MAX_COUNT = 126
_ON_HIGHWAY, _NO_FUNCTION = 1, 255


class NetworkListener(Adapter):
    """Passes on the address claims and the requests of one bus."""

    def __init__(self, bus: str) -> None:
        super().__init__()
        self._bus = bus

    def wants(self, can_id: Ints) -> Bools:
        kind = can_id & _FORMAT_BITS
        return np.asarray((kind == EXTENDED | _CLAIM_PGN << 8) | (kind == EXTENDED | _REQUEST_PGN << 8))

    def read(self, frames: Frames, order: Ints) -> list[Reading]:
        rows = zip(frames, order.tolist(), strict=True)
        return [Reading(frame.t_ns, place, frame._replace(channel=self._bus)) for frame, place in rows]


class J1939Node:
    def __init__(self, config: VehicleConfig, bus: str) -> None:
        self._config, self._bus, table = config, bus, config.buses[bus]
        self._address = table.source_address
        self._name = _encode(
            "AddressClaim", Identity=table.identity, Function=_NO_FUNCTION, IndustryGroup=_ON_HIGHWAY
        )
        self.lost = False
        """A node of higher rank has the address, so nothing more may be sent from it."""
        self._claim_due = True
        self._claimed_ns: int | None = None
        self._faults: Sequence[Fault] = ()
        self._active: list[TroubleCode] = []
        self._counts: Counter[TroubleCode] = Counter()
        self._dm1_due_ns = self._free_ns = 0
        self._packets: deque[bytes] = deque()

    def restart(self) -> None:
        """Ignition: the address is claimed afresh."""
        self.lost, self._claim_due, self._claimed_ns = False, True, None

    def hear(self, frame: Frame) -> None:
        target, sender = frame.can_id >> 8 & 0xFF, frame.can_id & 0xFF
        if frame.can_id >> 8 & 0xFF00 == _CLAIM_PGN:
            if sender == self._address and len(frame.data) == CLASSIC_BYTES and frame.data != self._name:
                self._claim_due |= not self.lost
                self.lost |= frame.data[::-1] < self._name[::-1]
        elif target in (self._address, _EVERYONE) and len(frame.data) >= 3:
            wanted = int.from_bytes(frame.data[:3], "little")
            self._claim_due |= wanted == _CLAIM_PGN
            if wanted == _DM1_PGN:
                self._dm1_due_ns = min(self._dm1_due_ns, frame.t_ns)

    def admit(self, t_ns: int, faults: Sequence[Fault], others: list[Frame]) -> list[Frame]:
        """Its own frames, then those of the controller's other senders that may still be sent."""
        if self.lost:
            others = [frame for frame in others if frame.channel != self._bus]
        return self._frames(t_ns, faults) + others

    def _frames(self, t_ns: int, faults: Sequence[Fault]) -> list[Frame]:
        if faults is not self._faults:
            self._note(t_ns, faults)
        if self._claim_due and (self._claimed_ns is None or t_ns - self._claimed_ns >= _RECLAIM_NS):
            if self._claimed_ns is None:
                self._free_ns = self._dm1_due_ns = t_ns + _CLAIM_WAIT_NS
                self._packets.clear()
            self._claim_due, self._claimed_ns = False, t_ns
            return [self._frame(t_ns, "AddressClaim", self._name)]
        if self.lost or t_ns < self._free_ns:
            return []
        if self._packets:
            self._free_ns = t_ns + _PACKET_GAP_NS
            return [self._frame(t_ns, "Packet", self._packets.popleft())]
        return [self._begin_dm1(t_ns)] if t_ns >= self._dm1_due_ns else []

    def _note(self, t_ns: int, faults: Sequence[Fault]) -> None:
        active = list(dict.fromkeys(trouble_code(fault, self._config) for fault in faults))
        if set(active) != set(self._active):
            self._counts.update(code for code in active if code not in self._active)
            self._dm1_due_ns = min(self._dm1_due_ns, t_ns)
        self._faults, self._active = faults, active

    def _begin_dm1(self, t_ns: int) -> Frame:
        self._dm1_due_ns = t_ns + _DM1_PERIOD_NS
        amber = int(any(fault.signal is Signal.FAILURE for fault in self._faults))
        entries = [
            _encode(
                "DM1",
                AmberLamp=amber,
                Flashing=0xFF,
                SpnLow=code.spn & 0xFFFF,
                SpnHigh=code.spn >> 16,
                Fmi=code.fmi,
                Count=min(self._counts[code], _MAX_COUNT),
            )
            for code in self._active or [TroubleCode(0, 0)]
        ]
        message = entries[0] + b"".join(entry[_LAMP_BYTES:] for entry in entries[1:])
        if len(entries) == 1:
            self._free_ns = t_ns + _DM1_GAP_NS
            return self._frame(t_ns, "DM1", message)
        self._free_ns = t_ns + _PACKET_GAP_NS
        starts = range(0, len(message), _PACKET_BYTES)
        self._packets.extend(bytes([n]) + message[at : at + _PACKET_BYTES] for n, at in enumerate(starts, 1))
        announcement = _encode(
            "Announce",
            Control=_BROADCAST,
            Size=len(message),
            Packets=len(starts),
            Reserved=0xFF,
            Pgn=_DM1_PGN,
        )
        return self._frame(t_ns, "Announce", announcement)

    def _frame(self, t_ns: int, message: str, data: bytes) -> Frame:
        can_id = shipped_dbc("j1939_network").get_message_by_name(message).frame_id & ~0xFF
        sender = _NULL_ADDRESS if self.lost else self._address
        return Frame(t_ns, EXTENDED | can_id | sender, data.ljust(CLASSIC_BYTES, b"\xff"), self._bus)


def _encode(name: str, **values: int) -> bytes:
    message = shipped_dbc("j1939_network").get_message_by_name(name)
    return message.encode({signal.name: 0 for signal in message.signals} | values)
