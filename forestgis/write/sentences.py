"""The result in plain words, and the figures of each period."""

import pandas as pd

from forestgis.display import Display
from forestgis.errors import counted, figure
from forestgis.plan.tables import PlanTables
from forestgis.plan.verdict import BEST, WIDE, per_cent
from forestgis.write import years
from forestgis.write.wording import retold
from forestgis.write.work_looks import cutting_kinds, work_looks

EXTENT, RULES, PROOF = "Forest", "Cost of the rules", "How good it is"
_NOUNS = {
    "stands": "stand",
    "square": "square cell",
    "hex": "hexagon",
    "h3": "H3 cell",
    "segments": "segment",
}
_EARLY_ENDS = {
    "interrupted": "The search was interrupted; this is the best plan that it had found.",
    "time limit": "The search ended at its time limit.",
}


def proof(plan: PlanTables) -> str:
    if plan.gap is None:
        return "How near this plan is to the best possible has not been proven."
    if plan.run.get("verdict"):
        return retold(plan, plan.run["verdict"], plan.gap_variable, estimates=True)
    # Plans of the first release know their gap only in utility.
    if plan.gap < 1e-8:
        return BEST
    if plan.gap > WIDE:
        return f"The gap is wide: the utility may be up to {per_cent(plan.gap)} short of the best."
    return f"The utility of this plan is at most {per_cent(plan.gap)} short of the best possible."


def result_sentences(plan: PlanTables) -> list[str]:
    return [line for lines in result_topics(plan).values() for line in lines]


def result_topics(plan: PlanTables) -> dict[str, list[str]]:
    """The sentences under their headings, for those topics that have any."""
    units = counted(len(plan.units), _NOUNS[plan.settings["units"]["kind"]])
    money = []
    if "npv" in plan.summary:
        money = [f"The net present value is {plan.display.money(plan.summary['npv'].sum())}."]
    early = _EARLY_ENDS.get(plan.run["stopped"])
    topics = {
        EXTENT: [extent_sentence(plan, units)],
        "Cuttings": [_cut_sentence(plan), *_kind_sentences(plan), *_opening_sentences(plan)],
        "Money": [*money, *_work_sentences(plan)],
        "What is left": _stock_sentences(plan),
        "Restrictions": barred_sentences(plan),
        RULES: _cost_sentences(plan),
        PROOF: [proof(plan), *([early] if early else [])],
    }
    return {topic: lines for topic, lines in topics.items() if lines}


def extent_sentence(plan: PlanTables, parts: str) -> str:
    summary, span = plan.summary, ""
    if years.has_calendar(plan):
        span = f", from {summary['first_year'].min()} to {summary['last_year'].max()}"
    return (
        f"The plan covers {plan.display.amount(plan.units['area_ha'].sum(), 'ha')} in {parts} for "
        f"{summary['end_year'].max():g} years{span}."
    )


def _cut_sentence(plan: PlanTables) -> str:
    summary, cuts, shown = plan.summary, plan.treatment_units, plan.display
    if cuts.empty:
        return f"It cuts nothing. {plan.run.get('why_no_cutting') or ''}".strip()
    harvest = f"{shown.amount(summary['harvest'].sum(), 'm³')} " if "harvest" in summary else ""
    count = counted(len(cuts), "treatment unit")
    return f"It cuts {harvest}in {count}, of {shown.area(cuts['area_ha'].mean())} on average."


def _stock_sentences(plan: PlanTables) -> list[str]:
    lines, today, shown = [], plan.run["today"], plan.display
    for column, name, unit in (("volume", "Standing volume", "m³"), ("old_ha", "Old forest", "ha")):
        if column in plan.summary:
            last, verb = plan.summary[column].iloc[-1], "ends at"
            if column in today:
                start, end = (figure(shown.value(x, unit)) for x in (today[column], last))
                verb = f"goes from {start} to" if start != end else "begins and ends at"
            lines.append(f"{name} {verb} {shown.amount(last, unit)}.")
    return lines


def _kind_sentences(plan: PlanTables) -> list[str]:
    kinds = "; ".join(
        f"{kind.label if kind.label == kind.value else kind.label.lower()}, "
        f"{plan.display.area(sum(kind.area_ha.values()))}"
        for kind in cutting_kinds(plan)
    )
    return [f"By kind of cutting: {kinds}."] if kinds else []


