"""Long drives: streets in which nothing should light, and a town with traffic that nobody scripted."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

from controller.config import load_vehicle
from hil.campaigns.suite import run_trial
from hil.campaigns.town import LONGEST_TRIP_KM, drive_trip, with_braking
from hil.judging.trial import SuiteOptions
from hil.suites.road.streets import nuisances, street_trial
from hil.suites.road.town import Score
from hil.world.streets import STRETCH_M
from tools.evidence.bench import Bench
from tools.evidence.tables import Judged, Table, at_least, at_most, part_of

# Vehicle, sensors and km, with the most of each kind of signal that the full distance may have.
STREETS: dict[tuple[str, str, int], dict[str, float]] = {
    ("rigid_truck", "typical", 50): {"information": 10, "warning": 0, "faults": 0},
    ("rigid_truck", "harsh", 10): {},
    ("car", "typical", 25): {"brake": 0, "faults": 0},
}
COUNTED = {
    "information": "Information",
    "warning": "Warnings",
    "moving_off": "Moving off",
    "collision_warning": "Collision warnings",
    "brake": "Brake demands",
    "faults": "False faults",
}
TOWN_KM, IN_TIME, NUISANCE, NEEDLESS_AN_HOUR = 100, 0.91, 0.02, 3


class Stretch(NamedTuple):
    vehicle: str
    sensors: str
    seed: int
    number: int


class Trip(NamedTuple):
    seed: int
    number: int


def drive_stretch(task: Stretch) -> list[tuple[str, str]]:
    trial = street_trial(load_vehicle(task.vehicle), task.seed, task.number)
    signals = run_trial(trial, SuiteOptions(task.seed, task.sensors)).outcome.signals
    return [(event.signal.value, str(event)) for event in nuisances(signals)]


def drive_one_trip(task: Trip) -> dict[str, Any]:
    result = drive_trip(with_braking(load_vehicle()), SuiteOptions(task.seed), task.number)
    return {"ours": asdict(result.ours), "naive": asdict(result.baseline), "findings": result.findings}


def streets(bench: Bench) -> list[Table]:
    rows = []
    for (vehicle, sensors, full_km), limits in STREETS.items():
        numbers = range(bench.scaled(round(1000 * full_km / STRETCH_M)))
        tasks, km = (
            [Stretch(vehicle, sensors, bench.seed, n) for n in numbers],
            len(numbers) * STRETCH_M / 1000,
        )
        counts: Counter[str] = Counter()
        for task, events in zip(tasks, bench.each(drive_stretch, tasks), strict=True):
            counts.update(
                "faults" if signal in ("failure", "unavailable") else signal for signal, _ in events
            )
            flags = f"--vehicle {vehicle} --sensors {sensors} --seed {task.seed}"
            bench.findings += [
                f"{e}\n  bsis simulate street/{task.number} -o s.log {flags}" for _, e in events
            ]
        allowed = {key: limit * km / full_km for key, limit in limits.items()}
        cells = (
            at_most(counts[key], allowed[key], f"{{}} (target {allowed[key]:g})")
            if key in allowed
            else counts[key]
            for key in COUNTED
        )
        rows.append((f"`{vehicle}`, `{sensors}`", f"{km:g}", *cells))
    size = "A target is the most that the distance driven may have."
    return [Table(size, ("Vehicle and sensors", "km", *COUNTED.values()), rows)]


def town(bench: Bench) -> list[Table]:
    ours, naive, trips, km = Score(), Score(), 0, TOWN_KM * bench.share
    while ours.km < km:
        numbers = range(trips, trips := trips + max(int((km - ours.km) / LONGEST_TRIP_KM), 1))
        for trip in bench.each(drive_one_trip, (Trip(bench.seed, number) for number in numbers)):
            ours, naive = ours + Score(**trip["ours"]), naive + Score(**trip["naive"])
            bench.findings += [
                f"{what} at {t} s\n  bsis town --braking --seed {bench.seed} --trip {number}"
                for number, t, what in trip["findings"]
            ]
    judged: dict[str, Sequence[object]] = {
        "near": (at_least(ours.in_time_beside, ours.endangered_beside, IN_TIME), f"{IN_TIME:.0%}"),
        "nuisance": (
            Judged(
                part_of(ours.nuisance_signals, ours.signals), ours.nuisance_signals <= NUISANCE * ours.signals
            ),
            f"{NUISANCE:.0%}",
        ),
        "needless": (
            Judged(
                _hourly(ours.needless_warnings, ours), ours.needless_warnings <= NEEDLESS_AN_HOUR * ours.hours
            ),
            f"{NEEDLESS_AN_HOUR} an hour",
        ),
        "faults": (at_most(ours.false_faults, 0), 0),
    }
    rows = []
    for (key, label, figure), (*_, theirs) in zip(_figures(ours), _figures(naive), strict=True):
        result, target = judged.get(key, (figure, ""))
        rows.append((label, result, "" if key in ("brakes", "faults") else theirs, target))
    size = f"{ours.km:.1f} km in {ours.hours:.2f} h."
    return [Table(size, ("", "bsis", "Fixed zone", "Target"), rows)]


def _figures(s: Score) -> list[tuple[str, str, object]]:
    return [
        ("near", "Near-side cyclists signalled in time", part_of(s.in_time_beside, s.endangered_beside)),
        ("", "Oncoming ones", part_of(s.in_time_oncoming, s.endangered_oncoming)),
        ("", "Those from the off side", part_of(s.in_time_off_side, s.endangered_off_side)),
        ("", "All who were endangered", part_of(s.in_time, s.endangered)),
        ("nuisance", "Signals that were a nuisance", part_of(s.nuisance_signals, s.signals)),
        ("", "Nuisance signals", _hourly(s.nuisance_signals, s)),
        ("", "Warnings", _hourly(s.warnings, s)),
        ("", "Warnings with no crossing", _hourly(s.warnings_without_crossing, s)),
        ("needless", "Needless warnings", _hourly(s.needless_warnings, s)),
        ("brakes", "Brake demands that were false", part_of(s.false_brake_demands, s.brake_demands)),
        ("faults", "False faults", s.false_faults),
        ("", "Share of time with the lamp lit", f"{100 * s.lit_hours / s.hours:.1f} %"),
    ]


def _hourly(count: int, score: Score) -> str:
    return f"{count}, {count / score.hours:.1f} an hour"
