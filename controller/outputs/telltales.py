"""Settles what each signal shows, and reports every change as an event."""

from collections.abc import Iterable
from dataclasses import replace

from controller.signals import Event, Indication, Signal

PRIORITY = (
    Signal.BRAKE,
    Signal.COLLISION_WARNING,
    Signal.WARNING,
    Signal.REVERSING,
    Signal.REVERSING_SOUND,
    Signal.MOVING_OFF,
    Signal.INFORMATION,
    Signal.FAILURE,
    Signal.UNAVAILABLE,
    Signal.REAR_CAMERA,
)
"""Most urgent first. Each has its own lamp; this decides who gets what they share, such as the sound."""

LAMP_CHECK_S = 2.0  # R151 5.6.3
LAMP_CHECK = Indication(Signal.FAILURE, "lamp_check", "lamp check")


class Telltales:
    def __init__(self) -> None:
        self.shown: dict[Signal, Indication] = {}
        self._requests: list[Indication] = []

    def show(self, t: float, requests: Iterable[Indication]) -> list[Event]:
        """Of several requests for one signal, the first gives the cause."""
        requests = list(requests)
        if requests == self._requests:
            return []
        self._requests = requests
        wanted: dict[Signal, Indication] = {}
        for request in requests:
            first = wanted.setdefault(request.signal, request)
            if first.side and request.side and first.side != request.side:
                wanted[request.signal] = replace(first, side="both")
        before, self.shown = self.shown, wanted
        if wanted == before:
            return []
        events = []
        for signal in Signal:
            old, new = before.get(signal), wanted.get(signal)
            if new and (not old or _identity(old) != _identity(new)):
                events.append(
                    Event(
                        t, signal, True, new.code, new.cause, new.side, new.track, new.sensor, new.functions
                    )
                )
            elif old and not new:
                cause = f"ended: {old.code.replace('_', ' ')}"
                events.append(
                    Event(t, signal, False, "cleared", cause, old.side, old.track, old.sensor, old.functions)
                )
        return events


def _identity(indication: Indication) -> tuple[object, ...]:
    return indication.code, indication.side, indication.sensor