def _work_sentences(plan: PlanTables) -> list[str]:
    work = plan.silviculture
    if work is None or work.empty:
        return []
    area = work.groupby("work")["area_ha"].sum()
    each = "; ".join(
        f"{look.label.lower()}, {plan.display.area(area[look.value])}" for look in work_looks(plan)
    )
    cost = plan.display.money(work["cost"].sum())
    return [f"Silviculture costs {cost}: {each}."]


def _opening_sentences(plan: PlanTables) -> list[str]:
    sizes, rules = plan.summary.get("largest_opening_ha"), plan.settings.get("rules", {})
    if sizes is None or not sizes.any():
        return []
    apart = [
        plan.display.amount(rules[name], unit)
        for name, unit in (("opening_distance", "m"), ("green_up_years", "years"))
        if rules.get(name)
    ]
    counting = f", counting fellings less than {' and '.join(apart)} apart as one" * bool(apart)
    period = years.legend_prefix(plan, int(sizes.to_numpy().argmax()) + 1).lower()
    return [f"The largest opening is {plan.display.area(sizes.max())}, in {period}{counting}."]


def rule_costs(plan: PlanTables) -> list[tuple[str, str]]:
    """Each rule, and what it costs in words."""
    rows = () if plan.rule_costs is None else plan.rule_costs.itertuples()
    return [(row.rule, retold(plan, row.meaning, row.variable, estimates=True)) for row in rows]


def _cost_sentences(plan: PlanTables) -> list[str]:
    costs = plan.rule_costs
    if costs is None or costs.empty:
        return []
    each = (f"  {rule} costs {meaning}." for rule, meaning in rule_costs(plan))
    return [f"What the rules cost, as an estimate, {costs['counted_in'].iloc[0]}:", *each]


def barred_sentences(plan: PlanTables) -> list[str]:
    if plan.barred is None:
        return []
    area = plan.units["area_ha"]
    barred, limited = (area[plan.units_that_are(effect)].sum() for effect in ("barred", "limited"))
    lines = ["No land is barred from cutting."]
    if barred:
        lines = [
            f"Cutting is barred on {plan.display.area(barred)} "
            f"({figure(100 * barred / area.sum())} % of the area): "
            + _reasons(plan.barred, "barred", barred, plan.display)
        ]
    if limited:
        lines.append(
            f"Cutting is limited on {'another ' if barred else ''}{plan.display.area(limited)}: "
            + _reasons(plan.barred, "limited", limited, plan.display)
        )
    return lines


def _reasons(table: pd.DataFrame, effect: str, total: float, shown: Display) -> str:
    rows = table[table["effect"] == effect]
    text = "; ".join(f"{row.reason}, {shown.area(row.area_ha)}" for row in rows.itertuples())
    overlap = bool(rows["area_ha"].sum() > total + 1e-6)
    return f"{text}.{' Land with several reasons counts once in the total.' * overlap}"


def period_figures(plan: PlanTables) -> pd.DataFrame:
    """The main columns of the summary, as text under their headings."""
    shown = plan.display
    headings = {
        "thinning_ha": ("Thinned", "ha"),
        "final_felling_ha": ("Felled", "ha"),
        "selection_ha": ("Selection", "ha"),
        "largest_opening_ha": ("Largest opening", "ha"),
        "treatment_units": ("Treatm. units", ""),
        "harvest": ("Harvest", "m³"),
        "net_income": (f"Net income {shown.currency}", ""),
        "volume": ("Volume", "m³"),
        "old_ha": ("Old forest", "ha"),
    }
    columns = {
        "Period": list(map(str, plan.periods)),
        "Years": [years.years_of(plan, p) for p in plan.periods],
    }
    for name, (heading, unit) in headings.items():
        if name in plan.summary:
            form = "{:,.1f}" if unit == "ha" else "{:,.0f}"
            values = shown.value(plan.summary[name], unit)
            columns[f"{heading} {shown.unit(unit)}".strip()] = list(map(form.format, values))
    return pd.DataFrame(columns)
