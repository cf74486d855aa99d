import numpy as np
import pytest
from forests import squares, stands
from hypothesis import given, settings
from hypothesis import strategies as st

import forestgis as fg

CURVES = "curve,age,volume\nwild,50,100.5\nwild,100,300.5\nwild,110,310.5\nplanted,20,80\n"
OPTIONS = {"min_felling_age": 80, "after_felling": "next", "may_cut": "open"}


@pytest.fixture(scope="module")
def forest():
    columns = {"curve": "wild", "next": "planted", "age": [70, 100, 100], "open": [1, 1, 0]}
    return fg.read_stands(stands(squares(1, 3), **columns))


def table_of(forest, path, **options):
    table = fg.read_yield_curves(forest, path, fg.Horizon(periods=3), **OPTIONS | options)
    return table.to_frame()


@settings(max_examples=25)
@given(
    finnish=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    order=st.permutations(CURVES.split()[1:]),
)
def test_fellings_by_hand(forest, tmp_path, finnish, encoding, order):
    text = "\r\n".join([CURVES.split()[0], *order])
    text = text.replace(",", ";").replace(".", ",") if finnish else text
    (tmp_path / "c.csv").write_bytes(text.encode(encoding))
    table = table_of(forest, tmp_path / "c.csv")
    fellings = table[table["treatment"] == "final_felling"].sort_values(["unit_id", "period"])
    assert fellings[["unit_id", "period", "harvest", "volume"]].to_numpy().tolist() == [
        [1, 2, 240.5, 20],
        [1, 3, 280.5, 20],
        [2, 1, 305.5, 20],
        [2, 2, 310.5, 20],
        [2, 3, 310.5, 20],
    ]


def test_thinning_and_money_by_hand(forest, tmp_path):
    (tmp_path / "c.csv").write_text(CURVES)
    thinning = {"min_age": 70, "max_age": 80, "share": 0.25, "recovery_years": 20}
    table = table_of(forest, tmp_path / "c.csv", thinning=thinning, price=30, interest=0.02)
    row = table[table["treatment"] == "thinning"].iloc[0]
    assert row["harvest"] == pytest.approx(200.5 / 4)
    assert row["volume"] == pytest.approx(220.5 * (1 - 0.25 * 15 / 20))
    assert row["npv"] == pytest.approx(30 * 200.5 / 4 / 1.02**5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CURVES.replace("planted", "plantd"), "lacks planted, which 'next' gives for units 1, 2"),
        (CURVES + "wild,50,90\n", "two volumes for curve wild age 50"),
        (CURVES + "wild,120,\n", r"data rows 5 \(curves wild\)"),
    ],
)
def test_faults_are_named(forest, tmp_path, text, message):
    (tmp_path / "c.csv").write_text(text)
    with pytest.raises(fg.InputError, match=message):
        table_of(forest, tmp_path / "c.csv")


def test_a_mistyped_curve_name_is_questioned(forest, tmp_path, said):
    (tmp_path / "c.csv").write_text(CURVES.replace("wild,100", "Wild,100"))
    table_of(forest, tmp_path / "c.csv")
    assert "no unit follows the curves 'Wild'" in said.text


def felled(frame, tmp_path, text=CURVES, **options):
    (tmp_path / "c.csv").write_text(text)
    forest = fg.read_stands(frame)
    schedules = fg.read_yield_curves(forest, tmp_path / "c.csv", min_felling_age=80, **options)
    goals = [fg.Goal(variable="harvest", direction="max")]
    plan = fg.solve(fg.Problem(forest, schedules, goals), "hero")
    return plan.units.assign(cut=plan.units.filter(regex=r"harvest_\d").sum(axis=1))


@pytest.mark.parametrize("column", ["may_cut", "thlb"])
@pytest.mark.parametrize("words", ["Y N", "T F", "kyllä ei", "ja nej", "Ja Nei", "1 0"])
def test_no_means_no(tmp_path, column, words):
    frame = stands(squares(1, 3), curve="wild", age=120, **{column: [*words.split(), None]})
    assert felled(frame, tmp_path, may_cut=column)["cut"].tolist() == [310.5, 0, 0]


