"""The scenery as a witness, in simulated streets."""

import math
from dataclasses import replace

import numpy as np
import pytest
from msgspec import structs

from controller.config import load_vehicle
from controller.health.drift import Drift
from controller.inputs.adapter import Quantity
from hil.sensors.blends import find_grade
from hil.world.actors import SHAPES, Actor, standing
from hil.world.drive import Drive
from hil.world.scene import Scene
from hil.world.trajectory import Trajectory, profile, timeline
from tests.controller.health.streets import CLUSTERS, TYPICAL, Watched, street
from tests.support import truck

TRUE = replace(TYPICAL, mounting_deg=0.0, speed_share=0.0)


def column(seconds, speed, y_m, kind="car", apart_m=8, heading=0.0):
    t = timeline(seconds)
    speeds = profile(t, speed) if isinstance(speed, list) else speed
    starts = range(-160, 160, apart_m)
    return [
        Actor(kind, SHAPES[kind], Trajectory.steered(t, complex(x, y_m), heading, speeds)) for x in starts
    ]


BEND = [(0, 0.0), (4, 0.0), (5, 0.04)]


@pytest.mark.parametrize("vehicle", [truck(), CLUSTERS], ids=["objects", "detections"])
@pytest.mark.parametrize(
    ("fault", "code"),
    [
        ("stuck_reverse", "gear_implausible"),
        ("stuck_speed=0", "speed_implausible"),
        ("stuck_speed=50", "speed_implausible"),
        ("scale_speed=0.6", "speed_implausible"),
        ("scale_speed=1.6", "speed_implausible"),
    ],
)
def test_a_wrong_speed_or_gear_shows_and_the_truth_is_used(vehicle, fault, code):
    run = Watched(street(8, vehicle=vehicle), f"{fault}:motion@3")
    assert list(run.first) == [(code, None)]
    assert 3 < run.first[code, None] < 5.5
    assert run.error("speed", 6) < 0.5
    assert run.controls.get(Quantity.GEAR, 8) == 1
    assert run.health.sound_sensors.all()


@pytest.mark.parametrize("fault", ["stuck_reverse", "scale_speed=0.6", "scale_speed=1.6"])
def test_so_does_one_that_was_wrong_from_the_start_and_it_heals(fault):
    run = Watched(street(10), f"{fault}:motion@0-6")
    assert min(run.first.values()) < 4
    assert run.health.faults == ()
    assert run.error("speed", 9) < 0.4


@pytest.mark.parametrize("kept", [0.0, 1.0])
def test_a_speed_far_too_high_does_not_discredit_a_radar_that_looks_square_to_the_side(kept):
    scene = street(9, vehicle=load_vehicle("tipper"))
    run = Watched(scene, "stuck_speed=89:motion@4", grade=replace(TYPICAL, doppler_kept_share=kept))
    assert [fault.code for fault in run.health.faults] == ["speed_implausible"]
    assert run.error("speed", 6.5) < 0.8


def test_noise_in_a_mapped_radars_objects_is_a_fault():
    run = Watched(street(6, vehicle=load_vehicle("tipper")), "scramble:side@3")
    assert 3 < run.first["sensor_implausible", "side"] < 5


def test_a_speed_that_sticks_is_found_when_the_vehicle_slows():
    run = Watched(street(11, [(0, 8.0), (5, 8.0), (9, 3.0)]), "stuck_speed:motion@4")
    assert run.first["speed_implausible", None] < 8.5
    assert run.error("speed", 10) < 0.5


def test_reversing_with_no_gear_on_the_bus_is_followed_and_no_fault():
    scene = replace(street(6, -2.5), controls={"gear": [(0.0, 0.0)]})
    run = Watched(scene, grade=replace(TYPICAL, doppler_kept_share=1.0))
    assert (run.first, run.ego.speed < -2) == ({}, True)


@pytest.mark.parametrize("fault", ["flip_yaw", "stuck_yaw"])
def test_a_wrong_yaw_rate_shows_early_in_a_turn_and_the_truth_is_used(fault):
    run = Watched(street(10, curvature=BEND, vehicle=CLUSTERS), f"{fault}:motion@1")
    assert list(run.first) == [("yaw_rate_implausible", None)]
    assert 4 < run.first["yaw_rate_implausible", None] < 6
    assert run.error("yaw_rate", 8) < 0.02


