"""How the signals look and sound, on the panel and on bare pins alike."""

from collections.abc import Mapping

from controller.outputs.panel_protocol import SILENCE, Buzzer, Lamp
from controller.outputs.telltales import PRIORITY
from controller.signals import Indication, Signal

# R151 5.5: the warning must be distinct from the information signal.
FLASHING = Lamp.WARNING_LEFT | Lamp.WARNING_RIGHT | Lamp.COLLISION_WARNING

_SOUNDS = {
    Signal.BRAKE: Buzzer(2800, 1, 1),
    Signal.COLLISION_WARNING: Buzzer(2800, 60, 120),
    Signal.WARNING: Buzzer(2000, 100, 200),
}
_REVERSING_SOUNDS = {
    "slow": Buzzer(1000, 80, 600),
    "medium": Buzzer(1000, 80, 330),
    "fast": Buzzer(1000, 80, 160),
    "continuous": Buzzer(1000, 1, 1),
}


def sound_for(shown: Mapping[Signal, Indication]) -> Buzzer:
    """There is one buzzer, and the most urgent signal has it."""
    for signal in PRIORITY:
        if signal in shown:
            if signal is Signal.REVERSING_SOUND:
                return _REVERSING_SOUNDS.get(shown[signal].code, SILENCE)
            if signal in _SOUNDS:
                return _SOUNDS[signal]
    return SILENCE
