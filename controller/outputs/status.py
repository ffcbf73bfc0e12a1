"""The status frame: every signal, its cause, an alive counter and a CRC."""

from collections.abc import Mapping
from functools import cache

from controller.config.dbc import shipped_dbc
from controller.frames import EXTENDED, Frame
from controller.inputs.checksum import crc8
from controller.outputs.telltales import PRIORITY
from controller.signals import HEALTH_SIGNALS, Indication, Signal
from controller.units import NS_PER_MS

PERIOD_NS = 100 * NS_PER_MS


@cache
def status_signal_name(signal: Signal) -> str:
    """The name of a signal's bit in `bsis_status.dbc`."""
    return signal.value.title().replace("_", "")


class StatusSender:
    def __init__(self, bus: str, source_address: int) -> None:
        message = shipped_dbc("bsis_status").get_message_by_name("Status")
        self._bus = bus
        self._can_id = EXTENDED | message.frame_id & ~0xFF | source_address
        self._codes = {
            name: {
                str(code): value for value, code in (message.get_signal_by_name(name).choices or {}).items()
            }
            for name in ("Cause", "FaultCause", "BeepPace")
        }
        # All are whole numbers and little-endian. cantools would take as long to pack them as tracking does.
        self._first_bits: dict[str, int] = {signal.name: signal.start for signal in message.signals}
        self._counter = 0
        self._sent: dict[str, int] = {}
        self._shown: Mapping[Signal, Indication] = {}
        self._due_ns = 0

    def frames(self, t_ns: int, shown: Mapping[Signal, Indication]) -> list[Frame]:
        """A frame if one is due or anything in it has changed."""
        values = self._sent if self._sent and shown == self._shown else self._values(shown)
        self._shown = dict(shown)
        if self._sent == values and t_ns < self._due_ns:
            return []
        self._sent, self._due_ns = values, t_ns + PERIOD_NS
        numbered = values | {"Counter": self._counter}
        body = sum([value << self._first_bits[name] for name, value in numbered.items()]).to_bytes(
            7, "little"
        )
        self._counter = (self._counter + 1) % 16
        return [Frame(t_ns, self._can_id, body + bytes([crc8(body)]), self._bus)]

    def _values(self, shown: Mapping[Signal, Indication]) -> dict[str, int]:
        values = {status_signal_name(signal): int(signal in shown) for signal in Signal}
        for signal in (Signal.INFORMATION, Signal.WARNING):
            for side in ("left", "right"):
                lit = signal in shown and shown[signal].side in (side, "both")
                values[status_signal_name(signal) + side.title()] = int(lit)
        for name, of_health in (("Cause", False), ("FaultCause", True)):
            active = (
                shown[signal].code
                for signal in PRIORITY
                if signal in shown and (signal in HEALTH_SIGNALS) == of_health
            )
            values[name] = self._codes[name].get(next(active, "none"), self._codes[name]["other"])
        sound, paces = shown.get(Signal.REVERSING_SOUND), self._codes["BeepPace"]
        values["BeepPace"] = paces.get(sound.code if sound else "none", paces["other"])
        return values
