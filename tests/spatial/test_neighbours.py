import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from ntdgeo.spatial.neighbours import nearest_places
from tests.plain.microfoci import brute_force_places

# A small lattice, so that most distances tie and many places coincide.
PLACES = st.lists(
    st.tuples(st.integers(0, 4), st.integers(0, 4), st.integers(1, 9)), min_size=1, max_size=70
)


@settings(max_examples=150)
@given(PLACES, st.integers(1, 120), st.sampled_from([1.0, 0.1, 0.007]))
def test_neighbours_equal_brute_force_ties_included(places, wanted, step_km):
    lattice, sizes = np.array(places)[:, :2], np.array(places)[:, 2]
    centres = np.arange(len(sizes))[::-1]
    # Decimal steps far from the origin make rounding error, which must not break a tie.
    lists = nearest_places(6000 + lattice * step_km, sizes, centres, wanted)
    for index, centre in enumerate(centres):
        assert lists.of(index).tolist() == brute_force_places(lattice, sizes, centre, wanted)


def test_small_households_among_large_ones_are_searched_far_enough():
    positions = np.random.default_rng(1).random((400, 3))
    sizes = np.where(positions[:, 0] < 0.5, 1, 200)
    lists = nearest_places(positions, sizes, np.arange(0, 400, 10), 60)
    for index in range(40):
        assert lists.of(index).tolist() == brute_force_places(positions, sizes, 10 * index, 60)
