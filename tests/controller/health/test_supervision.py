"""Each fault starts at 3 s and ends at 5 s, in frames that are written by hand."""

import pytest

from controller.config import load_vehicle, parse_vehicle
from controller.config.dbc import shipped_dbc
from controller.core import Controller
from controller.frames import EXTENDED, Frame, Frames
from controller.signals import Signal
from controller.stream import Discrete, Switch, Tick
from controller.units import KMH
from hil.judging.timeline import Timeline
from hil.sensors.simulation import Simulation
from hil.world.actors import standing
from hil.world.drive import Drive
from hil.world.scene import Scene
from hil.world.trajectory import timeline
from tests.support import FRONT_FILE, truck

START_S, END_S = 3.0, 5.0
FRONT_BORESIGHT = truck().sensors[1].boresight
ERROR_BITS = ("VoltageError", "TemporaryError", "TemperatureError", "Interference", "PersistentError")


def frame(t, dbc, name, offset=0, **values):
    message = shipped_dbc(dbc).get_message_by_name(name)
    data = message.encode({signal.name: 0 for signal in message.signals} | values, strict=False)
    return Frame(round(t * 1e9), message.frame_id + offset | EXTENDED * message.is_extended_frame, data)


def traffic(end_s=END_S, posts=False, **fault):
    """A truck at 18 km/h. A value may be a function of the step; None leaves its frame out."""
    frames = []
    for step in range(400):
        t = step * 0.02
        now = {"speed": 18, "yaw": 0, "wheel": 0, "counter": step, "state": {}}
        if START_S <= t < end_s:
            now |= {key: value(step) if callable(value) else value for key, value in fault.items()}
        if now["yaw"] is not None:
            frames.append(frame(t, "j1939", "VDC2", YawRate=now["yaw"], SteeringWheel=now["wheel"]))
        if step % 5 == 0 and now["speed"] is not None:
            frames.append(frame(t, "j1939", "CCVS1", Speed=now["speed"]))
        if step % 50 == 0:
            frames.append(frame(t, "ars408", "RadarState", **{"OutputType": 1} | now["state"]))
        if step % 4 == 0:
            if now["counter"] is not None:
                frames.append(frame(t, "ars408", "ObjectHeader", Counter=now["counter"]))
            frames.append(frame(t, "ars408", "ObjectHeader", 0x10, Counter=step, Count=8 * posts))
            for number in range(8 * posts):
                place, pace = (z / FRONT_BORESIGHT for z in ((6 * number - 5 * t) % 48 + 2 - 3j, complex(-5)))
                values = {"X": place.real, "Y": place.imag, "Vx": pace.real, "Vy": pace.imag}
                frames.append(frame(t, "ars408", "ObjectGeneral", 0x10, Id=number, **values))
    return frames


def run(frames, switches=(), extra=""):
    controller, events = Controller(truck(extra), start_ns=0), []
    for t, *switch in switches:
        before, frames = ([f for f in frames if (f.t_ns < t * 1e9) == side] for side in (True, False))
        events += controller.process(Frames.of(before)).events
        events += controller.process(Discrete(round(t * 1e9), *switch)).events
    events += controller.process(Frames.of(frames)).events + controller.process(Tick(8_000_000_000)).events
    return events


def check(events, code, limit_s):
    """The lamp came in time with that code, stayed for the fault, and went."""
    lamp_check, (on_s, off_s) = Timeline(events, 8).spans(Signal.FAILURE)
    assert lamp_check == (0, 2)
    assert START_S <= on_s <= START_S + limit_s
    assert END_S <= off_s <= END_S + 2
    first = next(event for event in events if event.t == on_s and event.signal is Signal.FAILURE)
    assert first.code == code
    return first


