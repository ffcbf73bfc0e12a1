from hypothesis import given
from hypothesis import strategies as st

from controller.outputs.panel_protocol import Buzzer, Command, Decoder, Lamp, Report, encode, lamps_for
from controller.signals import Indication, Signal

byte = st.integers(0, 255) | st.sampled_from(b"\xc0\xdb\xdc\xdd")
word = st.builds(lambda low, high: low | high << 8, byte, byte)
lamps = st.builds(Lamp, st.integers(0, 1023))
messages = st.builds(Command, byte, lamps, lamps, st.builds(Buzzer, word, word, word)) | st.builds(
    Report, byte, byte, *[st.booleans()] * 4, lamps, lamps, byte, byte
)


@given(st.lists(st.tuples(st.binary(max_size=200), messages)), st.integers(1, 50))
def test_messages_survive_noise_between_them_and_any_cutting(sent, size):
    stream, decoder = b"".join(noise + encode(message) for noise, message in sent), Decoder()
    got = [message for at in range(0, len(stream), size) for message in decoder.feed(stream[at : at + size])]
    assert got == [message for _, message in sent]


@given(messages)
def test_no_flipped_bit_gets_through(message):
    frame = encode(message)
    for bit in range(8, 8 * (len(frame) - 1)):
        spoilt, decoder = bytearray(frame), Decoder()
        spoilt[bit // 8] ^= 1 << bit % 8
        assert decoder.feed(bytes(spoilt)) == []
        assert decoder.rejected


def test_every_signal_and_side_has_a_lamp_of_its_own():
    def lit(signal, side):
        return lamps_for({signal: Indication(signal, "", "", side)})

    assert {lit(signal, side) for signal in Signal for side in ("left", "right")} == {*Lamp, Lamp.NONE}
    assert [s for s in Signal if not lit(s, "left")] == [Signal.REVERSING_SOUND, Signal.REAR_CAMERA]
    assert lit(Signal.WARNING, "left") == Lamp.WARNING_LEFT
    assert lit(Signal.WARNING, "both") == Lamp.WARNING_LEFT | Lamp.WARNING_RIGHT
