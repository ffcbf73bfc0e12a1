import math

import numpy as np
import pytest
from msgspec import structs

from controller.config import load_vehicle
from hil.logs import Recording
from hil.sensors.grades import PLAIN
from hil.setup.calibration.findings import calibrate
from hil.setup.calibration.fit import ANGLE, DEPTH, SceneryModel, Signs
from hil.setup.calibration.survey import Motion, RadarSurvey, Sightings
from tests.mapped import MAPPINGS, MOTION, mapped_vehicle
from tests.support import DATA, RAV4_FILE, sample, truck
from tools.bench_calibration import drive, refitted

pytestmark = pytest.mark.slow

SIDE = "x_m = -0.8\ny_m = -1.275\nyaw_deg = -45"


@pytest.mark.parametrize("seed", [0, 1])
def test_a_three_degree_error_and_a_late_radar_are_found(seed):
    real = refitted(truck(), {"yaw_deg": -132.0}, {"yaw_deg": -48.0, "latency_s": 0.2})
    rear, front = calibrate(drive(real, seed, grade=PLAIN), truck()).values()
    assert (rear.yaw_error_deg, front.yaw_error_deg) == pytest.approx((3, -3), abs=0.5)
    assert (rear.latency_s, front.latency_s) == pytest.approx((0.08, 0.2), abs=0.03)
    assert [words.split()[1] for words in rear.advice + front.advice] == ["yaw_deg", "yaw_deg", "latency_s"]
    assert rear.lateral_sign_checked and not rear.flipped and not front.flipped


@pytest.mark.parametrize("seed", [0, 1])
def test_a_cross_speed_that_lags_is_taken_for_no_latency_and_no_angle(seed):
    """The typical radar's echoes also stray and slide, so a 40 s drive tells the angle less well."""
    for found in calibrate(drive(truck(), seed), truck()).values():
        assert abs(found.yaw_error_deg) < 1
        assert found.latency_s == pytest.approx(0.08, abs=0.03)


def test_swapped_radars_and_one_upside_down_are_found():
    real = refitted(truck(), {"yaw_deg": -45.0}, {"yaw_deg": -135.0, "upside_down": True})
    rear, front = calibrate(drive(real, grade=PLAIN), truck()).values()
    assert (rear.yaw_deg, front.yaw_deg) == pytest.approx((-45, -135), abs=0.5)
    assert (rear.flipped, front.flipped) == ([], ["lateral"])
    assert "upside_down = true" in front.advice[0]


@pytest.fixture(scope="module")
def mapped_drive():
    return drive(mapped_vehicle("repeated", SIDE), grade=PLAIN)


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
    rear, _ = calibrate(drive(real, lively=False, grade=PLAIN), truck()).values()
    assert rear.yaw_error_deg == pytest.approx(-3, abs=0.5)
    assert rear.latency_s is None and not rear.lateral_sign_checked and not rear.flipped


def test_the_command_on_the_toyota_drive(bsis, tmp_path):
    folder = sample("real/toyota")
    text = RAV4_FILE.replace('dbc = "', f'dbc = "{folder.as_posix()}/')
    (tmp_path / "v.toml").write_text(text + "yaw_deg = 3")
    words = "calibrate", folder / "rav4_highway.log.gz", "--vehicle", tmp_path / "v.toml"
    front = bsis(*words, "--json").json["sensors"]["front"]
    assert abs(front["yaw_deg"]) < 1 and not front["flipped"]
    assert f"set yaw_deg = {front['yaw_deg']:.1f}" in bsis(*words).out


def test_a_vehicle_that_stands_is_refused(bsis):
    result = bsis("calibrate", DATA / "static2.log.gz", "--vehicle", DATA / "right.toml")
    assert result.status == 2 and "never goes over" in result.err


@pytest.mark.parametrize(("yaw_deg", "flipped"), [(8.0, []), (180.0, ["velocity"])])
def test_real_clusters_give_the_mounting(yaw_deg, flipped):
    vehicle = load_vehicle(sample("real/town/scene-0061.toml"))
    vehicle = structs.replace(vehicle, sensors=(structs.replace(vehicle.sensors[0], yaw_deg=yaw_deg),))
    front = calibrate(Recording([sample("real/town/scene-0061.log.gz")]), vehicle)["front"]
    assert abs(math.remainder(front.yaw_deg, 180)) < 2 and front.flipped == flipped


def test_echoes_that_creep_round_their_objects_are_taken_for_no_angle():
    """Round things of 0.5 m radius, passed on a straight road, with no noise."""
    t, speed, angle = np.arange(0, 30, 0.1), 8.0, math.radians(-45)
    random, count = np.random.default_rng(0), 5000  # enough to outweigh the priors
    when = random.uniform(1, 28, count)
    middles = random.uniform(8, 25, count) - 1j * random.uniform(4, 9, count)

    def seen(after_s):
        place = (middles - speed * after_s) * np.exp(-1j * angle)
        spread = np.tile(0.04 * np.eye(2), (count, 1, 1))
        return Sightings(when + after_s, place - 0.5 * place / abs(place), 0 * place, spread, spread)

    radar = RadarSurvey(seen(0.0), seen(0.0), seen(0.6)).without_cross_speeds()
    fit = SceneryModel(Motion(t, speed + 0 * t, 0 * t, 0 * t), radar, 4 - 1j).fit(Signs(), 0.0)
    assert math.degrees(fit.values[ANGLE]) % 360 == pytest.approx(315, abs=0.1)
    assert fit.values[DEPTH] == pytest.approx(0.5, abs=0.1)
