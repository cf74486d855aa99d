"""How periods are named: by calendar years where the inventory's year is known."""

from forestgis.plan.tables import PlanTables


def has_calendar(plan: PlanTables) -> bool:
    return plan.run.get("inventory_year") is not None


def years_from_today(plan: PlanTables, period: int) -> str:
    start, end = (plan.summary.at[period - 1, name] for name in ("start_year", "end_year"))
    return f"{start:g}–{end:g}"


def years_of(plan: PlanTables, period: int) -> str:
    if not has_calendar(plan):
        return years_from_today(plan, period)
    first, last = (plan.summary.at[period - 1, name] for name in ("first_year", "last_year"))
    return f"{first:g}–{last:g}" if last > first else f"{first:g}"


def end_of(plan: PlanTables, period: int) -> str:
    row = plan.summary.iloc[period - 1]
    return f"end of {row['last_year']:g}" if has_calendar(plan) else f"year {row['end_year']:g}"


def period_label(plan: PlanTables, period: int) -> str:
    if not has_calendar(plan):
        return f"Period {period} (years {years_of(plan, period)})" if period else "Today"
    if period:
        return f"Period {period} ({years_of(plan, period)})"
    return f"Today ({plan.summary['first_year'][0]})"


def legend_prefix(plan: PlanTables, period: int) -> str:
    return period_label(plan, period) if has_calendar(plan) else f"Period {period}"
