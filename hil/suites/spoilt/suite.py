"""The `spoilt` suite: how long is there neither information nor a fault, once an input has gone wrong?"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from controller.config import VehicleConfig
from controller.signals import HEALTH_SIGNALS, Signal
from hil.judging import checks
from hil.judging.dice import Dice
from hil.judging.timeline import Span, Timeline
from hil.judging.trial import Check, Moment, Outcome, Suite, SuiteOptions, Trial, Verdict
from hil.sensors.injection import written
from hil.sensors.injection_signals import swap_partner
from hil.sensors.simulation import seeded
from hil.suites.road.stage import Stage
from hil.suites.spoilt.rides import Ride, bends, keeps_pace, moves_off
from hil.world.scene import EVERY_SENSOR, MOTION_SOURCE, Injection

BLIND_S = 2.5
SLOW_BLIND_S = 20.0
"""For a mounting and for soiling, which only driving past scenery reveals."""
_WATCHED_S = 4.5  # beyond the limit, as a lamp may outlast its input for a while


class _Way(NamedTuple):
    """A way to spoil an input."""

    name: str
    kind: str
    amounts: tuple[float, float] | None = None
    ride: Callable[[Stage, float], Ride] = keeps_pace
    limit_s: float = BLIND_S
    harmless: bool = False
    """Nothing is lost, so a fault would be false."""


_OF_ANY = (
    _Way("unplugged", "unplug"),
    _Way("some_frames_lost", "drop", (0.05, 0.3)),
    _Way("most_frames_lost", "drop", (0.5, 0.95)),
    _Way("late", "delay", (0.1, 0.35)),
    _Way("very_late", "delay", (0.5, 2.0)),
    _Way("frozen", "freeze"),
    _Way("frozen_at_rest", "freeze", ride=moves_off),
    _Way("wrong_bits", "corrupt", (0.05, 1.0)),
    _Way("flooded", "flood", (0.7, 1.0)),
    _Way("cut_short", "short", (1, 6)),
    _Way("doubled", "double", harmless=True),
    _Way("in_batches", "batch", (0.1, 0.35), harmless=True),
    _Way("in_long_batches", "batch", (0.5, 1.5)),
)
_OF_RADARS = (
    _Way("no_objects", "hollow"),
    _Way("stale", "stale"),
    _Way("stale_at_rest", "stale", ride=moves_off),
    _Way("scrambled", "scramble"),
    _Way("a_little_askew", "askew", (-2.5, 2.5), harmless=True),
    _Way("nudged", "askew", (-12, 12), limit_s=SLOW_BLIND_S),
    _Way("knocked_left", "askew", (12, 90), limit_s=SLOW_BLIND_S),
    _Way("knocked_right", "askew", (-90, -12), limit_s=SLOW_BLIND_S),
    _Way("upside_down", "upside_down", limit_s=SLOW_BLIND_S),
    _Way("swapped", "swap", limit_s=SLOW_BLIND_S),
    _Way("soiled", "soil", limit_s=SLOW_BLIND_S),
)
_OF_MOTION = (
    _Way("stuck_in_reverse", "stuck_reverse"),
    _Way("gear_stale", "stuck_gear", ride=moves_off),
    _Way("speed_falls_to_zero", "stuck_speed", (0, 0)),
    _Way("speed_stays_zero", "stuck_speed", ride=moves_off),
    _Way("speed_stuck_high", "stuck_speed", (35, 90)),
    _Way("speed_a_little_off", "scale_speed", (0.97, 1.03), harmless=True),
    _Way("speed_too_low", "scale_speed", (0.25, 0.8)),
    _Way("speed_too_high", "scale_speed", (1.25, 3.6)),
    _Way("speed_too_low_from_rest", "scale_speed", (0.25, 0.8), moves_off),
    _Way("speed_too_high_from_rest", "scale_speed", (1.25, 3.6), moves_off),
    _Way("yaw_rate_stuck", "stuck_yaw", ride=bends),
    _Way("yaw_rate_flipped", "flip_yaw", ride=bends),
    _Way("yaw_rate_missing", "no_yaw", ride=bends),
    _Way("steering_flipped", "flip_steering", ride=bends),
    _Way("frozen_before_a_bend", "freeze", ride=bends),
    _Way("in_batches_in_a_bend", "batch", (0.1, 0.35), bends, harmless=True),
)


def blind_stretches(signals: Timeline, start_s: float) -> list[Span]:
    """From then to the end, the spans with neither information nor a fault."""
    lit = sorted(span for signal in (Signal.INFORMATION, *HEALTH_SIGNALS) for span in signals.spans(signal))
    stretches = []
    for on_s, off_s in [*lit, Span(signals.duration_s, signals.duration_s)]:
        if on_s > start_s:
            stretches.append(Span(start_s, on_s))
        start_s = max(start_s, off_s)
    return stretches


@dataclass(frozen=True, eq=False)
class _Judge:
    way: _Way
    ride: Ride
    drawn: dict[str, float | str]

    def __call__(self, outcome: Outcome) -> Verdict:
        signals, way, (_, spoilt_s, due_s) = outcome.signals, self.way, self.ride
        stretches = blind_stretches(signals, due_s)
        from_s, until_s = max(stretches, key=lambda span: span.off_s - span.on_s, default=(due_s, due_s))
        blind_s = until_s - from_s
        finding = f"blind for {blind_s:.2f} s from {from_s:.2f} s" if blind_s else "never blind"
        requirement = f"information or a fault, with no gap over {way.limit_s:g} s"
        found = [Check(requirement, blind_s <= way.limit_s, finding, way.limit_s - blind_s)]
        sound_until_s = signals.duration_s if way.harmless else spoilt_s
        for signal in HEALTH_SIGNALS:
            what = "while nothing is lost"
            found.append(checks.quiet(signals, signal, what, checks.LAMP_CHECK_LIMIT_S, sound_until_s))
        faults = [e for e in signals.events if e.signal in HEALTH_SIGNALS and e.on and e.t >= spoilt_s]
        measured = {
            **self.drawn,
            "blind_s": blind_s,
            "fault_after_s": faults[0].t - spoilt_s if faults else None,
            "fault": faults[0].code if faults else None,
        }
        return Verdict(found, measured, {"blind_s": way.limit_s}, found[0].margin_s)


def _cases(vehicle: VehicleConfig) -> Iterator[tuple[str, str, _Way]]:
    """Each run's name, the source that it spoils, and how."""
    radars = [
        s.name for s in vehicle.sensors if not s.hears_echoes and "blind_spot" in vehicle.functions_needing(s)
    ]
    for name in radars:
        for way in (*_OF_ANY, *_OF_RADARS):
            if way.kind != "swap" or swap_partner(vehicle, name):
                yield f"{name}_{way.name}", name, way
    for way in (*_OF_ANY, *_OF_RADARS) if len(radars) > 1 else ():
        if way.name in ("stale_at_rest", "very_late", "soiled"):  # one gateway, or one puddle
            yield f"all_sensors_{way.name}", EVERY_SENSOR, way
    for way in (*_OF_ANY, *_OF_MOTION):
        yield f"{MOTION_SOURCE}_{way.name}", MOTION_SOURCE, way


