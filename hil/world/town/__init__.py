"""Traffic that nobody scripted: SUMO drives the vehicle through a generated town. Needs the `sumo` extra."""

import importlib.util
import tempfile
from pathlib import Path

import numpy as np

from controller.config import VehicleConfig
from controller.errors import InputError
from hil.world.scene import Scene
from hil.world.town.layout import Layout
from hil.world.town.scene import to_scene
from hil.world.town.traffic import run_traffic


def town_trip(vehicle: VehicleConfig, random: np.random.Generator) -> Scene:
    """One trip of about 700 m. Towns have right-hand traffic, and are mirrored for a vehicle of the other."""
    if not all(importlib.util.find_spec(module) for module in ("libsumo", "sumo")):
        raise InputError("town traffic needs SUMO. Install it with: pip install 'bsis[sumo]'")
    layout = Layout(random)
    with tempfile.TemporaryDirectory() as folder:
        traffic = run_traffic(layout, layout.build(Path(folder)), vehicle, random)
    return to_scene(traffic, vehicle, random)
