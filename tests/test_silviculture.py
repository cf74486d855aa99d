"""Kinds of cutting, the work that follows them and calendar years, from the table to the files."""

import numpy as np
import pandas as pd
import pytest
import shapely
from forests import squares, stands
from matplotlib.figure import Figure
from worked import worked_plan, worked_table

import forestgis as fg
from forestgis.settings.simulator import SIMULATOR_VERSION, Simulator


@pytest.fixture(scope="module")
def plan():
    return worked_plan(inventory_year=2025)


def test_a_treatment_unit_has_its_largest_kind_and_the_hectares_of_each(plan):
    assert plan.units["cutting_1"].tolist()[:2] == ["first_thinning", "thinning_from_above"]
    assert plan.units["dead_wood_2"].tolist() == [4] * 6
    cuts = plan.treatment_units.set_index("treatment")
    assert cuts.loc["thinning", ["area_ha", "cutting", "cutting_areas"]].tolist() == [
        3,
        "thinning_from_above",
        "Thinning from above 2 ha; First thinning 1 ha",
    ]
    assert pd.isna(cuts.loc["selection", "cutting_areas"])
    first = plan.summary.iloc[0]
    assert first[["cutting_first_thinning_ha", "selection_ha", "cut_ha"]].tolist() == [1, 1, 6]


def test_joined_units_with_the_same_work_are_one_row_with_its_cost(plan):
    work, rates = plan.silviculture, Simulator()
    assert work[["period", "work", "area_ha", "stands"]].to_numpy().tolist() == [
        [1, "soil_preparation", 2, "4, 5"],
        [1, "planting", 1, "4"],
        [2, "tending", 2, "4, 5"],
        [2, "other", 1, "1"],
    ]
    soil = 1000 * rates.soil_preparation_cost / (rates.soil_preparation_cost + rates.planting_cost)
    assert work["cost"].tolist() == pytest.approx([soil + 300, 1000 - soil, 1200, 50])
    assert work.area.tolist() == pytest.approx([2e4, 1e4, 2e4, 1e4])


def test_simulated_work_matches_a_recount_of_the_chosen_schedules(sample_problem, sample_plan):
    units, work = sample_plan.units, sample_plan.silviculture
    chosen = sample_problem.schedules.to_frame().merge(units[["unit_id", "schedule", "area_ha"]])
    costs = (chosen["silviculture_cost"] * chosen["area_ha"]).groupby(chosen["period"]).sum()
    assert work.groupby("period")["cost"].sum().tolist() == pytest.approx(costs.tolist())
    assert sample_plan.summary["silviculture_cost"].tolist() == pytest.approx(costs.tolist())
    assert set(work["work"]) == {"soil_preparation", "planting", "tending"}
    for (period, kind), rows in work.groupby(["period", "work"]):
        done = chosen[(chosen["period"] == period) & (chosen[kind] > 0)]
        land = units[units["unit_id"].isin(done["unit_id"])].union_all()
        assert shapely.symmetric_difference(rows.union_all(), land).area < 1e-3 * land.area
        if kind != "tending":
            rate = sample_plan.settings["simulator"][f"{kind}_cost"]
            assert rows["cost"].sum() == pytest.approx(rate * (done[kind] @ done["area_ha"]), 1e-5)
    assert sample_plan.run["simulator_version"] == SIMULATOR_VERSION


