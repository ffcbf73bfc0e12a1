import math

import cantools
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.config.dbc_files import DbcFile, load_dbc
from controller.config.signal_refs import SignalMap
from controller.errors import InputError
from controller.frames import EXTENDED, Frame, Frames
from controller.inputs.dbc_signals import BoundSignal
from tests.support import sample

AWKWARD = """VERSION "never closed
BO_ 419361024 Speeds: 8 ECU
 SG_ Wheel : 0|16@1+ (.01,0) [0|] "Km/h" A,B
 SG_ 2ndYaw : 16|8@1- (0.5,0) [0|0] "°/s"
 SG_ Broken : 24|0@1+ (1,0) [0|0] "" A
 SG_ Gear : 24|4@1+ (1,0) [0|0] "" A
 SG_ Overlap : 24|8@1+ (1,0) [0|0] "" A
BO_ 12 Unused 8
 SG_ Stray : 0|8@1+ (1,0) [0|0] "" A
CM_ SG_ 419361024 Wheel "a "quoted"
comment"
BA_ "Undefined" BO_ 7 1;
BA_ "SystemSignalLongSymbol" SG_ 419361024 Wheel "WheelBasedVehicleSpeedWithAVeryLongName";
VAL_ 419361024 Gear 0 "P" 1 "R" 2 "D"
"""


def frames(*payloads):
    return Frames.of(Frame(0, 0, bytes(payload)) for payload in payloads)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
def test_faults_outside_the_signals_in_use_do_not_matter(tmp_path, encoding):
    (tmp_path / "a.dbc").write_text(AWKWARD, encoding, newline="\r\n")
    dbc, data = load_dbc(tmp_path / "a.dbc"), frames([0x10, 0x0E, 0xFE, 1], [0x10, 0x0E])
    speed = BoundSignal(dbc, "WheelBasedVehicleSpeedWithAVeryLongName", "speed")
    yaw = BoundSignal(dbc, SignalMap(signal="Speeds.2ndYaw", scale=-1), "angular_rate")
    gear = BoundSignal(dbc, SignalMap(signal="Gear", values={"r": -1, "2": 1}))
    assert speed.can_id == 0x18FEF100 | EXTENDED
    assert speed.read(data) == pytest.approx([10, 10])
    assert yaw.read(data) == pytest.approx([math.radians(1), math.nan], nan_ok=True)
    assert gear.read(data)[0] == -1
    assert gear.written(1.0) == {"Gear": 2}


@pytest.mark.parametrize(
    ("reference", "dimension", "words"),
    [
        ("Speeds.Broken", "plain", "line 5"),
        ("Speeds.wheel", "plain", "Did you mean 'Wheel'"),
        ("Speed.Wheel", "plain", "Did you mean 'Speeds'"),
        ("Speeds.Stray", "plain", "no signal 'Stray'"),
        ("Speeds.Gear", "speed", "it has no unit"),
        ("Speeds.Wheel", "angle", "not a unit of angle"),
        (SignalMap(signal="Gear", on=("Drive",)), "plain", "one of: P, R, D"),
    ],
)
def test_a_bad_reference_gets_its_remedy(reference, dimension, words):
    with pytest.raises(InputError, match=f"^motion.speed: .*{words}"):
        BoundSignal(DbcFile(AWKWARD, "a.dbc"), reference, dimension, "motion.speed")


@given(st.integers(0, len(AWKWARD)), st.integers(0, 12), st.text('0189 :|@+-(),[]"\\;\nMme.', max_size=4))
def test_a_damaged_file_gives_values_or_a_message(at, cut, noise):
    dbc = DbcFile(AWKWARD[:at] + noise + AWKWARD[at + cut :], "a.dbc")
    try:
        values = BoundSignal(dbc, "Speeds.Gear").read(frames([1] * 8))
    except InputError as error:
        assert "Speeds" in str(error) or "Gear" in str(error)
    else:
        assert values.shape == (1,)


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["real/dbc", "real/toyota"])
def test_every_signal_of_the_real_files_reads_as_in_cantools(folder):
    random, compared = np.random.default_rng(1), 0
    for path in sorted(sample(folder).glob("*.dbc")):
        dbc = load_dbc(path)
        for message in cantools.database.load_file(path, strict=False).messages:
            payloads = [random.bytes(message.length) for _ in range(60 if message.is_multiplexed() else 2)]
            batch = frames(*payloads)
            ours = {s.name: BoundSignal(dbc, f"{message.name}.{s.name}").read(batch) for s in message.signals}
            for row, payload in enumerate(payloads):
                try:
                    theirs = message.decode(payload, decode_choices=False)
                except (cantools.database.DecodeError, cantools.database.Error):
                    continue
                for name, values in ours.items():
                    assert values[row] == pytest.approx(theirs.get(name, math.nan), nan_ok=True), name
                    compared += 1
    assert compared > 500