FAULTS = [
    ("sensor_silent", 0.5, {"counter": None}),
    ("sensor_frozen", 1, {"counter": 7}),
    *[("sensor_error", 1, {"state": {bit: 1}}) for bit in ERROR_BITS],
    ("sensor_wrong_mode", 1, {"state": {"OutputType": 2}}),
    ("speed_missing", 0.5, {"speed": None}),
    ("speed_missing", 1, {"speed": 255.99}),
    ("speed_implausible", 1, {"speed": 250}),
    ("speed_implausible", 1, {"speed": lambda step: 18 + 80 * (step // 5 % 2)}),
    ("speed_implausible", 1, {"speed": 0, "posts": True}),
    ("yaw_rate_missing", 0.5, {"yaw": None}),
    ("yaw_rate_missing", 1, {"yaw": 4.0798}),
    ("yaw_rate_implausible", 1, {"yaw": -3.0}),
    ("yaw_rate_implausible", 1, {"wheel": 9.0}),
]


@pytest.mark.parametrize(("code", "limit_s", "fault"), FAULTS)
def test_each_fault_shows_in_time_and_for_as_long_as_it_lasts(code, limit_s, fault):
    event = check(run(traffic(**fault)), code, limit_s)
    assert event.functions == ("blind_spot",)
    assert event.sensor == ("side_rear" if code.startswith("sensor") else None)


@pytest.mark.parametrize(("code", "_", "fault"), FAULTS[::3])
def test_a_fault_returns_at_each_ignition(code, _, fault):
    events = run(traffic(8, **fault), [(4.5, Switch.IGNITION, False), (5, Switch.IGNITION, True)])
    assert Timeline(events, 8).spans(Signal.FAILURE)[-1] == (5, 8)
    assert [event.code for event in events if event.signal is Signal.FAILURE][-1] == code


@pytest.mark.parametrize("stuck", [True, False])
@pytest.mark.parametrize(("kmh", "kind", "apart_m"), [(10, "car", 6), (20, "post", 20), (50, "post", 20)])
def test_a_speed_that_falls_to_zero_is_a_fault_unless_the_scenery_stops_too(kmh, kind, apart_m, stuck):
    t = timeline(6)
    drive = Drive.steered(truck(), t, kmh * KMH * (stuck | (t < START_S)))
    scene = Scene(6, drive, [standing(kind, complex(x, -4)) for x in range(-60, 150, apart_m)])
    frames = Frames.join([item for item in Simulation(scene).inputs() if isinstance(item, Frames)])
    frames.data[(frames.can_id & 0xFF_FFFF == 0xFE_F100) & (frames.t_ns > START_S * 1e9), 1:3] = 0
    spans = Timeline(Controller(truck(), start_ns=0).process(frames).events, 6).spans(Signal.FAILURE)[1:]
    if stuck:
        [(on_s, off_s)] = spans
        assert on_s <= START_S + 1 and off_s == 6
    else:
        assert all(off_s < 6 for _, off_s in spans) and (kmh > 20 or not spans)


@pytest.mark.parametrize(
    "harmless",
    [
        {"posts": True},
        {"speed": lambda step: 250 if step == 175 else 18},
        {"yaw": lambda step: 3 if step == 175 else 0},
        {"yaw": 0.6, "wheel": 10.0},
        {"speed": lambda step: max(18 - 0.65 * (step - 150), 0), "end_s": 8},
    ],
)
def test_one_glitch_a_tight_turn_or_a_hard_stop_is_no_fault(harmless):
    assert Timeline(run(traffic(**harmless)), 8).spans(Signal.FAILURE) == [(0, 2)]


@pytest.mark.parametrize(
    ("switch", "functions"),
    [
        (Switch.BUS_DOWN, ("blind_spot",)),
        (Switch.BUS_FLOODED, ("blind_spot",)),
        (Switch.PANEL_LOST, ()),
        (Switch.LAMP_BROKEN, ()),
        (Switch.GPIO_FAILED, ()),
    ],
)
def test_the_loop_reports_its_buses_and_lamps(switch, functions):
    events = run(traffic(), [(START_S, switch, True, "a"), (END_S, switch, False, "a")], "[bus.a]")
    assert check(events, switch.value, 0.03).functions == functions


@pytest.mark.parametrize("switch", [Switch.BUS_DOWN, Switch.ADDRESS_LOST])
@pytest.mark.parametrize("armed", [True, False])
def test_braking_fails_with_the_bus_that_carries_its_demand(switch, armed):
    tables = f'[brakes]\narmed = {str(armed).lower()}\nbus = "b"\n[bus.a]\n[bus.b]\ntransmit = true'
    controller = Controller(parse_vehicle(FRONT_FILE + tables), start_ns=0)
    for item in (Discrete(0, switch, True, "b"), Tick(100_000_000)):
        controller.process(item)
    assert [fault.functions for fault in controller.faults] == [("emergency_braking",) * armed]


def overruns(late_s, every_s):
    starts = [START_S + n * every_s for n in range(round((END_S - START_S) / every_s))]
    return [item for t in starts for item in ((t, Switch.OVERRUN, True), (t + late_s, Switch.OVERRUN, False))]


@pytest.mark.parametrize("late_s", [0.025, 0.2, 2.0])
def test_a_loop_that_keeps_overrunning_is_a_fault(late_s):
    check(run(traffic(), overruns(late_s, late_s + 1e-6)), "overrun", 1)


def test_a_hiccup_is_not():
    assert Timeline(run(traffic(), overruns(0.1, 0.5)), 8).spans(Signal.FAILURE) == [(0, 2)]


def test_a_loose_contact_is_one_fault():
    check(run(traffic(counter=lambda step: None if step % 32 else step)), "sensor_silent", 1)


def test_no_fault_is_found_while_the_ignition_is_off():
    controller = Controller(truck(), start_ns=0)
    controller.process(Discrete(0, Switch.IGNITION, False))
    controller.process(Tick(5_000_000_000))
    assert not controller.faults


@pytest.mark.parametrize(("repeats", "codes"), [(3, []), (50, ["sensor_frozen"])])
def test_a_sensor_that_returns_with_its_old_counter_is_frozen_only_if_it_keeps_it(repeats, codes):
    stop = round(START_S / 0.02)
    last, back = (stop - 1) // 4 * 4, stop + 50

    def counter(step):
        return None if step < back else last if step < back + repeats else step

    events = run(traffic(counter=counter))
    shown = [event.code for event in events if event.signal is Signal.FAILURE and event.t > START_S]
    assert shown == ["sensor_silent", *codes, "cleared"]


def faults_of(vehicle, frames):
    events = Controller(vehicle, start_ns=0).process(Frames.of(frames)).events
    return [(e.t, e.code) for e in events if e.signal is Signal.FAILURE and e.on and e.code != "lamp_check"]


@pytest.fixture(scope="module")
def every_input():
    """A truck with radars and ultrasonic arrays, and its frames."""
    vehicle = load_vehicle("rigid_truck")
    scene = Scene(4.5, Drive.steered(vehicle, timeline(4.5), 2.0), [])
    return vehicle, [f for item in Simulation(scene).inputs() if isinstance(item, Frames) for f in item]


@pytest.mark.parametrize("start_ms", range(3000, 3100, 10))
def test_batches_that_begin_just_before_a_list_is_due_are_no_fault(every_input, start_ms):
    vehicle, frames = every_input
    start_ns, batch_ns = start_ms * 1_000_000, 350_000_000

    def held(t_ns):
        return t_ns if t_ns < start_ns else t_ns + batch_ns - (t_ns - start_ns) % batch_ns

    assert faults_of(vehicle, [f._replace(t_ns=held(f.t_ns)) for f in frames]) == []


@pytest.mark.parametrize("shift_ms", range(0, 20, 4))
def test_a_radar_that_dies_inside_a_list_is_found_within_half_a_second(shift_ms):
    frames = [f._replace(t_ns=f.t_ns + shift_ms * 1_000_000) for f in traffic(posts=True)]
    last = next(f for f in frames if f.can_id == 0x61A and f.t_ns > START_S * 1e9)
    cut = frames.index(last) + 1
    on_s, code = faults_of(truck(), frames[:cut] + [f for f in frames[cut:] if f.can_id & ~1 != 0x61A])[0]
    assert code == "sensor_silent"
    assert 0.45 < on_s - last.t_ns / 1e9 <= 0.48
