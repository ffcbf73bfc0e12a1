import pytest

from controller.perception.objects import Kind
from tests.controller.perception.bench import PERIOD_S, Bench

HEDGE = [(along - 6.5j, 0) for along in (8, 12, 16, 20)]
CONES = [(along - 2j, 0) for along in (8, 12, 16, 20)]


def kind_among(scenery, place, speed):
    things = Bench().run(4.0, (place, speed), *scenery)
    return next(thing.kind for thing in things if thing.moving)


@pytest.mark.kernel
def test_walking_pace_along_a_hedge_is_a_walker():
    assert kind_among(HEDGE, 10 - 5j, 1.4) is Kind.PEDESTRIAN


@pytest.mark.parametrize(
    ("scenery", "place", "speed"),
    [([], 10 - 5j, 1.4), (CONES, 10 - 5j, 1.4), (HEDGE, 6 - 5j, 2.8), (HEDGE, 10 - 3.1j, 1.4)],
    ids=["in the open", "beyond cones", "faster", "in the road"],
)
def test_otherwise_it_may_be_a_cyclist(scenery, place, speed):
    assert kind_among(scenery, place, speed) is Kind.CYCLIST


@pytest.mark.kernel
@pytest.mark.parametrize("speed", [-1.5, 2.0])
def test_a_still_thing_is_published_where_it_stood_before_it_hopped(speed):
    bench, place = Bench(), 15 + 0j
    bench.run(3.0, (place, 0))
    for _ in range(9):
        place += 1j * speed * PERIOD_S
        bench.see((place, 1j * speed))
    [thing] = bench.run(1.0, (place, 0))
    assert abs(thing.position.imag) < 0.35 < abs(place.imag) / 2


def test_three_echoes_in_file_ahead_are_pieces_and_two_are_not():
    for count, expected in ((3, True), (2, False)):
        things = Bench().run(2.0, *[(14 + 2.1 * n + 0.8j, 0) for n in range(count)])
        assert [thing.in_pieces for thing in things] == [expected] * count
