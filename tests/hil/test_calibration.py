from dataclasses import replace

import numpy as np
import pytest
from msgspec import structs

from controller.frames import Frames
from hil.calibration.findings import calibrate
from hil.sensors.grades import TYPICAL
from hil.sensors.simulation import Simulation
from hil.world.actors import SHAPES, Actor, standing
from hil.world.drive import Drive
from hil.world.scene import Scene
from hil.world.trajectory import Trajectory, profile, timeline
from tests.mapped import MAPPINGS, MOTION, mapped_vehicle
from tests.support import DATA, ROOT, sample, truck

pytestmark = pytest.mark.slow

SIDE = "x_m = -0.8\ny_m = -1.275\nyaw_deg = -45"


def drive(vehicle, seed=0, lively=True, scenery=True):
    """40 s down a street with posts, parked cars and cyclists. The radars sit exactly as `vehicle` says."""
    t, random = timeline(40), np.random.default_rng(seed)
    speed = (
        profile(t, [(0, 3), (5, 10), (9, 10), (13, 4), (20, 4), (25, 11), (30, 11), (34, 4)])
        if lively
        else 8.0
    )
    bends = [(13, 0), (15, -0.06), (18, -0.06), (20, 0), (34, 0), (36, 0.05), (38, 0)]
    own = Drive.steered(vehicle, t, speed, profile(t, bends) if lively else 0.0)
    along = own.at(np.arange(0.5, 40, 0.6))
    places = along.front - 1j * along.forward * random.uniform(4, 9, len(along.front))
    kinds = random.choice(["post", "sign", "tree", "car"], len(places))
    actors = [standing(*thing) for thing in zip(kinds, places, along.heading, strict=True)] * scenery
    for start in (-5, 20, 45):
        path = Trajectory(t, start - 3j + 4.5 * t, 0 * t, np.full(len(t), 4.5 + 0j))
        actors.append(Actor("cyclist", SHAPES["bicycle"], path))
    grade = replace(TYPICAL, mounting_deg=0.0, latency_s=0.0)
    return [
        item for item in Simulation(Scene(40, own, actors), seed, grade).inputs() if isinstance(item, Frames)
    ]


def refitted(vehicle, *changes):
    sensors = tuple(structs.replace(s, **change) for s, change in zip(vehicle.sensors, changes, strict=True))
    return structs.replace(vehicle, sensors=sensors)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_three_degree_error_and_a_late_radar_are_found(seed):
    real = refitted(truck(), {"yaw_deg": -132.0}, {"yaw_deg": -48.0, "latency_s": 0.2})
    rear, front = calibrate(drive(real, seed), truck()).values()
    assert (rear.yaw_error_deg, front.yaw_error_deg) == pytest.approx((3, -3), abs=0.5)
    assert (rear.latency_s, front.latency_s) == pytest.approx((0.08, 0.2), abs=0.03)
    assert [words.split()[1] for words in rear.advice + front.advice] == ["yaw_deg", "yaw_deg", "latency_s"]
    assert rear.lateral_sign_checked and not rear.flipped and not front.flipped


def test_swapped_radars_and_one_upside_down_are_found():
    real = refitted(truck(), {"yaw_deg": -45.0}, {"yaw_deg": -135.0, "upside_down": True})
    rear, front = calibrate(drive(real), truck()).values()
    assert (rear.yaw_deg, front.yaw_deg) == pytest.approx((-45, -135), abs=0.5)
    assert (rear.flipped, front.flipped) == ([], ["lateral"])
    assert "upside_down = true" in front.advice[0]


@pytest.fixture(scope="module")
def mapped_drive():
    return drive(mapped_vehicle("repeated", SIDE))


@pytest.mark.parametrize(
    ("old", "new", "flipped"),
    [
        ("", "", []),
        ('"Pace.Vy", scale = -1', '"Pace.Vy"', ["lateral_velocity"]),
        ('vx = "Pace.Vx"', 'vx = { signal = "Pace.Vx", scale = -1 }', ["longitudinal_velocity"]),
        ('"Yaw", scale = -1', '"Yaw"', ["yaw_rate"]),
        ('"Place.Y", scale = -1', '"Place.Y"', ["lateral_velocity", "lateral"]),
    ],
)
def test_each_flipped_sign_is_named(mapped_drive, old, new, flipped):
    mapping, motion = (text.replace(old, new) for text in (MAPPINGS["repeated"], MOTION))
    (result,) = calibrate(mapped_drive, mapped_vehicle(mapping, SIDE, motion)).values()
    assert result.flipped == flipped
    assert result.yaw_deg == pytest.approx(-45, abs=0.5)
    assert len(result.advice) == len(flipped)


def test_a_steady_straight_drive_gives_the_angle_and_claims_no_more():
    real = refitted(truck(), {"yaw_deg": -138.0}, {})
    rear, _ = calibrate(drive(real, lively=False), truck()).values()
    assert rear.yaw_error_deg == pytest.approx(-3, abs=0.5)
    assert rear.latency_s is None and not rear.lateral_sign_checked and not rear.flipped


def test_the_command_on_the_toyota_drive(bsis, tmp_path):
    folder = sample("real/toyota")
    text = (ROOT / "examples/toyota_rav4.toml").read_text().replace('dbc = "', f'dbc = "{folder.as_posix()}/')
    (tmp_path / "v.toml").write_text(text + "yaw_deg = 3")
    words = "calibrate", folder / "rav4_highway.log.gz", "--vehicle", tmp_path / "v.toml"
    front = bsis(*words, "--json").json["sensors"]["front"]
    assert abs(front["yaw_deg"]) < 1 and not front["flipped"]
    assert f"set yaw_deg = {front['yaw_deg']:.1f}" in bsis(*words).out


def test_a_vehicle_that_stands_is_refused(bsis):
    result = bsis("calibrate", DATA / "static2.log.gz", "--vehicle", DATA / "right.toml")
    assert result.status == 2 and "never goes over" in result.err
