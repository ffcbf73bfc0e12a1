"""Mappings of the made-up radars and vehicle in data/radars.dbc."""

from controller.config import parse_vehicle
from controller.config.dbc_files import load_dbc
from controller.frames import Frame
from controller.inputs.dbc_signals import can_id_of
from tests.support import DATA

MAPPINGS = {
    "repeated": """
count = "Header.Count"
counter = "Header.Cycle"
errors = "Header.Overheat"
blocked = "Header.Dirty"
number = ["Place.Id", "Pace.Id"]
valid = "Place.Used"
x = "Place.X"
y = { signal = "Place.Y", scale = -1 }
vx = "Pace.Vx"
vy = { signal = "Pace.Vy", scale = -1 }
rcs = "Pace.Rcs"
two_wheeler = { signal = "Pace.Class", on = ["bicycle"] }
vehicle = { signal = "Pace.Class", on = ["car", 2] }
field_of_view = [[60, 20], [45, 70]]
""",
    "trailer": 'end = "Trailer"\nnumber = "Place.Id"\nvalid = "Place.Used"\nx = "Place.X"\ny = "Place.Y"\n',
    "paged": """
number = "Paged.Id"
range = "Range"
azimuth = "Angle"
range_rate = { signal = "Closing", scale = -1 }
cross_rate = "Crossing"
""",
    "slotted": 'slots = { s = ["A", "B"] }\nx = "Slotted.X{s}"\ny = "Slotted.Y{s}"\n',
    "wide": 'slots = { n = "00..02" }\nx = "X{n}"\ny = "Y{n}"\n',
}
MOTION = """
[motion]
protocol = "dbc"
dbc = "radars.dbc"
speed = ["Wheels.Left", "Wheels.Right"]
yaw_rate = { signal = "Yaw", scale = -1, valid = "YawOk" }
steering_wheel = "Wheel"
gear = { signal = "Lever", values = { P = 0, R = -1, N = 0, D = 1 } }
left_indicator = "LeftLamp"
right_indicator = "RightLamp"
brake_pedal = "Brake"
accelerator = "Pedal"
"""


def sensor_table(mapping, keys="", name="radar"):
    head = f'[[sensor]]\nname = "{name}"\nprotocol = "dbc"\ndbc = "radars.dbc"\n{keys}\n'
    return f"{head}[sensor.mapping]\n{MAPPINGS.get(mapping, mapping)}\n"


def mapped_vehicle(mapping="repeated", keys="", motion=MOTION):
    return parse_vehicle(f"[vehicle]\n{motion}\n{sensor_table(mapping, keys)}", DATA / "mapped.toml")


def frame(t_ms, name, **values):
    """Encoded by cantools, with zero for the signals that are not given."""
    message = load_dbc(DATA / "radars.dbc").message(name)
    signals = message.gather_signals({signal.name: 0 for signal in message.signals} | values)
    return Frame(round(t_ms * 1e6), can_id_of(message), message.encode(signals, strict=False))
