"""The cuttings and work of Finnish practice, through the public simulator."""

import numpy as np
import pandas as pd
import pytest

import forestgis as fg
from forestgis.schedules.finnish.simulate import simulated_schedules
from forestgis.schedules.finnish.wishes import Wishes
from forestgis.settings.simulator import Simulator

INSTANT = 0.01  # years: nothing grows, so a cutting can be checked by hand
YOUNG_SPRUCE = {
    "species": 2,
    "site": 3,
    "age": 30,
    "basal_area": 18,
    "diameter": 12.5,
    "height": 11,
    "stems": 1800,
}
OLD_SPRUCE = {"species": 2, "site": 3, "age": 75, "basal_area": 31, "diameter": 26, "height": 22}
DENSE_PINE = {"species": 1, "site": 3, "age": 50, "basal_area": 29, "diameter": 20, "height": 18}
DRY_PINE = {"species": 1, "site": 5, "age": 110, "basal_area": 17, "diameter": 24, "height": 17}
SEEDLINGS = {"species": 1, "site": 4, "age": 8, "volume": 0, "height": 1.5, "stems": 2300}
SEED_TREES = {
    "overstorey_species": 1,
    "overstorey_age": 130,
    "overstorey_basal_area": 6,
    "overstorey_diameter": 26,
    "overstorey_height": 17,
}


def forest_of(*rows, degree_days=1200):
    table = pd.DataFrame(rows).assign(area=1.0)
    return fg.read_stands(table, area="area", temperature_sum=degree_days)


def simulated(*rows, periods=3, length=10, degree_days=1200, **settings):
    horizon = fg.Horizon.model_construct(periods=periods, period_length=length)
    return fg.simulate(forest_of(*rows, degree_days=degree_days), horizon, **settings).to_frame()


def first(table, cutting):
    """The first schedule that has this cutting in period 1, by period."""
    name = table.query("period == 1 and cutting == @cutting")["schedule"].iloc[0]
    return table[table["schedule"] == name].set_index("period")


def test_a_first_thinning_is_due_by_stems_before_it_is_by_basal_area():
    table = simulated(YOUNG_SPRUCE, YOUNG_SPRUCE | {"stems": 1000, "diameter": 16}, length=2)
    assert set(table.query("cutting == 'first_thinning'")["unit_id"]) == {1}
    assert table.query("schedule == 0 and period == 1")["overcrowded"].tolist() == [1, 0]


def test_thinning_from_above_takes_larger_trees():
    table = simulated(DENSE_PINE, alike_within=0)
    below, above = (first(table, f"thinning_from_{side}").loc[1] for side in ("below", "above"))
    assert above["treatment"] == below["treatment"] == "thinning"
    assert above["sawlog"] / above["harvest"] > 1.1 * below["sawlog"] / below["harvest"]


@pytest.mark.parametrize(("region", "lawful"), [("south", 15), ("north", 12), ("far_north", 11)])
def test_a_thinning_leaves_the_decrees_basal_area(region, lawful):
    """Thinning all sizes alike takes the same share of volume as of basal area."""
    stand = DENSE_PINE | {"basal_area": 20, "height": 21, "stems": 700}
    heavy = {
        "first_thinning_height": 40,
        "first_thinning_stems": {"pine": 100},
        "least_thinning": 0,
    }
    heavy |= {
        "first_thinning_leaves": {"pine": 10},
        "max_thinning_share": 0.6,
        "thinning_from_below": 0,
    }
    row = first(simulated(stand, length=INSTANT, region=region, **heavy), "first_thinning").loc[1]
    assert 20 * row["volume"] / (row["volume"] + row["harvest"]) == pytest.approx(lawful, rel=0.01)


def test_a_low_stand_keeps_the_decrees_stems():
    stand = YOUNG_SPRUCE | {"height": 9.5, "diameter": 14, "basal_area": 20, "stems": 1500}
    heavy = {
        "first_thinning_leaves": {"spruce": 10},
        "max_thinning_share": 0.6,
        "thinning_from_below": 0,
    }
    table = simulated(stand, length=INSTANT, first_thinning_from=9, **heavy)
    row = first(table, "first_thinning").loc[1]
    assert 1500 * row["volume"] / (row["volume"] + row["harvest"]) == pytest.approx(800, rel=0.02)


def test_seedlings_under_seed_trees_are_released_and_stay_young():
    table = simulated(SEEDLINGS | SEED_TREES | {"volume": None})
    assert "final_felling" not in set(table["treatment"])
    assert table.query("schedule == 0")["overcrowded"].tolist() == [1, 1, 1]
    released = first(table, "overstorey_removal")
    assert released["age"].tolist() == [18, 28, 38]
    assert 40 < released.loc[1, "harvest"] < 65
    assert released["planting"].sum() == 0


