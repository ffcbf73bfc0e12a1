"""The real program, in a process of its own."""

import json
import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import contextmanager

import pytest

from controller.outputs.panel_protocol import Decoder, Lamp, Report, encode
from controller.runtime import realtime
from controller.runtime.cli import main
from controller.runtime.fault_memory import read_memory
from tests.controller.runtime.fakes import eventually
from tests.support import DATA, ROOT, TRUCK_FILE

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs ptys, signals and Linux's scheduler")

START = "import sys; from controller.runtime.cli import main; sys.exit(main())"


@contextmanager
def pty():
    import tty

    master, slave = os.openpty()
    tty.setraw(slave)
    try:
        yield master, os.ttyname(slave)
    finally:
        os.close(master)
        os.close(slave)


def waiting(descriptor):
    return os.read(descriptor, 65536) if select.select([descriptor], [], [], 0)[0] else b""


@contextmanager
def daemon(*words, **environment):
    words = [sys.executable, "-c", START, "--json", "--no-realtime", *map(str, words)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(words, cwd=ROOT, env=os.environ | environment, text=True, **pipes) as process:
        try:
            assert json.loads(process.stdout.readline())["code"] == "lamp_check"
            yield process
        finally:
            process.kill()


@pytest.mark.slow
def test_two_buses_a_panel_and_systemd_then_sigterm_and_a_replay(tmp_path, bsis):
    def answer_the_panel():
        os.write(truck[0], b"T18FEF1008FF0000FFFFFFFFFF\r")
        for command in decoder.feed(waiting(panel[0])):
            os.write(panel[0], encode(Report(0, command.counter, broken=Lamp.BRAKE)))
            lit.append(command.lamps)
        return memory.exists() and {"lamp_broken", "sensor_silent"} <= {f.code for f in read_memory(memory)}

    vehicle, memory, decoder, lit = tmp_path / "truck.toml", tmp_path / "faults.json", Decoder(), []
    systemd = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    with pty() as truck, pty() as cab, pty() as panel, systemd, tempfile.TemporaryDirectory() as short:
        systemd.bind(f"{short}/notify")
        buses = {"truck": (truck[1], "false"), "cab": (cab[1], "true"), "gone": (tmp_path / "none", "false")}
        table = '[bus.{}]\ninterface = "slcan"\nsleep_after_open = 0\nchannel = "{}"\ntransmit = {}\n'
        vehicle.write_text(TRUCK_FILE + "".join(table.format(name, *rest) for name, rest in buses.items()))
        words = ["--vehicle", vehicle, "--panel", panel[1], "--fault-memory", memory, "--record", tmp_path]
        with daemon(*words, NOTIFY_SOCKET=f"{short}/notify", WATCHDOG_USEC="2000000") as process:
            eventually(answer_the_panel)
            process.send_signal(signal.SIGTERM)
            assert process.wait(60) == 0
            events, warnings = [json.loads(line) for line in process.stdout], process.stderr.read()
        assert b"T" not in waiting(truck[0])
        assert b"T18FF51A88" in waiting(cab[0])
        assert [systemd.recv(64), systemd.recv(64)] == [b"READY=1", b"WATCHDOG=1"]
    assert Lamp.FAILURE in lit
    assert "cannot open the bus 'gone'" in warnings
    replayed = bsis("replay", *sorted(tmp_path.glob("*part*")), "--json").json
    assert replayed["frames"] > 0
    assert replayed["events"][1:] == events != []


@pytest.mark.slow
def test_it_outlives_the_reader_of_its_events_and_a_kill_leaves_its_files_whole(tmp_path, bsis):
    memory = tmp_path / "faults.json"
    words = ["--vehicle", DATA / "right.toml", "-i", "virtual", "-c", "x", "--time-scale", "0.5"]
    with daemon(*words, "--fault-memory", memory, "--record", tmp_path) as process:
        process.stdout.close()
        eventually(lambda: memory.exists() and read_memory(memory) and list(tmp_path.glob("*clip*")))
        assert process.poll() is None
    assert bsis("faults", memory, "--json").json["faults"]
    assert (
        bsis("replay", *sorted(tmp_path.glob("*part*")), "--json").json["events"][0]["code"] == "lamp_check"
    )


def test_a_bus_that_cannot_be_opened_is_bad_input(capsys, tmp_path):
    assert (
        main(["--vehicle", "rigid_truck", "--no-realtime", "-i", "slcan", "-c", str(tmp_path / "none")]) == 2
    )
    assert "cannot open" in capsys.readouterr().err


def test_what_the_system_refuses_is_a_plain_warning(monkeypatch):
    import resource

    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "sched_setscheduler", refuse)
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    monkeypatch.setattr(resource, "getrlimit", lambda _: (65536, 65536))
    priority, memory = realtime.claim_real_time()
    assert "LimitRTPRIO" in priority
    assert "LimitMEMLOCK" in memory
