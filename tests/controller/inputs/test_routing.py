from types import SimpleNamespace

import pytest

from controller.frames import Frame, Frames
from controller.inputs.routing import Router

pytestmark = pytest.mark.kernel


def test_each_source_gets_its_own_frames_however_many_ids_come():
    divisors, channels = (2, 3, 7000), (None, frozenset({"a"}), frozenset({"b", "c"}))
    adapters = [SimpleNamespace(wants=lambda ids, n=n: ids % n == 0) for n in divisors]
    router = Router(list(zip(adapters, channels, strict=True)))
    for ids in ((), (6, 6, 4, 6), (4, 6), (5, 3, 6), range(5000), (7000, 6, 7000, 9), (7000, 0, 1)):
        frames = [
            Frame(row, can_id, bytes([row % 256]), "ab"[(row + len(ids)) % 2])
            for row, can_id in enumerate(ids)
        ]
        shares = router.share_out(Frames.of(frames))
        for place, (divisor, names) in enumerate(zip(divisors, channels, strict=True)):
            expected = [f for f in frames if f.can_id % divisor == 0 and f.channel in (names or "ab")]
            assert (place in shares) == bool(expected)
            if expected:
                own, rows = shares[place]
                assert (list(own), rows.tolist()) == (expected, [frame.t_ns for frame in expected])
