"""What perception takes for granted: how each class looks and moves, and how radars mislead.

The values reach the compiled code as data, so changing one compiles nothing. `tools/vary_priors.py` moves
each assumed one. "Measured" means on the public recordings that the manual lists.
"""

import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Source = Literal["regulation", "measured", "assumed"]
Value = float | tuple[float, float, float, float]
"""One number, or one each for a cyclist, a pedestrian, a vehicle and scenery."""


class Prior(NamedTuple):
    value: Value
    source: Source
    meaning: str
    most: float = math.inf


def _measured(value: Value, meaning: str, most: float = math.inf) -> Prior:
    return Prior(value, "measured", meaning, most)


def _assumed(value: Value, meaning: str, most: float = math.inf) -> Prior:
    return Prior(value, "assumed", meaning, most)


def _share(value: Value, meaning: str) -> Prior:
    return Prior(value, "assumed", meaning, 0.99)


PRIORS: Mapping[str, Prior] = {
    # What there is
    "length_m": Prior((1.89, 0.5, 4.4, 0.5), "regulation", "Length; the bicycle is R151's target"),
    "width_m": Prior((0.5, 0.5, 1.8, 0.5), "regulation", "Width, likewise"),
    "still_share": _share((0.04, 0.04, 0.2, 0.72), "Of the things that have never moved"),
    "moving_share": _share((0.35, 0.35, 0.3, 0.0), "Of the things that move"),
    "moves_odds": _assumed(0.12, "That a new object is one that moves"),
    "pavement_odds": _assumed(10.0, "How many more of those at walking pace are on foot, on a pavement"),
    "kerb_m": _assumed(2.1, "Nearer than this to our side, someone is in the road"),
    "pavement_m": _assumed(3.5, "A wall or a hedge lies at most this far beyond someone on a pavement"),
    "roadside_m": _assumed(15.0, "It is looked for this far ahead of them and behind"),
    # How it moves
    "walking_mps": _assumed(1.9, "Half of those on foot are slower than this, at their fastest"),
    "pace_memory_s": _assumed(30.0, "A top speed fades over this long, while they move"),
    "slow_rider_share": _share(0.5, "How usual it is to ride at walking pace"),
    "runner_share": _share(0.01, "How usual it is to run"),
    "riding_mps": _assumed(8.0, "Above this speed riders grow rare"),
    "fastest_rider_mps": Prior(12.5, "regulation", "A speed pedelec's or moped's 45 km/h"),
    "along_road_mps": _assumed(5.0, "Spread of a new object's speed along the vehicle's heading"),
    "across_road_mps": _assumed(1.5, "And across it"),
    "swerve_share": _share(0.35, "Of a rider's or vehicle's freedom to change speed, what it has sideways"),
    "starts_share": _share(0.2, "And what something has that has not moved so far"),
    "push_off_mps2": _assumed(1.0, "How gently someone may set off"),
    "manoeuvre_mps2": _assumed(2.5, "How hard someone may brake or turn while hidden"),
    "stopped_mps": _assumed(0.45, "Slower than this is standing"),
    "alike_mps": _assumed(0.8, "Echoes of one body differ in speed by less than this"),
    # How it looks: for what share of the time a radar says each thing of each class
    "tiny": _share((0.02, 0.6, 0.02, 0.35), "Shorter than any bicycle, where sizes are measured"),
    "slim": _share((0.35, 0.03, 0.02, 0.05), "Long and narrow, like a bicycle"),
    "large": _share((0.02, 0.15, 0.7, 0.25), "Of a car's size, likewise"),
    "two_wheeler": _share((0.35, 0.15, 0.02, 0.03), "Labelled as a two-wheeler"),
    "pedestrian": _share((0.03, 0.2, 0.005, 0.005), "Labelled as a pedestrian"),
    "vehicle": _share((0.15, 0.15, 0.6, 0.2), "Labelled as a vehicle"),
    "label_share": _share(0.6, "What a label adds to the size from which the radar works it out"),
    "wide_echo": _share((0.02, 0.02, 0.8, 0.5), "Heard by ultrasonics as a wide surface"),
    "rcs_dbsm": _measured((-1.0, -2.0, 11.0, 3.0), "Mean echo, between makes that differ by 11 dB"),
    "rcs_spread_db": _measured((6.0, 6.0, 7.0, 9.0), "Its spread, between objects and between radars"),
    "faint_share": _measured(0.25, "However faint an echo, it is this likely of anything else as of a rider"),
    "wander_m": _measured((0.4, 0.2, 1.0, 0.25), "How far the echo strays over the object"),
    "wander_s": _assumed(1.2, "And how long it takes to"),
    "doppler_spread_mps": _measured(0.3, "How much pedals, wheels and limbs shake the Doppler speed"),
    # How much evidence counts
    "size_jumps_per_s": _measured(0.15, "How often a radar that only guesses sizes changes its mind"),
    "opinion_s": _assumed(0.5, "A radar's size and label are one opinion for this long"),
    "opinions": _assumed(1.0, "The most opinions that a whole track is worth"),
    "cue_cap": _assumed(3.5, "The most by which one cue shifts the log odds"),
    "looks_memory_s": _assumed(20.0, "Looks are averaged over this long"),
    "error_memory_s": _measured(0.25, "A radar's errors of speed persist for this long"),
    "pieces_odds": _assumed(10.0, "For a vehicle, if echoes that move as one span more than a bicycle"),
    "pieces_range_m": _assumed(25.0, "Nearer than this, a vehicle seldom stays a single echo for long"),
    "traffic_mps": _assumed(7.0, "What holds our lane at more than this is more likely a vehicle"),
    "doppler_mps": _assumed(0.25, "The error of a Doppler speed at most, whatever the error codes say"),
    "cross_mps": _assumed(0.45, "The error of a cross speed that has settled"),
    "ego_error": _measured(0.03, "Of the bus's speed as a share, and of a mounting in radians"),
    # How radars mislead
    "ghost_odds": _assumed(5.0, "That a new object is nothing, where someone could have come out of cover"),
    "open_ghost_odds": _assumed(25.0, "And in the open"),
    "ghosts_per_s": _measured(1.5, "The moving ghosts of a radar for which those odds hold"),
    "echo_odds": _assumed(300.0, "That an ultrasonic echo which keeps coming is from something"),
    "cover_m": _assumed(3.5, "What hides someone has its echo this near, along the road"),
    "ghost_s": _measured(0.4, "Scale of a ghost's life; next to none outlive 1 s"),
    "fast_ghost_s": _measured(0.3, "And of a fast one's, which ends by 0.7 s"),
    "fast_ghost_mps": _measured(4.0, "The speed from which that holds"),
    "slide_m": _measured(2.0, "How far a still object hops along the radar's y"),
    "slide_s": _measured(1.1, "And for how long"),
    "slide_mps": _measured(0.8, "Its cross speed then is over this"),
    "slide_odds": _measured(10.0, "Against a still object's being in such a hop"),
    "cross_settles_s": _measured(1.4, "A new object's cross speed is wrong for this long"),
    "body_m": _assumed(0.2, "How far outside the outline the vehicle's own echoes lie"),
    # Memory
    "lost_s": _assumed(0.45, "Unseen for this long, an object must be found again"),
    "hidden_s": _assumed(5.0, "A mover whom no sensor can see is carried on for this long"),
    "known_s": _assumed(2.0, "Seen for this long, something that never moved can be remembered"),
    "silence_s": _assumed(2.0, "A memory ends when a sensor that cannot lose it has missed it for this long"),
    "same_place_m": _assumed(1.3, "Someone who turns up this near a lost one is the same"),
}


_RECORD = np.dtype([(name, np.float64, np.shape(prior.value)) for name, prior in PRIORS.items()])


def prior_record(priors: Mapping[str, Prior] = PRIORS) -> NDArray[np.void]:
    """The table as the compiled code takes it: an array of one record."""
    return np.array([tuple(priors[name].value for name in PRIORS)], _RECORD)
