"""The formats that python-can reads, chosen by the file's suffix."""

from collections.abc import Iterator
from pathlib import Path

from controller.errors import InputError
from controller.frames import EXTENDED, Frame, Frames
from hil.logs.tally import Tally

_BATCH = 4096


def read(path: Path, tally: Tally) -> Iterator[Frames]:
    import can

    batch: list[Frame] = []
    count = 0
    try:
        with can.LogReader(path) as reader:
            for message in reader:
                if message.is_error_frame:
                    tally.error_frames += 1
                elif message.is_remote_frame:
                    tally.remote_frames += 1
                else:
                    can_id = message.arbitration_id | (EXTENDED if message.is_extended_id else 0)
                    channel = "" if message.channel is None else str(message.channel)
                    batch.append(
                        Frame(round(message.timestamp * 1e6) * 1000, can_id, bytes(message.data), channel)
                    )
                    count += 1
                if len(batch) == _BATCH:
                    yield Frames.of(batch)
                    batch = []
    except Exception as error:  # its readers raise many kinds
        if not count:
            raise InputError(
                "not a CAN log that bsis recognises. Give a candump, ASC, BLF, TRC or CSV log."
            ) from error
        tally.damage = f"it is cut or damaged after frame {count} ({error})"
    yield Frames.of(batch)
