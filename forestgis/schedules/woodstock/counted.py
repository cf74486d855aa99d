"""Which variables a plan's goals and constraints look at, and in which periods."""

from forestgis.settings.aims import Constraint, Goal
from forestgis.settings.plan_file import PlanFile
from forestgis.settings.sources import Horizon
from forestgis.settings.woodstock import Woodstock

Counted = frozenset[tuple[str, int | str]]  # a variable, and a period as a goal gives it
HARVEST: Counted = frozenset({("harvest", "all")})
_DEFAULT_GOALS = {("npv", "all"), ("volume", "last"), ("old_area", "last")}


def counted_by(options: Woodstock, settings: PlanFile | None) -> Counted | None:
    """None if nothing tells. The harvest always counts, as bars on cutting look at it."""
    if settings is None and options.distinct_by is None:
        return None
    counted = set(HARVEST) | {(name, "all") for name in options.distinct_by or ()}
    if settings is not None:
        given: list[Goal | Constraint] = [*settings.goals, *settings.constraints]
        aims = {(aim.variable, aim.period) for aim in given}
        classes = {"old": ["age"]} | {name: list(own) for name, own in settings.classes.items()}
        for variable, period in aims | (set() if settings.goals else _DEFAULT_GOALS):
            behind = [own for name, own in classes.items() if variable.startswith(f"{name}_")]
            names = [variable, *(column for own in behind for column in own)]
            counted |= {(name, "all" if period == "each" else period) for name in names}
    return frozenset(counted)


def is_counted(counted: Counted, name: str, period: int, horizon: Horizon) -> bool:
    """`period` is from 0."""
    last = ["last"] if period + 1 == horizon.periods else []
    return any((name, when) in counted for when in ("all", period + 1, *last))
