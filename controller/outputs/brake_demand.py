"""The brake demand on the bus. Only an armed vehicle has a sender at all."""

from collections.abc import Mapping

from controller.config import VehicleConfig
from controller.config.dbc import shipped_dbc
from controller.frames import EXTENDED, ID_MASK, Frame
from controller.outputs.mapped_demand import MappedDemand
from controller.signals import Indication, Signal
from controller.units import NS_PER_MS

ACTIVE_PERIOD_NS = 20 * NS_PER_MS
IDLE_PERIOD_NS = 200 * NS_PER_MS

_MODE_OFF, _MODE_MAXIMUM = 0, 2  # in maximum mode the driver can always brake harder
_PRIORITY_EMERGENCY, _PRIORITY_LOW = 0, 3


class Xbr:
    """SAE J1939 External Brake Request."""

    def __init__(self, source_address: int, destination: int) -> None:
        self._message = shipped_dbc("j1939").get_message_by_name("XBR")
        self.can_id = EXTENDED | self._message.frame_id & ~0xFFFF | destination << 8 | source_address
        self._id_sum = sum((self.can_id & ID_MASK).to_bytes(4, "little"))

    def payload(self, demand_mps2: float, number: int) -> bytes:
        values = {
            "Acceleration": -demand_mps2,
            "EbiMode": 0,
            "Priority": _PRIORITY_EMERGENCY if demand_mps2 else _PRIORITY_LOW,
            "Mode": _MODE_MAXIMUM if demand_mps2 else _MODE_OFF,
            "Urgency": 100 if demand_mps2 else 0,
            "Counter": number % 16,
            "Checksum": 0,
        }
        total = sum(self._message.encode(values, padding=True)[:7]) + self._id_sum + number % 16
        return self._message.encode(values | {"Checksum": ((total >> 4) + total) & 15}, padding=True)


class DemandSender:
    def __init__(self, config: VehicleConfig, bus: str) -> None:
        self._bus, self._strongest = bus, config.brakes.demand(config.body)
        mapping = config.brakes.mapping
        self._format = (
            Xbr(config.buses[bus].source_address, config.brakes.address)
            if mapping is None
            else MappedDemand(mapping, self._strongest)
        )
        # Other receivers than J1939's tend to expect one fixed rate.
        self._idle_period_ns = IDLE_PERIOD_NS if mapping is None else ACTIVE_PERIOD_NS
        self._sent: float | None = None
        self._number = self._due_ns = 0

    def frames(self, t_ns: int, shown: Mapping[Signal, Indication]) -> list[Frame]:
        """A frame if one is due or the demand has changed. Idle frames show the brakes that we are alive."""
        brake = shown.get(Signal.BRAKE)
        demand = 0.0 if brake is None else max(0.0, min(brake.demand_mps2, self._strongest))
        if demand == self._sent and t_ns < self._due_ns:
            return []
        # A change is repeated at the next tick, in case its frame is lost.
        period_ns = ACTIVE_PERIOD_NS if demand else self._idle_period_ns
        self._due_ns = t_ns + period_ns if demand == self._sent else t_ns + 1
        self._sent, self._number = demand, self._number + 1
        return [Frame(t_ns, self._format.can_id, self._format.payload(demand, self._number - 1), self._bus)]

    def release(self, t_ns: int) -> list[Frame]:
        return self.frames(t_ns, {}) if self._sent else []


def demand_senders(config: VehicleConfig) -> list[DemandSender]:
    brakes = config.brakes
    return [DemandSender(config, brakes.bus)] if brakes.armed and brakes.bus is not None else []
