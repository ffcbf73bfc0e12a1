import threading

import can
import pytest

from controller.runtime.cli import main
from controller.runtime.loop import run_loop
from tests.support import truck


@pytest.mark.parametrize("transmit", [True, False])
def test_the_loop_reports_a_silent_bus_and_sends_only_if_asked(transmit):
    events, stop = [], threading.Event()

    def report(event):
        events.append(event.code)
        if event.code != "lamp_check":
            stop.set()

    with can.Bus("loop", interface="virtual") as ours, can.Bus("loop", interface="virtual") as theirs:
        run_loop(truck(f"[bus.a]\ntransmit = {str(transmit).lower()}"), ours, "a", report, stop)
        assert (theirs.recv(0) is not None) == transmit
    assert events == ["lamp_check", "speed_missing"]


def test_a_bus_that_cannot_be_opened_is_bad_input(capsys, tmp_path):
    assert main(["--vehicle", "rigid_truck", "-i", "slcan", "-c", str(tmp_path / "none")]) == 2
    assert "cannot open" in capsys.readouterr().err