def test_seed_trees_are_left_on_dry_pine_land_and_removed_later():
    table = simulated(DRY_PINE, alike_within=0)
    seeded, cleared = first(table, "seed_tree_felling"), first(table, "clear_felling")
    assert seeded.loc[1, "harvest"] < 0.85 * cleared.loc[1, "harvest"]
    assert seeded.loc[1, ["soil_preparation", "planting", "silviculture_cost"]].tolist() == [
        1,
        0,
        550,
    ]
    assert seeded["age"].tolist() == [0, 10, 20]
    assert "overstorey_removal" in set(table.query("period == 2")["cutting"])
    for unsuited in (DRY_PINE | {"soil_group": 3}, DRY_PINE | {"site": 3}, OLD_SPRUCE):
        assert "seed_tree_felling" not in set(simulated(unsuited)["cutting"])


def test_retention_trees_stay_through_a_felling():
    kept, bare = (
        first(simulated(OLD_SPRUCE, length=INSTANT, retention_trees=n), "clear_felling").loc[1]
        for n in (10, 0)
    )
    assert bare["volume"] == 0
    assert kept["volume"] == pytest.approx(bare["harvest"] - kept["harvest"], abs=0.01)
    assert 0.3 < kept["volume"] / 10 < 0.7  # m³ a tree of about 25 cm


def test_tending_costs_by_the_stems_that_it_removes():
    rows = [SEEDLINGS | {"stems": stems} for stems in (1000, 2300, 5000, 14000)]
    resting = simulated(*rows).query("schedule == 0").groupby("unit_id")
    by_hand = [0, 0, 600 * (0.6 + 0.4 * 3000 / 6000), 600 * (0.6 + 0.4 * 12000 / 6000)]
    assert resting["silviculture_cost"].sum().tolist() == pytest.approx(by_hand)
    sparse, full, tended, _ = resting["volume"].last()
    assert sparse < 0.75 * full
    assert tended == pytest.approx(full, rel=0.1)


def test_tending_favours_conifers_and_spares_barred_land():
    mixed = {
        "site": 3,
        "age": 6,
        "height": 1.5,
        "volume": 0,
        "stems_spruce": 1900,
        "stems_birch": 10000,
    }
    table = simulated(mixed | {"restriction": 0}, mixed | {"restriction": 1})
    tended, wild = (part for _, part in table.query("schedule == 0").groupby("unit_id"))
    share = [part["broadleaf_volume"].iloc[-1] / part["volume"].iloc[-1] for part in (tended, wild)]
    assert share[0] < 0.35 < 0.7 < share[1]
    assert (tended["tending"].sum(), wild["silviculture_cost"].sum()) == (1, 0)


def test_selection_is_offered_only_when_asked_and_where_it_suits(said):
    assert "selection" not in simulated(OLD_SPRUCE)["treatment"].cat.categories
    table = simulated(OLD_SPRUCE, DENSE_PINE, periods=6, continuous_cover=True)
    assert set(table.query("treatment == 'selection'")["unit_id"]) == {1}
    assert "offered on 1 of the 2 ha" in said.text
    for _, schedule in table.groupby(["unit_id", "schedule"]):
        later = schedule[(schedule["treatment"] == "selection").cummax()]
        assert set(later["treatment"]) <= {"none", "selection"}
        assert (later["period"][later["harvest"] > 0].diff().dropna() >= 2).all()
        assert later["silviculture_cost"].sum() == 0
    wider = simulated(DENSE_PINE, continuous_cover=True, selection_stands="all")
    assert "selection" in set(wider["treatment"])


def test_the_ending_value_of_selection_is_that_of_cutting_on():
    """Cutting whenever due, the whole NPV must not depend on where the plan ends."""
    totals = []
    for periods in (2, 12):
        table = simulated(OLD_SPRUCE, periods=periods, length=5, choices=1, continuous_cover=True)
        selects = table.assign(soon=(table["treatment"] == "selection") / table["period"])
        sums = selects.groupby("schedule")[["soon", "npv"]].sum()
        totals.append(sums["npv"][sums["soon"].idxmax()])
    assert totals[0] == pytest.approx(totals[1], rel=0.02)


def test_old_uncut_spruce_is_near_measured_old_growth():
    bare = {"site": 3, "age": 0, "volume": 0}
    end = simulated(bare, periods=15, degree_days=1250, choices=1).query("schedule == 0").iloc[-1]
    assert (end["volume"], end["dead_wood"]) == pytest.approx((396, 111), rel=0.25)


