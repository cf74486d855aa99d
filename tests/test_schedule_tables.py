"""A schedule table, however it was saved, gives the same schedules or a clear message."""

import codecs

import numpy as np
import pandas as pd
import pytest
import shapely
from forests import felling_table, squares, stands
from hypothesis import given, settings
from hypothesis import strategies as st

import forestgis as fg

IDS = ["007", "mänty", "12"]
CLEAN = felling_table(IDS, volume=[212.5, 99.125, 180])


@pytest.fixture(scope="module")
def forest():
    return fg.read_stands(stands(squares(1, 3, 200), id=IDS))


def assert_same(schedules):
    found = schedules.to_frame()[CLEAN.columns]
    pd.testing.assert_frame_equal(found.astype(CLEAN.dtypes), CLEAN)


@settings(max_examples=60)
@given(
    locale=st.sampled_from([",.", ";,", ";.", "\t,", "\t.", ",,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Schedules of 2026\n\n"]),
    blank_rows=st.booleans(),
    heading=st.sampled_from([str, str.upper, " {} ".format]),
    order=st.permutations(range(len(CLEAN))),
)
def test_saved_forms(
    forest, tmp_path, locale, encoding, newline, title, blank_rows, heading, order
):
    rows = CLEAN.iloc[order].rename(columns=heading)
    text = rows.to_csv(sep=locale[0], decimal=locale[1], index=False, lineterminator="\n")
    text = title + text + blank_rows * f"\n{locale[0] * 7}\n"
    (tmp_path / "s.csv").write_bytes(text.replace("\n", newline).encode(encoding))
    assert_same(fg.read_schedules(forest, tmp_path / "s.csv"))


@settings(max_examples=150)
@given(place=st.integers(0, 700), cut=st.integers(0, 30), junk=st.binary(max_size=4))
def test_damage_never_gives_a_traceback(forest, tmp_path, place, cut, junk):
    data = CLEAN.to_csv(index=False).encode()
    (tmp_path / "s.csv").write_bytes(data[:place] + junk + data[place + cut :])
    try:
        table = fg.read_schedules(forest, tmp_path / "s.csv").to_frame()
    except fg.InputError as error:
        assert "s.csv" in str(error)
    else:
        assert np.isfinite(table.select_dtypes("number")).all(axis=None)


def test_decomposed_letters_match_and_a_stray_byte_is_found(forest, tmp_path):
    assert_same(fg.read_schedules(forest, CLEAN.replace("mänty", "ma\u0308nty")))
    (tmp_path / "s.csv").write_bytes(CLEAN.to_csv(index=False).encode() + b"\xe4")
    with pytest.raises(fg.InputError, match="is UTF-8, but line 20 is not"):
        fg.read_schedules(forest, tmp_path / "s.csv")


def test_excel_and_parquet(forest, tmp_path):
    CLEAN.to_excel(tmp_path / "s.xlsx", index=False, startrow=2, engine="xlsxwriter")
    CLEAN.to_parquet(tmp_path / "s.parquet")
    for name in ("s.xlsx", "s.parquet"):
        assert_same(fg.read_schedules(forest, tmp_path / name))


def test_a_wide_table_of_totals_with_other_names(forest):
    amounts = ["harvest", "net_income", "volume"]
    rows = CLEAN.replace({"final_felling": "CC", "none": "-"}).assign(**CLEAN[amounts] * 4)
    wide = rows.assign(period=2020 + 10 * rows["period"]).pivot(
        index=["unit_id", "schedule"], columns="period"
    )
    wide.columns = [f"{name}_{year}".replace("harvest", "cut") for name, year in wide.columns]
    options = {
        "columns": {"unit_id": "kuvio nro", "harvest": "cut_{period}"},
        "treatments": {"CC": "final_felling"},
        "totals": True,
    }
    wide = wide.reset_index().rename(columns={"unit_id": "kuvio nro"})
    assert_same(fg.read_schedules(forest, wide, **options))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (CLEAN[CLEAN["unit_id"] != "007"], "no schedules for 1 unit: 007"),
        (CLEAN.drop(3), "lacks the row of unit 007 schedule 1 period 2"),
        (CLEAN.iloc[[*CLEAN.index, 6]], "repeats the row of unit mänty schedule 0 period 1"),
        (CLEAN.replace({"volume": {180: np.nan}}), "'volume' is empty or impossible for unit 12"),
        (CLEAN.replace({"volume": {180: -9999}}), "'volume' is empty or impossible for unit 12"),
        (CLEAN.replace({"harvest": {180: "180 m3"}}), "'harvest' must hold numbers"),
        (CLEAN.replace({"harvest": {180: "180,5"}}), "mixes decimal points"),
        (CLEAN.replace("final_felling", "final_feling"), "unclear treatments: final_feling"),
        (CLEAN.drop(columns="treatment"), "no column 'treatment'"),
    ],
)
def test_faults_are_named(forest, tmp_path, rows, message):
    rows.to_csv(tmp_path / "s.csv", index=False)
    with pytest.raises(fg.InputError, match=rf"s\.csv.*{message}"):
        fg.read_schedules(forest, tmp_path / "s.csv")


