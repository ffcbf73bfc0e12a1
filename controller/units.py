"""Unit conversions and array types. Inside the program everything is SI."""

import numpy as np
from numpy.typing import NDArray

KMH = 1 / 3.6
"""One km/h, in m/s."""

NS_PER_S = 1_000_000_000
NS_PER_MS = 1_000_000

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Octets = NDArray[np.uint8]
Points = NDArray[np.complex128]
"""Points or vectors in the plane as x + iy, so that a rotation is one multiplication."""


def to_ns(seconds: float) -> int:
    return round(seconds * NS_PER_S)
