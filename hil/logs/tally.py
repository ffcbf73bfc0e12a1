"""What a reader found in a file, beside its data frames."""

from dataclasses import dataclass


@dataclass(slots=True)
class Tally:
    error_frames: int = 0
    remote_frames: int = 0
    skipped_lines: int = 0
    first_skipped_line: int | None = None
    damage: str | None = None
    """Why reading stopped early."""

    def skip(self, line_number: int) -> None:
        self.skipped_lines += 1
        if self.first_skipped_line is None:
            self.first_skipped_line = line_number