def test_the_files_hold_the_work_and_the_years_and_are_replaced_later(plan, tmp_path):
    path = tmp_path / "p.gpkg"
    plan.write(path, maps=False, shapefiles=True)
    stored = fg.read_plan(path)
    assert stored.silviculture["cost"].tolist() == plan.silviculture["cost"].tolist()
    assert (stored.run["inventory_year"], stored.run["simulator_version"]) == (2025, None)
    years = stored.summary[["start_year", "end_year", "first_year", "last_year"]]
    assert years.to_numpy().tolist() == [[0, 10, 2025, 2034], [10, 20, 2035, 2044]]
    cuts = pd.read_csv(tmp_path / "p_worklist.csv")
    assert list(cuts)[:5] == ["number", "period", "years", "treatment", "area_ha"]
    assert cuts["harvest_m3"].sum() == plan.summary["harvest"].sum()
    assert cuts[["years", "calendar_years"]].iloc[0].tolist() == ["0–10", "2025–2034"]
    assert pd.read_csv(tmp_path / "p_worklist_silviculture.csv")["cost"].sum() == 2550
    sheets = pd.read_excel(tmp_path / "p_worklist.xlsx", None, engine="calamine")
    assert "Selection cutting" in set(sheets["Work list"]["Kind of cutting"])
    by_stand = sheets["Cuttings by stand"].set_index("Unit")
    thinned = cuts["number"][cuts["treatment"] == "thinning"].item()
    assert by_stand.loc[1, ["No.", "Kind of cutting"]].tolist() == [thinned, "First thinning"]
    assert by_stand.loc[2, ["No.", "Kind of cutting"]].tolist() == [thinned, "Thinning from above"]
    assert "Soil preparation" in set(sheets["Silviculture"]["Work"])
    assert (tmp_path / "p_shapefiles" / "silviculture.shp").exists()

    bare = worked_plan(worked_table().drop(columns=["cutting", "silviculture_cost"]))
    bare.write(path, maps=False, overwrite=True)
    assert fg.read_plan(path).silviculture is None
    assert "first_year" not in bare.summary
    assert not list(tmp_path.rglob("*silviculture*"))


def test_maps_name_the_kinds_the_work_and_the_years(plan):
    def legend(**what):
        ax = plan.plot(ax=Figure().subplots(), **what)
        return ax.get_title(), [text.get_text() for text in ax.get_legend().get_texts()]

    title, entries = legend()
    assert title == "Treatments: Period 1 (2025–2034)"
    assert {"Thinning from above, 2.0 ha", "Selection cutting, 1.0 ha"} < set(entries)
    assert "Tending of seedlings, 2.0 ha" in legend(theme="silviculture", period=2)[1]


def test_units_without_geometry_get_a_plain_table_of_work(tmp_path):
    forest = fg.read_stands(pd.DataFrame({"id": np.arange(1, 7), "area_ha": 2.0}))
    for _ in range(2):
        worked_plan(forest=forest).write(tmp_path / "p.gpkg", overwrite=True)
    work = fg.read_plan(tmp_path / "p.gpkg").silviculture
    assert "geometry" not in work
    assert work[work["work"] == "tending"]["stands"].tolist() == ["4", "5"]
    assert work["cost"].sum() == pytest.approx(2 * 2550)


@pytest.fixture(scope="module")
def forest():
    return fg.read_stands(stands(squares(1, 6), id=np.arange(1, 7)))


def test_a_simulated_table_reads_back_whole_without_a_warning(sample_problem, tmp_path, said):
    forest, made = sample_problem.forest, sample_problem.schedules.to_frame()
    made.to_csv(tmp_path / "s.csv", index=False)
    read = fg.read_schedules(forest, tmp_path / "s.csv", sample_problem.schedules.horizon)
    texts = {"treatment": str, "cutting": str}
    pd.testing.assert_frame_equal(
        read.to_frame().astype(texts), made.astype(texts), check_dtype=False, rtol=1e-4
    )
    assert said.text == ""


def test_a_table_may_bring_its_own_kinds_in_either_layout(forest, said):
    table = worked_table().replace({"first_thinning": "Ylis", "thinning_from_above": ""})
    wide = table.pivot_table(index=["unit_id", "schedule"], columns="period", aggfunc="first")
    wide.columns = [f"{name}_{period}" for name, period in wide.columns]
    for rows in (table, wide.reset_index()):
        kinds = fg.read_schedules(forest, rows).to_frame()["cutting"].tolist()
        assert kinds[:4] == ["Ylis", "none", "thinning", "none"]
    assert "selection" not in said.text


def test_a_column_of_numbers_called_cutting_stays_a_variable(forest):
    schedules = fg.read_schedules(forest, worked_table().assign(cutting=2.5))
    assert schedules.cutting is None
    assert (schedules.values["cutting"] == 2.5).all()
