import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.config import load_vehicle, parse_vehicle, shipped_vehicles
from controller.errors import InputError
from tests.support import TRUCK_FILE, truck


@pytest.mark.parametrize("name", shipped_vehicles())
def test_shipped_vehicles_cover_their_zones(name):
    assert load_vehicle(name).coverage_warnings() == []


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("width_m", "widht_m", ["vehicle.widht_m", "Did you mean 'width_m'"]),
        ("2.55", "2550", ["vehicle.width_m", "millimetres", "2.55"]),
        ("2.55", "255", ["centimetres", "2.55"]),
        ("2.55", "2,55", ["line", "point"]),
        ("2.55", '"2.55"', ["width_m", "without quotes"]),
        ("2.55", "nan", ["width_m", "outside"]),
        ("sensor_id = 1", "sensor_id = 0", ["side_rear", "side_front", "sensor_id = 0"]),
        ("sensor_id = 1", "sensor_id = 8", ["sensor[2].sensor_id", "0 to 7"]),
        ("side_front", "side_rear", ["two sensors", "side_rear"]),
        ('"ars408"', '"ARS408"', ["sensor[1].protocol", "Did you mean 'ars408'"]),
        ('"right"', '"rihgt"', ["vehicle.traffic", "Did you mean 'right'"]),
        ("[blind_spot]", "[blindspot]", ["Did you mean 'blind_spot'"]),
        ("wheelbase_m = 4.6", "wheelbase_m = 9.6", ["rear axle", "length_m"]),
        ("[vehicle]", "version = 99\n[vehicle]", ["version 99", "Upgrade"]),
        ("[blind_spot]", "[bus.truck]\ntransmitt = true", ["bus.truck.transmitt", "'transmit'"]),
    ],
)
def test_a_mistake_is_named_with_its_remedy(old, new, words):
    with pytest.raises(InputError) as caught:
        parse_vehicle(TRUCK_FILE.replace(old, new), "my.toml")
    for word in ["my.toml", *words]:
        assert word in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_windows_encodings_make_no_difference(tmp_path, encoding):
    path = tmp_path / "vehicle.toml"
    path.write_bytes(("# Größe\n" + TRUCK_FILE).replace("\n", "\r\n").encode(encoding))
    assert load_vehicle(path) == truck()


def test_one_sensor_id_may_serve_two_buses():
    text = TRUCK_FILE.replace("sensor_id = 0", 'bus = "a"').replace("sensor_id = 1", 'bus = "b"')
    assert [sensor.sensor_id for sensor in parse_vehicle(text).sensors] == [0, 0]


def test_a_bus_passes_other_keys_to_python_can():
    bus = truck('[bus.a]\ninterface = "slcan"\nsleep_after_open = 0').buses["a"]
    assert (bus.interface, bus.arguments, bus.transmit) == ("slcan", {"sleep_after_open": 0}, False)


def test_a_hole_in_the_coverage_is_a_warning():
    warnings = parse_vehicle(TRUCK_FILE.replace("-135.0", "-45.0")).coverage_warnings()
    assert any("behind" in warning for warning in warnings)


@given(st.integers(0, len(TRUCK_FILE)), st.integers(0, 12), st.text("[]=\"'.,-019ae \n#{}", max_size=6))
def test_any_edit_loads_or_gives_an_input_error(place, removed, typed):
    try:
        config = parse_vehicle(TRUCK_FILE[:place] + typed + TRUCK_FILE[place + removed :])
    except InputError as error:
        assert str(error).startswith("vehicle.toml: ")
    else:
        assert config.sensors
