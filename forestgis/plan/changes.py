"""What differs between two plans: their totals, and the units that are treated otherwise."""

import numpy as np
import pandas as pd
import shapely

from forestgis.arrays import Array
from forestgis.errors import counted, listed
from forestgis.notices import warn
from forestgis.plan.tables import PlanTables
from forestgis.problem.variables import STOCKS, is_money, metric_unit
from forestgis.read.crs import reprojected
from forestgis.read.ids import positions_in
from forestgis.read.yes_no import is_yes
from forestgis.schedules.table import CUTTINGS
from forestgis.schedules.treatments import meaning_of

CHANGES = ("cutting added", "cutting dropped", "cutting moved", "other cutting", "other schedule")
_LABELS = ("period", "start_year", "end_year", "first_year", "last_year", "calendar_years")
_AT_END = (*STOCKS, "mean_age", "old_ha", "old_core_ha", "old_patches", "mean_old_patch_ha")
_BY_PERIOD_ONLY = ("uncut_ha", "mean_treatment_unit_ha")
_ASKED = ("variable", "period", "zone", "asked", "weight")
_SAME_WITHIN = 0.01  # of a unit's area, or of its width


def totals_of(a: PlanTables, b: PlanTables) -> pd.DataFrame:
    """A row for each figure and period. `period` is empty for the whole horizon."""
    sides = [_figures(plan) for plan in (a, b)]
    order = list(dict.fromkeys([*sides[0], *sides[1]]))
    table = pd.DataFrame(
        {
            "figure": pd.array([name for name, _ in order], "string"),
            "period": pd.array([period for _, period in order], "Int64"),
            "unit": pd.array([_unit_of(name, b) for name, _ in order], "string"),
            **{
                s: [side.get(key, np.nan) for key in order]
                for s, side in zip("ab", sides, strict=True)
            },
        }
    )
    # A kind of cutting that one plan lacks is none of it, not an unknown amount.
    is_area = table["figure"].str.endswith("_ha") & ~table["figure"].str.contains("old_")
    is_common = table["period"].isna() | (table["period"] <= min(len(a.periods), len(b.periods)))
    table.loc[is_area & is_common, ["a", "b"]] = table[["a", "b"]].fillna(0)
    return table.assign(change=table["b"] - table["a"])


def _figures(plan: PlanTables) -> dict[tuple[str, int | None], float]:
    summary = plan.summary.drop(columns=list(_LABELS), errors="ignore").select_dtypes("number")
    found: dict[tuple[str, int | None], float] = {}
    if plan.run["utility"] is not None:  # districts that were planned apart have none in common
        found["utility", None] = plan.utility
    for name, column in summary.items():
        if name not in _BY_PERIOD_ONLY:
            whole = column.max() if name == "largest_opening_ha" else column.sum(min_count=1)
            found[str(name), None] = float(column.iloc[-1] if name in _AT_END else whole)
    for name, column in summary.items():
        found |= {(str(name), period): float(x) for period, x in enumerate(column, 1)}
    return found


def _unit_of(name: str, plan: PlanTables) -> str:
    if is_money(name):
        return plan.display.currency
    return "ha" if name.endswith("_ha") else "years" if name == "mean_age" else metric_unit(name)


def question_comparison(a: PlanTables, b: PlanTables) -> None:
    """Say what makes a difference in the totals mean something else than a change of plan."""
    bases = {
        "horizon": "horizons",
        "simulator": "simulator settings",
        "class": "definitions of classes",
    }
    other = [text for key, text in bases.items() if _differs(a, b, key)]
    if a.run.get("simulator_version") != b.run.get("simulator_version"):
        other.append("versions of the simulator")
    if a.display.currency != b.display.currency:
        other.append("currencies")
    if other:
        warn(f"The plans have different {listed(other)}, which moves the totals by itself.")
    if _have_other_goals(a, b):
        warn("The plans have different goals, so their utilities cannot be compared.")


def _have_other_goals(a: PlanTables, b: PlanTables) -> bool:
    if "goal" in a.settings and "goal" in b.settings:
        return _differs(a, b, "goal")
    # A region's are only in its table.
    one, other = (plan.goals[plan.goals["kind"] == "goal"].filter(_ASKED) for plan in (a, b))
    return bool(len(one) and len(other)) and one.to_csv() != other.to_csv()


def question_edits(*plans: PlanTables) -> None:
    for plan in plans:
        cut_ha = plan.units["area_ha"].to_numpy() @ (_written(plan, "treatment") != "none")
        if not np.allclose(cut_ha, plan.summary["cut_ha"], rtol=1e-6, atol=1e-4):
            warn(
                f"{plan.name} has been edited since it was planned. Its units are compared as they "
                "are now, but its totals as they were written. Replan from it to recount them."
            )


def _differs(a: PlanTables, b: PlanTables, key: str) -> bool:
    one, other = a.settings.get(key), b.settings.get(key)
    if isinstance(one, dict) and isinstance(other, dict) and key == "simulator":
        return any(one[name] != other[name] for name in one.keys() & other.keys())
    return bool(one != other)