@pytest.mark.parametrize("vehicle", [truck(), CLUSTERS], ids=["objects", "detections"])
def test_a_few_degrees_and_percent_are_learnt_with_no_fault(vehicle):
    faults = "askew=3.5:side_rear", "askew=-3:side_front", "scale_speed=1.05:motion"
    run = Watched(street(25, 7.0, vehicle=vehicle), *faults, grade=TRUE)
    assert run.first == {}
    assert run.turns_deg == {0: pytest.approx(3.5, abs=1.2), 1: pytest.approx(-3, abs=1.2)}
    assert run.error("speed", 20) < 0.12


@pytest.mark.parametrize(
    ("fault", "turns_deg"),
    [
        ("askew=9:side_rear", {0: 9}),
        ("askew=-30:side_front", {1: -30}),
        ("upside_down:side_front", {1: 90}),
        ("swap:side_rear", {0: 90, 1: -90}),
    ],
)
def test_a_radar_that_points_elsewhere_shows_within_20_s(fault, turns_deg):
    run = Watched(street(22), f"{fault}@2", grade=TRUE)
    assert set(run.first) == {("sensor_misaligned", truck().sensors[n].name) for n in turns_deg}
    assert {n: run.turns_deg[n] for n in turns_deg} == pytest.approx(turns_deg, abs=3)
    assert run.health.sound_sensors.tolist() == [n not in turns_deg for n in range(2)]


@pytest.mark.parametrize(
    ("fault", "turn_deg"), [("askew=10:side_rear", 10), ("askew=-10:side_rear", -10), ("swap:side_rear", 90)]
)
def test_so_does_one_that_passes_only_a_row_of_cones_at_a_crawl(fault, turn_deg):
    cones = [standing("cone", complex(x, -1.8)) for x in range(-20, 80, 5)]
    run = Watched(street(20, 2.8, scenery=False, actors=cones), fault, grade=TRUE)
    assert ("sensor_misaligned", "side_rear") in run.first
    assert run.turns_deg[0] == pytest.approx(turn_deg, abs=3)


def test_a_bend_taken_while_the_bus_is_silent_turns_no_radar():
    t = timeline(14)
    drive = Drive.steered(truck(), t, 8.0, profile(t, [(0, 0.0), (3, 0.0), (4, 1 / 80)]))
    path = drive.at(np.arange(0, 14, 0.6))
    posts = [standing("post", complex(place)) for place in path.front - 5j * path.forward]
    run = Watched(Scene(14, drive, posts), "unplug:motion@2", grade=TRUE)
    assert {code for code, _ in run.first} == {"speed_missing", "yaw_rate_missing"}


@pytest.mark.parametrize(
    ("shortfalls", "stuck"), [(np.linspace(1, 5, 40), True), ([3] * 10 + [6] * 30, False)]
)
def test_only_a_smooth_drift_shows_a_stuck_speed(shortfalls, stuck):
    for bus_changes in (False, True):
        drift = Drift()
        found = [drift.shows_stuck(n * 0.07, one, n * bus_changes) for n, one in enumerate(shortfalls)]
        assert any(found) == (stuck and not bus_changes)


def test_a_speed_that_never_jittered_is_found_stuck_as_the_vehicle_stops_beside_the_kerb():
    posts = [standing("post", complex(x, -4.5)) for x in range(-60, 160, 6)]
    scene = street(12, [(0, 11.0), (4, 11.0), (9, 0.0)], scenery=False, actors=posts)
    run = Watched(scene, "stuck_speed:motion", grade=TRUE)
    assert [(code, t < 7) for (code, _), t in run.first.items()] == [("speed_implausible", True)]
    assert run.error("speed", 8) < 0.5


