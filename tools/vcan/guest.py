"""A QEMU guest with vcan, built from Debian packages, that runs a command on this machine's files.

The guest's clock counts its own instructions and skips idle time. So it keeps its deadlines however busy
this machine is, and a slowed scene costs no more than a quick one.
"""

import lzma
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

_KERNEL_PACKAGE = "linux-image-amd64"
_MODULES = ("virtio_pci", "9pnet_virtio", "9p", "can_raw", "vcan")
_PROGRAMS = {
    "qemu-system-x86_64": "qemu-system-x86",
    "busybox": "busybox-static",
    "cpio": "cpio",
    "depmod": "kmod",
    "modprobe": "kmod",
}
_KERNEL_OPTIONS = (
    "console=ttyS0 loglevel=1 panic=-1 mitigations=off nowatchdog tsc=reliable cryptomgr.notests"
)
_STATUS = "guest exit status: "

# The files may lie anywhere, /tmp included, so nothing but /dev, /proc and /sys is mounted over them.
_INIT = """\
#!/busybox sh
set -e
for module in /modules/*; do /busybox insmod "$module"; done
/busybox mount -t 9p -o trans=virtio,version=9p2000.L,ro,cache=loose,msize=512000 host /host
/busybox mount -t proc proc /host/proc
/busybox mount -t sysfs sysfs /host/sys
/busybox mount -t devtmpfs devtmpfs /host/dev
/busybox mkdir /host/dev/pts /host/dev/shm
/busybox mount -t devpts devpts /host/dev/pts
/busybox mount -t tmpfs tmpfs /host/dev/shm
set +e
/busybox chroot /host /bin/sh -c {command} </host/dev/null 2>&1 | /busybox cat
/busybox reboot -f
"""


class Unavailable(Exception):
    """This machine cannot build or run the guest. The message says what it lacks."""


def run(
    command: Sequence[str], folder: Path, environment: Mapping[str, str], cache: Path, limit_s: float
) -> int:
    """Boots once, and gives the command's exit status. The guest can write only to its own TMPDIR."""
    if (platform.system(), platform.machine()) != ("Linux", "x86_64") or not shutil.which("apt-get"):
        raise Unavailable(
            "the guest needs Debian on x86-64. Elsewhere, load the host's module: modprobe vcan"
        )
    if missing := sorted({package for name, package in _PROGRAMS.items() if not _find(name)}):
        raise Unavailable(f"sudo apt-get install {' '.join(missing)}")
    if not cache.is_dir():
        _fetch_kernel(cache)
    settings = [f"{name}={value}" for name, value in {**environment, "TMPDIR": "/dev/shm"}.items()]
    script = f"cd {shlex.quote(str(folder))} && {shlex.join(['env', *settings, *command])}; echo {_STATUS}$?"
    with tempfile.TemporaryDirectory() as scratch:
        return _boot(cache / "vmlinux", _pack(Path(scratch), cache, script), limit_s)


def _find(name: str) -> str | None:
    return shutil.which(name, path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/sbin"]))


def _call(name: str, *words: str | Path, folder: Path | None = None) -> str:
    done = subprocess.run([_find(name) or name, *words], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise Unavailable(f"{name} failed: {done.stderr.strip()}")
    return done.stdout


def _download_kernel(folder: Path) -> None:
    found = re.search(r": (linux-image-\d\S+)", _call("apt-cache", "depends", _KERNEL_PACKAGE))
    if found is None:
        raise Unavailable(f"apt knows no {_KERNEL_PACKAGE}: sudo apt-get update")
    _call("apt-get", "download", found[1], folder=folder)


def _fetch_kernel(cache: Path) -> None:
    """Keeps the kernel and the few modules, numbered in the order of loading. Nothing is installed."""
    print(f"Fetching the guest's kernel into {cache}", file=sys.stderr)
    cache.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=cache.parent) as name:
        scratch = Path(name)
        try:
            _download_kernel(scratch)
        except Unavailable:
            if os.geteuid() != 0:
                raise
            _call("apt-get", "update")  # the lists may be absent, or name a kernel that has been replaced
            _download_kernel(scratch)
        root, kept = scratch / "root", scratch / "kept"
        _call("dpkg-deb", "-x", next(scratch.glob("*.deb")), root)
        if not (root / "lib").exists():
            (root / "lib").symlink_to("usr/lib")
        version = next((root / "lib" / "modules").iterdir()).name
        _call("depmod", "-b", root, version)
        plan = _call(
            "modprobe", "-d", root, "-S", version, "-C", os.devnull, "--show-depends", "-a", *_MODULES
        )
        (kept / "modules").mkdir(parents=True)
        for number, path in enumerate(dict.fromkeys(re.findall(r"^insmod (.+\.ko\S*)", plan, re.MULTILINE))):
            code = Path(path).read_bytes()
            (kept / "modules" / f"{number:02}.ko").write_bytes(
                lzma.decompress(code) if path.endswith("xz") else code
            )
        (kept / "vmlinux").write_bytes(_unpacked((root / "boot" / f"vmlinuz-{version}").read_bytes()))
        kept.rename(cache)


def _unpacked(kernel: bytes) -> bytes:
    """QEMU boots the kernel either way, and this spares the guest ten seconds."""
    with suppress(ValueError, lzma.LZMAError):
        return lzma.LZMADecompressor().decompress(kernel[kernel.index(b"\xfd7zXZ\0") :])
    return kernel


def _pack(scratch: Path, cache: Path, script: str) -> Path:
    tree, image = scratch / "tree", scratch / "initramfs"
    shutil.copytree(cache / "modules", tree / "modules")
    shutil.copy(_find("busybox") or "", tree / "busybox")
    (tree / "host").mkdir()
    (tree / "init").write_text(_INIT.format(command=shlex.quote(script)))
    (tree / "init").chmod(0o755)
    names = "\n".join(str(path.relative_to(tree)) for path in sorted(tree.rglob("*")))
    words = [_find("cpio") or "", "--quiet", "-o", "-H", "newc", "-O", str(image)]
    subprocess.run(words, input=names, text=True, cwd=tree, check=True)
    return image


def _boot(kernel: Path, initramfs: Path, limit_s: float) -> int:
    words = [
        *(_find("qemu-system-x86_64") or "", "-accel", "tcg", "-icount", "shift=0,sleep=off"),
        *("-cpu", "Nehalem", "-m", "1536", "-nodefaults", "-nic", "none", "-display", "none", "-no-reboot"),
        *("-serial", "stdio", "-kernel", str(kernel), "-initrd", str(initramfs)),
        *("-append", _KERNEL_OPTIONS),
        *("-virtfs", "local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap"),
    ]
    status = None
    with subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as qemu:
        timer = threading.Timer(limit_s, qemu.kill)
        timer.start()
        try:
            for raw in qemu.stdout or ():
                line = raw.decode(errors="replace").rstrip()
                if line.startswith(_STATUS):
                    status = int(line.removeprefix(_STATUS))
                    break
                print(line, flush=True)
        finally:
            timer.cancel()
            qemu.kill()
    if status is None:
        print(f"The guest stopped, or was stopped after {limit_s:g} s, with no result.", file=sys.stderr)
    return 1 if status is None else status
