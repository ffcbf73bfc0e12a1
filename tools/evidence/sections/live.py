"""The live loop, in real time."""

from tools.bench_daemon import FIGURES, TARGETS
from tools.evidence.bench import Bench
from tools.evidence.tables import Judged, Table

# The traffic, its flags, seconds of real time, and minutes at full speed. Two radars give 28 lists a second.
CASES = {
    "Every sensor of `rigid_truck`": ("street", ("--vehicle", "rigid_truck"), 90, 10),
    "Two radars, 100 moving objects each": ("moving", (), 30, 0),
    "The same at one spot": ("one-spot", (), 30, 0),
}


def live_loop(bench: Bench) -> list[Table]:
    columns, sizes = [], []
    for traffic, flags, full_s, full_minutes in CASES.values():
        seconds, minutes = bench.scaled(full_s, 2), round(full_minutes * bench.share, 2)
        words = "--traffic", traffic, *flags, "--seconds", seconds, "--minutes", minutes, "--json"
        result, cells = bench.tool("tools.bench_daemon", *words), list[object]()
        for key in FIGURES:
            text = f"{round(result[key], 2):,g}" if key in result else ""
            limit = TARGETS[traffic].get(key) if text else None
            cells.append(text if limit is None else Judged(f"{text} (under {limit:g})", result[key] < limit))
        columns.append([*cells, "; ".join(result["notes"]) or "None"])
        sizes.append(f"{seconds} s" + f" (and {minutes:g} minutes of traffic at full speed)" * bool(minutes))
    rows = list(zip([*FIGURES.values(), "Faults and refusals"], *columns, strict=True))
    return [Table(f"In real time for {', '.join(sizes)}. Targets are in brackets.", ("", *CASES), rows)]
