"""Two plans compared, against differences worked out by hand."""

import json

import geopandas as gpd
import pytest
from forests import felling_table, mature, squares
from typer.testing import CliRunner

import forestgis as fg
from forestgis.cli import app

MOST = [fg.Goal(variable="harvest", direction="max")]


def plan_felling(periods, shapes=None):
    """Four stands of a hectare and 200 m³; each is felled in its period, or never for 0."""
    forest = fg.read_stands(mature(squares(1, 4) if shapes is None else shapes))
    table = felling_table([1, 2, 3, 4])
    table = table[table["schedule"] == table["unit_id"].map(dict(enumerate(periods, 1)))]
    return fg.solve(fg.Problem(forest, fg.read_schedules(forest, table), MOST))


def test_totals_and_changed_units_by_hand(tmp_path):
    a, b = plan_felling([1, 1, 0, 2]), plan_felling([1, 2, 2, 0])
    paths = [str(plan.to_geopackage(tmp_path / f"{n}.gpkg")) for n, plan in enumerate((a, b))]
    ran = CliRunner().invoke(app, ["diff", *paths, "-o", str(tmp_path / "d.gpkg"), "--json"])
    told = json.loads(ran.stdout)
    harvest = {
        r["period"]: (r["a"], r["b"], r["change"])
        for r in told["totals"]
        if r["figure"] == "harvest"
    }
    assert harvest == {None: (600, 600, 0), 1: (400, 200, -200), 2: (200, 400, 200)}
    assert (told["changed_units"], told["changed_ha"], told["warnings"]) == (3, 3, [])
    layer = gpd.read_file(tmp_path / "d.gpkg", layer="changed_units").set_index("unit_id")
    assert layer["change"].to_dict() == {
        2: "cutting moved",
        3: "cutting added",
        4: "cutting dropped",
    }
    assert layer.loc[3, ["cuttings_a", "cuttings_b"]].tolist() == ["no cutting", "2: final felling"]
    assert layer.area.tolist() == pytest.approx([1e4] * 3)

    same = fg.diff(a, paths[0])
    assert same.units.empty
    assert not same.totals["change"].fillna(0).any()
    same.to_geopackage(tmp_path / "d.gpkg", overwrite=True)
    with pytest.raises(fg.InputError, match="is an input"):
        same.to_geopackage(paths[0], overwrite=True)


def test_the_same_ids_on_other_land_are_not_compared(tmp_path):
    found = fg.diff(plan_felling([1, 1, 0, 2]), plan_felling([0, 0, 0, 1], squares(2, 4)[4:]))
    assert found.units is None
    assert "different units" in found.warnings[0]
    assert "-400" in repr(found)
    assert found.to_geopackage(tmp_path / "totals.gpkg").exists()


def test_an_edit_is_seen_and_its_stale_totals_are_named():
    a, b = plan_felling([1, 1, 0, 2]), plan_felling([1, 1, 0, 2])
    b.units.loc[2, "treatment_1"] = "Clear cut"
    found = fg.diff(a, b)
    assert found.units["cuttings_b"].tolist() == ["1: final felling"]
    assert "has been edited" in found.warnings[0]


def test_a_kind_of_cutting_left_behind_by_an_edit_is_no_change():
    a, b = plan_felling([1, 1, 0, 2]), plan_felling([1, 1, 0, 2])
    for plan, left_behind in ((a, "clear_felling"), (b, "none")):
        plan.units["cutting_1"] = ["clear_felling", "clear_felling", left_behind, "none"]
        plan.units["cutting_2"] = ["none", "none", "none", "clear_felling"]
    assert fg.diff(a, b).units.empty