def test_measured_dead_wood_decays_and_counts_as_carbon():
    table = simulated(OLD_SPRUCE | {"dead_wood": 0}, OLD_SPRUCE | {"dead_wood": 30}, length=INSTANT)
    gain = table.query("schedule == 0 and period == 1")[["dead_wood", "carbon"]].diff().iloc[1]
    assert gain["dead_wood"] == pytest.approx(30, abs=0.05)
    assert 0.1 < gain["carbon"] / 30 < 0.2  # t/m³: sound spruce has 0.2, and decay lightens it


def test_defects_rise_with_age_and_in_the_north():
    def share(age, degree_days):
        table = simulated(OLD_SPRUCE | {"age": age}, length=INSTANT, degree_days=degree_days)
        row = first(table, "clear_felling").loc[1]
        return row["sawlog"] / row["harvest"]

    sound = share(40, 1200) / 0.9
    assert share(140, 1200) == pytest.approx(sound * (0.9 - 0.12), rel=1e-3)
    assert share(140, 800) == pytest.approx(sound * (0.9 - 0.12 - 0.18), rel=1e-3)


def test_dropping_like_schedules_keeps_every_order_of_treatments():
    forest = fg.synthetic_forest(40)
    every, fewer = (fg.simulate(forest, alike_within=m).to_frame() for m in (0, 0.05))
    orders = [
        set(
            t.groupby(["unit_id", "schedule"])["treatment"]
            .agg(lambda s: " ".join(s))
            .droplevel(1)
            .items()
        )
        for t in (every.astype({"treatment": str}), fewer.astype({"treatment": str}))
    ]
    assert len(fewer) < len(every)
    assert orders[0] == orders[1]
    best = [
        t.groupby(["unit_id", "schedule"])["npv"].sum().groupby("unit_id").max()
        for t in (every, fewer)
    ]
    assert (best[1] >= best[0] / 1.05).all()


def test_prescribed_treatments_get_a_schedule_though_they_are_not_due():
    forest = forest_of(DENSE_PINE | {"basal_area": 19}, OLD_SPRUCE, OLD_SPRUCE)
    wanted = np.array([[1, 2, 0], [2, 0, 0], [-1, -1, -1]])
    schedules = simulated_schedules(forest, fg.Horizon(), Simulator(), 1, Wishes(prescribed=wanted))
    added = schedules.to_frame().query("schedule == -1")
    assert added["unit_id"].tolist() == [1, 1, 1]
    assert added["treatment"].tolist() == ["thinning", "final_felling", "none"]
    assert (added["harvest"] > 0).tolist() == [True, True, False]


@pytest.mark.parametrize("seed", range(3))
def test_drawn_stands_keep_their_balance(seed):
    random, count = np.random.default_rng(seed), 60
    height = random.uniform(0.3, 28, count)
    columns = {
        "species": random.integers(1, 4, count),
        "site": random.integers(1, 7, count),
        "soil_group": random.integers(1, 4, count),
        "age": height * random.uniform(2, 7, count),
        "height": height,
        "diameter": height * random.uniform(0.9, 1.5, count),
        "basal_area": height * random.uniform(0.1, 1.5, count),
        "stems": random.choice([np.nan, 300, 2000, 20000], count),
    }
    for storey, tallest in (("understorey", 9), ("overstorey", 25), ("retention", 25)):
        tall = np.where(random.random(count) < 0.4, random.uniform(0.2, 1, count) * tallest, np.nan)
        columns |= {f"{storey}_height": tall, f"{storey}_diameter": 1.2 * tall}
        columns |= {
            f"{storey}_basal_area": tall / 40,
            f"{storey}_species": random.integers(1, 4, count),
        }
    rows = pd.DataFrame(columns).to_dict("records")
    both = {"continuous_cover": True, "selection_stands": "all", "choices": 2}
    table = simulated(*rows, periods=4, length=30, degree_days=750 + 300 * seed, **both)
    numbers = table.drop(columns=["treatment", "cutting"])
    assert np.isfinite(numbers.to_numpy(float)).all()
    assert (numbers.drop(columns=["net_income", "npv", "growth"]) >= 0).all(axis=None)
    assert ((table["harvest"] > 0) == (table["treatment"] != "none")).all()
    assert table["volume"].max() < 1200


def test_a_long_horizon_gets_fewer_schedules_unless_told_otherwise():
    forest, horizon = fg.synthetic_forest(10), fg.Horizon(periods=10, period_length=5)
    lean = fg.simulate(forest, horizon)
    assert len(lean) < len(fg.simulate(forest, horizon, early_thinning=0.9, alike_within=0.02))
    # A stored plan is recounted with the settings that its schedules name.
    assert len(fg.simulate(forest, horizon, **lean.origin.model_dump())) == len(lean)
