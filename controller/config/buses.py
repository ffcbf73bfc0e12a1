"""The `[bus.NAME]` tables."""

from typing import Annotated, Any

import msgspec
from msgspec import Meta

from controller.config.tables import Table


class BusConfig(Table, frozen=True, kw_only=True):
    transmit: bool = False
    """Nothing is sent on a bus without this."""
    listen_only: bool | None = None
    """Do not even acknowledge. If absent: true for a bus with no sensor and no `transmit`."""
    source_address: Annotated[int, Meta(ge=0, le=253)] = 0xA8
    """The controller's J1939 address on this bus."""
    j1939: bool = True
    """With `transmit`: claim that address, and report faults in DM1."""
    identity: Annotated[int, Meta(ge=0, le=0x1F_FFFF)] = 0xB515
    """The serial number in its J1939 name. Two controllers on one bus need different ones."""
    interface: str | None = None
    channel: str | int | None = None
    bitrate: Annotated[int, Meta(ge=10_000, le=1_000_000)] | None = None
    arguments: dict[str, Any] = msgspec.field(default_factory=dict)
    """The table's other keys, passed to python-can as they are."""

    def __post_init__(self) -> None:
        if self.transmit and self.listen_only:
            raise ValueError("transmit and listen_only are both true. Remove one of them.")
