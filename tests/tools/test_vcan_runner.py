import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="vcan is Linux's")


@pytest.mark.parametrize(("ci", "status", "words"), [("true", 1, "cannot run"), ("", 0, "are skipped")])
def test_with_neither_vcan_nor_a_guest_it_skips_but_never_in_ci(monkeypatch, capsys, ci, status, words):
    from tools.vcan import __main__ as runner

    monkeypatch.setenv("CI", ci)
    monkeypatch.setattr(runner.interfaces, "available", lambda: False)
    monkeypatch.setattr(runner, "_prepare", lambda *_: None)
    monkeypatch.setattr(runner.guest, "_find", lambda _: None)
    assert runner.main([]) == status
    assert words in capsys.readouterr().err
