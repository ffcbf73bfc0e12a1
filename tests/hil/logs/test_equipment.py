import gzip

import pytest

from controller.config import load_vehicle
from controller.config.loading import vehicle_path
from hil.logs import Recording
from hil.logs.equipment import as_equipped
from tests.support import DATA

LOG = DATA / "static2.log.gz"
"""Two side radars, and nothing else."""


def test_a_shipped_truck_runs_on_the_sensors_that_the_log_has():
    vehicle, (warning,) = as_equipped(load_vehicle(), Recording([LOG]))
    assert [sensor.name for sensor in vehicle.sensors] == ["side_rear", "side_front"]
    assert list(vehicle.functions) == ["blind_spot"]
    assert "front, side_array, front_array, rear_array" in warning
    assert "without reversing and moving_off" in warning


@pytest.mark.slow
def test_the_default_truck_gives_the_events_of_a_file_with_those_sensors(bsis):
    default, own = (
        bsis("replay", LOG, "--json", *words) for words in ([], ["--vehicle", DATA / "right.toml"])
    )
    assert default.json["events"] == own.json["events"]
    assert "rigid_truck runs without" in default.err


def test_a_missing_radar_of_a_pair_is_still_an_error(bsis, tmp_path):
    lines = gzip.decompress(LOG.read_bytes()).decode().splitlines(keepends=True)[:3000]
    (log := tmp_path / "one.log").write_text(
        "".join(x for x in lines if x.split()[2][:2] not in ("61", "21"))
    )
    result = bsis("replay", log)
    assert result.status == 2
    assert "no frame from 'side_front'" in result.err


def test_a_users_own_file_is_taken_at_its_word(tmp_path):
    (own := tmp_path / "mine.toml").write_text(vehicle_path().read_text())
    assert as_equipped(load_vehicle(own), Recording([LOG])) == (load_vehicle(own), [])
