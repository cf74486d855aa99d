"""Continuous cover in a zone, and locks on the kind of cutting."""

from dataclasses import replace

import pandas as pd
import pytest

import forestgis as fg

STANDS = pd.DataFrame(
    {
        "id": [1, 2, 3, 4],
        "area_ha": [2.0, 2.0, 2.0, 0.2],
        "age": 80,
        "volume": 300,
        "species": ["spruce", "spruce", "pine", "spruce"],
        "site": [3, 3, 4, 3],
        "shore": [1, 0, 0, 1],
    }
)
WOOD = [fg.Goal(variable="harvest", direction="max")]


@pytest.fixture(scope="module")
def simulated():
    forest = fg.read_stands(STANDS, temperature_sum=1250)
    return forest, fg.simulate(forest)


def shore(**keys):
    return [fg.Zone(name="shore", column="shore", **keys)]


def offered(problem, unit):
    frame = problem.schedules.to_frame().iloc[:: problem.schedules.horizon.periods]
    rows = [row for row in problem.rows if frame["unit_id"].iloc[row] == unit]
    return {problem.schedules.treatment_names[c] for c in problem.schedules.treatment[rows].flat}


def test_only_the_zone_gets_selection_and_it_is_simulated_again_only_once(simulated):
    problem = fg.Problem(*simulated, WOOD, zones=shore(allow=["selection"]))
    assert offered(problem, 1) == {"none", "selection"}
    assert "selection" not in offered(problem, 2)
    free = fg.Problem(problem.forest, problem.schedules, WOOD, zones=shore(continuous_cover=True))
    assert free.schedules is problem.schedules
    assert offered(free, 1) >= {"selection", "final_felling"}


def test_thinning_alone_does_not_allow_selection(simulated):
    everywhere = fg.simulate(simulated[0], continuous_cover=True)
    problem = fg.Problem(simulated[0], everywhere, WOOD, zones=shore(allow=["thinning"]))
    assert "selection" in offered(problem, 2) - offered(problem, 1)


def test_selection_keeps_the_smallest_unit_and_check_sees_it(simulated):
    rules = fg.Rules(min_treatment_unit_ha=0.5)
    problem = fg.Problem(*simulated, WOOD, zones=shore(allow=["selection"]), rules=rules)
    plan = fg.solve(problem)
    columns = ["treatment_1", "treatment_2", "treatment_3"]
    assert "selection" in plan.units.loc[0, columns].tolist()
    assert set(plan.units.loc[3, columns]) == {"none"}
    assert fg.check(plan, problem).ok
    units = plan.units.copy()
    units.loc[3, columns] = units.loc[0, columns]
    found = fg.check(replace(plan, units=units), problem)
    assert {breach.rule for breach in found.breaches} == {"min_treatment_unit_ha"}


def test_a_plan_file_gives_selection_to_simulate_and_no_work_in_a_reserve(cli, tmp_path):
    bare = {"id": 5, "area_ha": 1, "age": 0, "volume": 0, "species": "pine", "site": 4, "shore": 2}
    pd.concat([STANDS, pd.DataFrame([bare])]).to_csv(tmp_path / "stands.csv", index=False)
    zone = '[[zone]]\nname = "{}"\ncolumn = "shore"\nvalues = [{}]\nallow = {}\n'
    (tmp_path / "plan.toml").write_text(
        '[input]\npath = "stands.csv"\ntemperature_sum = 1250\n'
        + zone.format("shore", 1, '["selection"]')
        + zone.format("reserve", 2, "[]")
    )
    cli("simulate", "plan.toml", "-o", "schedules.csv")
    rows = pd.read_csv(tmp_path / "schedules.csv")
    assert set(rows["unit_id"][rows["treatment"] == "selection"]) == {1, 4}
    assert rows["silviculture_cost"][rows["unit_id"] == 5].sum() == 0


def test_a_lock_keeps_an_edited_kind_and_a_stale_kind_follows_the_treatment(simulated):
    plan = fg.solve(fg.Problem(*simulated, WOOD))

    def replanned(**first):
        units = plan.units.assign(locked=plan.units["unit_id"] == 3)
        frame = simulated[1].to_frame().query("unit_id == 3")
        name = frame.query("period == 1 and cutting == 'seed_tree_felling'")["schedule"].iloc[0]
        for row in frame[frame["schedule"] == name].itertuples():
            columns = [f"treatment_{row.period}", f"cutting_{row.period}"]
            units.loc[2, columns] = row.treatment, row.cutting
        for column, value in first.items():
            units.loc[2, column] = value
        problem = fg.Problem(*simulated, WOOD, warm_start=replace(plan, units=units))
        return fg.solve(problem).units.loc[2]

    assert replanned()["cutting_1"] == "seed_tree_felling"
    rest = {f"treatment_{period}": "none" for period in (1, 2, 3)}
    assert replanned(**rest)["harvest_1"] == 0
    with pytest.raises(fg.InputError, match=r"final_felling \(seed_tree_felling\)"):
        replanned(**rest | {"treatment_1": "final_felling", "treatment_2": "final_felling"})
