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
