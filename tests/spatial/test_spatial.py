from unittest import mock

import numpy as np
import pytest
import shapely
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS, Geod

from ntdgeo.spatial.aligned import Blocks
from ntdgeo.spatial.census import Zones, take_census
from ntdgeo.spatial.geodesy import LONLAT
from ntdgeo.spatial.grid import Grid, Window
from ntdgeo.spatial.overlaps import PlacedPolygons
from ntdgeo.spatial.pooling import pool_pixels
from ntdgeo.spatial.regrid import overlap_shares

UTM = CRS.from_epsg(32736)


def degrees(west, north, step, height, width):
    return Grid(LONLAT, Affine(step, 0, west, 0, -step, north), height, width)


def cell_polygons(grid):
    x, y = grid.coordinates(*grid.corners())
    ring = [np.s_[:-1, :-1], np.s_[:-1, 1:], np.s_[1:, 1:], np.s_[1:, :-1]]
    return shapely.polygons(np.stack([np.c_[x[c].ravel(), y[c].ravel()] for c in ring], axis=1))


def census(source, people, zones):
    return take_census(source, [(w, people[w.slices]) for w in source.whole.tiles(400, 333)], zones)


@given(st.floats(0.2, 4), st.floats(0, 6.3), st.floats(-3, 6), st.sampled_from([1, -1]))
def test_overlap_shares_equal_polygon_intersections(size, angle, offset, flip):
    cos, sin = 1000 * size * np.cos(angle), 1000 * size * np.sin(angle)
    source = Grid(
        UTM, Affine(cos, -sin * flip, 5e5 + 1000 * offset, sin, cos * flip, 8e6 - 2100), 4, 3
    )
    target = Grid(UTM, Affine(1000, 0, 5e5, 0, -700, 8e6), 7, 6)
    cells, pixels = cell_polygons(source), cell_polygons(target)
    expected = (
        shapely.area(shapely.intersection(cells[:, None], pixels)) / shapely.area(cells)[:, None]
    )
    shares = overlap_shares(source, np.arange(12), target).toarray()
    assert shares[:, :-1] == pytest.approx(expected, abs=1e-7)
    assert shares.sum(axis=1) == pytest.approx(1, abs=1e-12)


def test_a_large_finer_grid_keeps_every_block_sum():
    people = np.random.default_rng(0).exponential(50, (1200, 1000))
    found = census(
        degrees(30, -10, 1 / 120, 1200, 1000),
        people,
        Zones.of_grid(degrees(30, -10, 1 / 24, 240, 200)),
    )
    np.testing.assert_allclose(
        found.pixel_people, people.reshape(240, 5, 200, 5).sum(axis=(1, 3)).ravel(), rtol=1e-9
    )
    assert found.outside_study_area == 0


def test_a_coarser_grid_keeps_every_block_sum():
    people = np.random.default_rng(0).exponential(50, (30, 20))
    found = census(
        degrees(30, -10, 0.1, 30, 20), people, Zones.of_grid(degrees(30, -10, 0.01, 300, 200))
    )
    np.testing.assert_allclose(
        found.pixel_people.reshape(30, 10, 20, 10).sum(axis=(1, 3)), people, rtol=1e-9
    )


@pytest.mark.parametrize("step", [0.01, 0.5])
def test_an_even_density_stays_even_in_another_crs(step):
    source = degrees(32, -12, step, round(3 / step), round(3 / step))
    target = Grid(UTM, Affine(7000, 0, 450_000, 0, -5000, 8_600_000), 30, 20)
    people = 100 * source.areas_km2()
    found = census(source, people, Zones.of_grid(target))
    assert found.pixel_people == pytest.approx(100 * target.areas_km2().ravel(), rel=1e-4)
    assert found.pixel_people.sum() + found.outside_study_area == pytest.approx(
        people.sum(), rel=1e-12
    )


