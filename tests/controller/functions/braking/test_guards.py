"""A wrong demand is itself a danger. Each guard is tried on both functions, through frames."""

from dataclasses import replace

import pytest
from msgspec import structs

from controller.config import load_vehicle
from controller.core import Controller
from controller.signals import Signal
from controller.stream import Switch
from hil.rigs.in_process import InProcessRig, armed, our_controller
from hil.sensors.grades import PLAIN
from hil.sensors.simulation import Simulation
from hil.suites.r151.turning import CASES
from hil.suites.r152.impact import Run, impact_scene
from hil.suites.turn_braking.scenes import turning_case
from hil.suites.turn_braking.suite import collision_trial, with_turn_braking
from hil.world.scene import Injection, Switching

pytestmark = pytest.mark.slow

XBR_PGN = 0x04


class Approach:
    """A scene in which the vehicle brakes, from `began_s`, unless something is changed."""

    def __init__(self, scene, warning):
        self.scene, self.warning, self.vehicle = scene, warning, scene.drive.vehicle
        self.began_s = self.demands()[0].t

    def run(self, device=our_controller, **changes):
        return InProcessRig(device).run(Simulation(replace(self.scene, **changes), grade=PLAIN))

    def demands(self, device=our_controller, **changes):
        return self.run(device, **changes).scene.braking.demands

    def with_brakes(self, **keys):
        return lambda v: our_controller(structs.replace(v, brakes=structs.replace(v.brakes, **keys)))


@pytest.fixture(scope="module", params=["ahead", "turn"])
def approach(request):
    if request.param == "ahead":
        scene = impact_scene(load_vehicle("car"), Run("standing_car", "max_mass", 50, 50))
        return Approach(replace(scene, duration_s=7.0), Signal.COLLISION_WARNING)
    staged = turning_case(with_turn_braking(load_vehicle("rigid_truck")), CASES[4])
    return Approach(replace(collision_trial("", staged).scene, duration_s=12.0), Signal.WARNING)


def test_unarmed_it_only_reports(approach):
    vehicle = armed(approach.vehicle)
    device = approach.with_brakes(armed=False)(vehicle)
    simulation = Simulation(replace(approach.scene, braking=None), grade=PLAIN)
    outputs = [device.process(item) for item in simulation.inputs()]
    causes = [e.cause for output in outputs for e in output.events if e.signal is Signal.BRAKE and e.on]
    sent = {frame.can_id >> 16 & 0xFF for output in outputs for frame in output.frames}
    assert "shadow mode" in causes[0]
    assert sent and XBR_PGN not in sent


def test_the_track_is_confirmed_and_was_measured_just_before(approach):
    starts = []

    def observe(decision):
        if Signal.BRAKE in decision.shown and not starts:
            [thing] = [
                t for t in decision.situation.objects.all() if t.track == decision.shown[Signal.BRAKE].track
            ]
            starts.append((thing.confirmed, thing.age_s >= 0.5, thing.unseen_s < 0.26))

    approach.run(lambda vehicle: Controller(vehicle, start_ns=0, observer=observe))
    assert starts == [(True, True, True)]


def test_a_remembered_track_starts_no_demand(approach):
    """A covered radar reports no fault, and the track coasts on past the moment to brake."""
    assert approach.demands(injections=[Injection("soil", "*", approach.began_s - 0.4)]) == ()


def test_a_glimpse_starts_no_demand(approach):
    seen_s = approach.began_s + 0.2
    covered = [Injection("soil", "*", 0.0, seen_s), Injection("soil", "*", seen_s + 0.3)]
    assert approach.demands(injections=covered) == ()


@pytest.mark.parametrize(
    ("kind", "source", "within_s"),
    [("unplug", "*", 0.5), ("unplug", "motion", 0.4), ("freeze", "*", 0.6), ("soil", "*", 0.7)],
)
def test_a_fault_withdraws_the_demand(approach, kind, source, within_s):
    fault_s = approach.began_s + 0.1
    began, ended = approach.demands(injections=[Injection(kind, source, fault_s)])
    assert (began.t, ended.deceleration_mps2) == (approach.began_s, 0)
    assert ended.t - fault_s <= within_s


@pytest.mark.parametrize("after_s", [0.1, 0.12, 0.14, 0.16])
def test_the_demand_ends_with_the_failure_lamp_wherever_in_its_cycle_a_radar_is_lost(approach, after_s):
    radar = "front" if approach.warning is Signal.COLLISION_WARNING else "side_rear"
    _, signals = approach.run(injections=[Injection("unplug", radar, approach.began_s + after_s)])
    failed_s = next(e.t for e in signals.events if e.on and e.code == "sensor_silent")
    assert [e.t for e in signals.events if e.signal is Signal.BRAKE and not e.on] == [failed_s]


@pytest.mark.parametrize(
    ("switch", "on"),
    [
        (Switch.IGNITION, False),
        (Switch.BUS_DOWN, True),
        (Switch.BRAKING_INHIBIT, True),
        (Switch.AUTOMATED_DRIVING, True),
    ],
)
def test_these_end_the_demand_at_once(approach, switch, on):
    at_s = approach.began_s + 0.2
    _, ended = approach.demands(switchings=[Switching(at_s, switch, on)])
    assert (ended.t, ended.deceleration_mps2) == (pytest.approx(at_s, abs=0.13), 0)


def test_strength_and_duration_are_bounded(approach):
    began, ended = approach.demands(approach.with_brakes(demand_mps2=5.0, max_duration_s=1.0))
    assert began.deceleration_mps2 == 5.0
    assert ended.t - began.t == pytest.approx(1.0, abs=0.11)


def test_it_holds_at_rest_and_then_lets_go(approach):
    scene, signals = approach.run()
    [braking] = signals.spans(Signal.BRAKE)
    stopped_s = scene.drive.t[scene.drive.samples.speed < 0.3][0]
    assert braking.off_s - stopped_s == pytest.approx(1.0, abs=0.25)
    warning = signals.span_at(approach.warning, braking.on_s)
    assert warning.on_s < braking.on_s and warning.off_s >= braking.off_s


@pytest.mark.parametrize("control", ["kickdown", "accelerator"])
def test_the_driver_overrides_and_it_does_not_brake_again(approach, control):
    at_s = approach.began_s + 0.2
    _, ended = approach.demands(controls={control: [(at_s, 1.0)]})
    assert ended.t - at_s < 0.2


@pytest.mark.parametrize("control", ["accelerator", "indicator"])
def test_what_the_driver_did_long_before_is_no_override(approach, control):
    assert approach.demands(controls={control: [(0.0, 1.0)]})[0].t == pytest.approx(approach.began_s, abs=0.2)


@pytest.mark.parametrize(
    ("switch", "telltale"), [(Switch.BRAKING_INHIBIT, ["braking_inhibited"]), (Switch.AUTOMATED_DRIVING, [])]
)
def test_deactivation_is_shown_and_suspension_is_not(approach, switch, telltale):
    scene, signals = approach.run(switchings=[Switching(0.5, switch, True)])
    assert scene.braking.demands == ()
    assert [event.code for event in signals.events if event.signal is Signal.UNAVAILABLE] == telltale


def test_muting_silences_neither_the_warning_nor_the_brakes(approach):
    _, signals = approach.run(switchings=[Switching(0.5, Switch.MUTE, True)])
    assert signals.first_on(approach.warning) < signals.first_on(Signal.BRAKE)
