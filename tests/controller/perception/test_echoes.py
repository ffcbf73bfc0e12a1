"""The side array of the shipped truck, through the whole controller."""

import pytest
from msgspec import structs

from controller.signals import Signal
from controller.units import KMH
from hil.world.actors import SHAPES, Actor, standing, stretch
from hil.world.drive import Drive
from hil.world.scene import Injection, Scene
from hil.world.trajectory import Trajectory, profile, timeline
from tests.close_range import failures, shipped, signals_in, without

SIDE_M, PACE_MPS, END_S = -1.275, 10 * KMH, 10.0


def side_only():
    truck = without(shipped("rigid_truck"), "front", "front_array", "rear_array")
    return structs.replace(truck, moving_off=None, reversing=None)


def rider_by_the_wheel(vehicle, gap_m, arrives):
    """Keeps pace where the radars are blind, from the start or after coming up from behind."""
    t = timeline(END_S)
    speed = profile(t, [(3.0, PACE_MPS + 1.5 * arrives), (5.0, PACE_MPS)])
    path = Trajectory.steered(t, complex(-1.0 - 6.0 * arrives, SIDE_M - gap_m - 0.25), 0.0, speed)
    rider = Actor("rider", SHAPES["bicycle"], path)
    return Scene(END_S, Drive.steered(vehicle, t, PACE_MPS), [rider], radar_blind_m=1.0)


@pytest.mark.slow
@pytest.mark.parametrize("vehicle", ["rigid_truck", "tractor_semitrailer", "city_bus"])
def test_the_front_wheel_run_passes_with_the_radars_blind_inside_a_metre(vehicle):
    assert failures("r151", shipped(vehicle), "front_wheel_blind") == {}


@pytest.mark.slow
@pytest.mark.parametrize("gap_m", [0.25, 0.5, 0.9])
@pytest.mark.parametrize("arrives", [True, False])
def test_echoes_hold_a_cyclist_whom_the_radars_cannot_see(gap_m, arrives):
    signals = signals_in(rider_by_the_wheel(side_only(), gap_m, arrives))
    assert signals.span_at(Signal.INFORMATION, 4.0).off_s == END_S
    assert not signals.spans(Signal.WARNING)


def test_without_the_array_that_cyclist_is_lost():
    signals = signals_in(rider_by_the_wheel(without(side_only(), "side_array"), 0.25, True))
    assert signals.span_at(Signal.INFORMATION, 4.0).off_s < 7.0


@pytest.mark.slow
@pytest.mark.parametrize(("gap_m", "speed_kmh", "blind_m"), [(0.3, 5, 0), (0.5, 12, 1), (0.9, 25, 1)])
@pytest.mark.parametrize("kind", ["wall", "car", "van", "post"])
def test_scenery_that_slides_past_is_no_cyclist(kind, gap_m, speed_kmh, blind_m):
    shape = SHAPES[kind]
    line = 1j * (SIDE_M - gap_m - shape.width_m / 2)
    row = [standing(kind, 5 + n * (shape.length_m + 1) + line) for n in range(12)]
    actors = [stretch(kind, 3 + line, 70 + line)] if kind == "wall" else row
    drive = Drive.steered(shipped("rigid_truck"), timeline(END_S), speed_kmh * KMH)
    signals = signals_in(Scene(END_S, drive, actors, radar_blind_m=blind_m), seed=1)
    assert [event.code for event in signals.events if event.on] == ["lamp_check"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("failed", "function", "lost"),
    [
        ("rear_array", "reversing", {Signal.REVERSING}),
        ("front", "moving_off", set()),
        ("front_array", "moving_off", set()),
        ("side_array", "blind_spot", set()),
        ("side_rear", "blind_spot", {Signal.INFORMATION}),
    ],
)
def test_a_failed_sensor_takes_down_only_the_function_that_needs_it(failed, function, lost):
    t = timeline(6.0)
    actors = [
        Actor("rider", SHAPES["bicycle"], Trajectory.steered(t, -28 - 2.8j, 0.0, 3.5)),
        standing("pedestrian", 1.5 + 0.3j),
        standing("post", -10.7),
    ]
    scene = Scene(
        6.0,
        Drive.steered(shipped("rigid_truck"), t, 0.0),
        actors,
        {"gear": [(0.0, -1.0), (4.0, 1.0)]},
        injections=[Injection("unplug", failed, 0.0)],
    )
    signals, three = signals_in(scene), {Signal.INFORMATION, Signal.MOVING_OFF, Signal.REVERSING}
    faults = [e for e in signals.events if e.signal is Signal.FAILURE and e.code != "lamp_check"]
    assert [(e.on, e.sensor, e.functions) for e in faults] == [(True, failed, (function,))]
    assert {signal for signal in three if not signals.span_at(signal, 5.5)} == lost


@pytest.mark.slow
def test_the_gap_between_two_cones_is_no_obstacle(bsis):
    [run] = bsis("test", "r151-turning/turn2", "--json").json["runs"]
    assert {event["signal"] for event in run["events"]} == {"failure", "information", "warning"}
