"""One or more log files, streamed as one recording."""

import gzip
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from controller.errors import InputError
from controller.frames import Frames
from controller.units import NS_PER_S
from hil.logs import candump, python_can
from hil.logs.clock import LogClock
from hil.logs.tally import Tally

_HEAD_BYTES = 16_384


class Recording:
    """Iterate once, for batches of frames with times from the first frame. The counts grow as it is read."""

    def __init__(self, paths: Sequence[str | Path]) -> None:
        self.paths = [Path(path) for path in paths]
        self.frames = self.skipped_lines = self.error_frames = self.remote_frames = 0
        self.warnings: list[str] = []
        self._clock = LogClock()
        self._total_bytes = sum(_size(path) for path in self.paths)
        self._done_bytes = self._file_bytes = 0

    @property
    def duration_s(self) -> float:
        return self._clock.now_ns / NS_PER_S

    @property
    def progress(self) -> float:
        """The share that has been read, from 0 to 1."""
        return (self._done_bytes + self._file_bytes) / self._total_bytes

    def __iter__(self) -> Iterator[Frames]:
        for path in self.paths:
            tally, frames_before = Tally(), self.frames
            try:
                for frames in self._read(path, tally):
                    if len(frames):
                        self.frames += len(frames)
                        yield replace(frames, t_ns=self._clock.convert(frames.t_ns))
            except (InputError, OSError, EOFError, zlib.error) as error:
                raise InputError(f"{path}: {error}") from error
            if self.frames == frames_before:
                raise InputError(
                    f"{path}: it holds no CAN data frame. Check that it is the log that you meant."
                )
            self._add(path, tally)
        if self._clock.steps:
            self.warnings.append(
                f"the log's clock stepped {self._clock.steps} times, first by {self._clock.first_step}"
            )

    def _read(self, path: Path, tally: Tally) -> Iterator[Frames]:
        with path.open("rb") as raw:
            file = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            head = file.read1(_HEAD_BYTES)
            file.seek(0)
            for frames in (
                candump.read(file, tally) if candump.recognises(head) else python_can.read(path, tally)
            ):
                self._file_bytes = raw.tell()
                yield frames

    def _add(self, path: Path, tally: Tally) -> None:
        self._done_bytes, self._file_bytes = self._done_bytes + _size(path), 0
        self.skipped_lines += tally.skipped_lines
        self.error_frames += tally.error_frames
        self.remote_frames += tally.remote_frames
        if tally.skipped_lines:
            self.warnings.append(
                f"{path}: skipped {tally.skipped_lines} lines, first line {tally.first_skipped_line}"
            )
        if tally.damage:
            self.warnings.append(f"{path}: {tally.damage}; the frames before that were used")


def _size(path: Path) -> int:
    if not path.is_file():
        raise InputError(
            f"{path}: {'a folder, not a log' if path.is_dir() else 'no such file'}. Check the path."
        )
    if not path.stat().st_size:
        raise InputError(f"{path}: the file is empty. Check that the logger was recording.")
    return path.stat().st_size
