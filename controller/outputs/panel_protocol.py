"""The telltale panel's serial protocol: bytes in, messages out. `firmware_stubs/panel` is the other end.

A frame is a type, a counter, a little-endian payload and a CRC-16, between SLIP delimiters.
"""

import struct
from binascii import crc_hqx
from collections.abc import Mapping
from enum import IntFlag
from typing import NamedTuple

from controller.signals import Indication, Signal

BAUD_RATE = 115_200
COMMAND_PERIOD_S = 0.05
"""How often to send a command when nothing changes."""
QUIET_LIMIT_S = 0.3
"""With no fresh command for this long, the panel shows the failure lamp and nothing else."""

_COMMAND, _REPORT = 0x11, 0x12  # the high digit is the protocol's version
_LAYOUTS = {_COMMAND: struct.Struct("<BBHHHHH"), _REPORT: struct.Struct("<BBBBHHBB")}
_END, _ESCAPE, _ESCAPED_END, _ESCAPED_ESCAPE = b"\xc0", b"\xdb", b"\xdb\xdc", b"\xdb\xdd"
_MAX_FRAME_BYTES = 64


class Lamp(IntFlag):
    NONE = 0
    INFORMATION_LEFT = 1 << 0
    INFORMATION_RIGHT = 1 << 1
    WARNING_LEFT = 1 << 2
    WARNING_RIGHT = 1 << 3
    FAILURE = 1 << 4
    UNAVAILABLE = 1 << 5
    REVERSING = 1 << 6
    MOVING_OFF = 1 << 7
    COLLISION_WARNING = 1 << 8
    BRAKE = 1 << 9


class Buzzer(NamedTuple):
    """A beep that the panel times by itself. A new period takes effect within the current beat."""

    pitch_hz: int = 0
    """0 is silence."""
    on_ms: int = 0
    period_ms: int = 0
    """The tone is continuous if this is not longer than `on_ms`."""


SILENCE = Buzzer()


class Command(NamedTuple):
    """From the controller."""

    counter: int
    """Must differ from the one before, modulo 256, or the panel takes the controller for frozen."""
    lamps: Lamp = Lamp.NONE
    flashing: Lamp = Lamp.NONE
    """Which of the lit lamps flash."""
    buzzer: Buzzer = SILENCE


class Report(NamedTuple):
    """From the panel: in answer to each fresh command, at each change of its inputs, and every 100 ms."""

    counter: int
    acknowledged: int = 0
    """The counter of the last command that it obeyed."""
    ignition: bool = False
    mute: bool = False
    marker: bool = False
    controller_lost: bool = False
    """It has had no fresh command, and shows the failure lamp by itself."""
    lamps: Lamp = Lamp.NONE
    """Lit or flashing."""
    broken: Lamp = Lamp.NONE
    """Drew no current when last lit."""
    mute_presses: int = 0
    """Modulo 256, so that a lost report loses no press."""
    marker_presses: int = 0


def lamps_for(shown: Mapping[Signal, Indication]) -> Lamp:
    """A signal with a lamp on each side lights both if it names no side."""
    lamps = Lamp.NONE
    for signal, indication in shown.items():
        if signal in (Signal.INFORMATION, Signal.WARNING):
            for side in ("left", "right"):
                if indication.side in (side, "both", None):
                    lamps |= Lamp[f"{signal.name}_{side.upper()}"]
        elif signal not in (Signal.REVERSING_SOUND, Signal.REAR_CAMERA):
            lamps |= Lamp[signal.name]
    return lamps


def encode(message: Command | Report) -> bytes:
    counter = message.counter % 256
    if isinstance(message, Command):
        body = _LAYOUTS[_COMMAND].pack(_COMMAND, counter, message.lamps, message.flashing, *message.buzzer)
    else:
        flags = message.ignition | message.mute << 1 | message.marker << 2 | message.controller_lost << 3
        presses = message.mute_presses % 256, message.marker_presses % 256
        body = _LAYOUTS[_REPORT].pack(
            _REPORT, counter, message.acknowledged % 256, flags, message.lamps, message.broken, *presses
        )
    body += _crc(body)
    # The leading delimiter ends whatever noise came before.
    return _END + body.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END) + _END


class Decoder:
    """Takes bytes however they are cut. What is not a whole, sound frame is counted and dropped."""

    def __init__(self) -> None:
        self.rejected = 0
        self._partial = b""

    def feed(self, data: bytes) -> list[Command | Report]:
        *frames, partial = (self._partial + data).split(_END)
        self._partial = partial[:_MAX_FRAME_BYTES]  # longer than any frame, so it stays invalid
        decoded = [_decode(frame) for frame in frames if frame]
        self.rejected += decoded.count(None)
        return [message for message in decoded if message is not None]


def _crc(body: bytes) -> bytes:
    """CRC-16/CCITT-FALSE."""
    return crc_hqx(body, 0xFFFF).to_bytes(2, "little")


def _decode(frame: bytes) -> Command | Report | None:
    if frame.count(_ESCAPE) != frame.count(_ESCAPED_END) + frame.count(_ESCAPED_ESCAPE):
        return None
    frame = frame.replace(_ESCAPED_END, _END).replace(_ESCAPED_ESCAPE, _ESCAPE)
    body, layout = frame[:-2], _LAYOUTS.get(frame[0])
    if layout is None or len(body) != layout.size or frame[-2:] != _crc(body):
        return None
    if frame[0] == _COMMAND:
        _, counter, lamps, flashing, *buzzer = layout.unpack(body)
        return Command(counter, Lamp(lamps), Lamp(flashing), Buzzer(*buzzer))
    _, counter, acknowledged, flags, lamps, broken, mutes, markers = layout.unpack(body)
    ignition, mute, marker, lost = (bool(flags >> bit & 1) for bit in range(4))
    return Report(
        counter, acknowledged, ignition, mute, marker, lost, Lamp(lamps), Lamp(broken), mutes, markers
    )
