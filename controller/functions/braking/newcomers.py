"""People who have only just stepped into view, as from behind a parked car."""

import numpy as np

from controller.functions.braking.targets import Target, Targets
from controller.functions.situation import Situation
from controller.perception.classification import Kind, Looks, classify
from controller.perception.tracks import Column, Tracks

_NEW_S = 1.2  # by then the road users include whoever really walks
_WALKING_MPS = 0.8
_PROOF_M, _PROOF_PER_M = 0.2, 0.015  # sideways; a radar's error there grows with range
_NEAR_M = 20.0  # further off there is time to wait for better proof
_COVER_M = 4.5  # from the middle of what hid them
_STRAIGHT_RAD_S = 0.03  # in a bend, clutter that a radar coasts on seems to move sideways


class Newcomers:
    """A walker becomes a road user 0.8 s after first sight. This follows them from their first list."""

    def __init__(self, targets: Targets) -> None:
        self._targets = targets
        self._first_seen: dict[int, complex] = {}

    def find(self, situation: Situation) -> list[Target]:
        """Call at every decision."""
        tracks = situation.tracks
        before, self._first_seen = self._first_seen, {}
        if not len(tracks) or abs(situation.ego.curvature * situation.ego.speed) > _STRAIGHT_RAD_S:
            return []
        position, velocity, frame = tracks.position, tracks.steady_velocity, tracks.frame
        candidates = (tracks.age_s < _NEW_S) & (position.real > 0) & (position.real < _NEAR_M)
        found = []
        for index in np.flatnonzero(candidates).tolist():
            row, place, steady = (
                tracks.table[index].tolist(),
                complex(position[index]),
                complex(velocity[index]),
            )
            track = int(row[Column.ID])
            first = self._first_seen[track] = before.get(track, frame.origin + place * frame.forward)
            if not row[Column.CONFIRMED] or abs(steady.imag) < max(_WALKING_MPS, abs(steady.real)):
                continue
            crossed_m = (place - frame.to_vehicle(first)).imag * np.sign(steady.imag)
            if (
                crossed_m > _PROOF_M + _PROOF_PER_M * abs(place)
                and classify(Looks.of(row[Column.TRAITS]), abs(steady)) is Kind.PEDESTRIAN
                and not Looks.of(row[Column.TRAITS]).misshapen
                and _has_cover(tracks, frame.to_vehicle(first))
                and (walker := self._targets.walker(situation, index, steady))
            ):
                found.append(walker)
        return found


def _has_cover(tracks: Tracks, place: complex) -> bool:
    """What appears this close with no vehicle to have hidden it is more likely clutter."""
    near = tracks.confirmed & (np.abs(tracks.position - place) < _COVER_M)
    return any(classify(Looks.of(traits), 0.0) is Kind.VEHICLE for traits in tracks.traits[near].tolist())
