"""Where each public name comes from."""

# ruff: noqa: F401
from forestgis.api import (
    check,
    plan_region,
    read_fvs,
    read_plan,
    read_problem,
    read_rasters,
    read_schedules,
    read_stands,
    read_woodstock,
    read_yield_curves,
    simulate,
    solve,
)
from forestgis.difference import Difference, diff
from forestgis.errors import ForestGISError, InfeasibleError, InputError
from forestgis.plan.check import Breach, Check
from forestgis.problem.problem import Problem
from forestgis.region.result import RegionPlan
from forestgis.result import Plan
from forestgis.schedules.table import Schedules
from forestgis.settings.aims import Constraint, Goal, Rules, Zone
from forestgis.settings.sources import Horizon
from forestgis.shipped import sample_path
from forestgis.study.compare import compare
from forestgis.study.tradeoff import tradeoff
from forestgis.study.tune import Tuning, tune
from forestgis.synthetic import synthetic_forest
from forestgis.units.forest import Forest
