"""How sure each decision must be that an object is real. Urgency buys doubt, and braking needs the most."""

HELD = 0.7
"""The greatest belief in "nothing" at which a signal that is on stays on."""
URGENT = 0.5
"""And at which one starts, for someone who could be hit within about two seconds."""
AT_LEISURE = 0.003
"""For anyone else."""
BRAKING = 0.03

LENIENCY = 4.0
"""How much less likely a person or rider may be, if they are being signalled or a turn is coming."""


def leniency(held: bool) -> float:
    return LENIENCY if held else 1.0
