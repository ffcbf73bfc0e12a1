"""The bench's own tools: calibration, reading logs, reports and reviews."""

from typing import NamedTuple

import numpy as np

from tools import bench_calibration, bench_logs
from tools.evidence.bench import Bench
from tools.evidence.tables import Judged, Table, at_most

ANGLE_DEG, REPORT_MB = 0.5, 25
REVIEW = {
    "first_s": "The first review, s",
    "time_over_replays": "Against the replays alone",
    "second_over_first": "A second review, against the first",
    "peak_mb": "Peak memory of a process, MB",
    "memory_over_small_folder": "Against that for a fifth of the folder",
    "page_mb": "The page, MB",
    "page_opens_s": "Until it has opened in Chromium, s",
}


class Seed(NamedTuple):
    seed: int


def calibration_errors(task: Seed) -> list[list[float]]:
    return bench_calibration.errors_of(task.seed)


def calibration(bench: Bench) -> list[Table]:
    made = bench.each(calibration_errors, (Seed(bench.seed + n) for n in range(bench.scaled(10))))
    errors = np.array(made, np.float64).reshape(-1, 2)  # NaN where one was not determined
    (mean_deg, mean_s), (worst_deg, worst_s) = np.nanmean(errors, 0).tolist(), np.nanmax(errors, 0).tolist()
    no_angle, no_latency = np.isnan(errors).sum(axis=0).tolist()
    rows = [
        (
            f"Mounting angle, degrees (limit {ANGLE_DEG})",
            f"{mean_deg:.2f}",
            at_most(worst_deg, ANGLE_DEG, "{:.2f}"),
            at_most(no_angle, 0),
        ),
        ("Latency, s", f"{mean_s:.3f}", f"{worst_s:.3f}", no_latency),
    ]
    return [Table(f"{len(errors)} estimates.", ("Error", "Mean", "Worst", "Not determined"), rows)]


def logs(bench: Bench) -> list[Table]:
    minutes, turns = 10 * bench.share, bench.scaled(3)
    result = bench.tool("tools.bench_logs", "--minutes", minutes, "--repeats", turns, "--json")
    decoding = [
        (
            f"`.{suffix}`",
            f"{ours_s:.2f} s",
            f"{peer_s:.2f} s",
            Judged(f"{peer_s / ours_s:.1f}", peer_s >= bench_logs.SPEED_TARGET * ours_s),
        )
        for suffix, ours_s, peer_s in result["decoding"]
    ]
    growth = [
        (
            f"{'Reading' if job == 'read' else 'A whole replay of'} `.{suffix}`",
            f"{frame_us:.2f}",
            at_most(time, bench_logs.TIME_LIMIT, "{:.1f}"),
            at_most(memory, bench_logs.MEMORY_LIMIT, "{:.2f}"),
        )
        for suffix, job, frame_us, time, memory in result["growth"]
    ]
    size = f"{minutes:g} minute(s), {result['frames']:,} frames; the median of {turns} turn(s)"
    size += f", or one turn where that takes over {bench_logs.LONG_TURN_S:g} s." if turns > 1 else "."
    speed = f"Times as fast (target {bench_logs.SPEED_TARGET:g})"
    limits = f"Time (limit {bench_logs.TIME_LIMIT:g})", f"Memory (limit {bench_logs.MEMORY_LIMIT:g})"
    return [
        Table(size, ("Reading and decoding", "bsis", "python-can and cantools", speed), decoding),
        Table("Against a log of a tenth of that length:", ("Work", "µs a frame", *limits), growth),
    ]


def report(bench: Bench) -> list[Table]:
    result = bench.tool("tools.bench_report", "--minutes", bench.scaled(60))
    rows = [
        (f"The page, MB (limit {REPORT_MB} for an hour)", at_most(result["report_mb"], REPORT_MB)),
        ("CPU time, against the replay alone", result["cpu_with_report_over_without"]),
        ("Peak memory, MB", result["peak_rss_mb"]),
    ]
    size = "{minutes} minute(s), with {objects_per_s:,} objects a second and {events} events.".format(
        **result
    )
    return [Table(size, ("", "Result"), rows)]


def review(bench: Bench) -> list[Table]:
    drives = bench.scaled(50, 2)
    minutes = min(bench.scaled(50 * 10 // drives), 10)
    result = bench.tool("tools.bench_review", "--drives", drives, "--minutes", minutes, "--json")
    limits = result["limits"]
    rows = [
        (
            label,
            at_most(result[key], limits[key], "{:.2f}") if key in limits else f"{result[key]:.1f}",
            limits.get(key, ""),
        )
        for key, label in REVIEW.items()
    ]
    return [Table(f"{drives} drives of {minutes} minute(s).", ("", "Result", "Limit"), rows)]