def test_a_number_that_reads_two_ways_is_asked_about(forest, tmp_path):
    text = felling_table(IDS, volume=200).to_csv(sep=";", index=False).replace("10000", "10,000")
    (tmp_path / "s.csv").write_bytes(codecs.BOM_UTF8 + text.encode())
    with pytest.raises(fg.InputError, match="decimal mark or a thousands separator"):
        fg.read_schedules(forest, tmp_path / "s.csv")
    table = fg.read_schedules(forest, tmp_path / "s.csv", decimal=".").to_frame()
    assert table["net_income"].max() == 10_000


def saved(rows, path):
    if path.suffix == ".xlsx":
        rows.to_excel(path, index=False, engine="xlsxwriter")
    else:
        (rows.to_csv if path.suffix == ".csv" else rows.to_parquet)(path, index=False)
    return path


def widened(rows):
    wide = rows.pivot(index=["unit_id", "schedule"], columns="period")
    wide.columns = [f"{name}_{period}" for name, period in wide.columns]
    return wide.reset_index()


def row_of(count, **columns):
    return stands(squares(1, count), **columns)


def volumes(schedules):
    return schedules.to_frame().groupby("unit_id", sort=False)["volume"].max().tolist()


@pytest.mark.parametrize("layout", [pd.DataFrame.copy, widened])
@pytest.mark.parametrize("cells", [False, True])
def test_totals_of_a_clipped_stand_are_spread_over_its_whole_area(tmp_path, layout, cells):
    stands([shapely.box(0, 0, 100, 200)]).to_file(tmp_path / "half.gpkg")
    forest = fg.read_stands(stands(squares(1, 1, 200), id=[1]), boundary=tmp_path / "half.gpkg")
    forest = forest.to_squares(2500) if cells else forest
    assert forest.area_ha.sum() == pytest.approx(2)
    schedules = fg.read_schedules(forest, layout(felling_table([1], volume=800.0)), totals=True)
    assert volumes(schedules) == pytest.approx([200] * len(forest))


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".parquet"])
def test_text_ids_that_are_equal_as_numbers_are_different_stands(tmp_path, suffix):
    ids = ["12.1", "12.10", "01", "1"]
    path = saved(felling_table(ids, volume=[10, 20, 30, 40]), tmp_path / f"s{suffix}")
    assert volumes(fg.read_schedules(fg.read_stands(row_of(4, id=ids)), path)) == [10, 20, 30, 40]
    assert volumes(fg.read_schedules(fg.read_stands(row_of(2, id=ids[1:3])), path)) == [20, 30]
    saved(felling_table(["12.1", "1"]), path)
    with pytest.raises(fg.InputError, match=r"no schedules for 2 units: 12\.10, 01"):
        fg.read_schedules(fg.read_stands(row_of(2, id=ids[1:3])), path)


def test_a_spreadsheets_numbers_match_by_value_and_have_no_decimal_mark(tmp_path):
    path = saved(felling_table([7, 8], volume=[100.125, 20]), tmp_path / "s.xlsx")
    forest = fg.read_stands(row_of(2, id=["007", "008"]))
    assert volumes(fg.read_schedules(forest, path, decimal=",")) == [100.125, 20]


def test_schedule_labels_joins_and_filters_keep_text_apart(tmp_path):
    rows = felling_table([1], periods=1).replace({"schedule": {0: "1.1", 1: "1.10"}})
    both = pd.concat([rows.assign(run="01", volume=5), rows.assign(run="1")])
    saved(both.drop(columns="treatment"), tmp_path / "s.csv")
    saved(rows[["schedule", "treatment"]][::-1].rename(columns=str.upper), tmp_path / "key.csv")
    options = {"join": tmp_path / "key.csv", "where": {"run": "1"}}
    table = fg.read_schedules(fg.read_stands(row_of(1)), tmp_path / "s.csv", **options).to_frame()
    assert table[["schedule", "treatment", "volume"]].to_numpy().tolist() == [
        ["1.1", "none", 200],
        ["1.10", "final_felling", 0],
    ]