def _trial(vehicle: VehicleConfig, name: str, source: str, way: _Way, dice: Dice) -> Trial:
    amount = dice.between("amount", *way.amounts) if way.amounts else None
    ride = way.ride(Stage(vehicle, dice), way.limit_s + _WATCHED_S)
    injection = Injection(way.kind, source, ride.spoilt_s, amount=amount)
    return Trial(
        name,
        "a mounting, or soiling" if way.limit_s > BLIND_S else "an input",
        f"{way.ride.__doc__} The fault is {written(injection)}.",
        replace(ride.scene, injections=[injection]),
        _Judge(way, ride, dict(dice.values)),
        moments=[Moment("the input goes wrong", ride.spoilt_s, Signal.FAILURE)],
    )


def trials(vehicle: VehicleConfig, options: SuiteOptions) -> list[Trial]:
    return [_trial(vehicle, *case, Dice(seeded(options.seed, case[0], "world"))) for case in _cases(vehicle)]


def draw(vehicle: VehicleConfig, options: SuiteOptions, dice: Dice) -> Trial:
    cases = {case[0]: case for case in _cases(vehicle)}
    return _trial(vehicle, *cases[dice.pick("run", dict.fromkeys(cases, 1.0))], dice)


SUITE = Suite("spoilt", "Inputs that go wrong with a cyclist alongside", trials, "blind_spot", draw=draw)
