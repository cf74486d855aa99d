"""Public data that is not part of the project; skipped where it is absent."""

import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from forests import write_plan_file
from oracle import keeps_rules, treatments_in

import forestgis as fg


@pytest.fixture(scope="module")
def data(shared):
    return shared / "data"


@pytest.mark.parametrize(
    ("name", "pairs", "km", "tolerance"),
    [
        ("central_finland.xml", 468, 66.7, 0.02),
        ("MV_Korsnäs.shp", pytest.approx(568, abs=5), 53, 0.03),
    ],
)
def test_borders(data, name, pairs, km, tolerance):
    lengths = fg.read_stands(data / "stands_fi" / name).borders["length_m"]
    assert (lengths >= 5).sum() == pairs
    assert lengths.sum() / 1000 == pytest.approx(km, rel=tolerance)


@pytest.mark.parametrize(
    ("name", "stands"),
    [
        ("central_finland.xml", 225),
        ("XML_MV_V5112F.xml", 67),
        ("XML_MV_K3421F.xml", 27),
        ("SMK_source.gpkg", 9),
    ],
)
def test_forest_centre_files_plan_by_default(cli, data, name, stands):
    result = cli("plan", data / "stands_fi" / name, "-o", "p.gpkg", "--json", "--no-maps").json
    assert result["units"] == stands
    assert result["gap"] <= 0.005
    assert cli("check", "p.gpkg", "--json").json["utility"] == pytest.approx(result["utility"])


def test_starting_volume_as_stands_and_as_hexagons(data):
    stands = fg.read_stands(data / "stands_fi" / "central_finland.xml")
    for forest in (stands, stands.to_hexagons()):
        volume = forest.area_ha @ fg.simulate(forest).today["volume"]
        assert volume == pytest.approx(63_809, rel=0.01)


def test_the_pallas_raster_keeps_its_area(data):
    cells = fg.read_rasters(data / "raster_pallas", crs="EPSG:3067")
    assert len(cells) == 16_625
    for forest in (cells, cells.to_hexagons(), cells.to_h3()):
        assert forest.area_ha.sum() == pytest.approx(425.6, rel=1e-4)


def test_british_columbia_from_yield_curves(data, tmp_path):
    folder = data / "stands_bc"
    lookup = {"stand_column": "theme2", "key": "au_id", "curve": "managed_curve_id"}
    source = write_plan_file(
        tmp_path / "p.toml",
        input={"path": str(folder / "stands.shp")},
        horizon={"periods": 6, "period_length": 10},
        yield_curves={
            "path": str(folder / "curve_points_table.csv"),
            "stand_column": "curve1",
            "min_felling_age": 80,
            "may_cut": "theme1",
            "after_felling_table": {"path": str(folder / "au_table.csv")} | lookup,
        },
        rules={"max_opening_ha": 40, "green_up_years": 20},
    )
    problem = fg.read_problem(source)
    units = fg.solve(problem, target_gap=0.01).units
    shapes, ages = units.geometry.to_numpy(), units["age"].to_numpy()
    assert keeps_rules(shapes, treatments_in(units), ages, problem.rules)
    assert (units["schedule"][units["theme1"].astype(int) == 0] == 0).all()

    points = pd.read_csv(folder / "curve_points_table.csv").set_index("curve_id")
    managed = pd.read_csv(folder / "au_table.csv").set_index("au_id")["managed_curve_id"]
    stand = units[units["treatment_1"] == "final_felling"].iloc[0]
    now, after = points.loc[int(stand["curve1"])], points.loc[managed[int(stand["theme2"])]]
    assert stand["harvest_1"] == pytest.approx(
        np.interp(stand["age"] + 5, now["x"], now["y"]), 1e-4
    )
    assert stand["volume_6"] == pytest.approx(np.interp(55, after["x"], after["y"]), 1e-4)


def test_another_simulators_wide_tables(data, tmp_path):
    folder = data / "schedules_fi"
    source = write_plan_file(
        tmp_path / "p.toml",
        input={"path": str(folder / "1.json"), "crs": "EPSG:3067", "id": "standnumbe"},
        horizon={"period_length": 5},
        schedules={
            "path": str(folder / "alternatives_290124.csv"),
            "join": str(folder / "alternatives_key_290124.csv"),
            "where": {"holding": 1},
            "totals": True,
            "columns": {
                "volume": "stock_{period}",
                "net_income": "harvest_value_period_{period}",
                "npv": "npv_3_percent",
            },
            "treatments": dict.fromkeys(("below", "above", "even", "first"), "thinning"),
        },
    )
    plan = fg.solve(fg.read_problem(source))
    rows = pd.read_csv(folder / "alternatives_290124.csv").query("holding == 1")
    chosen = plan.units[["unit_id", "schedule"]].astype(float).to_numpy().tolist()
    rows = rows.set_index(["unit", "schedule"]).loc[list(map(tuple, chosen))]
    assert plan.summary["npv"].sum() == pytest.approx(rows["npv_3_percent"].sum())
    assert plan.summary["volume"].tolist() == pytest.approx(
        rows.filter(like="stock_").sum().tolist()
    )


@pytest.mark.parametrize("case", ["stands-784", "hex-4624"])
def test_the_independent_recount_agrees(cli, shared, case):
    tools = shared / "tools"
    subprocess.run([sys.executable, tools / "make_benchmark.py", case, "."], check=True)
    assert cli("plan", "plan.toml", "-o", "p.gpkg", "--json", "--no-maps").json["gap"] <= 0.0025
    assert (
        subprocess.run([sys.executable, tools / "recount.py", "plan.toml", "p.gpkg"]).returncode
        == 0
    )


@pytest.mark.parametrize(
    ("name", "habitats"),
    [
        ("XML_MV_V5112F.xml", 19),
        ("XML_MV_K3421F.xml", 15),
        ("SMK_source.gpkg", 1),
        ("MV_Korsnäs.shp", 2),
    ],
)
def test_valuable_habitats_are_barred(data, name, habitats):
    forest = fg.read_stands(data / "stands_fi" / name, cut_unproductive=True)
    marked = forest.inventory["valuable_habitat"] == 1
    assert marked.sum() == habitats
    assert not forest.inventory["cuttable"][marked].any()


def test_a_real_geopackage_in_its_zip(data, tmp_path):
    source = data / "stands_fi" / "SMK_source.gpkg"
    archive = shutil.make_archive(tmp_path / "MV", "zip", source.parent, source.name)
    pd.testing.assert_frame_equal(
        fg.read_stands(archive).inventory, fg.read_stands(source).inventory
    )
