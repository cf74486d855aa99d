"""What the planning of a region gives back."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from forestgis.views import paragraph, table, view


@dataclass(frozen=True)
class RegionPlan:
    """The result of `plan_region`, whose example shows its use.

    Attributes:
        utility: The weighted mean of the scores of the region's goals.
        bound: A utility that no plan of the region exceeds.
        gap: 1 − utility/bound.
        gap_variable: The goal in whose unit `gap_amount` is told.
        gap_amount: The most that the plan can be short of the best.
        gap_share: That amount as a share of the goal's total plus the amount.
        verdict: The same as a sentence.
        goals: The region's goals and constraints, with what was asked and reached.
        districts: A row for each district.
        summary: The region's totals in each period, with the columns of a plan's `summary`.
        shown_summary: The main ones as text, in the units that `[output]` asks for.
        plans: The GeoPackage of each district, by name.
        files: The region's own files.
        seconds: The time that each stage took.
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
    summary: pd.DataFrame = field(default_factory=pd.DataFrame)
    shown_summary: pd.DataFrame = field(default_factory=pd.DataFrame)

    def _repr_html_(self) -> str:
        return view(
            f"Region of {len(self.districts):,} districts, with a utility of {self.utility:.4f}",
            paragraph(self.verdict),
            table(self.shown_summary),
            table(self.goals.filter(["kind", "variable", "period", "asked", "reached", "unit"])),
            table(self.districts),
        )
