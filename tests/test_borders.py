import geopandas as gpd
import numpy as np
import pytest
import shapely
from forests import A, X, Y, mature, squares, stands, write_raster
from libpysal.graph import Graph
from shapely import box
from shapely.affinity import rotate

import forestgis as fg
from forestgis.units.borders import coverage_borders, measured


def lengths(shapes, **options):
    return sorted(fg.read_stands(stands(shapes), **options).borders["length_m"])


@pytest.mark.parametrize("angle", [0, 17])
def test_a_t_junction(angle):
    shapes = [A, box(100, 0, 200, 50), box(100, 50, 200, 100)]
    turned = [rotate(shape, angle, origin=(0, 0)) for shape in shapes]
    assert lengths(turned) == pytest.approx([50, 50, 100], abs=0.01)


@pytest.mark.parametrize("gap", [0.001, -0.001, 0.2, -0.2, 0.45])
def test_narrow_gaps_and_overlaps_are_borders(gap):
    assert lengths([A, box(100 + gap, 0, 200, 100)]) == pytest.approx([100], abs=3 * abs(gap))


def test_the_tolerance_is_a_setting():
    assert lengths([A, box(102, 0, 200, 100)]) == []
    assert lengths([A, box(102, 0, 200, 100)], border_tolerance=3) == pytest.approx([100], abs=3)


def test_corner_contact_is_no_border():
    assert lengths([A, box(100, 100, 200, 200)]) == []


def test_multipart_stands_and_holes():
    parts = shapely.MultiPolygon([box(100, 0, 150, 30), box(-50, 0, 0, 20)])
    assert lengths([A, parts]) == pytest.approx([50])
    assert lengths([A.difference(box(40, 40, 60, 60)), box(40, 40, 60, 60)]) == pytest.approx([80])


def test_a_forest_without_borders_is_planned_with_shares_of_zero():
    forest = fg.read_stands(mature([A, box(300, 0, 400, 100)]))
    goals = [fg.Goal(variable=name, direction="max") for name in ("cut_border", "old_edge", "npv")]
    plan = fg.solve(fg.Problem(forest, fg.simulate(forest), goals))
    assert plan.goals["reached"][:2].tolist() == [0, 0]
    assert plan.borders.empty


def test_a_duplicate_is_refused_with_both_ids():
    with pytest.raises(fg.InputError, match="north and south"):
        fg.read_stands(stands([A, A], id=["north", "south"]))


def test_a_wide_overlap_is_named_and_counted_once(said):
    frame = stands([A, box(80, 0, 180, 100)], id=[7, 8])
    forest = fg.read_stands(frame)
    assert forest.area_ha.sum() == pytest.approx(1.8)
    assert "7 and 8" in said.text
    assert forest.units.geom_equals(frame).all()


def test_broken_shapes_are_repaired_or_set_aside(said):
    bow_tie = shapely.Polygon([(200, 0), (300, 100), (300, 0), (200, 100)])
    frame = stands([A, bow_tie, shapely.Polygon(), None], id=[1, 2, 3, 4])
    forest = fg.read_stands(frame.set_geometry(frame.force_3d(120)))
    assert forest.area_ha == pytest.approx([1, 0.5])
    assert not forest.units.has_z.any()
    assert "1 invalid shape repaired: 2" in said.text
    assert "2 stands with no area set aside: 3, 4" in said.text


def test_curves_are_read(tmp_path):
    ring = f"{X - 100} {Y},{X + 100} {Y},{X - 100} {Y}"
    (tmp_path / "round.csv").write_text(f'id,WKT\n1,"CURVEPOLYGON(CIRCULARSTRING({ring}))"\n')
    forest = fg.read_stands(tmp_path / "round.csv", crs="EPSG:3067")
    assert forest.area_ha == pytest.approx([np.pi], rel=0.01)


def libpysal_borders(shapes):
    links = Graph.build_contiguity(gpd.GeoSeries(shapes), rook=True).adjacency.index
    one, other = (links.get_level_values(side).to_numpy() for side in (0, 1))
    return measured(shapes, one[one < other], other[one < other])


@pytest.mark.parametrize("many_units", [0, 4_000])
def test_edge_matching_equals_libpysal(many_units, monkeypatch):
    monkeypatch.setattr("forestgis.units.borders._MANY_UNITS", many_units)
    shapes = fg.synthetic_forest(300, "stands").shapes
    ours, theirs = coverage_borders(shapes), libpysal_borders(shapes)
    assert np.array_equal([ours.a, ours.b], [theirs.a, theirs.b])
    assert ours.length == pytest.approx(theirs.length)


@pytest.mark.parametrize("kind", ["raster", "squares", "hexagons"])
def test_index_arithmetic_equals_libpysal(kind, tmp_path):
    ages = np.where(np.random.default_rng(0).random((12, 9)) < 0.3, np.nan, 50)
    forest = fg.read_rasters({"age": write_raster(tmp_path / "a.tif", ages, cell=(16, 20))})
    if kind != "raster":
        forest = getattr(fg.read_stands(stands([shapely.Point(0, 0).buffer(150)])), f"to_{kind}")()
    shapes = gpd.GeoSeries(forest.units.geometry.to_numpy(), forest.ids)
    theirs = Graph.build_contiguity(shapes, rook=True, by_perimeter=True)
    assert forest.graph.sparse.toarray() == pytest.approx(theirs.sparse.toarray(), abs=0.01)


def test_a_graph_can_be_passed_in():
    forest = fg.read_stands(stands(squares(1, 3), id=["c", "a", "b"]))
    graph = Graph.from_weights_dict({"a": {}, "b": {"c": 40.0}, "c": {"b": 40.0}})
    assert forest.with_graph(graph).borders.to_numpy().tolist() == [["c", "b", 40]]
