"""The summary, the report and the stored plan say how much land is barred, and by what."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
from forests import Case, felling_case, felling_table, mature, squares, stands
from matplotlib.colors import to_hex

import forestgis as fg
from forestgis.write import looks
from forestgis.write.sentences import result_sentences

HARVEST = [fg.Goal(variable="harvest", direction="max")]


def areas(plan):
    return {(row.effect, row.reason): row.area_ha for row in plan.barred.itertuples()}


@pytest.fixture
def estate(tmp_path):
    """Stands 1 to 8 are of 1 ha and 9 is of 5 ha. Stand 2 is barred for three reasons."""
    ids = np.arange(1, 10)
    frame = stands(
        [*squares(1, 8), shapely.box(900, 0, 1400, 100)],
        id=ids,
        land_class=np.where(ids == 1, 2, 1),
        restriction=np.isin(ids, [2, 3]).astype(int),
        valuable_habitat=(ids == 2).astype(int),
        may_cut=np.where(ids == 4, "N", "Y"),
        use=["", "park", "shore", "", "park", "shore", "nest", "", ""],
    )
    zones = [
        {"name": name, "column": "use", "values": [value], **terms}
        for name, value, terms in (
            ("<b>park", "park", {"allow": []}),
            ("shore", "shore", {"allow": ["thinning"]}),
            ("nest", "nest", {"allow": [], "periods": [1]}),
            ("counted", "nest", {}),
        )
    ]
    goal = [{"variable": "harvest", "direction": "max"}]
    case = Case(frame, felling_table(ids))
    return case.write(tmp_path, zone=zones, goal=goal, rules={"max_opening_ha": 4})


def test_each_reason_has_its_hectares_and_overlaps_count_once(cli, estate):
    out = cli("plan", estate, "-o", "p.gpkg", "--no-maps").out
    plan = fg.read_plan("p.gpkg")
    assert areas(plan) == {
        ("barred", "poorly productive or unproductive land"): 1,
        ("barred", "under a cutting restriction"): 2,
        ("barred", "valuable habitat"): 1,
        ("barred", "not marked as open to cutting"): 1,
        ("barred", "zone '<b>park'"): 2,
        ("limited", "zone 'shore' (only thinning)"): 1,
        ("limited", "zone 'nest' (no cutting in period 1)"): 1,
        ("limited", "larger than max_opening_ha = 4 (no final felling)"): 5,
    }
    assert plan.units["barred_by"][1] == (
        "under a cutting restriction; valuable habitat; zone '<b>park'"
    )
    assert list(plan.treatment_units["stands"].str.split(", ").explode().sort_values()) == list(
        "78"
    )
    report = Path("p.html").read_text("utf-8")
    assert "<b>park" not in report
    for text in (out, report):
        assert "Cutting is barred on 5.0 ha (38.5 % of the area)" in text
        assert "valuable habitat, 1.0 ha" in text
        assert "counts once" in text
        assert "Cutting is limited on another 7.0 ha" in text


def test_the_map_shows_barred_and_limited_land(estate):
    ax = fg.solve(fg.read_problem(estate)).plot()
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert labels[-2:] == ["May not be cut, 5.0 ha", "Cutting limited, 7.0 ha"]
    drawn = {
        to_hex(shapes.get_facecolor()[0]).upper(): len(shapes.get_paths()[0].to_polygons())
        for shapes in ax.collections
        if len(shapes.get_facecolor())
    }
    assert (drawn[looks.NOT_CUTTABLE], drawn[looks.LIMITED]) == (5, 3)


def test_locks_are_counted():
    case = felling_case(1, 3)
    first = fg.solve(case.problem(HARVEST))
    first.units.loc[[0, 1], "locked"] = True
    first.units.loc[0, ["treatment_1", "treatment_2"]] = "none"
    assert areas(fg.solve(case.problem(HARVEST, warm_start=first))) == {
        ("barred", "locked as uncut"): 1,
        ("limited", "locked to the cuttings given"): 1,
    }


def test_may_cut_of_yield_curves_is_counted(cli, tmp_path):
    stands(squares(1, 3), id=[1, 2, 3], age=90, curve="a", open=[1, 0, 0]).to_file("s.gpkg")
    Path("c.csv").write_text("curve,age,volume\na,0,0\na,100,300\n")
    Path("p.toml").write_text(
        '[input]\npath = "s.gpkg"\n'
        '[yield_curves]\npath = "c.csv"\nmin_felling_age = 80\nmay_cut = "open"\n'
    )
    out = cli("plan", "p.toml", "-o", "p.gpkg", "--no-maps").out
    assert "Cutting is barred on 2.0 ha" in out
    assert "may_cut" in out


def test_a_forest_with_nothing_barred_says_so(cli):
    mature(squares(1, 2), restriction=[0, 1]).to_file("s.gpkg")
    Path("p.toml").write_text('[input]\npath = "s.gpkg"\ncut_restricted = true\n')
    assert "No land is barred" in cli("plan", "p.toml", "-o", "p.gpkg", "--no-maps").out
    assert areas(fg.read_plan("p.gpkg")) == {}


def test_a_harvest_that_is_called_no_treatment_is_barred_too():
    case = felling_case(1, 3, restriction=[1, 0, 0], use=["", "park", ""])
    case.table["treatment"] = "none"
    park = fg.Zone(name="park", column="use", values=["park"], allow=[])
    units = fg.solve(case.problem(HARVEST, zones=[park])).units
    assert list(units["harvest_1"] + units["harvest_2"]) == [0, 0, 200]


def test_a_plan_of_the_first_release_claims_nothing_and_is_written_again(tmp_path):
    stored = shutil.copytree(Path(__file__).with_name("stored"), tmp_path / "stored")
    plan = fg.read_plan(next(stored.rglob("plan.gpkg")))
    assert plan.barred is None
    assert "barred" not in " ".join(result_sentences(plan))
    plan.write(tmp_path / "again.gpkg", maps=False)
    assert fg.read_plan(tmp_path / "again.gpkg").barred is None
    assert list(plan.units_that_are("barred")) == list(~plan.units["cuttable"])


@pytest.mark.parametrize("flags", [[], ["--units", "square", "--cell-area", "2500"]])
def test_with_no_id_column_the_work_list_names_rows(cli, flags):
    mature(squares(1, 3)).drop(columns="id").to_file("s.gpkg")
    cli("plan", "s.gpkg", "-o", "p.gpkg", "--no-maps", *flags)
    for labels in (
        pd.read_csv("p_worklist.csv", encoding="utf-8-sig")["stands"],
        pd.read_excel("p_worklist.xlsx", engine="calamine")["Stands"],
    ):
        assert len(labels) > 0
        assert labels.str.fullmatch(r"row [123](, row [123])*").all()


def test_a_name_cannot_steer_the_terminal(cli, tmp_path):
    zone = {"name": "\x1b[2Jpark", "column": "id", "values": [1], "allow": []}
    out = cli(
        "plan", felling_case(1, 2).write(tmp_path, zone=[zone]), "-o", "p.gpkg", "--no-maps"
    ).out
    assert "zone '?[2Jpark', 1.0 ha" in out


def test_a_column_added_to_the_treatment_units_reaches_the_work_list(tmp_path):
    plan = fg.solve(felling_case(1, 1).problem(HARVEST))
    plan.treatment_units["haul_km"] = 1.25
    plan.write(tmp_path / "p.gpkg", maps=False)
    assert list(pd.read_excel(tmp_path / "p_worklist.xlsx", engine="calamine")["haul_km"]) == [1.25]
