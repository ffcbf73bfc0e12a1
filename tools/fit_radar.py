"""Measures what the radar model takes from real recordings, beside the `typical` grade's values.

python tools/fit_radar.py ../shared/samples/real
"""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hil.sensors.ars408 import PERIOD_S
from hil.sensors.grades import TYPICAL

Rows = NDArray[Any]

_GHOST_S = 1.0  # an object that lives less than this is taken not to be there
_WALKING_MPS = 0.8
_SMOOTHING_LISTS = 15  # about 1 s, over which a walker's path is a parabola
_SAME_PERSON_M = 1.5


def read_tracks(path: Path, key: str, max_gap_s: float) -> tuple[list[Rows], float]:
    """Each unbroken life of an id, and the recording's length."""
    rows = np.genfromtxt(path, delimiter=",", names=True)
    tracks = []
    for number in np.unique(rows[key]):
        own = rows[rows[key] == number]
        tracks += np.split(own, np.flatnonzero(np.diff(own["t"]) > max_gap_s) + 1)
    return tracks, float(np.ptp(rows["t"]))


def place(track: Rows) -> Rows:
    return np.asarray(track["x_m"] + 1j * track["y_m"])


def velocity(track: Rows) -> Rows:
    return np.asarray(track["vx_mps"] + 1j * track["vy_mps"])


def residual(values: Rows) -> Rows:
    """What is left after a sliding parabola is taken away."""
    steps = np.arange(_SMOOTHING_LISTS) - _SMOOTHING_LISTS // 2
    weights = np.linalg.pinv(np.vander(steps, 3))[-1]
    return np.asarray(values[steps[-1] : -steps[-1]] - np.convolve(values, weights, "valid"))


def along_sight(track: Rows, values: Rows) -> Rows:
    """The residual, with the part along the line of sight as its real part."""
    bearing = np.angle(place(track))[_SMOOTHING_LISTS // 2 : -(_SMOOTHING_LISTS // 2)]
    return np.asarray(residual(values) * np.exp(-1j * bearing))


def split_share(walkers: list[Rows], tracks: list[Rows]) -> float:
    """How often a second moving object is reported on a walker."""
    split = []
    for walker in walkers:
        others = np.concatenate([track for track in tracks if track is not walker and len(track) < 20])
        near = np.abs(place(walker)[:, None] - place(others)) < _SAME_PERSON_M
        near &= (np.abs(walker["t"][:, None] - others["t"]) < PERIOD_S / 2) & (velocity(others) != 0)
        split.append(near.any(axis=1))
    return float(np.concatenate(split).mean())


def fit_ars408(path: Path) -> dict[str, float]:
    tracks, duration_s = read_tracks(path, "id", 1.5 * PERIOD_S)
    ghosts = [track for track in tracks if np.ptp(track["t"]) < _GHOST_S]
    weak = [track for track in tracks if len(track) > 50 and np.median(track["rcs_dbsm"]) < -4]
    walkers = [track for track in weak if np.abs(velocity(track)).mean() > _WALKING_MPS]
    phantoms = [track for track in weak if np.median(np.abs(velocity(track))) == 0]
    position = np.concatenate([along_sight(track, place(track)) for track in walkers])
    pace = np.concatenate([along_sight(track, velocity(track)) for track in walkers])
    ghost_speeds = np.array([np.abs(velocity(track)).mean() for track in ghosts])
    return {
        "range_m": position.real.std(),
        "radial_mps": pace.real.std(),
        "across_mps": pace.imag.std(),
        "rcs_db": np.mean([track["rcs_dbsm"].std() for track in walkers]),
        "split_share": split_share(walkers, tracks),
        "ghosts_per_s": len(ghosts) / duration_s,
        "ghost_lists": float(np.mean([len(track) for track in ghosts])),
        "ghost_moving_share": np.mean(ghost_speeds > _WALKING_MPS),
        "ghost_rcs_dbsm": np.median([track["rcs_dbsm"].mean() for track in ghosts]),
        "ghost_existence": np.median(np.concatenate(ghosts)["existence"]),
        "phantom_s": np.mean([np.ptp(track["t"]) for track in phantoms]),
        "walker_rcs_dbsm": np.concatenate(walkers)["rcs_dbsm"].mean(),
        "walker_lists_until_sure": float(np.mean([np.argmax(track["existence"] >= 5) for track in walkers])),
    }


def fit_srr308(path: Path) -> dict[str, float]:
    tracks, duration_s = read_tracks(path, "track", 0.15)
    ghosts = [track for track in tracks if np.ptp(track["t"]) < _GHOST_S]
    return {
        "ghosts_per_s": len(ghosts) / duration_s,
        "ghost_moving_share": np.mean([np.abs(velocity(track)).mean() > _WALKING_MPS for track in ghosts]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds ars408/walker_decoded.csv and srr308/one_sensor.csv")
    folder = parser.parse_args().folder
    fits = {
        "ars408": fit_ars408(folder / "ars408" / "walker_decoded.csv"),
        "srr308": fit_srr308(folder / "srr308" / "one_sensor.csv"),
    }
    result = {
        radar: {name: round(float(value), 2) for name, value in fit.items()} for radar, fit in fits.items()
    }
    result["typical"] = {name: getattr(TYPICAL, name) for name in fits["ars408"] if hasattr(TYPICAL, name)}
    print(json.dumps(result, indent=1))


if __name__ == "__main__":
    main()
