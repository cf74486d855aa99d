"""What the planning of a region gives back."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd


@dataclass(frozen=True)
class RegionPlan:
    """The result of `plan_region`. `gap_amount` and `gap_share` are of `gap_variable`.

    `goals` is the region's table of goals and constraints, `districts` has a row for each
    district, and `plans` has their GeoPackages by name. `seconds` are by stage.
    """

    utility: float
    bound: float
    gap: float
    gap_variable: str
    gap_amount: float
    gap_share: float
    verdict: str
    goals: pd.DataFrame
    districts: pd.DataFrame
    plans: dict[str, Path]
    files: list[Path]
    seconds: dict[str, float]
