"""The motion source of a bench with no vehicle bus."""

import numpy as np

from controller.config.sources import SourceConfig
from controller.frames import Frames
from controller.inputs.adapter import Adapter, Reading
from controller.units import Bools, Ints


class Standing(Adapter):
    """Needs no frames, so the vehicle stays at rest and its motion is not supervised."""

    Settings = SourceConfig

    def __init__(self, settings: SourceConfig) -> None:
        super().__init__()

    def wants(self, can_id: Ints) -> Bools:
        return np.zeros(len(can_id), np.bool_)

    def read(self, frames: Frames, order: Ints) -> list[Reading]:
        return []
