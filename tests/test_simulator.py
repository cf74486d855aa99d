"""The growth models against the check values of their specification, and money by hand."""

import numba
import numpy as np
import pytest
from forests import A, mature, squares, stands

import forestgis as fg
from forestgis.schedules.finnish.kernels import cohorts, cutting, growth, initial, trees
from forestgis.schedules.finnish.kernels.records import INVENTORY, STAND
from forestgis.schedules.finnish.simulate import settings_record
from forestgis.schedules.finnish.sites import site_records
from forestgis.schedules.finnish.tree_table import tree_table
from forestgis.settings.simulator import Simulator

PINE, SPRUCE, BIRCH = range(3)
TABLE = tree_table(0.1, 7.0, 3.0)
SETTINGS = settings_record(Simulator())[0]


def site(fertility, **settings):
    columns = np.array([fertility]), np.array([False]), np.array([1200.0])
    return site_records(*columns, Simulator(**settings))[0]


@numba.njit
def one_tree(site, species, table):
    rivals = 10.0 * (species == 0), 10.0 * (species == 1), 10.0 * (species == 2)
    return (
        trees.increment(site, species, 20.0, np.log(26), rivals[0], rivals[1], rivals[2]),
        trees.survival(site, species, 20.0, rivals[0], rivals[1], rivals[2]),
        1 / trees.growing_space(site, species, 20.0),
        trees.guide_height(site, species, 50.0),
        trees.height_shape(species, 20.0),
        1000 * trees.stem_volume(species, 20.0, 18.0),
        trees.looked_up(table, species, 20.0, 18.0, 1),
        trees.looked_up(table, species, 20.0, 18.0, 2),
        trees.looked_up(table, species, 20.0, 18.0, 0),
    )


@pytest.mark.parametrize(
    ("species", "silver_from", "expected"),
    [
        (PINE, 0, (1.5818, 0.99344, 1453, 17.01, 10.983, 273.7, 0.691, 0.290, 170.0)),
        (SPRUCE, 0, (1.6154, 0.99062, 1604, 17.23, 14.325, 279.6, 0.646, 0.334, 186.5)),
        (BIRCH, 0, (1.5709, 0.98621, 979, 20.82, 12.149, 259.1, 0.421, 0.559, 196.0)),
        (BIRCH, 2000, (0.9471, 0.98621, 1156, 17.72, 12.149, 259.1, 0.421, 0.559, 196.0)),
    ],
)
def test_single_equations(species, silver_from, expected):
    found = one_tree(site(3, silver_birch_temperature_sum=silver_from), species, TABLE)
    rounding = (1e-4, 1e-5, 1, 0.01, 1e-3, 0.1, 1e-3, 1e-3, 0.1)
    assert (np.abs(np.subtract(found, expected)) <= 0.51 * np.array(rounding)).all(), found


@numba.njit
def state(stand, species):
    diameter = cohorts.mean_diameter_of(stand, species)
    area, volume = cohorts.basal_area_of(stand, species), cohorts.volume_of(stand, species)
    return stand.top[species], diameter, area, volume


@numba.njit
def started(stand, known, site, settings):
    initial.start_stand(stand, known, site, settings)
    return state(stand, 0)


def pine_from(fertility, **measures):
    known, stand = np.zeros(1, INVENTORY), np.zeros(1, STAND)
    for name in ("age", "volume", "basal_area", "diameter", "height", "stems"):
        known[name] = measures.get(name, np.nan)
    known["share"] = 1, 0, 0
    return started(stand[0], known[0], site(fertility), SETTINGS), stand[0]


def test_cohorts_from_stand_means():
    (top, _, _, volume), stand = pine_from(3, age=60, basal_area=20, diameter=20, height=17)
    found = *stand["d"][0, [0, -1]], stand["n"][0].sum(), top, volume
    assert found == pytest.approx((13.68, 26.66, 711.8, 18.43, 165.3), rel=4e-4)


