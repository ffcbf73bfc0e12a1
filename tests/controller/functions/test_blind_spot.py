import pytest

from tests.support import DATA


@pytest.mark.parametrize("path", sorted((DATA / "scenes").glob("*.toml")), ids=lambda path: path.stem)
def test_scene(bsis, path):
    [run] = bsis("test", path, "--sensors", "plain", "--json").json["runs"]
    assert run["passed"], run["summary"]


def test_the_indicator_alone_warns_where_that_is_asked_for(bsis, tmp_path):
    vehicle = tmp_path / "eager.toml"
    vehicle.write_text((DATA / "right.toml").read_text() + "warn_before_steering = true\n")
    [run] = bsis("test", DATA / "scenes" / "indicator_alone.toml", "--vehicle", vehicle, "--json").json[
        "runs"
    ]
    assert next(event["code"] for event in run["events"] if event["signal"] == "warning") == "indicating"


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((DATA / "found").glob("*.toml")), ids=lambda path: path.stem)
def test_what_the_search_broke_with_worse_sensors_holds_with_typical_ones(bsis, path):
    [run] = bsis("test", path, "--traffic", "left", "--sensors", "typical", "--json").json["runs"]
    assert run["passed"], run["summary"]


@pytest.mark.parametrize(("draw", "edition"), [(595, "original"), (1028, "supplement1"), (1900, "original")])
def test_the_slowest_rider_is_signalled_though_the_radar_reads_their_speed_low(bsis, draw, edition):
    chosen = "--only", f"draw{draw}", "--seed", 7596018, "--traffic", "left", "--edition", edition
    [run] = bsis("test", "r151", *chosen, "--sensors", "typical", "--json").json["runs"]
    assert run["passed"], run["summary"]


@pytest.mark.parametrize("strict", [False, True])
def test_a_slow_mover_on_a_pavement_is_signalled_only_where_that_is_asked_for(bsis, tmp_path, strict):
    vehicle = tmp_path / "vehicle.toml"
    vehicle.write_text((DATA / "right.toml").read_text() + "inform_on_pavement = true\n" * strict)
    scene = DATA.parents[1] / "examples" / "scenarios" / "quiet_street.toml"
    [run] = bsis("test", scene, "--vehicle", vehicle, "--sensors", "plain+all_cars", "--json").json["runs"]
    lit = [
        event["code"]
        for event in run["events"]
        if event["signal"] == "information" and event["on"] and event["code"] != "lamp_check"
    ]
    assert bool(lit) is strict
