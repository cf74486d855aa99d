"""A region's outputs are the sum of its districts' plans, and its edges are checked."""

import ast
import re
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from test_qgis import qgis  # noqa: F401 (a fixture)

import forestgis as fg
from forestgis.errors import InputError
from forestgis.pipeline import Stopwatch, problem_of
from forestgis.region.outputs import write_region
from forestgis.region.splitting import districts_of
from forestgis.settings.plan_file import Output, PlanFile
from forestgis.write.bundle import write_bundle


def source(folder, places, options, ages=90, shapes=True, **tables):
    """Stands of one hectare at `places`, in metres. `options` has, for each, its district and the
    periods in which it can be felled, best first."""
    x, y = np.add(places, (400_000, 6_900_000)).T
    rows = {"stand_id": np.arange(len(x)) + 1, "estate": [name for name, _ in options]}
    rows |= {"age": ages, "volume": 200.0}
    path = folder / ("stands.gpkg" if shapes else "stands.csv")
    if shapes:
        gpd.GeoDataFrame(rows, geometry=shapely.box(x, y, x + 100, y + 100), crs=3067).to_file(path)
    else:
        pd.DataFrame(rows | {"area_ha": 1}).to_csv(path, index=False)
    schedules = [
        (unit, f"s{when}", period, "final_felling", 200, 0, 1000 - 100 * rank)
        if period == when
        else (unit, f"s{when}", period, "none", 0, 0 if 0 < when < period else 200, 0)
        for unit, (_, periods) in enumerate(options, 1)
        for rank, when in enumerate([*periods, 0])
        for period in (1, 2, 3)
    ]
    columns = ["unit_id", "schedule", "period", "treatment", "harvest", "volume", "npv"]
    pd.DataFrame(schedules, columns=columns).to_csv(folder / "schedules.csv", index=False)
    tables["input"] = tables.get("input", {}) | {"path": path}
    goals = [{"variable": "npv", "direction": "max"}]
    return tables | {"schedules": {"path": folder / "schedules.csv"}, "goal": goals}


def planned(folder, tables, by="estate"):
    plans = {}
    for name, settings in districts_of(PlanFile.model_validate(tables), by).items():
        plan = fg.solve(problem_of(settings, Stopwatch()), threads=1)
        output = plan.settings | {"output": settings.output.model_dump(exclude_none=True)}
        plans[name] = folder / f"{name}.gpkg"
        plan = replace(plan, run=plan.run | {"settings": output})
        write_bundle(plan, plans[name], False, Output(maps=False))
    write_region(folder, plans, pd.DataFrame(), {"title": "The region"})
    return plans


def layer(folder, name):
    return pyogrio.read_dataframe(folder / "region.gpkg", name)


def breaches(folder):
    rows = layer(folder, "edge_breaches")
    return [(row.period, row.rule, round(row.area_ha, 3)) for row in rows.itertuples()]


ROW = [(0, 0), (100, 0), (200, 0)]
LIMIT = {"max_opening_ha": 2.5}


@pytest.mark.parametrize(
    ("places", "periods", "ages", "rules", "found"),
    [
        (ROW, (1, 1, 1), 90, LIMIT, [(1, "max_opening_ha", 3)]),
        (ROW, (1, 1, 2), 90, LIMIT, []),
        (ROW, (1, 1, 2), 90, LIMIT | {"green_up_years": 15}, [(2, "max_opening_ha", 3)]),
        (ROW, (1, 1, 0), [90, 90, 2], LIMIT | {"green_up_years": 9}, [(1, "max_opening_ha", 3)]),
        (ROW, (3, 1, 1), 90, {"no_adjacent_fellings": True}, [(1, "no_adjacent_fellings", 2)]),
        ([*ROW[:2], (200, 100)], (1, 1, 1), 90, LIMIT, []),
        (
            [*ROW[:2], (240, 0)],
            (1, 1, 1),
            90,
            LIMIT | {"opening_distance": 50},
            [(1, "max_opening_ha", 3)],
        ),
    ],
    ids=["joined", "by turns", "green-up", "young stand", "adjacent", "corner", "near"],
)
def test_openings_are_measured_across_an_edge(tmp_path, said, places, periods, ages, rules, found):
    options = [(name, [p] if p else []) for name, p in zip("AAB", periods, strict=True)]
    planned(tmp_path / "out", source(tmp_path, places, options, ages, rules=rules))
    assert breaches(tmp_path / "out") == found
    words = "the plan breaks" if found else "and hold there"
    assert words in said.text and words in (tmp_path / "out/region.html").read_text("utf-8")


def test_districts_that_do_not_touch_get_no_word_about_edges(tmp_path, said):
    options = [("A", [1]), ("B", [1])]
    planned(tmp_path / "out", source(tmp_path, [(0, 0), (500, 0)], options, rules=LIMIT))
    assert not layer(tmp_path / "out", "notices")["text"].str.contains("edge").any()