TRAFFIC = {
    "passes a queue that stops": (9.0, lambda: column(12, [(0, 7.0), (3, 7.0), (6, 0.0)], -3.6)),
    "passes people who cross": (5.0, lambda: column(12, 1.4, -12, "pedestrian", 40, math.pi / 2)),
    "stands while a column overtakes": (0.0, lambda: column(12, 6.0, -4)),
    "stands while a queue moves off": (0.0, lambda: column(12, [(0, 0), (4, 0), (8, 5.0)], -4)),
    "stands while cyclists pass": (0.0, lambda: column(12, 4.0, -3, "bicycle", 5)),
    "stands while people walk by": (0.0, lambda: column(12, 1.5, -4, "pedestrian", 4, math.pi)),
    "keeps pace with two lanes": (9.0, lambda: column(12, 9.0, -3.6, apart_m=16) + column(12, 9.0, -7.2)),
    "passes a crawling queue": (8.0, lambda: column(12, 5.0, -3.6)),
    "is overtaken at twice its speed": (3.0, lambda: column(12, 6.0, -3.6, "bicycle", 6)),
    "brakes hard beside a bus": ([(0, 12.0), (6, 12.0), (8, 0.0)], lambda: column(12, 12.0, -3.6, "bus", 14)),
}


@pytest.mark.parametrize("name", TRAFFIC)
def test_traffic_is_not_taken_for_scenery_even_where_there_is_none(name):
    speed, actors = TRAFFIC[name]
    run = Watched(street(12, speed, scenery=False, actors=actors()))
    assert run.first == {}
    assert max(map(abs, run.turns_deg.values()), default=0) < 2.5


@pytest.mark.parametrize("seed", range(16))
def test_a_line_of_traffic_ahead_does_not_turn_a_side_radar(seed):
    """New posts give only their speed along the boresight, which fits the radar's mirror image as well."""
    t = timeline(14)
    cars = [
        Actor("car", SHAPES["car"], Trajectory.steered(t, complex(x, -3.3), 0.0, 6.0))
        for x in range(16, 64, 8)
    ]
    posts = [standing("post", complex(x, -2.6)) for x in np.arange(-5, 110, 2.2)]
    run = Watched(street(14, 6.0, scenery=False, actors=cars + posts), seed=seed)
    assert run.first == {}


@pytest.mark.parametrize(("source", "limit"), [("steering", 0.01), ("wheel_speeds", 0.03), ("radars", 0.06)])
def test_a_bus_with_no_yaw_rate_has_stand_ins(source, limit):
    vehicle = structs.replace(CLUSTERS, motion=structs.replace(CLUSTERS.motion, yaw_rate_from=source))
    run = Watched(street(10, curvature=BEND, vehicle=vehicle))
    assert run.first == {}
    assert run.error("yaw_rate", 6) < limit


def test_radars_that_see_no_scenery_give_no_yaw_rate_and_say_so():
    vehicle = structs.replace(truck(), motion=structs.replace(truck().motion, yaw_rate_from="radars"))
    assert list(Watched(street(8, vehicle=vehicle, scenery=False)).first) == [("yaw_rate_missing", None)]


@pytest.mark.parametrize("batch_s", [0.1, 0.23, 0.35])
def test_frames_in_batches_are_no_fault_and_keep_the_heading_right(batch_s):
    scene = street(10, [(0, 3.0), (10, 8.0)], BEND)
    whole, run = Watched(scene), Watched(scene, f"batch={batch_s}:motion", f"batch={batch_s}:*")
    assert run.first == {}
    assert run.ego.pose_at(9.0).heading == pytest.approx(whole.ego.pose_at(9.0).heading, abs=0.01)
    assert run.ego.acceleration == pytest.approx(0.5, abs=0.4)


@pytest.mark.parametrize("speed", [0.0, 5.0])
def test_contents_that_freeze_under_a_running_counter_show_within_2_s(speed):
    run = Watched(street(8, speed), "stale:side_front@3-6")
    assert list(run.first) == [("sensor_frozen", "side_front")]
    assert 3 < run.first["sensor_frozen", "side_front"] < 5
    assert run.health.faults == ()


def test_a_noiseless_radar_that_sees_no_change_is_not_frozen():
    run = Watched(street(10, [(0, 3.0), (2, 3.0), (4, 0.0)]), grade=find_grade("ideal"))
    assert run.first == {}
