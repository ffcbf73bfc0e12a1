"""Track runs worked out from the regulation's figures, with none of the product's scene code."""

import numpy as np

HEADINGS = ["t_s", "truck_x_m", "truck_y_m", "dummy_x_m", "dummy_y_m", "information"]


def ridden_m(t, speed, run_up_m):
    """By a dummy that sets off at t = 0."""
    run_up_s = 2 * run_up_m / speed
    return np.where(t > run_up_s, speed * t - run_up_m, speed * np.maximum(t, 0) ** 2 / (2 * run_up_s))


def dynamic(
    truck_kmh=10,
    dummy_kmh=20,
    a_m=44.44,
    b_m=15.82,
    lateral_m=1.25,
    on_at_m=20,
    run_up_m=5.66,
    hz=20,
    start_m=92,
):
    """Case 1 unless told otherwise: time, the two positions with the collision point at 0, and the signal."""
    speed, riding = truck_kmh / 3.6, dummy_kmh / 3.6
    sets_off_s = -(65 - a_m + run_up_m) / riding
    start_s = min((b_m - start_m) / speed, sets_off_s - 2)
    t = np.arange(round(start_s * hz), 8.5 * hz) / hz
    truck = speed * t - b_m + 1j * (1.275 + 0.25 + lateral_m)
    dummy = ridden_m(t - sets_off_s, riding, run_up_m) - 65 + 0j
    return t - t[0], truck, dummy, truck.real >= -on_at_m


def passing(kmh=20, lateral_m=2.75, on_at_m=12, start_m=60):
    t = np.arange(0, 15, 0.05)
    dummy = ridden_m(t - 2, kmh / 3.6, 5) - start_m - 1j * (1.275 + 0.25 + lateral_m)
    return t, 0j * t, dummy, dummy.real >= -on_at_m


def crossing(kmh=5, ahead_m=1.15, on_at_m=3):
    t = np.arange(0, 15, 0.05)
    dummy = ahead_m + 1j * (ridden_m(t - 2, kmh / 3.6, 2) - 12)
    return t, 0j * t, dummy, dummy.imag >= -1.275 - on_at_m


def moved(run, change):
    t, truck, dummy, signal = run
    return t, change(truck), change(dummy), signal


def text(run, headings=HEADINGS, decimals=3):
    rows = (
        ",".join([f"{t:.3f}", *(f"{v:.{decimals}f}" for v in (a.real, a.imag, b.real, b.imag)), str(int(on))])
        for t, a, b, on in zip(*run, strict=True)
    )
    return "\n".join([",".join(headings), *rows]) + "\n"
