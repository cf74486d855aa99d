"""A schedule table, however it was saved, gives the same schedules or a clear message."""

import codecs

import numpy as np
import pandas as pd
import pytest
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