def test_a_stand_from_age_and_volume():
    found, _ = pine_from(4, age=60, volume=150)
    assert found == pytest.approx((16.77, 21.26, 19.66, 150), rel=4e-4)


@numba.njit
def planted(site, settings, table, work, thins):
    """By five years of age from 20: H, D, G, V, carbon and the thinning that follows."""
    stand, rows = work[0], np.zeros((21, 6))
    cutting.plant(stand, site, settings)
    growth.grow(stand, site, settings, 20.0, work[1])
    for row in rows:
        growth.measure(stand, table)
        row[0], row[1], row[2], row[3] = state(stand, site.planted)
        row[4], stand.harvest = stand.mass / 2000, 0
        share = cutting.due_cuttings(stand, site, settings)[0]
        if thins and share > 0:
            cutting.cut_stand(stand, share, settings, table, work[1])
        row[5] = stand.harvest
        growth.grow(stand, site, settings, 5.0, work[1])
    return rows


# At 20, 40, … 120 years: H; unthinned D, G, V and carbon; thinned D, G and V. Then the thinnings.
REFERENCE_STANDS = {
    "pine VT": (
        site(4),
        """7.9 9.5 11.7 45 15 9.5 11.7 45      13.3 15.4 29.8 179 59 16.3 18.7 115
        16.8 19.9 43.9 325 104 22.4 21.5 165   19.2 23.7 46.0 388 121 27.8 21.1 184
        21.1 27.2 46.4 428 129 32.7 19.1 182   22.6 30.3 46.6 459 135 36.5 23.3 235""",
        {35: 55, 50: 59, 70: 69, 95: 72},
    ),
    "spruce MT": (
        site(3),
        """6.2 5.8 3.8 11 7 5.8 3.8 11         14.4 14.4 25.2 151 59 14.4 25.2 151
        19.4 20.0 42.8 344 121 21.9 22.8 190   22.1 24.6 54.0 488 165 28.6 24.5 230
        23.5 28.9 58.9 558 186 34.9 23.1 225   24.2 33.1 60.9 581 194 40.0 28.3 272""",
        {40: 42, 55: 81, 70: 78, 90: 83, 120: 81},
    ),
    "spruce OMT": (
        site(2),
        """7.3 7.0 5.6 17 10 7.0 5.6 17        16.8 17.0 33.9 237 87 17.0 33.9 237
        22.7 23.4 53.1 497 163 26.1 27.6 267   26.0 28.9 58.9 622 196 33.7 29.0 315
        27.6 34.2 63.1 696 215 40.8 27.3 305   28.4 39.1 63.5 702 215 46.4 32.2 354""",
        {40: 83, 55: 110, 70: 106, 90: 105},
    ),
    "silver birch OMT": (
        site(2, poorest_birch_site=3),
        """12.5 11.2 13.9 73 29 11.2 13.9 73   20.0 19.2 30.8 266 98 21.8 18.2 158
        24.6 26.1 30.2 320 113 31.8 17.3 178   27.8 33.0 29.5 343 117 40.6 18.2 199
        30.3 39.4 28.8 350 116 48.3 17.0 189   32.3 45.3 28.3 348 112 54.5 19.8 221""",
        {25: 50, 35: 59, 45: 64, 55: 59, 70: 71, 90: 66},
    ),
}


@pytest.mark.parametrize("name", REFERENCE_STANDS)
def test_reference_stands(name):
    place, figures, thinnings = REFERENCE_STANDS[name]
    wild, thinned = (planted(place, SETTINGS, TABLE, np.zeros(2, STAND), t) for t in (False, True))
    found = np.hstack([wild[::4, :5], thinned[::4, 1:4]])
    expected = np.array(figures.split(), float).reshape(found.shape)
    rounding = np.array([0.1, 0.1, 0.1, 1, 1, 0.1, 0.1, 1])
    assert (np.abs(found - expected) <= np.maximum(0.51 * rounding, 0.002 * expected)).all()
    assert {20 + 5 * n: round(v) for n, v in enumerate(thinned[:, 5]) if v} == thinnings


