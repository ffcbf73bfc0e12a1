from hypothesis import given
from hypothesis import strategies as st

from controller.frames import Frame, Frames
from controller.runtime.batch import RECORD, Batch, merge

_payloads = st.binary(max_size=8) | st.binary(max_size=64)
_frames = st.lists(st.tuples(st.integers(0, 5), st.integers(0, 2**32 - 1), _payloads), min_size=1, max_size=6)


@given(st.lists(st.tuples(st.sampled_from("abc"), _frames), min_size=1, max_size=4))
def test_batches_merge_in_the_order_of_time_and_without_what_earlier_frames_left_behind(reads):
    frames, batches = [], []
    for name, rows in reads:
        records = b"".join(
            RECORD.pack(can_id, len(data), data.ljust(64, b"\xff")) for _, can_id, data in rows
        )
        batches.append(Batch(name, [t_ns for t_ns, *_ in rows], records))
        frames += [Frame(*row, name) for row in rows]
    assert [frame for batch in batches for frame in batch] == frames
    assert [can_id for batch in batches for can_id in batch.ids()] == [frame.can_id for frame in frames]
    merged, expected = merge(batches), Frames.of(sorted(frames, key=lambda frame: frame.t_ns))
    assert list(merged) == list(expected)
    assert merged.data.tolist() == expected.data.tolist()
