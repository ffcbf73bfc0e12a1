import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hil.campaigns.statistics import failure_rate_bound, histogram


@pytest.mark.parametrize(
    ("failed", "runs", "bound"),
    [
        (0, 2000, 1 - 0.05 ** (1 / 2000)),
        (0, 1, 0.95),
        (1, 100, 0.04656),
        (5, 50, 0.19883),
        (9, 10, 0.95**0.1),
        (3, 3, 1),
        (10_000, 1_000_000, 0.010165),
    ],
)
def test_the_bound_is_clopper_pearsons(failed, runs, bound):
    assert failure_rate_bound(failed, runs) == pytest.approx(bound, rel=1e-3)


@given(st.lists(st.integers(-200_000, 200_000), min_size=1))
def test_a_histogram_counts_each_margin_once_and_splits_at_zero(numbers):
    margins = np.array(numbers) / 10_000
    edges, counts = histogram(margins)
    assert len(counts) <= 18
    assert counts == [((margins >= low) & (margins < high)).sum() for low, high in itertools.pairwise(edges)]
    assert sum(count for count, edge in zip(counts, edges, strict=False) if edge < 0) == (margins < 0).sum()
