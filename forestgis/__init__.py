"""Spatial forest planning with a proven gap.

The names in `__all__` are the public API; the modules are internal. They are imported on first
use, so that the command line starts at once.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from forestgis.public import *  # noqa: F403

__all__ = [  # noqa: F405
    "Breach",
    "Check",
    "Constraint",
    "Difference",
    "Forest",
    "ForestGISError",
    "Goal",
    "Horizon",
    "InfeasibleError",
    "InputError",
    "Plan",
    "Problem",
    "RegionPlan",
    "Rules",
    "Schedules",
    "Tuning",
    "Zone",
    "check",
    "compare",
    "diff",
    "plan_region",
    "read_fvs",
    "read_plan",
    "read_problem",
    "read_rasters",
    "read_schedules",
    "read_stands",
    "read_woodstock",
    "read_yield_curves",
    "sample_path",
    "simulate",
    "solve",
    "synthetic_forest",
    "tradeoff",
    "tune",
]


def _public(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version(__name__)
    if name in __all__:
        return getattr(importlib.import_module("forestgis.public"), name)
    raise AttributeError(f"module 'forestgis' has no attribute '{name}'")


if TYPE_CHECKING:
    __version__: str
else:  # hidden from type checkers, which would otherwise accept any name
    __getattr__ = _public


def __dir__() -> list[str]:
    return list(__all__)
