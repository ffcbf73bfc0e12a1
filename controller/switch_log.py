"""What the switches have done, as far as the recorder needs it."""

from controller.stream import BUTTONS, Discrete, Switch


class SwitchLog:
    def __init__(self) -> None:
        self.markers = 0
        """Presses of the marker button."""
        self._ignition = True
        self._on: dict[tuple[Switch, str], None] = {}
        self._toggled: dict[Switch, None] = {}

    def note(self, change: Discrete) -> None:
        _, switch, on, subject = change
        if switch is Switch.MARKER:
            self.markers += on
        elif switch is Switch.IGNITION:
            if on != self._ignition:
                self._ignition, self._toggled = on, {}
        elif switch in BUTTONS:
            if on and self._toggled.pop(switch, True):
                self._toggled[switch] = None
        elif on:
            self._on[switch, subject] = None
        else:
            self._on.pop((switch, subject), None)

    def restoring(self, t_ns: int) -> list[Discrete]:
        """The inputs that give a fresh controller this one's switches."""
        changes = [] if self._ignition else [Discrete(t_ns, Switch.IGNITION, False)]
        changes += [Discrete(t_ns, switch, True, subject) for switch, subject in self._on]
        return changes + [Discrete(t_ns, switch, on) for switch in self._toggled for on in (True, False)]
