"""US units and the label of money, against hand figures."""

import json
import re
import zipfile
from dataclasses import replace

import pandas as pd
import pytest
from typer.testing import CliRunner
from woodstock_models import written
from worked import worked_plan

import forestgis as fg
from forestgis.cli import app
from forestgis.display import Display, with_unit
from forestgis.plan.labelling import relabelled
from forestgis.study.shown import shown_curve
from forestgis.write.fields import shown_summary
from forestgis.write.sentences import period_figures, result_sentences
from forestgis.write.wording import retold, retold_areas, retold_price

ACRES, CUBIC_FEET = 2.471054, 35.31467  # in a hectare, and in a cubic metre


@pytest.fixture(scope="module")
def plan():
    """Six hectares, each of which gives 60 m³; the work costs 2,550."""
    return worked_plan()


@pytest.mark.parametrize(
    ("unit", "text"),
    [
        ("ha", "247 acres"),
        ("m³", "3,531 ft³"),
        ("m³/ha", "1,429 ft³/acre"),
        ("m", "328 ft"),
        ("t", "110 short tons"),
        ("years", "100 years"),
    ],
)
def test_a_hundred_of_each_unit(unit, text):
    assert Display(is_us=True).amount(100, unit) == text


def test_symbols_go_before_the_amount_and_words_after():
    said = [with_unit("-5", label) for label in ("$", "£", "C$", "€", "SEK", "")]
    assert said == ["-$5", "-£5", "-C$5", "-5 €", "-5 SEK", "-5"]


@pytest.mark.parametrize(
    ("units", "area", "volume", "hectare", "cubic_metre"),
    [
        ("metric", "area_ha", "harvest_m3", 1, 1),
        ("us", "area_acres", "harvest_ft3", ACRES, CUBIC_FEET),
    ],
)
def test_the_work_list_adds_up_to_the_summary(
    plan, tmp_path, units, area, volume, hectare, cubic_metre
):
    for _ in range(2):  # its own files are known again
        plan.write(tmp_path / "p.gpkg", maps=False, units=units, overwrite=True)
    rows, stored = pd.read_csv(tmp_path / "p_worklist.csv"), fg.read_plan(tmp_path / "p.gpkg")
    assert rows[area].sum() == pytest.approx(6 * hectare, abs=0.02)
    assert rows[volume].sum() == pytest.approx(360 * cubic_metre, abs=2)
    assert rows.filter(like=f"{volume}_").iloc[0, 0] == round(60 * cubic_metre / hectare)
    assert period_figures(stored).filter(like="Harvest").iloc[0, 0] == f"{360 * cubic_metre:,.0f}"
    sheets = pd.read_excel(tmp_path / "p_worklist.xlsx", None, engine="calamine")
    for name in ("Work list", "Periods", "Cuttings by stand"):
        harvest = sheets[name].filter(regex="(?i)^harvest").iloc[:, 0]
        assert harvest.sum() == pytest.approx(360 * cubic_metre, abs=3)
    assert stored.treatment_units["harvest_m3"].sum() == pytest.approx(360)


def test_a_stored_plan_keeps_its_units_and_the_currency_stays_text(plan, tmp_path):
    label = "=<b>$x^$"
    plan.write(tmp_path / "a.gpkg", maps=False, units="us", currency=label)
    stored = fg.read_plan(tmp_path / "a.gpkg")
    stored.write(tmp_path / "b.gpkg", maps=False)
    said = " ".join(result_sentences(stored))
    assert "14.8 acres" in said and "12,713 ft³" in said and f"costs {label}2,550" in said
    page = (tmp_path / "b.html").read_text("utf-8")
    data = json.loads(re.search('application/json">(.*?)</script>', page)[1])
    assert data["units"]["fields"]["harvest_1"]["values"] == [857] * 6
    assert "<b>" not in page and "near 12,713 ft³" in page
    assert not re.search(
        r"\d (ha|m³)\b", re.sub("plan file: [^<]*", "", page.split('id="notices"')[0])
    )
    with zipfile.ZipFile(tmp_path / "b.qgz") as project:
        assert b"Cost (=&lt;b&gt;$x^$)" in project.read("plan.qgs")
    ax = stored.plot()
    assert "Clear felling, 2.5 acres" in [text.get_text() for text in ax.get_legend().texts]
    feet = int(next(t for t in ax.texts if t.get_text().endswith(" ft")).get_text()[:-3])
    (left, right), (west, east) = ax.lines[0].get_xdata(), ax.get_xlim()
    assert (right - left) * (east - west) == pytest.approx(feet * 0.3048)
    assert stored.plot(units="metric").get_legend().texts[0].get_text().endswith(" ha")