def test_an_unknown_word_for_may_cut_is_refused_with_the_values_seen(tmp_path):
    frame = stands(squares(1, 2), curve="wild", age=120, thlb=["Y", "reserve"])
    with pytest.raises(fg.InputError, match="Its values are 'Y', 'reserve'"):
        felled(frame, tmp_path, may_cut="thlb")


@pytest.mark.parametrize("column", ["may_cut", "thlb"])
def test_no_cell_that_reaches_into_a_closed_stand_is_cut(tmp_path, column):
    (tmp_path / "c.csv").write_text(CURVES)
    forest = fg.read_stands(stands(squares(1, 2), curve="wild", age=120, **{column: [1, 0]}))
    cells = forest.to_hexagons(900)
    table = fg.read_yield_curves(cells, tmp_path / "c.csv", min_felling_age=80, may_cut=column)
    cut = cells.units[table.to_frame().groupby("unit_id")["harvest"].max().to_numpy() > 0]
    assert cut.area.sum() > 5000
    assert cut.union_all().intersection(forest.units.geometry[1]).area < 1


@pytest.mark.parametrize("lookup", [False, True])
@pytest.mark.parametrize(("curve", "age"), [(None, None), ("wild", None), (None, 0), ("lake", -1)])
def test_a_lake_stays_in_the_plan_uncut(tmp_path, curve, age, lookup):
    frame = stands(squares(1, 2), curve=["wild", curve], age=[120, age], thlb=[1, 0])
    (tmp_path / "next.csv").write_text("old,new\nwild,planted\n")
    table = {"path": tmp_path / "next.csv", "stand_column": "curve", "key": "old", "curve": "new"}
    units = felled(frame, tmp_path, may_cut="thlb", after_felling_table=table if lookup else None)
    assert units["cut"].tolist() == [310.5, 0]
    assert units.loc[1, ["area_ha", "volume_3", "age_3", "old_3"]].tolist() == [1, 0, 0, False]
    assert np.isnan(units.loc[1, "start_age"])


@pytest.mark.parametrize(("curve", "age"), [(None, 90), ("wild", None)])
def test_a_stand_that_may_be_cut_needs_an_age_and_a_curve(tmp_path, curve, age):
    frame = stands(squares(1, 2), curve=["wild", curve], age=[120, age])
    with pytest.raises(fg.InputError, match=r"(units|for) 2\..*may_cut"):
        felled(frame, tmp_path)


def test_curve_names_that_are_equal_as_numbers_are_different_curves(tmp_path):
    frame = stands(squares(1, 2), curve=["12.10", "01"], age=120)
    text = "curve,age,volume\n12.1,100,10\n1,100,20\n"
    with pytest.raises(fg.InputError, match=r"lacks 12\.10, 01"):
        felled(frame, tmp_path, text)
    assert felled(frame, tmp_path, text + "12.10,100,30\n01,100,40\n")["cut"].tolist() == [30, 40]


@pytest.mark.parametrize(
    ("points", "message"),
    [("wild,100,48000", r"reaches 48,000 m³/ha.*wild"), ("wild,2030,200", "not calendar years")],
)
def test_an_impossible_curve_is_refused(tmp_path, points, message):
    with pytest.raises(fg.InputError, match=message):
        felled(
            stands(squares(1, 1), curve=["wild"], age=90), tmp_path, f"curve,age,volume\n{points}"
        )


def test_curves_by_age_class_are_questioned(tmp_path, said):
    text = "curve,age,volume\nwild,5,100\nwild,10,300\n"
    felled(stands(squares(1, 1), curve=["wild"], age=90), tmp_path, text)
    assert "If its ages are periods or age classes" in said.text


def test_a_curve_name_with_a_point_goes_with_decimal_commas(tmp_path):
    frame = stands(squares(1, 1), curve=["12.10"], age=120)
    assert felled(frame, tmp_path, "curve;age;volume\n12.10;100;30,5\n")["cut"].tolist() == [30.5]
