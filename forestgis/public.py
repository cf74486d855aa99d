"""Where each public name comes from."""

# ruff: noqa: F401
from forestgis.api.forests import read_rasters, read_stands
from forestgis.api.other_models import read_fvs, read_woodstock
from forestgis.api.schedule_tables import read_schedules, read_yield_curves
from forestgis.api.simulating import simulate
from forestgis.api.solving import plan_region, read_problem, solve
from forestgis.api.stored import check, read_plan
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
