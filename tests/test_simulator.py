"""The growth models against the check values of their specification, and money by hand."""

import numba
import numpy as np
import pytest
from forests import A, mature, squares, stands

import forestgis as fg
from forestgis.compiled.linking import KernelCompiler
from forestgis.schedules.finnish.job import settings_record
from forestgis.schedules.finnish.kernels import (
    cohorts,
    cutting,
    dead_wood,
    growth,
    initial,
    selection,
    timber,
    trees,
    young,
)
from forestgis.schedules.finnish.kernels.records import (
    BASAL_AREA,
    FORM,
    INVENTORY,
    MASS,
    PULPWOOD_SHARE,
    SAWLOG_SHARE,
    STAND,
)
from forestgis.schedules.finnish.sites import site_records
from forestgis.schedules.finnish.tree_table import tree_table
from forestgis.settings.simulator import Simulator

compiled = numba.njit(pipeline_class=KernelCompiler)  # only a kernel can call the helpers
PINE, SPRUCE, BIRCH = range(3)
TABLE = tree_table(0.1, 7.0, 3.0)
# The specification's stands know only the basal-area limits, and no old age.
PLAIN = Simulator(
    old_density=1,
    stagnation=0,
    death_from_age=False,
    max_thinning_share=0.4,
    first_thinning_from=40,
    first_thinning_leaves={"pine": 9999, "spruce": 9999, "birch": 9999},
    retention_trees=0,
)
SETTINGS = settings_record(PLAIN)[0]


def site(fertility, degree_days=1200.0, **settings):
    columns = np.array([fertility]), np.array([False]), np.array([degree_days])
    return site_records(*columns, Simulator(**settings))[0]


