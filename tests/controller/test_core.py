from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controller.core import Controller
from controller.frames import Frames
from controller.signals import Signal
from controller.stream import Discrete, Switch, Tick
from hil.judging.timeline import Timeline
from hil.logs import Recording
from tests.support import DATA, truck

TRANSMITTING = truck("[bus.truck]\ntransmit = true")


@cache
def turn():
    """A cyclist comes up, and from 12 s the truck turns into their path."""
    return Frames.join(list(Recording([DATA / "turn2.log.gz"])))


def run(items, vehicle=TRANSMITTING):
    controller = Controller(vehicle, start_ns=0)
    outputs = [controller.process(item) for item in items]
    return [e for output in outputs for e in output.events], [f for output in outputs for f in output.frames]


def with_switches(frames, *switches):
    for seconds, switch, on in switches:
        t_ns = int(seconds * 1e9)
        yield frames[frames.t_ns < t_ns]
        yield Discrete(t_ns, switch, on)
        frames = frames[frames.t_ns >= t_ns]
    yield frames


@settings(max_examples=8)
@given(st.integers(0, 10_000), st.sampled_from([3, 40, 1500]), st.sampled_from([1, 1_000_000, 10_000_000]))
def test_any_chunking_gives_the_same_events_and_frames(seed, cuts, resolution_ns):
    random = np.random.default_rng(seed)
    # Lost frames bring in the time-outs, and a coarse clock makes many inputs share one time.
    frames = turn()[(random.random(len(turn())) > 0.03) & (turn().t_ns > 8e9)]
    frames = replace(frames, t_ns=frames.t_ns // resolution_ns * resolution_ns)
    pieces = []
    for start, end in pairwise([0, *np.unique(random.integers(1, len(frames), cuts)), len(frames)]):
        if start:
            pieces.append(Tick(int(random.integers(frames.t_ns[start - 1], frames.t_ns[start] + 1))))
        pieces.append(frames[start:end])
    whole = run([frames])
    assert Signal.WARNING in {event.signal for event in whole[0]}
    assert run(pieces) == whole


@settings(max_examples=10)
@given(st.integers(0, 10_000))
def test_random_payloads_never_raise(seed):
    frames = turn()[:1500]
    random = np.random.default_rng(seed)
    noise = random.integers(0, 256, frames.data.shape, dtype=np.uint8)
    events, _ = run(
        [replace(frames, data=np.where(random.random((len(frames), 1)) < 0.3, noise, frames.data))]
    )
    assert events[0].code == "lamp_check"


def test_silence_lights_the_failure_lamp_during_the_lamp_check():
    events, _ = run([Tick(5_000_000_000)])
    assert [(event.t, event.on, event.code) for event in events] == [
        (0.0, True, "lamp_check"),
        (0.48, True, "speed_missing"),
    ]


def test_the_other_sensor_keeps_informing_unless_told_not_to():
    frames = turn()[(turn().can_id & 0xFFF0) != 0x610]
    for extra, informs in (("", True), ("inform_during_fault = false", False)):
        events, _ = run([frames], truck(extra))
        fault = next(event for event in events if event.code == "sensor_silent")
        assert (fault.sensor, fault.functions) == ("side_front", ("blind_spot",))
        assert any(event.signal is Signal.INFORMATION for event in events) == informs


@pytest.mark.parametrize(
    ("switches", "warns"),
    [
        ([(3, Switch.MUTE, True), (3.2, Switch.MUTE, False)], False),
        ([(3, Switch.MUTE, True), (4, Switch.MUTE, True)], True),
        ([(3, Switch.MUTE, True), (4, Switch.IGNITION, False), (5, Switch.IGNITION, True)], True),
    ],
)
def test_muting_stops_only_the_warning_and_ends_at_ignition(switches, warns):
    signals = Timeline(run(with_switches(turn(), *switches))[0], 13.6)
    assert bool(signals.spans(Signal.WARNING)) == warns
    assert signals.span_at(Signal.INFORMATION, 12.5)


def test_ignition_off_ends_every_signal_and_on_repeats_the_lamp_check():
    events, _ = run(with_switches(turn(), (6, Switch.IGNITION, False), (7, Switch.IGNITION, True)))
    signals = Timeline(events, 13.6)
    assert signals.spans(Signal.FAILURE) == [(0, 2), (7, 9)]
    assert signals.span_at(Signal.INFORMATION, 5.9).off_s == 6


def test_nothing_is_sent_unless_asked():
    assert run([turn()], truck("[bus.truck]"))[1] == []


def test_a_long_silence_costs_few_decisions_and_changes_no_event():
    frames = turn().at(np.where(turn().t_ns > 6e9, turn().t_ns + 58_010_000_000, turn().t_ns))
    decided = []
    controller = Controller(truck(), start_ns=0, observer=lambda d: decided.append(d.situation.t))
    pieces = frames[frames.t_ns <= 6e9], Tick(31_007_000_000), frames[frames.t_ns > 6e9]
    events = [event for piece in pieces for event in controller.process(piece).events]
    dark_s = max(e.t for e in events if e.signal is Signal.INFORMATION and e.t < 64)
    assert dark_s < 20
    assert len([t for t in decided if max(dark_s, 10) < t < 64]) <= 11
    # One that transmits has frames to send at every tick, so it never slows.
    assert [(e.signal, e.on, e.code, round(e.t, 1)) for e in events] == [
        (e.signal, e.on, e.code, round(e.t, 1)) for e in run([frames])[0]
    ]
    assert events == run([frames], truck())[0]
