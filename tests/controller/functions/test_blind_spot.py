import pytest

from tests.support import DATA


@pytest.mark.parametrize("path", sorted((DATA / "scenes").glob("*.toml")), ids=lambda path: path.stem)
def test_scene(bsis, path):
    [run] = bsis("test", path, "--json").json["runs"]
    assert run["passed"], run["summary"]


def test_the_indicator_alone_warns_where_that_is_asked_for(bsis, tmp_path):
    vehicle = tmp_path / "eager.toml"
    vehicle.write_text((DATA / "right.toml").read_text() + "warn_before_steering = true\n")
    [run] = bsis("test", DATA / "scenes" / "indicator_alone.toml", "--vehicle", vehicle, "--json").json[
        "runs"
    ]
    assert next(event["code"] for event in run["events"] if event["signal"] == "warning") == "indicating"


# Noise that once led the controller astray, with what it did then.
ASTRAY = {
    "a hidden car's corner as a cyclist": "road queue_in_next_lane rigid_truck right 0",
    "the rear array's echo as a cyclist": "road queue_in_next_lane rigid_truck left 45",
    "a wheel's track taken over by a car": "road car_overtakes rigid_truck left 51",
    "a bounced echo left waiting": "road waiting_cyclist_leaves city_bus right 1001",
    "a split echo left waiting": "road waiting_cyclist_leaves city_bus right 56",
    "a waiting place dragged to a wheel": "road waiting_cyclist_leaves tractor_semitrailer left 31",
    "a waiting place dragged by vague echoes": "road waiting_cyclist_leaves rigid_truck right 96",
    "mislabelled clutter as a cyclist": "road hedge city_bus left 23",
    "a child with a burst of speed": "road walkers_at_the_lights rigid_truck right 24",
    "a wheel's track that strays": "road hedge tractor_semitrailer left 127",
    "a mirror image that turns into a wheel": "road german_zone_overtaking city_bus left 131",
    "a far walker placed too close": "road walkers_at_the_lights tractor_semitrailer left 109",
    "a cyclist who seems to drift away": "r151-turning turn3 rigid_truck right 156",
    "the trailer's corner in an S-bend": "road own_body tractor_semitrailer right 3010",
    "a waiter found again by an old track": "road waiting_cyclist_leaves tractor_semitrailer left 3001",
    "a waiter dragged off by clutter": "road waiting_for_minutes tractor_semitrailer right 3015",
    "soiled, for cones behind the cab": "r151-turning turn1 tractor_semitrailer right 1000",
    "a far cyclist's noisy turn rate": "r151-turning turn11 tractor_semitrailer left 25",
    "one stray label on a guard rail's echo": "road guard_rail tractor_semitrailer left 4000",
    "one stray label on a hedge's echo": "road hedge tractor_semitrailer left 4008",
    "a rider's wheel left waiting": "road waiting_cyclist_leaves tractor_semitrailer right 4001",
    "one waiter remembered twice": "road waiting_cyclist_leaves tractor_semitrailer right 4016",
    "a child who takes over a wheel's track": "road child_behind_a_hedge tractor_semitrailer right 21084",
    "a rider who brakes unseen": "road waiting_indicator rigid_truck right 22008",
    "a child who takes over clutter's track": "road child_behind_a_hedge tractor_semitrailer right 20008",
    "a parked bicycle that takes over clutter's track": "road parked_bicycles rigid_truck left 24011",
    "noise on the speed as braking": "r151 draw5320 rigid_truck right 201",
}


@pytest.mark.slow
@pytest.mark.parametrize("case", ASTRAY.values(), ids=list(ASTRAY))
def test_noise_that_once_misled(bsis, case):
    suite, name, vehicle, traffic, seed = case.split()
    words = "--only", name, "--vehicle", vehicle, "--traffic", traffic, "--seed", seed, "--json"
    [run] = bsis("test", suite, *words).json["runs"]
    assert run["passed"], run["summary"]


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((DATA / "found").glob("*.toml")), ids=lambda path: path.stem)
def test_what_the_search_broke_with_worse_sensors_holds_with_typical_ones(bsis, path):
    [run] = bsis("test", path, "--traffic", "left", "--sensors", "typical", "--json").json["runs"]
    assert run["passed"], run["summary"]


@pytest.mark.slow
def test_a_fast_ghost_that_the_radar_doubts_is_no_rider(bsis):
    path = DATA / "found" / "ghost_keeps_moving.toml"
    [run] = bsis("test", path, "--traffic", "left", "--json").json["runs"]
    assert run["passed"], run["summary"]