def test_pixel_areas_are_true_ones():
    geodesic = Geod(ellps="WGS84").geometry_area_perimeter(shapely.box(30, 59.9, 30.1, 60))[0] / 1e6
    assert degrees(30, 60, 0.1, 2, 3).areas_km2()[0, 2] == pytest.approx(geodesic, rel=1e-5)
    mercator = Grid(CRS.from_epsg(3857), Affine(1000, 0, 0, 0, -1000, 8_399_738), 1, 1)  # at 60° N
    assert mercator.areas_km2()[0, 0] == pytest.approx(0.25, rel=0.005)


@pytest.mark.parametrize(
    "transform",
    [Affine(1, 0, 0, 0, -1, 5), Affine(1, 0, 0, 0, 1, 0), Affine(0.8, 0.6, -1, 0.6, -0.8, 3)],
)
def test_cover_equals_polygon_intersections(transform):
    grid = Grid(UTM, transform, 5, 5)
    polygons = np.array(
        [
            shapely.Point(2, 2).buffer(1.7).difference(shapely.box(1.5, 1.5, 2.2, 2.1)),
            shapely.box(2.1, 3.1, 2.2, 3.2),
        ]
    )
    expected = shapely.area(shapely.intersection(polygons[:, None], cell_polygons(grid)))
    assert PlacedPolygons(polygons, UTM, grid).cover(grid.whole).toarray() == pytest.approx(
        expected, abs=1e-6
    )


def some_polygons(rng, west, south, side):
    """Round, with a hole; in two parts; and along the lines of a grid. They overlap."""
    x, y = rng.uniform(0, side, (2, 3))
    round_one = shapely.Point(x[0], y[0]).buffer(side / 2, 4) - shapely.Point(x[0], y[0]).buffer(
        side / 9, 2
    )
    pair = shapely.box(x[1], y[1], x[1] + side / 3, y[1] + side / 50) | shapely.box(
        x[2], y[2], x[2] + side / 90, y[2] + side
    )
    shapes = np.array([round_one, pair, shapely.box(side / 5, side / 5, side * 3 / 5, side / 2)])
    return shapely.transform(shapes, lambda points: points + [west, south])  # noqa: RUF005


@given(st.integers(0, 1000), st.sampled_from([1, -1]))
def test_runs_equal_polygon_intersections(seed, flip):
    grid, window = Grid(UTM, Affine(1, 0, 0, 0, flip, 5 - 5 * flip), 10, 10), Window(1, 2, 8, 5)
    polygons = some_polygons(np.random.default_rng(seed), 0, 0, 10)
    cover = np.zeros((3, 40))
    runs = PlacedPolygons(polygons, UTM, grid).outlines().runs(window)
    for polygon, start, stop, share in zip(*runs, strict=True):
        cover[polygon, start:stop] += share
    cells = cell_polygons(grid.cut(window))
    expected = shapely.area(shapely.intersection(polygons[:, None], cells))
    assert cover == pytest.approx(expected, abs=1e-9)
    assert not cover[expected == 0].any()


@given(
    st.integers(0, 1000),
    st.sampled_from(
        [
            degrees(30.1, -10.1, 0.05, 5, 4),
            degrees(29.913, -10.027, 0.071, 4, 9),
            degrees(30.053, -10.113, 0.004, 30, 40),
            Grid(LONLAT, Affine(-0.033, 0, 30.31, 0, 0.06, -10.37), 5, 7),
            Grid(CRS.from_epsg(3857), Affine(7000, 0, 3_345_000, 0, -6000, -1_125_000), 5, 4),
        ]
    ),
    st.booleans(),
)
def test_parallel_grids_are_counted_as_any_others_are(seed, target, has_units):
    rng, source = np.random.default_rng(seed), degrees(30, -10, 0.01, 40, 40)
    people = rng.exponential(50, source.shape) * (rng.random(source.shape) < 0.7)
    people[rng.random(source.shape) < 0.1] = people[12:27, 9:22] = np.nan
    zones = Zones.of_grid(target)
    if has_units:
        zones = Zones.of_units(some_polygons(rng, 30.0013, -10.4017, 0.4), LONLAT, target)
    counts = [(window, people[window.slices]) for window in source.whole.tiles(23, 31)]
    assert Blocks.between(source, target) is not None
    found = take_census(source, counts, zones)
    with mock.patch.object(Blocks, "between", return_value=None):
        expected = take_census(source, counts, zones)
    for name, values in vars(expected).items():
        both = (v.toarray() if name == "zone_people" else v for v in (vars(found)[name], values))
        np.testing.assert_allclose(*both, rtol=1e-6, atol=1e-5, err_msg=name)


