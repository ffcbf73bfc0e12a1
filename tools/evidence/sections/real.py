"""Recordings of real sensors. They are short, so every size runs them whole."""

from typing import Any, NamedTuple

from controller.config import parse_vehicle
from controller.signals import Signal
from hil.logs import Recording
from hil.replay.run import replay
from hil.setup.calibration.findings import calibrate
from hil.suites.road.town import false_faults
from tools.evidence.bench import Bench, sample
from tools.evidence.tables import Judged, Table, at_least, at_most
from tools.samples import RAV4_FILE

FOUND, NUISANCES, REAL_TIME = 0.8, 2, 20


class Drive(NamedTuple):
    log: str
    vehicle_text: str
    calibrated: bool = False


def town_drives(bench: Bench) -> list[Table]:
    result = bench.tool("tools.bench_real_town", "--folder", sample("real/town"), "--json")
    bench.findings += [
        f"{drive['drive']}, {kind}: {one}"
        for drive in result["drives"]
        for kind in ("missed", "nuisances", "faults")
        for one in drive[kind]
    ]
    speed = result["times_real_time"]
    rows = [
        (
            "Labels of moving riders that were found",
            at_least(result["found"], result["riders"], FOUND),
            "80%",
        ),
        (
            "Nuisance signals",
            at_most(result["nuisances"], NUISANCES, f"{{}} of {result['signals']}"),
            NUISANCES,
        ),
        ("False faults", at_most(result["faults"], 0), 0),
        ("Replay, times real time, without start-up", Judged(f"{speed:.0f}", speed >= REAL_TIME), REAL_TIME),
    ]
    size = f"All {len(result['drives'])} drives, {result['duration_s']:.0f} s. Data: {result['data']}."
    return [Table(size, ("", "Result", "Target"), rows)]


def replay_drive(task: Drive) -> dict[str, Any]:
    log = sample(task.log)
    vehicle = parse_vehicle(task.vehicle_text, log.with_name("vehicle.toml"))
    signals = replay(Recording([log]), vehicle).signals
    found = calibrate(Recording([log]), vehicle).values() if task.calibrated else ()
    return {
        "duration_s": signals.duration_s,
        "spans": {signal.value: signals.spans(signal) for signal in Signal},
        "faults": len(false_faults(signals)),
        "mounting": [(sensor.yaw_deg, sensor.latency_s) for sensor in found],
    }


def other_recordings(bench: Bench) -> list[Table]:
    drives = [
        Drive("real/ars408/walker.log", sample("real/ars408/bench.toml").read_text("utf-8")),
        Drive(
            "real/toyota/rav4_highway.log.gz",
            RAV4_FILE + "\n[emergency_braking]\n" * ("[emergency_braking]" not in RAV4_FILE),
            True,
        ),
    ]
    walker, car = bench.each(replay_drive, drives)
    lit = walker["spans"]["information"]
    right = any(on <= 20 and off >= 21 for on, off in lit) and lit[0][0] > 6
    spans = ", ".join(f"{on:.1f} to {off:.1f} s" for on, off in lit) or "Never"
    alarms = len(car["spans"]["collision_warning"]) + len(car["spans"]["brake"])
    yaw_deg, latency_s = ("not found" if value is None else f"{value:.2f}" for value in car["mounting"][0])
    rows = [
        ("Walker: information", Judged(spans, right), "None before 6 s, and on from 20 to 21 s"),
        ("RAV4: collision warnings and brake demands", at_most(alarms, 0), 0),
        ("RAV4: the radar's angle, by `bsis calibrate`, degrees", yaw_deg, ""),
        ("RAV4: its latency, s", latency_s, ""),
        ("Both: false faults", at_most(walker["faults"] + car["faults"], 0), 0),
    ]
    size = f"Both whole: {walker['duration_s']:.0f} s and {car['duration_s']:.0f} s."
    return [Table(size, ("", "Result", "Target"), rows)]
