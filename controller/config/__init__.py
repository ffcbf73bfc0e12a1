"""The vehicle file, as frozen and validated types."""

from controller.config.loading import load_vehicle, parse_vehicle, shipped_vehicles
from controller.config.vehicle import VehicleConfig

__all__ = ["VehicleConfig", "load_vehicle", "parse_vehicle", "shipped_vehicles"]
