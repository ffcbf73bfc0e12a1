"""Finds, parses and cross-checks a vehicle file."""

import difflib
from itertools import combinations
from pathlib import Path
from typing import Any

import msgspec

from controller.config.buses import BusConfig
from controller.config.sources import SourceKind, adapter_for
from controller.config.tables import convert, name_of, parse_toml, read_text, suggest
from controller.config.vehicle import FORMAT_VERSION, VehicleConfig
from controller.errors import InputError, check_version

DEFAULT_VEHICLE = "rigid_truck"
MAX_SENSORS = 32

_SHIPPED = Path(__file__).parent.parent / "vehicles"


def shipped_vehicles() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.toml"))


def vehicle_path(vehicle: str | Path = DEFAULT_VEHICLE) -> Path:
    """The file behind a path or the name of a shipped vehicle."""
    path = Path(vehicle)
    if str(vehicle) in shipped_vehicles() and not path.is_file():
        return _SHIPPED / f"{vehicle}.toml"
    if not path.exists():
        raise InputError(
            f"{vehicle}: no such vehicle file. Give the path of one, or the name of a shipped vehicle: "
            f"{', '.join(shipped_vehicles())}."
        )
    return path


def load_vehicle(vehicle: str | Path = DEFAULT_VEHICLE) -> VehicleConfig:
    """Loads a vehicle file, or a shipped vehicle by name. Raises `InputError` if it is invalid."""
    path = vehicle_path(vehicle)
    return parse_vehicle(read_text(path, "vehicle file"), path)


def parse_vehicle(text: str, path: str | Path = "vehicle.toml") -> VehicleConfig:
    """Parses the text of a vehicle file. `path` names it in errors and anchors the paths in it."""
    try:
        return build_vehicle(parse_toml(text), Path(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def build_vehicle(document: dict[str, Any], path: Path) -> VehicleConfig:
    """From the tables of a vehicle file, which it consumes."""
    check_version(document.get("version"), FORMAT_VERSION)
    sensors = document.pop("sensor", [])
    motion = document.pop("motion", {})
    if isinstance(document.get("bus"), dict):
        document["bus"] = {name: _gather_arguments(name, table) for name, table in document["bus"].items()}
    config = convert({"name": name_of(path), **document}, VehicleConfig)
    if not isinstance(sensors, list) or not sensors:
        raise InputError("no list of sensors. Add one table headed [[sensor]], with two brackets, for each.")
    if len(sensors) > MAX_SENSORS:
        raise InputError(f"{len(sensors)} sensors, but at most {MAX_SENSORS} are supported. Remove some.")
    if isinstance(motion, dict):
        motion = {"protocol": config.motion.protocol, **motion}
    config = msgspec.structs.replace(
        config,
        switches=config.switches.resolve(path.parent),
        recorder=config.recorder.resolve(path.parent),
        brakes=config.brakes.resolve(path.parent, config.body),
        motion=_source("motion", motion, "motion", path.parent),
        sensors=tuple(
            _source("sensor", table, f"sensor[{n}]", path.parent) for n, table in enumerate(sensors, 1)
        ),
    )
    _check_sensors(config)
    return config


def _source(kind: SourceKind, table: object, where: str, folder: Path) -> Any:
    if not isinstance(table, dict):
        raise InputError(f"{where} must be a table. Put its keys under a heading.")
    if "protocol" not in table:
        for key in difflib.get_close_matches("protocol", list(table), n=1):
            raise InputError(f"unknown key '{where}.{key}'. Did you mean 'protocol'?")
        raise InputError(f"'{where}.protocol' is missing. Add it, such as protocol = \"ars408\".")
    try:
        settings = adapter_for(kind, str(table["protocol"])).Settings
    except InputError as error:
        raise InputError(f"{where}.protocol: {error}") from error
    return convert(table, settings, where).resolve(folder)


def _gather_arguments(name: str, table: object) -> object:
    """Moves the keys that only python-can knows into `arguments`, unless they look like a typo of ours."""
    if not isinstance(table, dict):
        raise InputError(f"bus.{name} must be a table. Name each bus in its heading, such as [bus.truck].")
    ours = [key for key in BusConfig.__struct_fields__ if key != "arguments"]
    others = {key: value for key, value in table.items() if key not in ours}
    for key in others:
        if difflib.get_close_matches(key.lower(), ours, cutoff=0.82):
            raise InputError(f"unknown key 'bus.{name}.{key}'. {suggest(key, ours)}")
    return {key: table[key] for key in ours if key in table} | {"arguments": others}


def _check_sensors(config: VehicleConfig) -> None:
    for first, second in combinations(config.sensors, 2):
        if first.name == second.name:
            raise InputError(f"two sensors have the name '{first.name}'. Give each its own.")
        share_a_bus = first.bus is None or second.bus is None or first.bus == second.bus
        if (
            share_a_bus
            and first.address
            and (first.protocol, first.address) == (second.protocol, second.address)
        ):
            raise InputError(
                f"sensors '{first.name}' and '{second.name}' both have {first.address}. "
                "Give each its own, or name a different `bus` for each."
            )
    for sensor in config.sensors:
        for name in sensor.functions or ():
            if name not in config.functions:
                raise InputError(
                    f"sensor '{sensor.name}' names the function '{name}', which is not on. "
                    f"{suggest(name, config.functions)}"
                )
