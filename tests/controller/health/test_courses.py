"""The turn of a radar from its objects' courses, on exact geometry with noise."""

import cmath
import math

import numpy as np
import pytest
from msgspec import structs

from controller.health.courses import Courses
from controller.inputs.objects import Trait
from controller.perception.ego import Pose
from tests.support import truck

REAR_AXLE_M = 6.0


def findings(
    seed,
    turn_deg,
    *,
    movers=0,
    velocity=0j,
    yaw_bias=0.0,
    upside_down=False,
    followed=True,
    noise_m=0.2,
    apart_m=6.0,
    creep_deg_s=0.0,
):
    """Each turn that is found in 20 s, in degrees."""
    random = np.random.default_rng(seed)
    sensor = structs.replace(truck().sensors[0], yaw_deg=random.uniform(-180, 180), upside_down=upside_down)
    speed, way = random.uniform(3, 14), cmath.rect(1.0, random.uniform(-3, 3))
    places = np.arange(-40, 20 * speed + 40, apart_m)
    places = places + 1j * random.uniform(-11, -3, len(places))
    velocities = np.where(random.integers(0, 100, len(places)) < movers, velocity * speed, 0j)
    traits, ids = np.zeros((len(places), Trait.COUNT)), np.arange(len(places))
    traits[:, Trait.MEASURED] = 1
    courses, found, believed = Courses(sensor, REAR_AXLE_M), [], Pose(0j, cmath.phase(way), speed, yaw_bias)
    for t in np.arange(0, 20, 0.07):
        if t > courses.due_t:
            seen = places + velocities * t - speed * t - REAR_AXLE_M - sensor.position
            seen /= sensor.boresight * cmath.rect(1.0, math.radians(turn_deg))
            state = np.column_stack((seen.real, -seen.imag if upside_down else seen.imag))
            state += random.normal(0, noise_m, state.shape)
            known_rad = math.radians(min(creep_deg_s * t, abs(turn_deg)))
            if courses.look(
                t, believed, ids, state, traits, np.full(len(ids), 0.0 if followed else t), known_rad
            ):
                found.append(courses.new_turn(t))
        believed = believed.after(0.07)
    return [math.degrees(turn) for turn in found if turn is not None]


@pytest.mark.parametrize("seed", range(20))
def test_any_turn_is_found_whichever_way_the_radar_looks_and_the_vehicle_heads(seed):
    turn_deg = np.random.default_rng(seed).uniform(7, 140) * (-1) ** seed
    found = findings(seed, turn_deg, upside_down=seed % 3 == 0)
    assert found and found == pytest.approx([turn_deg] * len(found), abs=2)


@pytest.mark.parametrize(
    "spoilt",
    [
        {},
        {"yaw_bias": 0.003},
        {"movers": 25, "velocity": 0.2j},
        {"movers": 50, "velocity": 0.2j},
        {"movers": 100, "velocity": 2.0},
        {"movers": 100, "velocity": -1.0},
    ],
    ids=[
        "scenery",
        "a biased yaw rate",
        "some who cross",
        "as many who cross",
        "traffic at twice our speed",
        "oncoming traffic",
    ],
)
def test_a_true_radar_is_left_alone(spoilt):
    assert [findings(seed, 0.0, **spoilt) for seed in range(10)] == [[]] * 10


def test_a_noisy_radar_is_left_alone_when_a_few_courses_agree_by_chance():
    assert [seed for seed in range(400) if findings(seed, 0.0, noise_m=0.8, apart_m=15.0)] == []


@pytest.mark.parametrize("seed", range(10))
def test_a_noisy_radar_s_turn_is_found_over_more_legs(seed):
    found = findings(seed, 7.0, noise_m=1.0)
    # One course scatters by 10 degrees, so all that can be asked is that every finding is a gain.
    assert found and all(abs(turn - 7.0) < 7.0 for turn in found)


def test_a_known_turn_that_creeps_after_a_knock_does_not_hide_it():
    assert all(findings(seed, 8.0, creep_deg_s=1.0) for seed in range(10))


def test_an_id_that_has_changed_hands_says_nothing():
    assert findings(0, 30.0, followed=False) == []
