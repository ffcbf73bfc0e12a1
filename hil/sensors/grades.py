"""How good the simulated sensors are."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Grade:
    """Errors are standard deviations."""

    name: str
    range_m: float = 0.12
    azimuth_deg: tuple[float, float, float] = (0.3, 1.0, 5.0)
    """At 0, 45 and 60 degrees off axis."""
    radial_mps: float = 0.12
    across_mps: float = 0.35
    error_memory_s: float = 0.2
    """A radar filters its own output, so its errors persist from list to list."""
    rcs_db: float = 3.0
    size_share: float = 0.1
    mounting_deg: float = 0.3
    latency_s: float = 0.01
    """Of the true latency about the one in the vehicle file, drawn once a run."""
    miss_rate: float = 0.05
    right_class_rate: float = 0.5
    """For a bicycle. Other objects are labelled rightly more often."""
    ghosts_per_s: float = 0.8
    ghost_lists: int = 3
    """The longest life of a ghost."""
    speed_mps: float = 0.02
    yaw_rate_rad_s: float = 0.002
    yaw_bias_rad_s: float = 0.002


GRADES = {grade.name: grade for grade in (Grade("typical"),)}
TYPICAL = GRADES["typical"]
