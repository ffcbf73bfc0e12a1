"""`python -m tools.vcan [PYTEST OPTION...]` runs tests/vcan.

With `--only-in-guest` it does nothing if this machine has vcan, and with `--only-on-host` if it has none.
"""

import compileall
import os
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path

from . import guest, interfaces

_ROOT = Path(__file__).resolve().parents[2]
_LIMIT_S = 1200  # only for a guest that hangs: a busy machine may take several times the usual
_GUEST_TIME_SCALE, _HOST_TIME_SCALE = 4, 1


def main(options: list[str]) -> int:
    in_guest = not interfaces.available()
    if ("--only-on-host" if in_guest else "--only-in-guest") in options:
        return 0
    options = [option for option in options if option not in ("--only-on-host", "--only-in-guest")]
    # Other plugins and the parent conftest would only slow the guest's start.
    pytest = [sys.executable, "-m", "pytest", "tests/vcan", "--confcutdir=tests/vcan", "-v", *options]
    pytest += ["-p", "no:cacheprovider", "-W", "ignore::pytest.PytestConfigWarning"]
    environment = {
        **{name: os.environ[name] for name in ("PATH", "CI", "LD_LIBRARY_PATH") if name in os.environ},
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        "OPENBLAS_NUM_THREADS": "1",
        "PYTHONPATH": str(_ROOT),
        "BSIS_TIME_SCALE": os.environ.get(
            "BSIS_TIME_SCALE", str(_GUEST_TIME_SCALE if in_guest else _HOST_TIME_SCALE)
        ),
    }
    warming = [sys.executable, "-m", "tools.warm_up"]
    kernels = subprocess.check_output(warming, cwd=_ROOT, text=True).splitlines()
    if not in_guest:
        environment |= {"NUMBA_CACHE_DIR": str(Path(kernels[0]).parent)} if kernels else {}
        return subprocess.run(pytest, cwd=_ROOT, env=os.environ | environment, timeout=_LIMIT_S).returncode
    _prepare([*pytest, "--collect-only"], environment)
    if kernels:
        # numba ignores a cache that it cannot write to, and the guest can write only to its memory.
        # Tests on the host may be adding to it, so a temporary file can vanish under `cp`.
        environment["NUMBA_CACHE_DIR"] = "/dev/shm/kernels"
        script = f'mkdir "$0" && cp -r {shlex.join(kernels)} "$0"; exec "$@"'
        pytest = ["/bin/sh", "-c", script, environment["NUMBA_CACHE_DIR"], *pytest]
    started_s = time.monotonic()
    try:
        status = guest.run(pytest, _ROOT, environment, _ROOT / "build" / "vcan", _LIMIT_S)
    except guest.Unavailable as reason:
        in_ci = os.environ.get("CI") == "true"
        print(f"The vcan tests {'cannot run' if in_ci else 'are skipped'}: {reason}", file=sys.stderr)
        return int(in_ci)
    print(f"That time is by the guest's clock. It really took {time.monotonic() - started_s:.0f} s.")
    return status


def _prepare(collect: list[str], environment: dict[str, str]) -> None:
    """Compiles here what the guest would be slow to, and could not keep."""
    for package in ("controller", "hil"):
        compileall.compile_dir(_ROOT / package, quiet=1)
    subprocess.run(collect, cwd=_ROOT, env=environment, stdout=subprocess.DEVNULL)
    if shutil.which("arm-none-eabi-gcc"):
        folder = _ROOT / "build" / "firmware"
        make = ["make", "-s", f"BUILD={folder}", f"PYTHON={sys.executable}", f"{folder}/cortex-m/panel.elf"]
        subprocess.run(make, cwd=_ROOT / "firmware_stubs", env=environment)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
