"""Runs Stone Soup or norfair for bench_tracker.py, in the peers' own environment: JSON in, JSON out."""

import json
import sys
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

import numpy as np

Step = Callable[[float, list[list[float]]], tuple[float, list[list[float]]]]
"""Takes the time and rows of x, y, vx, vy. Gives the CPU seconds of the update, and rows of id, x, y."""


def stonesoup(sigma: list[float], noise: float = 1.0, hits: int = 3, coast_s: float = 1.3) -> Step:
    """Global nearest neighbour with a Kalman filter."""
    from stonesoup.dataassociator.neighbour import GNNWith2DAssignment
    from stonesoup.deleter.time import UpdateTimeDeleter
    from stonesoup.hypothesiser.distance import DistanceHypothesiser
    from stonesoup.initiator.simple import MultiMeasurementInitiator
    from stonesoup.measures import Mahalanobis
    from stonesoup.models.measurement.linear import LinearGaussian
    from stonesoup.models.transition.linear import CombinedLinearGaussianTransitionModel, ConstantVelocity
    from stonesoup.predictor.kalman import KalmanPredictor
    from stonesoup.types.detection import Detection
    from stonesoup.types.state import GaussianState
    from stonesoup.updater.kalman import KalmanUpdater

    model = LinearGaussian(4, (0, 2, 1, 3), np.diag(np.square(sigma)))
    predictor = KalmanPredictor(CombinedLinearGaussianTransitionModel([ConstantVelocity(noise)] * 2))
    updater = KalmanUpdater(model)
    associator = GNNWith2DAssignment(
        DistanceHypothesiser(predictor, updater, Mahalanobis(), missed_distance=4.7)
    )
    initiator = MultiMeasurementInitiator(
        prior_state=GaussianState(np.zeros(4), np.eye(4)),
        measurement_model=model,
        deleter=UpdateTimeDeleter(timedelta(seconds=0.2)),
        data_associator=associator,
        updater=updater,
        min_points=hits,
    )
    deleter = UpdateTimeDeleter(timedelta(seconds=coast_s))
    tracks: set[Any] = set()
    numbers: dict[str, int] = {}

    def step(t: float, rows: list[list[float]]) -> tuple[float, list[list[float]]]:
        now = datetime(2020, 1, 1) + timedelta(seconds=t)
        detections = {Detection(row, timestamp=now, measurement_model=model) for row in rows}
        started, unused = time.process_time(), set(detections)
        for track, hypothesis in associator.associate(tracks, detections, now).items():
            track.append(updater.update(hypothesis) if hypothesis else hypothesis.prediction)
            unused.discard(hypothesis.measurement)
        tracks.difference_update(deleter.delete_tracks(tracks))
        tracks.update(initiator.initiate(unused, now))
        seconds = time.process_time() - started
        return seconds, [
            [numbers.setdefault(k.id, len(numbers)), *k.state_vector[::2, 0].tolist()] for k in tracks
        ]

    return step


def norfair(sigma: list[float]) -> Step:
    """With its vectorised distance, which is its fastest. It takes positions only."""
    from norfair import Detection, Tracker

    tracker = Tracker("euclidean", distance_threshold=2.0, initialization_delay=3)

    def step(t: float, rows: list[list[float]]) -> tuple[float, list[list[float]]]:
        detections = [Detection(np.array([row[:2]])) for row in rows]
        started = time.process_time()
        tracks = tracker.update(detections)
        return time.process_time() - started, [[track.id, *track.estimate[0].tolist()] for track in tracks]

    return step


def main() -> None:
    request, runs = json.load(sys.stdin), []
    build: Callable[..., Step] = stonesoup if request["peer"] == "stonesoup" else norfair
    for scene in request["scenes"]:
        step = build(scene["sigma"], **request["settings"])
        steps = [step(number * scene["period_s"], rows) for number, rows in enumerate(scene["lists"])]
        runs.append(dict(zip(("seconds", "tracks"), zip(*steps, strict=True), strict=True)))
    json.dump(runs, sys.stdout)


if __name__ == "__main__":
    main()
