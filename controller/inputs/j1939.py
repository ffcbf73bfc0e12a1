"""Vehicle motion and driver controls from SAE J1939."""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from controller.config.dbc import shipped_dbc
from controller.config.sources import SourceConfig
from controller.frames import EXTENDED, Frames
from controller.inputs.adapter import Adapter, Quantity, Reading
from controller.inputs.codec import Field
from controller.units import KMH, NS_PER_MS, Bools, Ints

_PGN_BITS = EXTENDED | 0x03FF_FF00
_PARK = 126  # raw 251
_LOWEST_REVERSE_GEAR = -16
_FLASH_GAP_NS = 900 * NS_PER_MS  # an indicator lamp is dark for less than this between flashes
_TURN_SWITCH = {0.0: 0.0, 1.0: 1.0, 2.0: -1.0}


def _gear(gear: float) -> float | None:
    if gear < _LOWEST_REVERSE_GEAR:  # parked trucks send raw 0
        return None
    return 0.0 if gear in (0, _PARK) else -1.0 if gear < 0 else 1.0


def _from_kmh(speed: float) -> float:
    return speed * KMH


# For each quantity its signals, best first, and how long one may stay silent before another takes over.
_Meaning = Callable[[float], float | None]
_SIGNALS: dict[str, tuple[int, list[tuple[str, str, _Meaning]]]] = {
    Quantity.SPEED: (250, [("CCVS1", "Speed", _from_kmh), ("TCO1", "Speed", _from_kmh)]),
    Quantity.FRONT_AXLE_SPEED: (250, [("EBC2", "FrontAxleSpeed", _from_kmh)]),
    Quantity.YAW_RATE: (250, [("VDC2", "YawRate", float)]),
    Quantity.STEERING_WHEEL: (250, [("VDC2", "SteeringWheel", float)]),
    Quantity.GEAR: (
        1500,
        [
            ("ETC2", "SelectedGear", _gear),
            ("ETC2", "CurrentGear", _gear),
            ("LC", "ReversingLight", lambda lit: 1 - 2 * lit),
            ("LD", "ReversingLight", lambda lit: 1 - 2 * lit),
        ],
    ),
    Quantity.DIRECTION: (250, [("TCO1", "Direction", lambda back: 1 - 2 * back)]),
    Quantity.BRAKE_PEDAL: (500, [("CCVS1", "BrakeSwitch", float)]),
    Quantity.PARKING_BRAKE: (500, [("CCVS1", "ParkingBrake", float)]),
    Quantity.ACCELERATOR: (500, [("EEC2", "Accelerator", lambda percent: percent / 100)]),
    Quantity.KICKDOWN: (500, [("EEC2", "Kickdown", float)]),
    "turn_switch": (2500, [("OEL", "TurnSwitch", _TURN_SWITCH.get)]),
    "left_lamp": (2500, [("LC", "LeftIndicator", float), ("LD", "LeftIndicator", float)]),
    "right_lamp": (2500, [("LC", "RightIndicator", float), ("LD", "RightIndicator", float)]),
}
_QUANTITIES: dict[str, Quantity] = {"turn_switch": Quantity.INDICATOR} | {q.value: q for q in Quantity}


class _Extractor(NamedTuple):
    quantity: str
    rank: int
    patience_ns: int
    last_byte: int
    shift: int
    mask: int
    highest_raw: int
    scale: float
    offset: float
    meaning: _Meaning


def _highest_valid(bits: int, meaning: _Meaning) -> int:
    """Above this, a raw value means an error or 'not available'."""
    if bits < 8:
        return (1 << bits) - 3
    top_byte = 0xFB if meaning is _gear else 0xFA
    return ((top_byte + 1) << bits - 8) - 1


