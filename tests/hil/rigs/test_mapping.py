import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.errors import InputError
from controller.frames import Frame, Frames
from controller.outputs.status import StatusSender
from controller.signals import Indication, Signal
from controller.stream import Switch
from hil.rigs.mapping import load_mapping
from hil.rigs.switches import switch_frames, wiring_of
from hil.world.scene import Switching
from tests.support import truck

DBC = """
BO_ 801 Lamps: 2 Ecu
 SG_ Level : 0|2@1+ (1,0) [0|3] "" Cab
 SG_ Fault : 8|1@1+ (1,0) [0|1] "" Cab
 SG_ Blind : 9|1@1+ (1,0) [0|1] "" Cab
BO_ 256 Body: 1 Cab
 SG_ Key : 0|2@1+ (1,0) [0|3] "" Ecu
 SG_ Hush : 4|1@1+ (1,0) [0|1] "" Ecu
VAL_ 801 Level 0 "off" 1 "info" 2 "alarm" ;
"""
SIGNALS = """
information = "Lamps.Level"
warning = { signal = "Lamps.Level", on = ["alarm"] }
failure = "Fault"
unavailable = "Blind"
"""


def write_mapping(folder, top="", signals=SIGNALS):
    (folder / "ecu.dbc").write_text(DBC)
    (folder / "ecu.toml").write_text(f'dbc = "ecu.dbc"\n{top}\n[signals]\n{signals}')
    return folder / "ecu.toml"


def levels(*values):
    return Frames.of(Frame(n * 100_000_000, 801, bytes([value, 0])) for n, value in enumerate(values))


def changes(events):
    return [(round(event.t, 3), event.signal.value, event.on) for event in events]


def test_values_and_their_names_become_events(tmp_path):
    assert changes(load_mapping(write_mapping(tmp_path)).reader().read(levels(0, 1, 2, 0))) == [
        (0.1, "information", True),
        (0.2, "warning", True),
        (0.3, "information", False),
        (0.3, "warning", False),
    ]


def test_a_flashing_lamp_is_one_event(tmp_path):
    reader = load_mapping(write_mapping(tmp_path, "flash_gap_s = 0.25")).reader()
    frames = levels(1, 0, 0, 1, 0, 0, 1, 0, 0, 0, 0)
    assert changes(reader.read(frames[:8]) + reader.read(frames[8:])) == [
        (0.0, "information", True),
        (0.7, "information", False),
    ]


def test_a_short_frame_is_no_sign_of_life(tmp_path):
    reader = load_mapping(write_mapping(tmp_path)).reader()
    reader.read(Frames.of([Frame(0, 801, b"\0\0"), Frame(900_000_000, 801, b"\0")]))
    assert reader.longest_silence_s(1.0) == 1.0


@given(st.lists(st.dictionaries(st.sampled_from(list(Signal)), st.sampled_from(["left", "right", "both"]))))
def test_our_status_frame_reads_back_as_what_was_shown(states):
    sender, reader = StatusSender("", 0x42), load_mapping().reader()
    for step, state in enumerate(states):
        shown = {signal: Indication(signal, "", "", side) for signal, side in state.items()}
        reader.read(Frames.of(sender.frames(step * 100_000_000, shown)))
        assert set(reader.shown) == set(state)
        assert reader.shown.get(Signal.WARNING, (None, None))[1] == state.get(Signal.WARNING)
    assert not reader.problems


def test_switches_that_share_a_message_are_sent_together_and_a_button_is_let_go(tmp_path):
    switches = '[switches]\nignition = { signal = "Body.Key", on = [2] }\nmute = "Hush"'
    wiring = wiring_of(truck(), load_mapping(write_mapping(tmp_path, switches)))
    steps = [Switching(0.1, Switch.IGNITION, True), Switching(0.22, Switch.MUTE, True)]
    sent = [(frame.t_ns // 10**7, frame.data[0]) for frame in switch_frames(wiring, steps, 0.0, 0.45)]
    assert sent == [(0, 0), (10, 2), (20, 2), (22, 0x12), (30, 0x12), (37, 2), (40, 2)]


@pytest.mark.parametrize(
    ("top", "signals", "remedy"),
    [
        ("", 'informaton = "Level"', "signals.informaton.*Did you mean 'information'"),
        ("", 'warning = "Lamps.Levl"', "signals.warning.*Did you mean 'Level'"),
        ("", "", r"\[signals\] is empty"),
        ("version = 2", SIGNALS, "Upgrade bsis"),
        ("timeout_s = 500", SIGNALS, "write 0.5"),
        ('[switches]\nkey = "Key"', SIGNALS, "switches.key"),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_remedy(tmp_path, top, signals, remedy):
    with pytest.raises(InputError, match=f"ecu.toml: .*{remedy}"):
        load_mapping(write_mapping(tmp_path, top, signals))
