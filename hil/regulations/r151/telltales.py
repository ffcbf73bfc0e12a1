"""The lamp check (5.6.3, 6.4) and the failure test (6.8)."""

from controller.config import VehicleConfig
from controller.signals import Signal
from controller.stream import Switch
from controller.units import KMH
from hil.regulations import checks
from hil.regulations.r151 import track
from hil.regulations.trial import Moment, Outcome, Trial, Verdict
from hil.world.drive import Drive
from hil.world.scene import Injection, Scene, Switching
from hil.world.trajectory import profile, timeline

FAILURE_LIMIT_S = 0.5
"""R151 sets no time for detecting a failure; this is the project's own."""

_LAMP_ON_S, _LAMP_SEEN_S = 0.5, 1.0


def lamp_check_trial(vehicle: VehicleConfig) -> Trial:
    duration_s = 6.0

    def judge(outcome: Outcome) -> Verdict:
        signals = outcome.signals
        span = signals.span_at(Signal.FAILURE, _LAMP_ON_S)
        found = [
            checks.held(signals, Signal.FAILURE, _LAMP_ON_S, _LAMP_SEEN_S, "at ignition"),
            *checks.healthy(signals),
            *(checks.quiet(signals, signal) for signal in (Signal.INFORMATION, Signal.WARNING)),
        ]
        margin_s = None if span is None else checks.LAMP_CHECK_LIMIT_S - span.off_s
        measured = {"lit_until_s": None if span is None else span.off_s}
        return Verdict(found, measured, {"lit_until_s": checks.LAMP_CHECK_LIMIT_S}, margin_s)

    scene = Scene(
        duration_s, Drive.steered(vehicle, timeline(duration_s), 0.0, front=-40), track.corridor(vehicle)
    )
    moments = [Moment("out by", checks.LAMP_CHECK_LIMIT_S, Signal.FAILURE)]
    return Trial("lamp_check", "5.6.3", "Ignition on, at rest.", scene, judge, moments=moments)


def failure_trial(vehicle: VehicleConfig, source: str) -> Trial:
    unplugged_s, off_s, on_s, duration_s, speed = 4.0, 9.0, 10.0, 16.0, 15 * KMH
    t = timeline(duration_s)
    pace = profile(t, [(6.5, speed), (8.5, 0.0), (11.0, 0.0), (14.0, speed)])
    scene = Scene(
        duration_s,
        Drive.steered(vehicle, t, pace, front=-70),
        track.corridor(vehicle),
        switchings=[Switching(off_s, Switch.IGNITION, False), Switching(on_s, Switch.IGNITION, True)],
        injections=[Injection("unplug", source, unplugged_s)],
    )
    due = Moment(f"{FAILURE_LIMIT_S:g} s after the fault", unplugged_s + FAILURE_LIMIT_S, Signal.FAILURE)

    def judge(outcome: Outcome) -> Verdict:
        signals = outcome.signals
        in_time = checks.on_by(signals, Signal.FAILURE, due.t, due.label)
        found = [
            in_time,
            checks.quiet(signals, Signal.FAILURE, "before the fault", checks.LAMP_CHECK_LIMIT_S, unplugged_s),
            checks.held(signals, Signal.FAILURE, due.t, off_s, "while driving"),
            checks.held(signals, Signal.FAILURE, on_s + _LAMP_ON_S, duration_s, "after the next ignition"),
        ]
        margin_s = in_time.margin_s
        measured = {"detected_after_s": None if margin_s is None else FAILURE_LIMIT_S - margin_s}
        margin_m = None if margin_s is None else margin_s * speed
        return Verdict(found, measured, {"detected_after_s": FAILURE_LIMIT_S}, margin_s, margin_m)

    description = f"'{source}' is unplugged while driving, and the ignition is cycled."
    moments = [due, Moment("ignition", on_s, Signal.FAILURE)]
    return Trial(f"failure_{source}", "6.8", description, scene, judge, moments=moments)