@cache
def _extractors() -> dict[int, list[_Extractor]]:
    by_pgn: dict[int, list[_Extractor]] = {}
    for quantity, (patience_ms, signals) in _SIGNALS.items():
        for rank, (message_name, signal_name, meaning) in enumerate(signals):
            message = shipped_dbc("j1939").get_message_by_name(message_name)
            signal = message.get_signal_by_name(signal_name)
            field = Field.of(signal)
            by_pgn.setdefault((message.frame_id | EXTENDED) & _PGN_BITS, []).append(
                _Extractor(
                    quantity,
                    rank,
                    patience_ms * NS_PER_MS,
                    field.last_byte,
                    field.shift,
                    field.mask,
                    _highest_valid(signal.length, meaning),
                    signal.scale,
                    signal.offset,
                    meaning,
                )
            )
    return by_pgn


_Offer = tuple[str, Quantity | None, int, int, float]
"""A signal's name, its quantity unless it is a lamp, its rank and patience, and its value."""


@lru_cache(maxsize=256)  # without their counters and unused signals, most frames repeat a recent one
def _decode(pgn: int, length: int, word: int) -> tuple[tuple[_Offer, ...], bool]:
    """The signals that have a value, and whether the frame is too short for some."""
    offers, short = [], False
    for name, rank, patience_ns, last_byte, shift, mask, highest, scale, offset, meaning in _extractors()[
        pgn
    ]:
        raw = word >> shift & mask
        if last_byte >= length:
            short = True
        elif raw <= highest and (value := meaning(raw * scale + offset)) is not None:
            offers.append((name, _QUANTITIES.get(name), rank, patience_ns, value))
    return tuple(offers), short


class J1939Motion(Adapter):
    """Several nodes may send one PGN, some with no data: each quantity stays with one sender that has it."""

    Settings = SourceConfig
    expected = "J1939 speed (CCVS1, EBC2 or TCO1) and yaw rate (VDC2)"

    def __init__(self, settings: SourceConfig) -> None:
        super().__init__()
        self._pgns = np.array(sorted(_extractors()))
        used = (sum(e.mask << e.shift for e in _extractors()[pgn]) for pgn in self._pgns.tolist())
        self._used_bits = np.array(list(used), np.uint64)
        self._sender: dict[str, tuple[int, int, int]] = {}  # rank, source address, last heard
        self._lit_until_ns: dict[str, int] = {}

    def wants(self, can_id: Ints) -> Bools:
        pgn = can_id & _PGN_BITS
        return np.asarray(self._pgns.take(self._pgns.searchsorted(pgn), mode="clip") == pgn)

    def read(self, frames: Frames, order: Ints) -> list[Reading]:
        words = np.ascontiguousarray(frames.data[:, :8]).view("<u8")[:, 0]
        pgns = frames.can_id & _PGN_BITS
        words = words & self._used_bits[self._pgns.searchsorted(pgns)]
        columns = frames.t_ns, order, pgns, frames.can_id & 0xFF, frames.length, words
        readings, senders = [], self._sender
        for t_ns, place, pgn, address, length, word in zip(*(c.tolist() for c in columns), strict=True):
            offers, short = _decode(pgn, length, word)
            if short:
                self.counts.dropped_frames += 1
            values: dict[Quantity, float] = {}
            for name, quantity, rank, patience_ns, value in offers:
                sender = senders.get(name)
                if (
                    sender
                    and (rank > sender[0] or (address != sender[1] and rank == sender[0]))
                    and t_ns - sender[2] < patience_ns
                ):
                    continue
                senders[name] = rank, address, t_ns
                if quantity:
                    values[quantity] = value
                else:
                    self._read_lamp(name, value, t_ns, values)
            if values:
                readings.append(Reading(t_ns, place, values))
        return readings

    def _read_lamp(self, name: str, lit: float, t_ns: int, values: dict[Quantity, float]) -> None:
        """The flashing lamps stand in for the switch on vehicles that do not send it."""
        if lit:
            self._lit_until_ns[name] = t_ns + _FLASH_GAP_NS
        switch = self._sender.get("turn_switch")
        if switch is None or t_ns - switch[2] > _SIGNALS["turn_switch"][0] * NS_PER_MS:
            left, right = (self._lit_until_ns.get(lamp, t_ns) > t_ns for lamp in ("left_lamp", "right_lamp"))
            values[Quantity.INDICATOR] = float(left - right)
