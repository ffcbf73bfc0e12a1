"""Checks what only `ip link` can set on a SocketCAN interface against what the vehicle file wants."""

import json
import os
import shutil
import subprocess
from collections.abc import Mapping
from typing import Any

_WAIT_S = 2.0


def mode_warnings(channel: str, listen_only: bool) -> list[str]:
    """None for a virtual interface, one that is down, or where `ip` cannot tell."""
    link = _describe(channel)
    kind = link.get("linkinfo", {})
    if kind.get("info_kind") != "can" or "UP" not in link.get("flags", ()):
        return []
    settings = kind.get("info_data", {})
    silent = "LISTEN-ONLY" in settings.get("ctrlmode", ())
    remedy = f"While it is down, run: ip link set {channel} type can"
    warnings = []
    if listen_only and not silent:
        warnings.append(f"{channel} is not listen-only, so it can disturb its bus. {remedy} listen-only on")
    if silent and not listen_only:
        warnings.append(
            f"{channel} is listen-only, so it neither sends nor acknowledges. {remedy} listen-only off"
        )
    if not silent and settings.get("restart_ms") == 0:
        warnings.append(f"{channel} may stay bus-off for good after an error. {remedy} restart-ms 100")
    return warnings


def _describe(channel: str) -> Mapping[str, Any]:
    ip = shutil.which("ip", path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/sbin"]))
    words = [ip or "ip", "-json", "-details", "link", "show", "dev", channel]
    try:
        return dict(json.loads(subprocess.run(words, capture_output=True, timeout=_WAIT_S).stdout)[0])
    except (OSError, ValueError, LookupError, subprocess.TimeoutExpired):
        return {}
