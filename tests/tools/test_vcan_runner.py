import sys
from subprocess import CompletedProcess

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="vcan is Linux's")


@pytest.mark.parametrize(("ci", "status", "words"), [("true", 1, "cannot run"), ("", 0, "are skipped")])
def test_with_neither_vcan_nor_a_guest_it_skips_but_never_in_ci(monkeypatch, capsys, ci, status, words):
    from tools.vcan import __main__ as runner

    monkeypatch.setenv("CI", ci)
    monkeypatch.setattr(runner.interfaces, "available", lambda: False)
    monkeypatch.setattr(runner, "_prepare", lambda *_: None)
    monkeypatch.setattr(runner.subprocess, "check_output", lambda *_, **__: "")
    monkeypatch.setattr(runner.guest, "_find", lambda _: None)
    assert runner.main([]) == status
    assert words in capsys.readouterr().err


@pytest.mark.parametrize(("has_vcan", "place"), [(True, "--only-on-host"), (False, "--only-in-guest")])
def test_of_the_two_steps_of_make_test_just_one_runs_them(monkeypatch, has_vcan, place):
    from tools.vcan import __main__ as runner

    commands = []
    monkeypatch.setattr(runner.interfaces, "available", lambda: has_vcan)
    monkeypatch.setattr(runner, "_prepare", lambda *_: None)
    monkeypatch.setattr(runner.subprocess, "check_output", lambda *_, **__: "")
    monkeypatch.setattr(runner.guest, "run", lambda words, *_: commands.append(words) or 1)
    monkeypatch.setattr(
        runner.subprocess, "run", lambda words, **_: commands.append(words) or CompletedProcess(words, 1)
    )
    assert [flag for flag in ("--only-on-host", "--only-in-guest") if runner.main([flag])] == [place]
    assert len(commands) == 1 and place not in commands[0]