@pytest.mark.parametrize(("periods", "length"), [(1, 5), (3, 20), (4, 7), (12, 5)])
def test_schedules_over_any_horizon(periods, length):
    forest = fg.synthetic_forest(30)
    table = fg.simulate(forest, fg.Horizon(periods=periods, period_length=length)).to_frame()
    schedules = table.groupby(["unit_id", "schedule"])
    resting = table[table["schedule"] == 0]
    assert len(resting) == 30 * periods
    assert set(resting["treatment"]) == {"none"}
    assert ((table["harvest"] > 0) == (table["treatment"] != "none")).all()
    assert (table["sawlog"] + table["pulpwood"] <= table["harvest"]).all()
    felled = table[table["treatment"] == "final_felling"]
    assert set(felled["age"]) == {length / 2}
    assert set(felled["period"]) == set(range(1, periods + 1))
    start = (table["volume"] + table["harvest"] - table["growth"]).to_numpy()
    today = forest.inventory["volume"].to_numpy()[table["unit_id"] - 1]
    before = np.where(table["period"] == 1, today, schedules["volume"].shift())
    assert start == pytest.approx(before, abs=0.01)


def test_income_and_npv_of_a_felling_by_hand():
    forest = fg.read_stands(mature([A]), temperature_sum=1200)
    settings = {"interest": 0.04, "sawlog_price": {"spruce": 80}, "planting_cost": 700}
    table = fg.simulate(forest, fg.Horizon(periods=2, period_length=8), **settings).to_frame()
    row = table.query("period == 1 and treatment == 'final_felling'").iloc[0]
    income = row["sawlog"] * 80 * 1.03 + row["pulpwood"] * 19.97 * 1.12 - 390 - 700
    assert row["net_income"] == pytest.approx(income, rel=1e-5)
    assert row["npv"] == pytest.approx(income / 1.04**4, rel=1e-5)
    uncut = table.query("schedule == 0").iloc[-1]
    assert 40 < uncut["npv"] * 1.04**16 / uncut["volume"] < 85  # the ending value of a m³


def test_young_stands_are_not_felled_and_mixtures_keep_their_species():
    columns = {"age": [25, 90], "volume_pine": [30, 150], "volume_birch": [10, 60], "site": 3}
    forest = fg.read_stands(stands(squares(1, 2), **columns), temperature_sum=1200)
    table = fg.simulate(forest, fg.Horizon(periods=2, period_length=5)).to_frame()
    assert set(table.query("treatment == 'final_felling'")["unit_id"]) == {2}
    uncut = table.query("schedule == 0")
    assert (uncut["broadleaf_volume"] / uncut["volume"]).between(0.2, 0.35).all()


def test_a_volume_computed_from_us_units_is_questioned():
    with pytest.raises(fg.InputError, match=r"computed from the trees' sizes reaches.*US units"):
        fg.simulate(fg.read_stands(stands([A], age=[80], basal_area=140, diameter=20, height=70)))


def test_sizes_that_contradict_the_given_volume_are_questioned(said):
    sizes = {"basal_area": 28, "diameter": 26, "height": [21, 21]}
    fg.simulate(fg.read_stands(mature(squares(1, 2), volume=[280, 28], **sizes)))
    assert "in units 2, the volume computed from the trees' sizes" in said.text


@pytest.mark.parametrize(("name", "code"), [("site", 14), ("site", 2.5), ("species", 202)])
def test_a_code_outside_the_finnish_list_gets_no_default(name, code):
    with pytest.raises(fg.InputError, match=rf"(?s){code}.*input\.values"):
        fg.simulate(fg.read_stands(mature([A], **{name: code})))


def test_a_temperature_sum_that_is_set_aside_is_named(said):
    fg.simulate(fg.read_stands(mature([A], temperature_sum=12)))
    assert "is as low as 12 d.d., and was not used" in said.text