@compiled
def one_tree(site, species, table):
    rivals = 10.0 * (species == 0), 10.0 * (species == 1), 10.0 * (species == 2)
    return (
        trees.increment(site, species, 20.0, np.log(26), rivals[0], rivals[1], rivals[2]),
        trees.survival(site, species, 20.0, rivals[0], rivals[1], rivals[2]),
        1 / trees.growing_space(site, species, 20.0),
        trees.guide_height(site, species, 50.0),
        trees.height_shape(species, 20.0),
        1000 * trees.looked_up(table, species, 20.0, 18.0, FORM) * 20**2 * 18,
        trees.looked_up(table, species, 20.0, 18.0, SAWLOG_SHARE),
        trees.looked_up(table, species, 20.0, 18.0, PULPWOOD_SHARE),
        trees.looked_up(table, species, 20.0, 18.0, MASS),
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


def live(stand, *names):
    return [stand[name][: stand["count"]] for name in names]


def state(stand, species):
    """H, D, G and V."""
    d, n, v = live(stand, "d", "n", "v")
    area = BASAL_AREA * n * d**2
    return stand["top"][species], area @ d / area.sum(), area.sum(), n @ v


@compiled
def start(stand, known, site, settings, table):
    initial.start_stand(stand, known, site, settings, table)


@compiled
def grow(stand, site, settings, table, years):
    growth.grow(stand, site, settings, table, years)
    timber.measure(stand, settings, table)


def pine_from(fertility, **measures):
    known, stand = np.zeros(1, INVENTORY), np.zeros(1, STAND)[0]
    for name in ("age", "volume", "basal_area", "diameter", "height", "stems"):
        known[name] = measures.get(name, np.nan)
    known["share"][0, 0] = 1
    start(stand, known[0], site(fertility), SETTINGS, TABLE)
    return state(stand, PINE), stand


def test_cohorts_from_stand_means():
    (top, _, _, volume), stand = pine_from(3, age=60, basal_area=20, diameter=20, height=17)
    found = *stand["d"][[0, 9]], stand["n"].sum(), top, volume
    assert found == pytest.approx((13.68, 26.66, 711.8, 18.43, 165.3), rel=4e-4)


@pytest.mark.parametrize("stems", [680, 800])
def test_cohorts_hold_the_counted_stems(stems):
    found, stand = pine_from(3, age=60, basal_area=20, diameter=20, height=17, stems=stems)
    assert (*found[1:3], stand["n"].sum()) == pytest.approx((20, 20, stems), rel=2e-3)


def test_a_stand_from_age_and_volume():
    found, _ = pine_from(4, age=60, volume=150)
    assert found == pytest.approx((16.77, 21.26, 19.66, 150), rel=4e-4)


@compiled
def plant(stand, site, settings):
    young.regenerate(stand, site, settings, False)


@compiled
def thin_if_due(stand, site, settings, table, cuttings):
    stand.harvest, stand.mean_age, age = 0, 0, stand.age[site.planted]
    stand.age[site.planted] = 0  # past its felling age, nothing would be due
    if cutting.offer(stand, site, settings, 0, cuttings):
        cutting.cut(stand, site, settings, table, cuttings[cutting.THIN], True)
    stand.age[site.planted] = stand.mean_age = age
    return stand.harvest


def planted(place, thins):
    """By five years of age from 20: H, D, G, V, living carbon and the thinning that follows."""
    stand, rows = np.zeros(1, STAND)[0], np.zeros((21, 6))
    plant(stand, place, SETTINGS)
    grow(stand, place, SETTINGS, TABLE, 20.0)
    for row in rows:
        stand["dead_mass"] = 0
        grow(stand, place, SETTINGS, TABLE, 0.0)
        row[:5] = *state(stand, place["planted"]), stand["carbon"]
        row[5] = thins and thin_if_due(stand, place, SETTINGS, TABLE, np.zeros(6, np.int64))
        grow(stand, place, SETTINGS, TABLE, 5.0)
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
    wild, thinned = (planted(place, t) for t in (False, True))
    found = np.hstack([wild[::4, :5], thinned[::4, 1:4]])
    expected = np.array(figures.split(), float).reshape(found.shape)
    rounding = np.array([0.1, 0.1, 0.1, 1, 1, 0.1, 0.1, 1])
    assert (np.abs(found - expected) <= np.maximum(0.55 * rounding, 0.002 * expected)).all()
    assert {20 + 5 * n: round(v) for n, v in enumerate(thinned[:, 5]) if v} == thinnings


@compiled
def recruits(site, area, pine_area):
    return [growth.ingrowth(site, species, area, pine_area) for species in range(3)]


@pytest.mark.parametrize(
    ("area", "pine_area", "degree_days", "fertility", "expected"),
    [
        (20, 0, 1200, 3, (95.80, 15.08, 6.53)),
        (10, 0, 1200, 3, (185.27, 47.36, 35.45)),
        (22, 0, 1200, 2, (22.88, 12.46, 4.92)),
        (10, 10, 1200, 4, (399.29, 84.73, 287.99)),
        (6, 6, 900, 5, (153.33, 49.21, 236.78)),
    ],
)
def test_ingrowth(area, pine_area, degree_days, fertility, expected):
    found = recruits(site(fertility, degree_days), float(area), float(pine_area))
    assert found == pytest.approx(expected, abs=0.006)


@compiled
def by_size_and_age(site, species):
    heights = [trees.uneven_height(site, species, d) for d in (10.0, 20.0, 30.0)]
    return heights, 1 - trees.outliving(site, species, 150.0, 5.0)


@pytest.mark.parametrize(
    ("species", "silver_from", "heights", "dying"),
    [
        (PINE, 0, (10.08, 16.01, 19.49), 0.0004),
        (SPRUCE, 0, (10.06, 16.69, 20.91), 0.0016),
        (BIRCH, 0, (11.65, 17.56, 21.24), 0.0962),
        (BIRCH, 2000, (11.65, 17.56, 21.24), 0.311),
    ],
)
def test_uneven_heights_and_death_from_age(species, silver_from, heights, dying):
    found = by_size_and_age(site(3, 1350, silver_birch_temperature_sum=silver_from), species)
    assert found[0] == pytest.approx(heights, abs=0.006)
    assert found[1] == pytest.approx(dying, abs=6e-5, rel=2e-3)


@compiled
def rotted(stand, species, years):
    stand.tally[0, species] = stand.tally[1, species] = 1.0
    dead_wood.decay(stand, 0.0)
    dead_wood.decay(stand, years)
    return dead_wood.dead_totals(stand)


@pytest.mark.parametrize(
    ("species", "expected"),
    [
        (PINE, [(0.979, 0.913), (0.819, 0.555), (0.354, 0.107)]),
        (SPRUCE, [(0.983, 0.938), (0.848, 0.635), (0.404, 0.156)]),
        (BIRCH, [(0.858, 0.469), (0.424, 0.069), (0.053, 0.001)]),
    ],
)
def test_decay_of_volume_and_mass(species, expected):
    found = [rotted(np.zeros(1, STAND)[0], species, years) for years in (10.0, 20.0, 40.0)]
    assert np.array(found) == pytest.approx(np.array(expected), abs=6e-4)


@compiled
def start_uneven(stand, site, table, diameters, stems):
    stand.uneven, stand.selection_year = 1, -100.0
    for species in range(3):
        stand.selection_scale[species] = 1.0
    for i in range(len(stems)):
        cohorts.add_cohort(stand, SPRUCE, 0, diameters[i], stems[i], 0.0)
    cohorts.find_space(stand, site, 0)
    cohorts.size_trees(stand, site, table, 0)


@compiled
def select_if_due(stand, site, settings, table):
    stand.harvest = 0.0
    selection.select(stand, site, settings, table, selection.area_to_select(stand, site, settings))
    return stand.harvest


def selection_stand(place):
    stand = np.zeros(1, STAND)[0]
    start_uneven(
        stand, place, TABLE, np.arange(2.5, 30, 5), np.array([600.0, 400, 250, 170, 110, 60])
    )
    return stand


def selection_harvests(place, left, cycle, cuts):
    rule = {"max_selection_share": 1, "least_selection": 1e-9, "density_limit": 9}
    margin = {"selection_margin": left - place["lawful_selection"]}
    settings, stand = (
        settings_record(PLAIN.model_copy(update=rule | margin))[0],
        selection_stand(place),
    )
    harvests = []
    for _ in range(cuts):
        harvests.append(select_if_due(stand, place, settings, TABLE))
        grow(stand, place, settings, TABLE, float(cycle))
    return np.array(harvests)


def test_a_step_and_seven_cuts_of_the_selection_stand():
    stand = selection_stand(site(3))
    assert state(stand, SPRUCE)[2:] == pytest.approx((17.156, 128.27), rel=3e-4)
    grow(stand, site(3), SETTINGS, TABLE, 5.0)
    d, n = live(stand, "d", "n")
    assert d[3:] == pytest.approx([3.166, 8.670, 13.989, 19.239, 24.435, 29.548], abs=6e-4)
    assert n[3:] == pytest.approx([578.75, 394.05, 247.33, 168.48, 109.11, 59.52], abs=6e-3)
    assert n[:3] == pytest.approx([113.13, 20.12, 10.00], abs=6e-3)
    expected = [61.1, 90.1, 111.0, 91.4, 81.2, 65.0, 58.6]
    assert selection_harvests(site(3), 10, 15, 7) == pytest.approx(expected, abs=0.11)


@pytest.mark.parametrize(
    ("degree_days", "fertility", "left", "cycle", "expected"),
    [
        (1300, 2, 12, 15, 6.8),
        (1200, 3, 10, 15, 5.6),
        (1200, 3, 10, 20, 5.2),
        (1200, 3, 12, 15, 4.9),
        (1200, 3, 14, 15, 4.0),
        (1100, 3, 10, 20, 4.4),
        (900, 3, 8, 25, 2.9),
    ],
)
def test_steady_yield_under_selection(degree_days, fertility, left, cycle, expected):
    harvests = selection_harvests(site(fertility, degree_days), left, cycle, 900 // cycle)
    # Merging to a fixed number of cohorts is known to add up to 0.1.
    assert harvests[300 // cycle :].mean() / cycle == pytest.approx(expected + 0.05, abs=0.11)


@pytest.mark.parametrize(("degree_days", "fertility"), [(1300, 2), (1200, 3), (1050, 3)])
def test_selection_yields_most_of_what_planting_does(degree_days, fertility):
    place = site(fertility, degree_days)
    rows = planted(place, thins=True)
    best_increment = (
        (rows[:, 3] + np.cumsum(rows[:, 5]) - rows[:, 5]) / np.arange(20, 125, 5)
    ).max()
    assert 0.6 <= selection_harvests(place, 12, 15, 60)[20:].mean() / 15 / best_increment <= 1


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
    assert set(felled["age"][felled["cutting"] == "clear_felling"]) == {length / 2}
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
    income = row["sawlog"] * 80 * 1.03 + row["pulpwood"] * 33.38 * 1.12 - 550 - 700
    assert row["net_income"] == pytest.approx(income, rel=1e-5)
    assert row["npv"] == pytest.approx(income / 1.04**4, rel=1e-5)
    uncut = table.query("schedule == 0").iloc[-1]
    assert 40 < uncut["npv"] * 1.04**16 / uncut["volume"] < 105  # the ending value of a m³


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
