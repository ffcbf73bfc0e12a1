import base64
import json
import zlib

import numpy as np
import pytest

from hil.report.reel import Reel
from hil.report.snapshots import Snapshot


def fill(reel, seconds, event_times):
    random, most = np.random.default_rng(0), 0
    for step in range(seconds * 20):
        t, objects = step / 20, [random.normal(size=20).round(2).tolist()]
        reel.add(Snapshot(t, (0, 0, 0), 0, 0, 0, {}, [], objects, [], changed=t in event_times))
        most = max(most, reel.bytes)
    chunks = [base64.b64decode(packed) for _, packed in reel.finish()]
    times = [snapshot["t"] for chunk in chunks for snapshot in json.loads(zlib.decompress(chunk))]
    return np.array(times), sum(map(len, chunks)), most


def test_within_the_budget_nothing_is_lost():
    reel = Reel()
    assert fill(reel, 30, [])[0].tolist() == [step / 20 for step in range(600)]
    assert not reel.thinned


def test_quiet_stretches_are_thinned_and_events_keep_their_detail():
    reel = Reel(120_000)
    times, size, most = fill(reel, 400, [50.05, 333.35])
    assert reel.thinned and size <= 120_000 and most < 140_000
    assert np.diff(times).min() > 0 and np.diff(times).max() < 1.7
    for event_t in (50.05, 333.35):
        assert np.count_nonzero((times > event_t - 9.99) & (times < event_t + 5.01)) == 300


@pytest.mark.parametrize("events", [[], [n * 7.0 for n in range(90)]])
def test_the_budget_holds_however_long_or_busy_the_log(events):
    times, size, _ = fill(Reel(8_000), 600, events)
    assert size <= 8_000
    assert times[0] < 60 and times[-1] > 540
