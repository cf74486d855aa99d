"""Any source as squares, hexagons, H3 cells or segments."""

import geopandas as gpd
import numpy as np
import pytest
import shapely
from forests import A, felling_table, mature, squares, write_raster

import forestgis as fg

KINDS = {
    "squares": lambda forest, how: forest.to_squares(900, how),
    "hexagons": lambda forest, how: forest.to_hexagons(721, how),
    "h3": lambda forest, how: forest.to_h3(11, how),
}


@pytest.fixture(scope="module", params=["stands", "rasters"])
def source(request):
    if request.param == "rasters":
        return fg.read_rasters(fg.sample_path("rasters"))
    return fg.synthetic_forest(40, "stands")


@pytest.mark.parametrize("kind", KINDS)
def test_area_and_volume_are_kept(source, kind):
    volume = source.area_ha @ source.inventory["volume"]
    for how, tolerance in (("centre", 0.02), ("area", 1e-4)):
        cells = KINDS[kind](source, how)
        assert cells.area_ha.sum() == pytest.approx(source.area_ha.sum(), rel=1e-5)
        assert cells.area_ha @ cells.inventory["volume"] == pytest.approx(volume, rel=tolerance)
        assert set(cells.inventory["site"]) <= set(source.inventory["site"])
        assert cells.units.is_valid.all()


def test_hexagons_are_regular_and_of_the_area_asked():
    cells = fg.read_stands(mature([shapely.box(0, 0, 300, 300)])).to_hexagons(721)
    whole = cells.units[cells.area_ha > 0.07209]
    assert whole.area.to_numpy() == pytest.approx(721, abs=0.1)
    assert whole.length.median() == pytest.approx(6 * (721 / 2.598076) ** 0.5)


def test_h3_cells_have_their_true_area():
    joensuu = gpd.GeoSeries([shapely.Point(29.76, 62.6)], crs=4326).to_crs(3067).buffer(400)
    cells = fg.read_stands(gpd.GeoDataFrame(geometry=joensuu)).to_h3(10)
    assert cells.area_ha.max() == pytest.approx(1.23, abs=0.01)


def test_a_stand_smaller_than_a_cell_is_not_lost_in_silence(said):
    speck = shapely.box(1, 1, 4, 4)
    forest = fg.read_stands(mature([A.difference(speck), speck], id=["big", "speck"]))
    assert forest.to_squares(2500).area_ha.sum() == pytest.approx(1)
    assert "took a neighbour's attributes: speck" in said.text


def test_no_part_of_a_restricted_stand_can_be_cut():
    forest = fg.read_stands(mature(squares(1, 2), restriction=[0, 1]))
    cells = forest.to_hexagons(721)
    cuttable = cells.units[cells.inventory["cuttable"]].union_all()
    assert cuttable.intersection(forest.units.geometry[1]).area < 1
    assert cuttable.area > 7000


def test_cells_inherit_the_schedules_of_their_stand():
    cells = fg.read_stands(mature(squares(1, 2))).to_squares(2500)
    table = fg.read_schedules(cells, felling_table([1, 2], volume=[100, 300])).to_frame()
    assert table.groupby("unit_id")["harvest"].max().tolist() == [100, 100, 300, 300] * 2


def test_segments_find_planted_stands(tmp_path):
    truth = np.kron([[20, 60], [100, 140]], np.ones((10, 10)))
    ages = truth + np.random.default_rng(0).normal(0, 3, truth.shape)
    cells = fg.read_rasters(write_raster(tmp_path / "age.tif", ages))
    segments = cells.to_segments(area_ha=2.56)
    assert sorted(segments.inventory["age"]) == pytest.approx([20, 60, 100, 140], abs=1)
    assert segments.explained_variance == pytest.approx(1 - 9 / ages.var(), abs=0.002)
    assert segments.borders["length_m"].tolist() == pytest.approx([160] * 4)


CHANGES = KINDS | {
    "segments": lambda forest, how: forest.to_segments(0.5),
    "twice": lambda forest, how: forest.to_squares(400, how).to_hexagons(1500, how),
}


def cuttable_part(units, shape):
    return units.units[units.inventory["cuttable"]].intersection(shape).area.sum()


@pytest.mark.parametrize("how", ["centre", "area"])
@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize(
    "bar",
    [
        {"restriction": [None, 9]},
        {"valuable_habitat": [0, 1]},
        {"may_cut": ["Y", "N"]},
        {"land_class": [1, 2]},
    ],
    ids=lambda bar: next(iter(bar)),
)
def test_a_bar_survives_every_change_of_units(bar, change, how):
    strip = shapely.box(41, 0, 47, 200)
    forest = fg.read_stands(mature([shapely.box(0, 0, 200, 200).difference(strip), strip], **bar))
    units = CHANGES[change](forest, how)
    assert cuttable_part(units, forest.units.geometry[1]) < 1
    assert cuttable_part(units, forest.units.geometry[0]) > 15_000


@pytest.mark.parametrize("how", ["centre", "area"])
@pytest.mark.parametrize("change", CHANGES)
def test_a_restricted_raster_cell_survives_every_change_of_units(tmp_path, change, how):
    write_raster(tmp_path / "age.tif", np.full((10, 10), 90.0))
    write_raster(tmp_path / "restriction.tif", np.eye(10))
    cells = fg.read_rasters(tmp_path)
    units = CHANGES[change](cells, how)
    assert cuttable_part(units, cells.units[~cells.inventory["cuttable"]].union_all()) < 1
    assert (units.inventory["restriction"] > 0).tolist() == (~units.inventory["cuttable"]).tolist()


def test_a_barred_stand_keeps_what_it_shares_with_an_overlapping_one():
    shapes = [shapely.box(0, 0, 130, 100), shapely.box(100, 0, 200, 100)]
    for barred in (0, 1):
        forest = fg.read_stands(mature(shapes, restriction=np.arange(2) == barred))
        assert cuttable_part(forest.to_squares(100), forest.units.geometry[barred]) < 1


def test_totals_are_shared_out_among_the_cells():
    forest = fg.read_stands(mature([shapely.box(0, 0, 200, 200)], volume=800.0), totals=True)
    cells = forest.to_squares(2500)
    assert (set(cells.inventory["volume"]), set(cells.units["volume"])) == ({200}, {50})
