"""Tells one build of bsis, or one vehicle, from another, so that results of two are never mixed."""

import hashlib
from functools import cache
from pathlib import Path
from typing import Any

import msgspec

import controller
import hil
from controller.config import VehicleConfig

# Nothing in these can change a result.
_PRESENTATION = ("cli", "dossier", "report")


@cache
def code_fingerprint() -> str:
    digest = hashlib.sha256()
    for package in (controller, hil):
        root = Path(package.__path__[0])
        for name in sorted(path.relative_to(root).as_posix() for path in root.rglob("*.py")):
            if name.partition("/")[0] not in _PRESENTATION:
                digest.update(name.encode() + (root / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{controller.__version__}+{digest.hexdigest()[:12]}"


def vehicle_settings(vehicle: VehicleConfig) -> dict[str, Any]:
    """Every key but the name, defaults included. A DBC file is given by its content, not by its place."""
    settings: dict[str, Any] = _with_digests(msgspec.json.decode(msgspec.json.encode(vehicle)))
    del settings["name"]
    return settings


def _with_digests(value: Any, key: str = "") -> Any:
    if isinstance(value, dict):
        return {name: _with_digests(item, name) for name, item in value.items()}
    if isinstance(value, list):
        return [_with_digests(item) for item in value]
    if key == "dbc" and isinstance(value, str) and (path := Path(value)).is_file():
        return f"{path.name} (SHA-256 {hashlib.sha256(path.read_bytes()).hexdigest()[:16]})"
    return value
