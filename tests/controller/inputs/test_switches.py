import pytest

from controller.config import parse_vehicle
from controller.core import Controller
from controller.errors import InputError
from controller.frames import EXTENDED, Frame, Frames
from tests.support import TRUCK_FILE, truck

BODY = 'BO_ 291 Body: 2 X\n SG_ Key : 8|2@1+ (1,0) [0|3] "" X\nVAL_ 291 Key 0 "off" 2 "run" 3 "crank" ;\n'


def play(vehicle, can_id, payloads):
    controller = Controller(vehicle, start_ns=0)
    frames = [Frame(n * 100_000_000, can_id, data) for n, data in enumerate(payloads, 1)]
    events = controller.process(Frames.of(frames)).events
    return controller, [(event.t, event.on) for event in events if event.code in ("lamp_check", "cleared")]


def test_the_projects_own_message_cycles_the_ignition_from_any_address():
    _, lamp = play(truck("[switch.ignition]"), EXTENDED | 0x0CFF5277, [b"\xfd", b"\xff", b"\xfc", b"\xfd"])
    assert lamp == [(0, True), (0.3, False), (0.4, True)]


def test_it_is_ignored_unless_the_vehicle_file_asks():
    assert play(truck(), EXTENDED | 0x18FF5221, [b"\0"])[1] == [(0, True)]


def test_a_held_button_is_one_press_and_a_stuck_one_none():
    controller, _ = play(truck("[switch.marker]"), EXTENDED | 0x18FF5221, [b"\x10", b"\0", b"\x10", b"\x10"])
    assert controller.switch_log.markers == 1


def test_any_signal_can_be_the_ignition(tmp_path):
    (tmp_path / "body.dbc").write_text(BODY)
    table = '[switch.ignition]\ndbc = "body.dbc"\nsignal = "Body.Key"\non = ["run", "crank"]'
    vehicle = parse_vehicle(TRUCK_FILE + table, tmp_path / "truck.toml")
    assert play(vehicle, 291, [b"\0\3", b"\0", b"\0\0", b"\0\2"])[1] == [(0, True), (0.3, False), (0.4, True)]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ('[switch.mute]\ndbc = "body.dbc"\nsignal = "Kee"', "truck.toml: switch.mute: .* Did you mean 'Key'"),
        ('[switch.mute]\nsignal = "Key"', "go together"),
        ("[switch.ignitoin]", "Did you mean 'ignition'"),
        ("[switch.ignition]\n[gpio]\nignition = 4", "Keep one"),
        ("[gpio]\nfailure = 4\nmute = 4", "both have pin 4"),
        ("[bus.a]\ntransmit = true\nlisten_only = true", "Remove one"),
    ],
)
def test_mistakes_name_the_key_and_the_remedy(tmp_path, table, words):
    (tmp_path / "body.dbc").write_text(BODY)
    with pytest.raises(InputError, match=words):
        parse_vehicle(TRUCK_FILE + table, tmp_path / "truck.toml")