def changed_units(a: PlanTables, b: PlanTables) -> pd.DataFrame | None:
    """With the shapes of `b`. None if the two have no units or periods in common."""
    place = positions_in(a.units["unit_id"], b.units["unit_id"])
    shared = (place >= 0) & _is_same_land(a, b, place)
    if not shared.any() or a.settings["horizon"] != b.settings["horizon"]:
        what = "periods" if shared.any() else "units"
        warn(f"The plans have different {what}, so only their totals are compared.")
        return None
    if alone := len(a.units) + len(b.units) - 2 * int(shared.sum()):
        warn(f"{counted(alone, 'unit')} of the two plans have no twin, and were not compared.")
    rows = place[shared], np.flatnonzero(shared)
    plans = list(zip((a, b), rows, strict=True))
    treatments = [_written(plan, "treatment")[own] for plan, own in plans]
    cuttings = treatments
    if "cutting_1" in a.units and "cutting_1" in b.units:
        cuttings = [_cuttings(plan)[own] for plan, own in plans]
    differs = (treatments[0] != treatments[1]) | (cuttings[0] != cuttings[1])
    names = [plan.units["schedule"].astype(str).to_numpy()[own] for plan, own in plans]
    # The simulator's numbers mean nothing by themselves; another source's names do.
    is_renamed = (names[0] != names[1]) & ("simulator" not in b.settings)
    changed = differs.any(axis=1) | is_renamed
    units = b.units.iloc[rows[1][changed]].reset_index(drop=True)
    table = units[["unit_id", "area_ha"]].copy()
    table["change"] = _kinds_of_change(
        treatments[0][changed], treatments[1][changed], differs[changed]
    )
    table["locked"] = is_yes(units["locked"], b.name) if "locked" in units else False
    for side, (plan, own), cutting, name in zip("ab", plans, cuttings, names, strict=True):
        table[f"cuttings_{side}"] = _told(cutting[changed])
        table[f"schedule_{side}"] = name[changed]
        if "harvest_1" in plan.units:
            harvest = plan.units[[f"harvest_{p}" for p in plan.periods]].sum(axis=1).to_numpy()
            table[f"harvest_m3_{side}"] = (harvest[own][changed] * table["area_ha"]).round(1)
    if not b.has_shapes:
        return table
    return units[[units.geometry.name]].join(table)[[*table.columns, units.geometry.name]]


def _is_same_land(a: PlanTables, b: PlanTables, place: Array) -> Array:
    area = b.units["area_ha"].to_numpy(float)
    same = np.abs(a.units["area_ha"].to_numpy(float)[place] - area) <= _SAME_WITHIN * area
    if a.has_shapes and b.has_shapes:
        shapes = reprojected(a.units.geometry.iloc[place], b.units.crs).to_numpy()
        then, now = shapely.bounds(shapes), shapely.bounds(b.units.geometry.to_numpy())
        width = (now[:, 2:] - now[:, :2]).max(axis=1)
        same &= np.abs(then - now).max(axis=1) <= _SAME_WITHIN * width
    return np.asarray(same)


def _written(plan: PlanTables, name: str) -> Array:
    """Unit × period, with words that a planner typed in put into ours."""
    cells = plan.units[[f"{name}_{p}" for p in plan.periods]].astype("string").fillna("")
    codes, words = pd.factorize(cells.to_numpy(object).ravel())
    is_treatment = name == "treatment"
    meant = [(meaning_of(w) if is_treatment or not w else None) or w for w in words]
    return np.array(meant, object)[codes].reshape(cells.shape)


def _cuttings(plan: PlanTables) -> Array:
    """A kind that was left behind when its treatment was edited follows the treatment."""
    treatment, cutting = _written(plan, "treatment"), _written(plan, "cutting")
    codes, kinds = pd.factorize(cutting.ravel())
    implied = np.array([CUTTINGS.get(kind, "") for kind in kinds], object)[codes]
    implied = implied.reshape(cutting.shape)
    is_stale = (treatment == "none") | ((implied != "") & (implied != treatment))
    return np.where(is_stale, treatment, cutting)


def _kinds_of_change(before: Array, after: Array, differs: Array) -> Array:
    was, now = before != "none", after != "none"
    more = now.sum(axis=1) - was.sum(axis=1)
    tests = [more > 0, more < 0, (was != now).any(axis=1), differs.any(axis=1)]
    return np.select(tests, CHANGES[:-1], CHANGES[-1])


def _told(kinds: Array) -> Array:
    """As in "1: first thinning; 3: clear felling"."""
    if len(kinds) == 0:
        return np.empty(0, object)
    codes, distinct = pd.MultiIndex.from_arrays(kinds.T).factorize()
    texts = [
        "; ".join(
            f"{p}: {kind.replace('_', ' ')}" for p, kind in enumerate(row, 1) if kind != "none"
        )
        for row in distinct
    ]
    return np.array([text or "no cutting" for text in texts], object)[codes]
