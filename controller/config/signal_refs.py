"""How a vehicle file names a signal of a user's DBC file, and the units that it may come in."""

import math
from typing import Literal

from controller.config.tables import Table
from controller.errors import InputError
from controller.units import KMH

Dimension = Literal["length", "speed", "acceleration", "angle", "angular_rate", "share", "plain"]

_DEGREE = math.pi / 180
_UNITS: dict[Dimension, dict[str, float]] = {
    "length": {"m": 1.0, "dm": 0.1, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254},
    "speed": {"m/s": 1.0, "km/h": KMH, "mph": 0.44704, "cm/s": 0.01, "mm/s": 0.001},
    "acceleration": {"m/s2": 1.0, "g": 9.80665},
    "angle": {"deg": _DEGREE, "rad": 1.0, "mrad": 0.001},
    "angular_rate": {"deg/s": _DEGREE, "rad/s": 1.0, "mrad/s": 0.001},
    "share": {"%": 0.01, "1": 1.0},
}
_SPELLINGS = (
    *[
        (" ", ""),
        ("^", ""),
        ("²", "2"),
        ("[", ""),
        ("]", ""),
        ("º", "°"),
        ("degrees", "deg"),
        ("degree", "deg"),
    ],
    *[("°", "deg"), ("grad", "deg"), ("radians", "rad"), ("radian", "rad"), ("percent", "%"), ("per", "/")],
    *[("second", "s"), ("sec", "s"), ("/hr", "/h"), ("kph", "km/h"), ("kmph", "km/h"), ("kmh", "km/h")],
    *[
        ("metre", "meter"),
        ("meters", "m"),
        ("meter", "m"),
        ("mps", "m/s"),
        ("m/s/s", "m/s2"),
        ("dps", "deg/s"),
    ],
)
# Where the DBC file gives no unit. Speeds and angles are too often one thing or the other to guess.
_ASSUMED: dict[Dimension, str] = {"length": "m", "acceleration": "m/s2"}


class SignalMap(Table, frozen=True, kw_only=True):
    """`min`, `max`, `invalid`, `on` and `values` speak of the value as the DBC file gives it."""

    signal: str
    """`MESSAGE.SIGNAL`, or `SIGNAL` if only one message has it."""
    unit: str | None = None
    """In place of the DBC file's."""
    scale: float = 1.0
    """Applied after the unit; -1 flips the sign."""
    offset: float = 0.0
    """Added last, in SI units."""
    min: float | None = None
    max: float | None = None
    invalid: tuple[float | str, ...] = ()
    """Values, or their names, that mean 'no value', as do those beyond `min` and `max`."""
    on: tuple[float | str, ...] | None = None
    """Makes it a flag: 1 for these values or names, and 0 for all others."""
    values: dict[str, float] | None = None
    """Translates values or their names. Those not listed mean 'no value'."""
    valid: "str | SignalMap | None" = None
    """A flag in the same message, without which there is no value."""

    def __post_init__(self) -> None:
        if self.on is not None and self.values is not None:
            raise ValueError("it has both `on` and `values`. Keep one.")
        if self.scale == 0:
            raise ValueError("scale = 0 would erase the signal. Use 1, or -1 to flip its sign.")


SignalRef = str | SignalMap
"""The type of a key that names a signal: the name alone, or a table with more."""


def as_map(reference: SignalRef) -> SignalMap:
    return SignalMap(signal=reference) if isinstance(reference, str) else reference


def si_factor(unit: str, dimension: Dimension) -> float:
    if dimension == "plain":
        return 1.0
    plain = unit.lower()
    for written, usual in _SPELLINGS:
        plain = plain.replace(written, usual)
    units = _UNITS[dimension]
    plain = plain.strip("-") or _ASSUMED.get(dimension, "")
    if plain not in units:
        problem = f"'{unit}' is not a unit of {dimension.replace('_', ' ')}" if plain else "it has no unit"
        raise InputError(
            f'{problem}. Write {{ signal = "...", unit = "..." }}, with one of: {", ".join(units)}.'
        )
    return units[plain]
