"""One decision each: what to tell the driver, given the situation."""

from controller.config import VehicleConfig
from controller.functions.blind_spot import BlindSpot
from controller.functions.situation import Function


def build_functions(config: VehicleConfig) -> list[Function]:
    """Fresh instances of the functions that are on, as after ignition."""
    functions: list[Function] = []
    if config.blind_spot is not None:
        functions += [
            BlindSpot(config, config.blind_spot, side) for side in config.blind_spot.sides(config.body)
        ]
    return functions
