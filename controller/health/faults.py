"""A fault, as the health monitor reports it."""

from typing import NamedTuple

from controller.signals import Indication, Signal


class Fault(NamedTuple):
    code: str
    cause: str
    functions: tuple[str, ...]
    """The functions that it impairs."""
    sensor: str | None = None
    signal: Signal = Signal.FAILURE
    subject: str = ""
    """The bus or lamp that it is about."""

    def indication(self) -> Indication:
        return Indication(self.signal, self.code, self.cause, sensor=self.sensor, functions=self.functions)
