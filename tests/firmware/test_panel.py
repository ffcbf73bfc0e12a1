import os
import random
import select
import subprocess

import pytest

from controller.outputs.panel_protocol import QUIET_LIMIT_S, Buzzer, Command, Decoder, Lamp, Report, encode
from tests.firmware.bench import PATIENCE_S, TARGETS, build, running

pytestmark = pytest.mark.xdist_group("firmware")

IGNITION, MUTE, MARKER, OPEN_LOAD_SHIFT = 1, 2, 4, 8


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("firmware")


class Panel:
    """The controller's side of a panel."""

    def __init__(self, board):
        self.board, self._decoder, self._counter = board, Decoder(), 0

    def send(self, data):
        os.write(self.board.link, data)

    def command(self, *fields, **named):
        self._counter += 1
        self.sent = encode(Command(self._counter, *fields, **named))
        self.send(self.sent)
        while select.select([self.board.link], [], [], PATIENCE_S)[0]:
            for report in self._decoder.feed(os.read(self.board.link, 4096)):
                if report.acknowledged == self._counter:
                    self.board.tell("?", 0)
                    return report
        pytest.fail("the panel does not answer")

    def hold(self, pins, ms):
        self.board.tell("i", pins)
        self.board.tell("a", ms)

    @property
    def lit(self):
        return self.board.outputs[-1][1]


@pytest.fixture(params=["host", pytest.param("cortex-m", marks=pytest.mark.slow)])
def panel(request, folder):
    """Its clock is stopped, and the test advances it, so a busy machine changes nothing."""
    with running(folder, "panel", request.param) as board:
        board.tell("s", 0)
        yield Panel(board)


def test_the_failure_lamp_is_lit_until_the_first_command_and_each_lamp_then_obeys(panel):
    assert panel.lit == Lamp.FAILURE
    for lamp in Lamp:
        report = panel.command(lamp)
        assert (panel.lit, report.lamps, report.controller_lost) == (lamp, lamp, False)


def test_300_ms_of_quiet_leave_the_failure_lamp_alone_until_the_controller_returns(panel):
    panel.command(Lamp.INFORMATION_RIGHT, buzzer=Buzzer(900))
    panel.board.tell("a", round(QUIET_LIMIT_S * 1000) - 1)
    assert (panel.lit, panel.board.tones[-1][1]) == (Lamp.INFORMATION_RIGHT, 900)
    panel.board.tell("a", 1)
    assert (panel.lit, panel.board.tones[-1][1]) == (Lamp.FAILURE, 0)
    panel.command()
    assert panel.lit == Lamp.NONE


@pytest.mark.parametrize("kind", ["repeated", "corrupt", "echoed"])
def test_only_a_fresh_sound_command_counts_as_life(panel, kind):
    panel.command()
    for counter in range(2, 8):
        corrupt = bytearray(encode(Command(counter)))
        corrupt[3] ^= 1
        panel.send({"repeated": panel.sent, "corrupt": corrupt, "echoed": encode(Report(counter))}[kind])
        panel.board.tell("a", 50)
    assert panel.lit == Lamp.FAILURE


def test_a_command_full_of_delimiters_is_found_after_noise(panel):
    panel.send(random.Random(1).randbytes(300))
    panel.command(Lamp(0xC0), buzzer=Buzzer(0xDBC0))
    assert (panel.lit, panel.board.tones[-1][1]) == (0xC0, 0xDBC0)


def test_a_warning_flashes_from_the_moment_it_comes(panel):
    panel.command()
    panel.board.tell("a", 130)
    start = panel.board.now_ms
    both = Lamp.INFORMATION_LEFT | Lamp.WARNING_LEFT
    panel.command(both, Lamp.WARNING_LEFT)
    panel.board.tell("a", 260)
    assert panel.board.outputs[-3:] == [
        (start, both),
        (start + 125, Lamp.INFORMATION_LEFT),
        (start + 250, both),
    ]


def test_the_beep_quickens_without_restarting_and_ends_in_a_steady_tone(panel):
    start = panel.board.now_ms
    for period_ms in (400, 400, 400, 400, 400, 200, 200, 200, 100, 100, 0, 0):
        panel.command(Lamp.REVERSING, buzzer=Buzzer(1000, 50, period_ms))
        panel.board.tell("a", 99)
    beeps = [at - start for at, pitch in panel.board.tones if pitch]
    assert beeps == [0, 400, 600, 792, 892, 990]
    assert panel.board.tones[2] == (start + 50, 0)
    assert panel.board.tones[-1][1] == 1000


def test_presses_are_counted_once_and_bounces_not_at_all(panel):
    for pins, ms in [(MUTE, 5), (0, 5), (MUTE, 60), (0, 3), (MUTE, 40), (0, 40), (MARKER | IGNITION, 40)]:
        panel.hold(pins, ms)
    report = panel.command()
    assert (report.mute_presses, report.marker_presses) == (1, 1)
    assert (report.ignition, report.mute, report.marker) == (True, False, True)


def test_a_broken_lamp_is_found_when_lit_and_remembered_until_it_works(panel):
    panel.command()
    panel.hold(Lamp.BRAKE << OPEN_LOAD_SHIFT, 100)
    assert panel.command(Lamp.BRAKE, Lamp.BRAKE).broken == Lamp.NONE
    panel.board.tell("a", 100)
    assert panel.command().broken == Lamp.BRAKE
    panel.hold(0, 100)
    assert panel.command(Lamp.BRAKE).broken == Lamp.BRAKE
    panel.board.tell("a", 100)
    assert panel.command().broken == Lamp.NONE


@pytest.mark.slow
@pytest.mark.parametrize("target", TARGETS)
def test_its_own_clock_lights_the_failure_lamp(folder, target):
    with running(folder, "panel", target) as board:
        Panel(board).command(Lamp.BRAKE)
        board.wait_for_outputs(lambda lit: lit == Lamp.FAILURE)
        (lit_ms, lamp), (failed_ms, _) = board.outputs[-2:]
    assert lamp == Lamp.BRAKE
    assert failed_ms - lit_ms >= QUIET_LIMIT_S * 1000


@pytest.mark.slow
def test_the_parser_survives_random_bytes_under_sanitizers_and_agrees_with_ours(folder):
    dice, stream = random.Random(151), bytearray()
    for counter in range(6000):
        lamps, flashing, *buzzer = (dice.getrandbits(dice.choice((1, 8, 16))) for _ in range(5))
        frame = bytearray(encode(Command(counter, Lamp(lamps), Lamp(flashing), Buzzer(*buzzer))))
        if dice.random() < 0.5:
            at = dice.randrange(len(frame))
            frame[at : at + dice.randrange(3)] = dice.choices(
                b"\xc0\xdb\xdc\xdd\x00\x11", k=dice.randrange(3)
            )
        stream += frame + dice.randbytes(dice.choice((0, 0, 5, 400)))
    fuzzer = build(folder, "sanitized/panel-fuzz")
    # The leak check needs ptrace, which containers refuse, and the firmware has no heap.
    done = subprocess.run([fuzzer], input=stream, capture_output=True, env={"ASAN_OPTIONS": "detect_leaks=0"})
    assert (done.returncode, done.stderr) == (0, b"")
    assert 3000 < int(done.stdout) == len(Decoder().feed(bytes(stream))) < 4000
