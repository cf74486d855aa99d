"""The layers and the files beside them."""

import re
import sqlite3
import subprocess
import zipfile
from contextlib import closing
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from forests import Case, felling_table, mature, squares, stands
from matplotlib.figure import Figure
from oracle import dissolve

import forestgis as fg

COLUMNS = {
    "units": "unit_id area_ha schedule treatment_1 harvest_3 old_1 age volume",
    "treatment_units": "period treatment area_ha perimeter_m harvest_m3 n_units",
    "old_forest_patches": "period area_ha perimeter_m core_area_ha n_units",
    "borders": "unit_a unit_b length_m",
    "goals": "variable reached shadow_price meaning",
    "summary": "period harvest",
    "run": "format_version utility bound method seed settings versions checksums",
}


@pytest.fixture(scope="module")
def cell_plan():
    cells = fg.synthetic_forest(12, "stands", 30_000).to_hexagons(900)
    return fg.solve(fg.Problem(cells, fg.simulate(cells)), target_gap=0.05)


def test_layers_have_the_promised_columns(written_sample):
    for layer, names in COLUMNS.items():
        assert set(names.split()) <= set(pyogrio.read_info(written_sample, layer)["fields"])
    with closing(sqlite3.connect(written_sample)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (10200,)
        assert database.execute("SELECT count(*) FROM rtree_units_geom").fetchone()[0] > 100


def test_ogrinfo_gives_no_warning(written_sample, program):
    run = subprocess.run([program("ogrinfo"), "-al", written_sample], capture_output=True)
    assert (run.returncode, run.stderr) == (0, b"")
    assert b"Layer name: treatment_units" in run.stdout


def test_treatment_units_are_the_dissolved_units(cell_plan):
    units, cuts = cell_plan.units, cell_plan.treatment_units
    assert cuts.is_valid.all()
    for (period, treatment), found in cuts.groupby(["period", "treatment"]):
        members = units[units[f"treatment_{period}"] == treatment]
        pieces = dissolve(members.geometry)
        assert sorted(found["area_ha"]) == pytest.approx(sorted(shapely.area(pieces) / 1e4), 1e-4)
        assert found["perimeter_m"].sum() == pytest.approx(shapely.length(pieces).sum(), 1e-4)
        assert found["n_units"].sum() == len(members)
        harvest = members[f"harvest_{period}"] @ members["area_ha"]
        assert found["harvest_m3"].sum() == pytest.approx(harvest, 1e-4)


def test_old_patches_and_their_cores(cell_plan):
    units = cell_plan.units
    assert set(cell_plan.old_forest_patches["period"]) == {0, 1, 2, 3}
    for period, found in cell_plan.old_forest_patches.groupby("period"):
        old = units[f"age_{period}" if period else "age"] >= 80
        assert len(found) == len(dissolve(units.geometry[old]))
        core = units[old].union_all().difference(units[~old].union_all().buffer(25))
        assert found["core_area_ha"].sum() == pytest.approx(core.area / 1e4, rel=0.01, abs=0.01)


def test_plot_draws_on_a_given_axes(cell_plan):
    for theme in ("treatments", "old_forest", "start"):
        ax = Figure().subplots()
        assert cell_plan.plot(ax=ax, theme=theme) is ax
        assert ax.get_legend().get_texts()
    with pytest.raises(fg.InputError, match="period"):
        cell_plan.plot(9, ax)


def test_the_work_list_and_shapefiles_match_the_layers(sample_plan, written_sample):
    cuts, folder = sample_plan.treatment_units, written_sample.parent
    rows = pd.read_csv(folder / "plan_worklist.csv")
    assert rows["harvest_m3"].tolist() == cuts["harvest_m3"].round().tolist()
    assert len(pd.read_excel(folder / "plan_worklist.xlsx", engine="calamine")) == len(cuts)
    shapes = gpd.read_file(folder / "plan_shapefiles" / "units.shp")
    assert shapes["treat_2"].tolist() == sample_plan.units["treatment_2"].tolist()


def test_columns_with_awkward_names_are_all_kept(tmp_path):
    own = {"fid": [9, 9, 1], "geom": list("abc"), "Area": 1, "area": 2, "schedule": list("xyz")}
    forest = fg.read_stands(mature(squares(1, 3), id=[30, 10, 20], **own))
    path = fg.solve(fg.Problem(forest, fg.simulate(forest))).to_geopackage(tmp_path / "p.gpkg")
    units = fg.read_plan(path).units
    assert units["unit_id"].tolist() == [30, 10, 20]
    kept = units[["fid", "geom", "Area", "area_input", "schedule_input"]]
    assert kept.to_numpy().tolist() == [
        [9, "a", 1, 2, "x"],
        [9, "b", 1, 2, "y"],
        [1, "c", 1, 2, "z"],
    ]


def test_users_text_stays_text(cli, tmp_path):
    ids, title = ["=1+1", "</script><b>", '"$\\frac{$'], "<script>alert(1)</script> & $x^$"
    case = Case(stands(squares(1, 5)[::2], id=ids), felling_table(ids))
    goal = {"variable": "harvest", "direction": "max"}
    cli("plan", case.write(tmp_path, goal=[goal], output={"title": title}), "-o", "p.gpkg")

    report = (tmp_path / "p.html").read_text("utf-8")
    assert len(re.findall("<script", report)) == len(re.findall("</script", report)) == 2
    with zipfile.ZipFile("p.qgz") as project:
        assert ElementTree.fromstring(project.read("plan.qgs")).findtext("title") == title
    with zipfile.ZipFile("p_worklist.xlsx") as book:
        assert b"<f>" not in book.read("xl/worksheets/sheet1.xml")
    assert set(pd.read_excel("p_worklist.xlsx", engine="calamine")["Stands"]) == set(ids)
    assert set(pd.read_csv("p_worklist.csv")["stands"]) == {"'=1+1", *ids[1:]}
    assert np.array_equal(fg.read_plan("p.gpkg").units["unit_id"], ids)