def test_a_joined_table_has_its_own_decimal_mark(tmp_path):
    saved(felling_table([1], periods=1), tmp_path / "s.csv")
    (tmp_path / "key.csv").write_text("schedule;npv\n0;1,250\n1;2,5\n")
    forest = fg.read_stands(row_of(1))
    table = fg.read_schedules(forest, tmp_path / "s.csv", join=tmp_path / "key.csv").to_frame()
    assert table["npv"].tolist() == [1.25, 2.5]


@pytest.mark.parametrize("layout", [pd.DataFrame.copy, widened])
@pytest.mark.parametrize("cells", [False, True])
def test_stands_are_named_by_several_columns_or_by_the_joined_id(tmp_path, layout, cells):
    forest = fg.read_stands(row_of(2, estate=["A", "B"], stand=[1, 1]), id=["estate", "stand"])
    forest = forest.to_squares(10_000) if cells else forest
    rows = layout(felling_table(["B_1", "A_1", "C_1"], volume=[20, 10, 30]))
    assert volumes(fg.read_schedules(forest, rows)) == [10, 20]
    rows = rows.assign(tila=rows.pop("unit_id").str[0], Stand="1.0")
    path = saved(rows, tmp_path / "s.csv")
    schedules = fg.read_schedules(forest, path, columns={"estate": "tila"})
    assert volumes(schedules) == [10, 20]
    assert set(schedules.values) == {"harvest", "net_income", "volume", "age"}


def test_a_table_by_row_numbers_still_fits_stands_whose_id_is_now_recognised(said):
    forest = fg.read_stands(row_of(2, kuvio=[2, 40]))
    assert volumes(fg.read_schedules(forest, felling_table([1, 2], volume=[10, 20]))) == [10, 20]
    assert "read as the stands' row numbers" in said.text


def test_a_graph_must_spell_text_ids_as_the_forest_does():
    graph = fg.read_stands(row_of(2, id=["12.1", "1"])).graph
    with pytest.raises(fg.InputError, match=r"ids that the forest lacks: 12\.1, 1"):
        fg.read_stands(row_of(2, id=["12.10", "01"])).with_graph(graph)


@pytest.mark.parametrize(
    ("column", "message"), [("volume", "48,000 m³/ha"), ("age", "48,000 years")]
)
def test_unbelievable_values_are_questioned(forest, said, column, message):
    fg.read_schedules(forest, CLEAN.assign(**{column: 48_000}))
    assert f"'{column}' reaches {message}" in said.text


@pytest.mark.parametrize(
    ("word", "meanings", "message"),
    [
        ("?", {}, r"unclear treatments: \?"),
        ("10", {"1.0": "thinning"}, "unclear treatments: 10"),
        ("CC", {"CC": "final_feling"}, "Did you mean 'final_felling'"),
    ],
)
def test_an_unclear_treatment_is_refused(forest, word, meanings, message):
    with pytest.raises(fg.InputError, match=message):
        fg.read_schedules(forest, CLEAN.replace("final_felling", word), treatments=meanings)


def test_treatments_as_signs_and_nordic_words(forest, said):
    signs = CLEAN.replace({"final_felling": "+", "none": ""})
    assert_same(fg.read_schedules(forest, signs, treatments={"+": "final_felling"}))
    assert_same(
        fg.read_schedules(forest, CLEAN.replace({"final_felling": "Slutavverkning", "none": "nej"}))
    )
    fg.read_schedules(forest, CLEAN.replace("final_felling", "burn"))
    assert "burn: counted as cut, but not as felling" in said.text


def test_a_wide_table_that_reads_two_ways_is_refused(forest):
    wide = widened(CLEAN)
    with pytest.raises(fg.InputError, match="harvest_1 and Harvest 1 could both be"):
        fg.read_schedules(forest, wide.assign(**{"Harvest 1": 0}))
    coded = wide.drop(columns=["treatment_1", "treatment_2"]).assign(treatment="2")
    with pytest.raises(fg.InputError, match="treatment '2' names no period"):
        fg.read_schedules(forest, coded)


def test_years_that_disagree_with_the_period_length_are_questioned(forest, said):
    table = CLEAN.assign(period=2020 + 5 * CLEAN["period"])
    assert fg.read_schedules(forest, table).horizon.period_length == 5
    fg.read_schedules(forest, table, fg.Horizon(period_length=10))
    assert "its years are 5 apart, but a period is 10 years" in said.text


def test_ids_with_a_point_say_nothing_of_the_decimal_mark(tmp_path):
    rows = felling_table(["12.1", "12.10"], volume=[212.5, 1.125])
    rows.to_csv(tmp_path / "s.csv", sep=";", decimal=",", index=False)
    forest = fg.read_stands(row_of(2, id=["12.1", "12.10"]))
    assert volumes(fg.read_schedules(forest, tmp_path / "s.csv")) == [212.5, 1.125]
