"""Our tracker against Stone Soup and norfair: CPU time for an update, and quality in hard scenes.

The peers run in an environment of their own, because norfair needs an older numpy. `make bench` builds it.

Ours is the whole of perception, beliefs and memory included, on a standing vehicle with one radar. The
scenes have point targets, so its priors are told that echoes neither stray over a body nor shake.
"""

import argparse
import json
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import lap
import numpy as np
from msgspec import structs

from controller.config import parse_vehicle
from controller.config.tracking import TrackerConfig
from controller.inputs.objects import Objects, polar_covariance
from controller.perception.ego import EgoMotion
from controller.perception.pipeline import Perception
from controller.perception.priors import PRIORS
from controller.units import Floats

PERIOD_S = 0.072
SIGMA = (0.3, 0.3, 0.3, 0.3)
CUTOFF_M = 2.0
WARM_UP = 10

# As small as a vehicle may be, since what lies within its outline is taken for its own echo.
VEHICLE = parse_vehicle("""
[vehicle]
length_m = 2
width_m = 1
front_overhang_m = 0.2
wheelbase_m = 1.5
[motion]
protocol = "standing"
[[sensor]]
name = "radar"
protocol = "ars408"
x_m = 0
y_m = 0
""")
POINT_TARGETS = {
    **PRIORS,
    "wander_m": PRIORS["wander_m"]._replace(value=(0.01, 0.01, 0.01, 0.01)),
    "doppler_spread_mps": PRIORS["doppler_spread_mps"]._replace(value=0.01),
}

Run = dict[str, Any]
"""`seconds` for each update, and `tracks`: for each list, rows of id, x and y."""
Case = dict[str, Any]
Runner = Callable[[list[Case]], list[Run]]


def case(truth: Floats, seed: int, seen: Floats | float = 0.95, clutter: float = 0.0) -> Case:
    """`truth` is by list, object and state; `seen` is the chance of a detection."""
    random, lists = np.random.default_rng(seed), []
    for states, detected in zip(truth, random.random(truth.shape[:2]) < seen, strict=True):
        false = random.uniform((-25, -25, -5, -5), (25, 25, 5, 5), (random.poisson(clutter), 4))
        rows = np.vstack([states[detected] + random.normal(0, SIGMA, (detected.sum(), 4)), false])
        lists.append(random.permutation(rows).tolist())
    return {"period_s": PERIOD_S, "sigma": SIGMA, "lists": lists, "truth": truth[:, :, :2].tolist()}


def wandering(start: Floats, velocity: Floats, lists: int, seed: int, sway: float = 1.0) -> Floats:
    """Each object speeds up, slows down and veers, by up to `sway` m/s2."""
    random, t = np.random.default_rng(seed), np.arange(lists)[:, None, None] * PERIOD_S
    push = sway * random.uniform(-1, 1, start.shape) * np.sin(t * random.uniform(0.5, 2, start.shape))
    velocities = velocity + push.cumsum(axis=0) * PERIOD_S
    return np.concatenate((start + velocities.cumsum(axis=0) * PERIOD_S, velocities), axis=2)


def crowd(count: int, lists: int, seed: int) -> Floats:
    random = np.random.default_rng(seed)
    return wandering(random.uniform(-50, 50, (count, 2)), random.normal(0, 2, (count, 2)), lists, seed)


def hard_scenes(seed: int, lists: int = 110) -> dict[str, Case]:
    random = np.random.default_rng(seed)
    heading = random.uniform(0, 2 * np.pi, 8)
    velocity = random.uniform(2, 5, (8, 1)) * np.column_stack((np.cos(heading), np.sin(heading)))
    crossing = wandering(
        random.normal(0, 0.5, (8, 2)) - velocity * lists * PERIOD_S / 2, velocity, lists, seed, 0.3
    )
    group = wandering(random.uniform(-8, 8, (8, 2)), random.normal((4, 0), 0.5, (8, 2)), lists, seed)
    since = np.arange(lists)[:, None] - random.integers(20, lists - 30, 8)
    occluded = np.where((since >= 0) & (since * PERIOD_S < 1.0), 0.0, 0.95)
    return {
        "crossing": case(crossing, seed),
        "occlusion": case(group, seed, occluded),
        "clutter": case(group, seed, 0.8, clutter=8.0),
    }


def run_ours(scene: Case, config: TrackerConfig | None = None) -> Run:
    vehicle = structs.replace(VEHICLE, tracker=config or TrackerConfig())
    perception = Perception(vehicle, EgoMotion(vehicle.body, None), POINT_TARGETS)
    run: Run = {"seconds": [], "tracks": []}
    for number, rows in enumerate(scene["lists"]):
        state, t = np.array(rows).reshape(-1, 4), number * PERIOD_S
        covariance = polar_covariance(np.zeros(len(state)), *SIGMA)
        objects = Objects.build(np.full(len(state), -1), state, covariance)
        started = time.process_time()
        perception.see(0, objects, t)
        run["seconds"].append(time.process_time() - started)
        things = perception.objects(t).all()
        run["tracks"].append([(o.track, o.position.real, o.position.imag) for o in things if o.confirmed])
    return run


