"""One district on its worker: built once, and told of in a few figures."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from forestgis.arrays import Array
from forestgis.errors import InputError
from forestgis.pipeline import Stopwatch, problem_of
from forestgis.plan.stored import read_run
from forestgis.problem.aims import Aim
from forestgis.problem.classes import class_names
from forestgis.problem.model import Model
from forestgis.problem.problem import Problem
from forestgis.problem.variables import SHARES
from forestgis.region.columns import neutral, rearranged
from forestgis.region.pooled import sample_from
from forestgis.region.spill import scratch, spilled
from forestgis.settings.aims import Constraint, Goal
from forestgis.settings.plan_file import PlanFile
from forestgis.solvers.diagnosis import refuse_if_impossible
from forestgis.solvers.methods import check_method
from forestgis.study.runner import Result
from forestgis.study.store import digest
from forestgis.write.bundle import check_bundle
from forestgis.write.ownership import is_ours


@dataclass(frozen=True)
class District:
    """What is sent with every question. `settings` hold only the district's own constraints."""

    settings: PlanFile
    goals: list[Goal]  # the region's, as they were given
    constraints: list[Constraint]
    path: Path  # of its plan
    request: str  # changes with any of the region's settings and inputs
    token: str  # of this run
    aims: list[Aim] = field(default_factory=list)  # the region's, once they are known
    area_share: float = 1.0
    border_share: float = 1.0

    def problem(self) -> Problem:
        return spilled(self._file("problem"), self._built)

    def model(self) -> Model:
        """Its quantities are its parts of the region's, and then those of its own constraints."""
        return self.in_region()[0]

    def _file(self, kind: str) -> Path:
        return scratch(self.token) / f"{digest(self.path.name)}-{kind}.bin"

    def _built(self) -> Problem:
        settings = self.settings
        if self.goals:
            zones = [zone.name for zone in settings.zones]
            goals, shared = neutral([*self.goals, *self.constraints], zones)
            aims = {"goals": goals, "constraints": [*shared, *settings.constraints]}
            settings = settings.model_copy(update=aims)
        return problem_of(settings, Stopwatch())

    def own_aims(self, problem: Problem) -> list[Aim]:
        return [aim for aim in problem.aims if aim.source in self.settings.constraints]

    def in_region(self) -> tuple[Model, Array]:
        def made() -> tuple[Model, Array]:
            problem = self.problem()
            own = self.own_aims(problem)
            factors = [self.border_share if is_share(aim) else 1 for aim in self.aims]
            return rearranged(problem, self.aims + own, np.array(factors + [1] * len(own)))

        return spilled(self._file("model"), made)


def is_share(aim: Aim) -> bool:
    return aim.unit == "share" and aim.total.variable.endswith(SHARES)


def check_destination(district: District, overwrite: bool) -> Result:
    """Before any work, so that a plan in the way does not cost a whole run."""
    path, settings = district.path, district.settings
    run = read_run(path) if not overwrite and is_ours(path) else {}
    if not run:
        check_bundle(path, settings.paths(), overwrite, settings.output, settings.horizon.periods)
    elif not str(run.get("request")).startswith(district.request):
        raise InputError(
            f"{path} already exists, and was made from other data or settings than the region has "
            "now. Add --overwrite to plan again, or choose another folder."
        )
    return {}


def survey(district: District, sampled_units: int) -> Result:
    problem = district.problem()
    forest, schedules = problem.forest, problem.schedules
    check_method(problem.model, district.settings.solver)
    if district.settings.constraints:
        refuse_if_impossible(problem.with_aims(problem.goals, district.settings.constraints))
    return {
        "units": len(forest),
        "area": float(forest.area_ha.sum()),
        "border": float(forest.neighbours.length.sum()),
        "horizon": [schedules.horizon.periods, schedules.horizon.period_length],
        "currency": schedules.currency,
        "columns": list(schedules.values),
        "classes": list(class_names(schedules, problem.classes)),
        "zones": list(problem.members),
        "eases": problem.can_ease_thinning,
        "sample": None if district.goals else sample_from(problem, sampled_units),
    }


def extent(district: District) -> Result:
    """The ranges of its parts of the region's quantities."""
    (model, attainable), count = district.in_region(), len(district.aims)
    ends = {name: getattr(model, name) for name in ("reach", "slack", "ranges")}
    return {
        name: end[:count].tolist() for name, end in (ends | {"attainable": attainable}).items()
    } | {
        "paired": np.isin(
            np.arange(count), model.pair_terms["quantity"] if len(model.a) else []
        ).tolist(),
        "is_plain": not model.is_spatial and len(model.limits) == count + 1,
        "limits_openings": district.settings.rules.limits_openings,
        "movable": len(model.movable),
    }