@pytest.mark.parametrize(("own", "sum_"), [("", "{}"), ("€", "{} €"), ("$", "${}")])
def test_stored_sentences_are_retold(plan, own, sum_):
    us = relabelled(replace(plan, run=plan.run | {"currency": own}), "us", "£")
    gap = "more than {} (0.5 %) more, counted in zone '5 ha' in period 2."
    assert retold(us, gap.format(sum_.format("1,200")), "npv", True) == gap.format("£1,200")
    # 3,531 ft³ is rounded up, as it is a bound.
    assert retold(us, gap.format("100 m³"), "harvest", True) == gap.format("3,600 ft³")
    assert retold(us, "10 to 20 ha") == "24.7 to 49.4 acres"
    price = "Easing the limit by {} would gain about {} of NPV."
    stored = price.format("1 ha", sum_.format("1,000"))
    assert retold_price(us, stored, "old_area") == price.format("1 acre", "£405")
    price = "{} more is worth about {} of harvest to this plan."
    assert retold_price(us, price.format(sum_.format(1), "2 m³"), "npv") == price.format(
        "£1", "70.6 ft³"
    )
    assert retold_areas(us, "Strips 20 m 2 ha") == "Strips 20 m 4.94 acres"


def test_notices_give_the_us_figure_and_then_the_metric_one():
    text = "Zone '5 ha' has 10 to 20 ha, 1 km of edge and 23 m²/ha; set min_width = 30."
    assert Display().glossed(text) == text
    assert Display(is_us=True).glossed(text) == (
        "Zone '5 ha' has 24.7 to 49.4 acres [10 to 20 ha], 0.621 mi [1 km] of edge and "
        "100 ft²/acre [23 m²/ha]; set min_width = 30."
    )


@pytest.mark.parametrize(
    ("units", "area"), [("us", "; 35.8 acres [14.5 ha]"), ("metric", "; 14.5 ha")]
)
def test_the_terminal_speaks_in_the_units_of_the_plan_file(tmp_path, units, area):
    written(tmp_path)
    (tmp_path / "plan.toml").write_text(
        f'[woodstock]\npath = "m.pri"\n[output]\nunits = "{units}"\n'
        '[[constraint]]\nvariable = "harvest"\nmin = 100000\n'
    )
    words = ["plan", str(tmp_path / "plan.toml"), "-o", str(tmp_path / "p.gpkg"), "--no-maps"]
    result = CliRunner().invoke(app, words)
    assert area in result.output
    assert ("3,531,467 ft³ [100,000 m³]" in str(result.exception)) == (units == "us")


def test_euro_prices_under_another_label_are_questioned(sample_plan):
    dollars = relabelled(sample_plan, None, "$")
    assert dollars.notices["text"].str.contains("prices are in euros").sum() == 1
    assert f"value is ${sample_plan.summary['npv'].sum():,.0f}." in " ".join(
        result_sentences(dollars)
    )
    assert not relabelled(dollars, None, "EUR").notices["text"].str.contains("are in euros").any()


def test_unknown_units_are_refused(plan, tmp_path):
    with pytest.raises(fg.InputError, match="units"):
        plan.write(tmp_path / "p.gpkg", units="imperial")


def test_a_curve_tells_its_units(sample_plan):
    row = {"plan": "a", "old_area": 1, "npv": 7, "gap_variable": "harvest", "gap_amount": 1}
    shown = shown_curve(pd.DataFrame([row]), relabelled(sample_plan, "us", None)).iloc[0]
    amounts = list(shown[["old_area_acres", "npv", "gap_amount"]])
    assert amounts == pytest.approx([ACRES, 7, CUBIC_FEET])
    assert shown["gap_unit"] == "ft³"


def test_a_variable_of_the_user_is_not_taken_for_an_area(plan):
    own = replace(plan, summary=plan.summary.assign(stems_ha=5))
    first = shown_summary(relabelled(own, "us", None)).iloc[0]
    assert (first["stems_ha"], first["cut_acres"]) == pytest.approx((5, 6 * ACRES))