def quality(scene: Case, run: Run) -> tuple[float, int]:
    """Mean GOSPA (p = 2, alpha = 2) and the number of identity switches."""
    scores, switches = [], 0
    followed_by: dict[int, float] = {}
    for truth, rows in zip(np.array(scene["truth"]), run["tracks"], strict=True):
        tracks = np.array(rows).reshape(-1, 3)
        cost = np.minimum(((truth[:, None] - tracks[:, 1:]) ** 2).sum(axis=2), CUTOFF_M**2)
        total = lap.lapjv(cost, extend_cost=True)[0] if len(tracks) else 0.0
        scores.append(np.sqrt(total + CUTOFF_M**2 / 2 * abs(len(truth) - len(tracks))))
        # As in CLEAR MOT, a pair that is still close stays a pair.
        paired = (
            np.array([followed_by.get(number, -1) for number in range(len(truth))])[:, None] == tracks[:, 0]
        )
        cost[paired & (cost < 1)] = -1
        for number, column in enumerate(lap.lapjv(cost + 1, extend_cost=True)[1] if len(tracks) else ()):
            if column >= 0 and cost[number, column] < CUTOFF_M**2:
                switches += followed_by.setdefault(number, tracks[column, 0]) != tracks[column, 0]
                followed_by[number] = tracks[column, 0]
    return float(np.mean(scores)), int(switches)


def peer(python: Path, name: str, **settings: float) -> Runner:
    def run(scenes: list[Case]) -> list[Run]:
        with tempfile.TemporaryFile("w+") as request:
            json.dump({"peer": name, "settings": settings, "scenes": scenes}, request)
            request.seek(0)
            script = Path(__file__).with_name("peer_trackers.py")
            return list(json.loads(subprocess.check_output([python, script], stdin=request)))

    return run


def compare_speed(python: Path) -> None:
    scenes = [case(crowd(count, 30, seed=0), seed=0) for count in (40, 100)]
    runs = {"bsis": [run_ours(scene) for scene in scenes]}
    runs |= {name: peer(python, name)(scenes) for name in ("stonesoup", "norfair")}
    for number, count in enumerate((40, 100)):
        ms = {name: 1000 * np.mean(run[number]["seconds"][WARM_UP:]) for name, run in runs.items()}
        peers = "; ".join(
            f"{name} {ms[name]:.1f} ms, {ms[name] / ms['bsis']:.0f} times" for name in list(ms)[1:]
        )
        print(f"update at {count} objects: bsis {ms['bsis']:.2f} ms; {peers}")


def ours(noise: float, hits: float) -> Runner:
    config = TrackerConfig(acceleration_noise=noise, confirm_hits=hits)
    return lambda scenes: [run_ours(scene, config) for scene in scenes]


def compare_quality(python: Path, seeds: int) -> None:
    """Each tracker gets the best of one grid of settings, on practice scenes that are not scored."""
    practice = list(hard_scenes(seed=1000).values())
    grid = [{"noise": noise, "hits": hits} for noise in (0.1, 0.3, 1.0) for hits in (2, 3, 5)]

    def scores(runner: Runner, scenes: list[Case]) -> Floats:
        return np.array([quality(scene, run) for scene, run in zip(scenes, runner(scenes), strict=True)])

    def tuned(name: str, build: Callable[..., Runner]) -> Runner:
        totals = pool.map(lambda settings: scores(build(**settings), practice)[:, 0].sum(), grid)
        best = grid[np.argmin(list(totals))]
        print(f"{name} tuned to {best}")
        return build(**best)

    def line(kind: str, name: str) -> str:
        gospa_m, switches = scores(runners[name], [hard_scenes(seed)[kind] for seed in range(seeds)]).T
        return f"{kind:10} {name:17} GOSPA {gospa_m.mean():.3f} m, {switches.sum():.0f} switches"

    # Nothing is timed here. Threads do, as nearly all the work is in the peer's processes.
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        runners: dict[str, Runner] = {
            "bsis, defaults": lambda scenes: [run_ours(scene) for scene in scenes],
            "bsis, tuned": tuned("bsis", ours),
            "stonesoup, tuned": tuned("stonesoup", partial(peer, python, "stonesoup")),
        }
        kinds = "crossing", "occlusion", "clutter"
        for row in [pool.submit(line, kind, name) for kind in kinds for name in runners]:
            print(row.result())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", type=Path, required=True, help="the Python that has stonesoup and norfair")
    parser.add_argument("--seeds", type=int, default=5, help="scenes of each kind; 0 measures speed only")
    arguments = parser.parse_args()
    compare_speed(arguments.peers)
    if arguments.seeds:
        compare_quality(arguments.peers, arguments.seeds)


if __name__ == "__main__":
    main()