def test_the_zones_that_the_warning_offers_make_the_rules_hold(tmp_path, said):
    options = [(name, [1, 2, 3]) for name in "AAB"]
    tables = source(tmp_path, ROW, options, rules=LIMIT | {"green_up_years": 15})
    planned(tmp_path / "first", tables)
    assert breaches(tmp_path / "first")
    strips = {"path": tmp_path / "first/region.gpkg", "layer": "edge_strips", "column": "side"}
    zones = [
        strips
        | {"name": side, "values": [side], "allow": ["thinning"]}
        | {"periods": ast.literal_eval(periods)}
        for side, periods in re.findall(r"values = \[(\d)\], periods = (\[.*?\])", said.text)
    ]
    planned(tmp_path / "second", tables | {"zone": zones})
    assert breaches(tmp_path / "second") == []
    assert list(layer(tmp_path / "second", "summary")["final_felling_ha"]) == [2, 0, 1]


def test_listed_neighbours_in_other_districts_are_said_to_be_unchecked(tmp_path, said):
    (tmp_path / "pairs.csv").write_text("unit_a,unit_b\n1,2\n2,3\n")
    keys = {"input": {"borders": tmp_path / "pairs.csv"}, "rules": LIMIT}
    options = [(name, [1]) for name in "AAB"]
    plans = planned(tmp_path / "out", source(tmp_path, ROW, options, shapes=False, **keys))
    assert "were not checked between units of different districts" in said.text
    assert list(layer(tmp_path / "out", "treatment_units")["district"]) == ["A", "B"]
    assert len(write_region(tmp_path / "out", plans, pd.DataFrame(), {})[1]) == 4


@pytest.fixture(scope="module")
def region(tmp_path_factory):
    folder = tmp_path_factory.mktemp("region")
    stands = fg.synthetic_forest(60, "stands", 10_000).units
    middle = stands.centroid.x.median()
    stands["estate"] = np.where(stands.centroid.x < middle, "<West>", "Itä")
    stands.to_file(folder / "stands.gpkg")
    tables = {"input": {"path": folder / "stands.gpkg", "inventory_year": 2025}}
    tables |= {"rules": {"no_adjacent_fellings": True}, "output": {"units": "us", "currency": "$"}}
    return folder / "out", planned(folder / "out", tables), stands


def test_the_regions_tables_are_the_sums_of_the_plans(region):
    folder, paths, stands = region
    plans, summary = [fg.read_plan(path) for path in paths.values()], layer(folder, "summary")
    for name in ("harvest", "npv", "volume", "final_felling_ha", "old_ha", "treatment_units"):
        assert np.allclose(summary[name], sum(plan.summary[name] for plan in plans))
    units = pd.concat([plan.units for plan in plans])
    mean_age = np.average(units["age_2"], weights=units["area_ha"])
    assert summary["mean_age"][1] == pytest.approx(mean_age, rel=1e-4)
    assert list(summary["first_year"]) == [2025, 2035, 2045]
    assert layer(folder, "districts")["area_ha"].sum() == pytest.approx(stands.area.sum() / 1e4)
    for name in ("treatment_units", "silviculture", "old_forest_patches"):
        areas = layer(folder, name).dissolve("district", as_index=False, aggfunc={"area_ha": "sum"})
        own = [getattr(plan, name)["area_ha"].sum() for plan in plans]
        assert sorted(areas["area_ha"]) == pytest.approx(sorted(filter(None, own)))


def test_the_report_and_the_work_list_are_in_the_units_asked_for(region):
    folder, paths, _ = region
    report, work = (folder / "region.html").read_text("utf-8"), folder / "region_worklist.csv"
    cubic_feet = layer(folder, "summary")["harvest"].sum() / 0.3048**3
    assert pd.read_csv(work)["harvest_ft3"].sum() == pytest.approx(cubic_feet, rel=1e-4)
    assert set(pd.read_csv(work)["district"]) == set(paths)
    assert f"{cubic_feet:,.0f} ft³" in report and "net present value is $" in report
    assert 'href="It%C3%A4.html"' in report


def test_the_project_opens_in_qgis(region, qgis, tmp_path):  # noqa: F811
    folder, *_ = region
    seen = qgis("project", folder / "region.qgz", tmp_path / "map.png")
    assert all(found["valid"] for found in seen["layers"].values())
    assert seen["layers"]["forestgis_districts_0"]["features"] == 2
    cuts = layer(folder, "treatment_units")["period"]
    assert seen["layers"]["forestgis_treatments_1"]["features"] == (cuts == 1).sum()


def test_only_our_own_files_are_replaced(region, tmp_path):
    _, plans, _ = region
    for _ in range(2):
        assert len(write_region(tmp_path, plans, pd.DataFrame(), {})[1]) == 6
    (tmp_path / "region.html").write_text("mine")
    with pytest.raises(InputError, match="never replaced"):
        write_region(tmp_path, plans, pd.DataFrame(), {})
    assert (tmp_path / "region.html").read_text() == "mine"
