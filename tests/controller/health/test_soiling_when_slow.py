"""Soiling at rest and at a crawl."""

from dataclasses import replace

import numpy as np
import pytest

from controller.config import load_vehicle
from hil.world.actors import SHAPES, Actor, standing
from hil.world.drive import Drive
from hil.world.scene import Scene
from hil.world.trajectory import Trajectory, profile, timeline
from tests.controller.health.streets import CLUSTERS, TYPICAL, Watched, street
from tests.support import truck


@pytest.mark.parametrize("vehicle", [truck(), CLUSTERS], ids=["objects", "detections"])
def test_a_radar_that_loses_all_it_saw_at_rest_is_soiled_until_it_sees_again(vehicle):
    run = Watched(street(14, 0.0, vehicle=vehicle), "soil:side_rear@4-11")
    assert list(run.first) == [("sensor_soiled", "side_rear")]
    assert 9 <= run.first["sensor_soiled", "side_rear"] < 10.5
    assert run.health.faults == ()


def test_cars_that_drive_off_and_leave_nothing_to_see_are_no_soiling():
    t = timeline(22)
    speeds = profile(t, [(0, 0), (5, 0), (11, 14.0)])
    cars = [
        Actor("car", SHAPES["car"], Trajectory.steered(t, complex(x, -4), 0.0, speeds))
        for x in (-9, -3, 3, 9)
    ]
    assert Watched(street(22, 0.0, scenery=False, actors=cars)).first == {}


def waiting(seed):
    """One or two come up beside or ahead of the truck, and stop. It stands throughout, or pulls up first."""
    random, t = np.random.default_rng(seed), timeline(34)
    drive = Drive.steered(
        truck(), t, profile(t, [(0, 2.5), (random.uniform(2, 6), 2.5), (7, 0)]) * (seed % 2)
    )
    body, actors = drive.vehicle.body, []
    way, along_m = 1j if seed % 3 == 0 else 1 + 0j, random.uniform(-body.length_m, -1)
    for behind_m in (0.0, 3.5)[: random.integers(1, 3)]:
        gap_m, (kind, speed) = (
            random.uniform(0.4, 1.0),
            [("bicycle", 3.5), ("pedestrian", 1.2)][random.integers(2)],
        )
        spot = complex(gap_m, 1.5) if way.imag else complex(along_m, -body.width_m / 2 - gap_m)
        start = drive.samples.front[-1] + spot - way * (behind_m + 17 * speed)
        path = Trajectory.steered(t, start, np.angle(way), profile(t, [(0, speed), (16, speed), (18, 0)]))
        actors.append(Actor(kind, SHAPES[kind], path, lost_when_still=True))
    return Scene(34, drive, actors)


@pytest.mark.parametrize("seed", range(24))
def test_people_who_wait_close_by_are_neither_the_vehicle_nor_scenery_so_losing_them_is_no_soiling(seed):
    grade = replace(TYPICAL, still_lost_s=5.0, own_echo_share=0.0)
    assert Watched(waiting(seed), grade=grade, seed=seed).first == {}


@pytest.mark.parametrize("seed", range(3))
def test_on_bare_ground_the_vehicle_s_own_echo_shows_each_soiling_at_rest(seed):
    run = Watched(street(26, 0.0, scenery=False), "soil:side_rear@7-15", "soil:side_rear@19", seed=seed)
    assert 11.5 <= run.first["sensor_soiled", "side_rear"] < 13.5
    assert [fault.code for fault in run.health.faults] == ["sensor_soiled"]


def test_a_splash_that_has_run_off_hides_no_later_soiling_at_rest():
    run = Watched(street(28, 0.0, scenery=False), "soil:side_rear@7-11", "soil:side_rear@21")
    assert 25.5 <= run.first["sensor_soiled", "side_rear"] < 27.5


@pytest.mark.parametrize("seed", range(3))
def test_soiling_shows_at_rest_after_pulling_up_beside_a_row_of_posts(seed):
    posts = [standing("post", complex(x, -4)) for x in np.arange(-30, 120, 2.2)]
    scene = street(21, [(0, 6.0), (8, 6.0), (12, 0.0)], scenery=False, actors=posts)
    assert list(Watched(scene, "soil:side_front@14.5", seed=seed).first) == [("sensor_soiled", "side_front")]


@pytest.mark.parametrize(("apart_m", "soiled"), [(1.5, False), (5.0, True)])
def test_echoes_that_could_be_one_waiting_rider_prove_nothing_by_vanishing(apart_m, soiled):
    posts = [standing("post", complex(3 + along, -4)) for along in (0, apart_m)]
    run = Watched(street(12, 0.0, scenery=False, actors=posts), "soil:side_front@4-12")
    assert (("sensor_soiled", "side_front") in run.first) is soiled


@pytest.mark.parametrize("speed", [0.4, 1.1])
def test_a_crawling_radar_that_loses_its_own_vehicle_is_soiled_as_soon_as_at_rest(speed):
    scene = street(20, [(0, 0.0), (12, 0.0), (13, speed)], scenery=False)
    assert 17.5 <= Watched(scene, "soil:side_rear@13").first["sensor_soiled", "side_rear"] < 19.5


@pytest.mark.parametrize("seed", range(3))
def test_driving_blind_does_not_unlearn_the_own_echo_before_the_next_stop(seed):
    scene = street(30, [(0, 0.0), (9, 0.0), (10, 2.0), (22, 2.0), (23, 0.0)], scenery=False)
    assert Watched(scene, "soil:side_rear@9", seed=seed).first["sensor_soiled", "side_rear"] < 29


@pytest.mark.parametrize("seed", range(3))
def test_a_splash_while_braking_hides_no_soiling_at_the_stop(seed):
    scene = street(30, [(0, 5.0), (18, 5.0), (21, 0.0)], scenery=False)
    run = Watched(scene, "soil:side_rear@18-20", "soil:side_rear@22", seed=seed)
    assert 26.5 <= run.first["sensor_soiled", "side_rear"] < 28.5


@pytest.mark.parametrize("seed", range(3))
def test_a_crawl_counts_as_driving_by_its_distance(seed):
    run = Watched(street(36, 1.0), "soil:side_front@5", seed=seed)
    assert list(run.first) == [("sensor_soiled", "side_front")]
    assert run.first["sensor_soiled", "side_front"] > 5 + 11 / 1.0


@pytest.mark.parametrize("speed", [0.8, 1.6])
@pytest.mark.parametrize("seed", range(3))
def test_a_trailer_that_swings_out_is_no_landmark_for_the_other_radars_to_miss(speed, seed):
    scene = street(45 / speed, speed, -0.08, load_vehicle("tractor_semitrailer"), scenery=False)
    assert Watched(scene, seed=seed).first == {}
