"""The entry point of `bsis-controller`."""

import importlib
import os
import sys
from collections.abc import Sequence


def main(argv: Sequence[str] | None = None) -> int:
    # numpy's helper threads would lack the loop's priority, and the loop would wait for them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        import_lean_can()
        from controller.runtime import daemon
    except KeyboardInterrupt:
        return 0
    return daemon.main(argv)


def import_lean_can() -> None:
    """Where asammdf is installed, python-can imports it, and with it 55 MB that only MF4 files need."""
    if "asammdf" not in sys.modules:
        sys.modules["asammdf"] = None  # type: ignore[assignment]
        try:
            importlib.import_module("can")
        finally:
            del sys.modules["asammdf"]
