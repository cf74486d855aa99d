"""Regions of a few square stands, whose best plans can be worked out by hand."""

import uuid
from dataclasses import replace

import pytest
import tomli_w
from test_region_outputs import source

import forestgis as fg
from forestgis.region.edge_notices import warn_of_overlaps
from forestgis.region.spill import scratch
from forestgis.region.written import Written

QUICK = {"workers": 1, "output": {"maps": False}}
KILLED = uuid.uuid4().hex
PLACES = [(0, 0), (100, 0), (500, 0), (600, 0)]
OPTIONS = [("a", [1, 2]), ("a", [1, 2]), ("reserve", []), ("reserve", [])]


def plan_file(folder, name, **tables):
    tables = source(folder, PLACES, OPTIONS) | tables
    for table in ("input", "schedules"):
        tables[table]["path"] = tables[table]["path"].name
    (folder / name).write_text(tomli_w.dumps(tables))
    return folder / name


@pytest.fixture(scope="module")
def regions(tmp_path_factory):
    """Both stands of `a` are felled in period 1, unless that may give only 200 m³."""
    folder = tmp_path_factory.mktemp("edge_cases")
    goals = [
        {"variable": "npv", "direction": "max", "weight": 3},
        {"variable": "stocked_border", "period": "last", "utility": [[0, 0], [1, 1]], "weight": 1},
    ]
    tables = {"goal": goals, "class": {"stocked": {"volume": {"min": 100}}}}
    cap = [{"variable": "harvest", "period": 1, "max": 200}]
    files = (
        plan_file(folder, "free.toml", **tables),
        plan_file(folder, "capped.toml", constraint=cap, **tables),
    )
    (folder / "free/.runs").mkdir(parents=True)
    for name in ("study-together", f"{KILLED}.scratch"):
        (folder / "free/.runs" / name).touch()
    scratch(KILLED).mkdir()
    return [fg.plan_region(f, f.with_suffix(""), districts="estate", **QUICK) for f in files]


def test_the_bound_counts_the_borders_of_a_district_with_nothing_to_cut(regions):
    assert regions[0].utility == pytest.approx(0.75 * 1 + 0.25 * 0.5)
    assert regions[0].utility <= regions[0].bound < 1.01 * regions[0].utility


def test_two_regions_are_compared_by_their_totals_and_their_units(regions):
    free, capped = (region.files[0] for region in regions)
    assert [region.summary["harvest"].tolist() for region in regions] == [
        [400, 0, 0],
        [200, 200, 0],
    ]
    found = fg.diff(free, capped)
    assert found.totals.query("figure == 'npv' and period.isna()")["change"].item() == -100
    assert found.units[["district", "change"]].to_numpy().tolist() == [["a", "cutting moved"]]
    assert found.warnings == ()
    mixed = fg.diff(regions[0].plans["a"], capped)
    assert mixed.units is None and "only their totals" in mixed.warnings[-1]
    with pytest.raises(fg.InputError, match="one of its districts"):
        fg.check(free)


def test_a_killed_runs_scratch_is_cleared_by_the_next_run(regions):
    assert not scratch(KILLED).exists()
    assert not list(regions[0].files[0].parent.glob(".runs/*.scratch"))


def test_land_that_is_in_two_files_is_warned_of(regions, said):
    a, reserve = (Written.read(name, path) for name, path in regions[0].plans.items())
    del a.tables.run["settings"]["input"]["district"]
    warn_of_overlaps([a, reserve, replace(a, name="again")], a.tables.plane)
    assert "counted twice: 2 ha in a and again. " in said.text
