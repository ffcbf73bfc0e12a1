import json
import sys

import pytest

from controller.runtime.socketcan_mode import mode_warnings

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="SocketCAN is Linux's")


def link(kind="can", flags=("UP",), **settings):
    return json.dumps([{"flags": flags, "linkinfo": {"info_kind": kind, "info_data": settings}}])


@pytest.mark.parametrize(
    ("shown", "listen_only", "remedies"),
    [
        (link(ctrlmode=["LISTEN-ONLY"], restart_ms=0), True, []),
        (link(restart_ms=100), False, []),
        (link(restart_ms=100), True, ["listen-only on"]),
        (link(ctrlmode=["LISTEN-ONLY"], restart_ms=100), False, ["listen-only off"]),
        (link(restart_ms=0), True, ["listen-only on", "restart-ms 100"]),
        (link(flags=(), restart_ms=0), True, []),
        (link("vcan"), True, []),
        ("", True, []),
        ("[]", True, []),
    ],
)
def test_an_interface_in_the_wrong_mode_draws_its_remedy(tmp_path, monkeypatch, shown, listen_only, remedies):
    (tmp_path / "ip").write_text(f"#!/bin/sh\necho '{shown}'\n")
    (tmp_path / "ip").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert [text.split("set can0 type can ")[1] for text in mode_warnings("can0", listen_only)] == remedies
