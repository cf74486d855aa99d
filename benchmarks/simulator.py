"""The simulator and the default plan against figures from outside the project.

python benchmarks/simulator.py [growth] [defects] [old] [proposals] [systems]
"""

import logging
import sys

import numpy as np
import pandas as pd
from centre import own_figures
from measure import shared, show
from scipy.optimize import least_squares

import forestgis as fg

FORESTS = {
    "central Finland": "central_finland.xml",
    "Lapland": "XML_MV_V5112F.xml",
    "archipelago": "XML_MV_K3421F.xml",
}
A_YEAR = fg.Horizon(periods=1, period_length=1)


def read(name: str) -> tuple[fg.Forest, pd.DataFrame]:
    path = shared(f"data/stands_fi/{FORESTS[name]}")
    forest = fg.read_stands(path)
    figures = own_figures(path).reindex(forest.ids).assign(ha=forest.area_ha)
    return forest, figures[forest.inventory["cuttable"].to_numpy() & figures["today"].notna()]


def uncut(schedules: fg.Schedules) -> pd.DataFrame:
    return schedules.to_frame().query("schedule == 0").set_index("unit_id")


def growth() -> None:
    rows = []
    for name in FORESTS:
        forest, theirs = read(name)
        year = fg.simulate(forest, A_YEAR)
        today = pd.Series(year.today["volume"], forest.ids)[theirs.index]
        resting = theirs[theirs["due_in"].isna() & theirs["forecast"].notna()]
        decade = uncut(fg.simulate(forest, fg.Horizon(periods=1, period_length=10)))["growth"]
        rows.append(
            {
                "forest": name,
                "stands": len(theirs),
                "volume today": today @ theirs["ha"] / (theirs["today"] @ theirs["ha"]),
                "this year's growth": uncut(year)["growth"][theirs.index].sum()
                / theirs["growth"].sum(),
                "ten years uncut": decade[resting.index].sum()
                / (resting["forecast"] - resting["today"]).sum(),
            }
        )
    show("Ours over the Forest Centre's; nothing was fitted to these", rows)


def defects() -> None:
    """Fit the two rates on the stands with odd ids, and judge the defaults on the even ones."""
    forests = {name: read(name) for name in FORESTS}

    def shares(**settings: float) -> pd.DataFrame:
        parts = []
        for name, (forest, theirs) in forests.items():
            table = fg.simulate(forest, A_YEAR, seed_trees=0, **settings).to_frame()
            felled = table[table["treatment"] == "final_felling"].set_index("unit_id")
            ours, their = felled["sawlog"] / felled["harvest"], theirs["sawlog"] / theirs["today"]
            parts.append(pd.DataFrame({"ours": ours, "theirs": their, "forest": name}).dropna())
        found = pd.concat(parts)
        return found.assign(fitted=(found.index % 2 == 1) & (found["forest"] != "archipelago"))

    def misses(thousandths: np.ndarray) -> np.ndarray:
        by_age, by_cold = thousandths / 1000
        found = shares(defects_by_age=by_age, defects_by_cold=by_cold).query("fitted")
        return (found["ours"] - found["theirs"]).to_numpy(float)

    best = least_squares(misses, (1, 0.3), bounds=(0, 20), diff_step=0.02, xtol=1e-2).x / 1000
    print(f"\nBest fit: defects_by_age = {best[0]:.5f}, defects_by_cold = {best[1]:.5f}")
    groups = shares().groupby(["forest", "fitted"])
    table = groups.mean().assign(stands=groups.size()).eval("ratio = ours / theirs")
    show("Sawlog share of the stands that may be felled", table.reset_index())


def old() -> None:
    sites = pd.DataFrame({"area": 1.0, "site": [3], "age": 0, "volume": 0})
    forest, rows = fg.read_stands(sites, area="area", temperature_sum=1250), []
    published = {("spruce", 150): (396, 111), ("pine", 50): (260, None), ("pine", 80): (407, None)}
    for (species, age), (living, dead) in published.items():
        planted = {"poorest_spruce_site": 3 * (species == "spruce"), "choices": 1}
        horizon = fg.Horizon(periods=age // 10, period_length=10)
        end = uncut(fg.simulate(forest, horizon, **planted)).iloc[-1]
        ours = {"living": end["volume"], "dead": end["dead_wood"]}
        rows.append({"species": species, "age": age, **ours, "theirs": living, "their dead": dead})
    show("Planted and never cut, m³/ha; two factors were fitted to the spruce", rows)


def proposals() -> None:
    for name in FORESTS:
        forest, theirs = read(name)
        schedules = fg.simulate(forest)
        plan = fg.solve(fg.Problem(forest, schedules), seed=1).units.set_index("unit_id")
        plan["treatment_1"] = plan["treatment_1"].astype(object)
        due = theirs[theirs["due_in"] <= 5].copy()
        felling = due["proposal"].isin(["clear felling", "seed trees"])
        due["treatment"] = np.where(felling, "final_felling", "thinning")
        first = schedules.to_frame().query("period == 1").eval("timber = sawlog + pulpwood")
        usual = first.groupby(["unit_id", "treatment"], observed=True)["timber"].first()
        due["ours"] = usual.reindex(list(zip(due.index, due["treatment"], strict=True))).to_numpy()
        due["made"] = plan["treatment_1"][due.index] == due["treatment"]
        due["cut_ha"] = due["ha"] * (plan["treatment_1"][due.index] != "none")
        due["planned"] = plan["harvest_1"][due.index]
        rows = [
            {
                "proposal": kind,
                "stands": len(part),
                "offered": part["ours"].notna().mean(),
                "made": part["made"].mean(),
                "share of ha cut": part["cut_ha"].sum() / part["ha"].sum(),
                "removal offered": part["ours"].mean() / part["removal"][part["ours"] > 0].mean(),
                "removal made": part["planned"][part["made"]].mean()
                / part["removal"][part["made"]].mean(),
            }
            for kind, part in due.groupby("proposal")
        ]
        show(f"{name}: proposals due within five years, and the default plan's first period", rows)


def systems() -> None:
    forest, rows = read("central Finland")[0], []
    for goals in (None, [fg.Goal(variable="npv", direction="max")]):
        for free in (False, True):
            problem = fg.Problem(forest, fg.simulate(forest, continuous_cover=free), goals)
            plan = fg.solve(problem, seed=1)
            selected = plan.units.filter(regex=r"^treatment_\d").eq("selection").any(axis=1)
            rows.append(
                {
                    "goals": "the most NPV" if goals else "default",
                    "system": "free choice" if free else "rotations",
                    "selection ha": plan.units["area_ha"][selected].sum(),
                    **plan.summary[["npv", "harvest"]].sum(),
                    **plan.summary[["old_ha", "carbon", "volume"]].iloc[-1],
                }
            )
    show("Central Finland, 3 × 10 years", rows)


if __name__ == "__main__":
    logging.getLogger("forestgis").setLevel(logging.ERROR)
    parts = {part.__name__: part for part in (growth, defects, old, proposals, systems)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
