"""Tells one build of bsis from another, so that results of two are never mixed."""

import hashlib
from functools import cache
from pathlib import Path

import controller
import hil

# Nothing in these can change a result.
_PRESENTATION = ("cli", "dossier", "report")


@cache
def code_fingerprint() -> str:
    digest = hashlib.sha256()
    for package in (controller, hil):
        root = Path(package.__path__[0])
        for name in sorted(path.relative_to(root).as_posix() for path in root.rglob("*.py")):
            if name.partition("/")[0] not in _PRESENTATION:
                digest.update(name.encode() + (root / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{controller.__version__}+{digest.hexdigest()[:12]}"