def test_only_parallel_grids_without_a_torn_cell_are_counted_by_blocks():
    source, world = degrees(32, -12, 0.01, 99, 99), degrees(-180, 1, 0.025, 8, 14_400)
    utm = Grid(UTM, Affine(7000, 0, 450_000, 0, -5000, 8_600_000), 30, 20)
    turned = Grid(LONLAT, Affine(0.1, 1e-6, 32, 0, -0.1, -12), 9, 9)
    assert Blocks.between(source, utm) is None and Blocks.between(source, turned) is None
    assert Blocks.between(world, degrees(0.01, 1, 1, 1, 360)) is None
    fiji = degrees(179, 1, 0.1, 2, 20)
    assert Blocks.between(world, fiji) is not None
    assert census(world, np.ones(world.shape), Zones.of_grid(fiji)).pixel_people == pytest.approx(
        16
    )


def test_units_get_their_own_people_and_not_a_share_of_the_coarse_pixel():
    people = np.zeros((10, 10))
    people[:, :3] = 10
    units = np.array([shapely.box(30, -10.1, 30.025, -10), shapely.box(30.025, -10.1, 30.2, -10)])
    zones = Zones.of_units(units, LONLAT, degrees(30, -10, 0.1, 1, 1))
    assert census(degrees(30, -10, 0.01, 10, 10), people, zones).zone_people.toarray()[
        :, 0
    ] == pytest.approx([250, 50, 300])


def test_overlapping_units_count_people_once_in_the_study_area():
    grid = degrees(30, -10, 0.01, 10, 10)
    zones = Zones.of_units(np.array([shapely.box(30, -10.1, 30.055, -10)] * 2), LONLAT, grid)
    found = census(grid, np.ones((10, 10)), zones)
    assert found.zone_people.sum(axis=1) == pytest.approx([55, 55, 55])
    assert found.outside_study_area == pytest.approx(45)


def pools_of(people, unit=None):
    rows, columns = np.indices(people.shape).reshape(2, -1)
    unit = np.zeros(people.size, int) if unit is None else unit.ravel()
    return pool_pixels(np.c_[rows, columns, 0 * rows].astype(float), people.ravel(), unit, 300, 1.0)


@given(st.integers(0, 1000), st.sampled_from([1, 30, 200]))
def test_pools_keep_to_their_unit_and_reach_300_where_it_can(seed, scale):
    people = np.random.default_rng(seed).lognormal(0, 1.2, (12, 12)) * scale
    unit = np.arange(144).reshape(12, 12) % 12 // 5
    pool = pools_of(people, unit)
    for number in range(pool.max() + 1):
        (own_unit,) = set(unit.ravel()[pool == number])
        members = people.ravel()[pool == number]
        assert members.sum() >= 300 or members.size == (unit == own_unit).sum()
        assert (members >= 300).sum() <= 1


def test_pools_are_as_small_as_they_can_be():
    assert np.bincount(pools_of(np.full((6, 6), 150.0))).tolist() == [2] * 18
    assert np.bincount(pools_of(np.full((40, 40), 31.0))).mean() < 11.5


def test_a_lone_small_pixel_joins_its_neighbour_rather_than_a_distant_small_one():
    pool = pools_of(np.array([[200, 900, 900, 900, 900, 900, 200.0]]))
    assert pool.tolist() == [0, 0, 1, 2, 3, 4, 4]
