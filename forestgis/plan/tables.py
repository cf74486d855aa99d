"""A plan as the layers and tables that are stored."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.display import Display
from forestgis.notices import quietly
from forestgis.read.crs import Plane, plane_for

FORMAT_VERSION = 1
LAYERS = ("units", "treatment_units", "old_forest_patches", "forest")
TABLES = ("borders", "goals", "summary", "notices", "trace")
LATER_TABLES = ("barred", "rule_costs")  # plans of the first release lack these
LATER_LAYERS = ("silviculture",)  # only where the schedules tell the work
STORED = (*LAYERS, *LATER_LAYERS, *TABLES, *LATER_TABLES)
JSON_FIELDS = ("settings", "versions", "checksums", "seconds", "today", "grid")


@dataclass(frozen=True, eq=False, repr=False)
class PlanTables:
    """docs/layers.md describes the columns. `run` is the one row of that table."""

    units: gpd.GeoDataFrame
    treatment_units: gpd.GeoDataFrame
    old_forest_patches: gpd.GeoDataFrame
    forest: gpd.GeoDataFrame
    borders: pd.DataFrame
    goals: pd.DataFrame
    summary: pd.DataFrame
    notices: pd.DataFrame
    trace: pd.DataFrame
    run: dict[str, Any]
    path: Path | None = None  # of the file that it was read from
    barred: pd.DataFrame | None = None
    rule_costs: pd.DataFrame | None = None
    silviculture: gpd.GeoDataFrame | None = None

    def __repr__(self) -> str:
        gap = "" if self.gap is None else f", gap {self.gap:.2%}"
        return (
            f"<Plan: {len(self.units):,} units, {len(self.treatment_units):,} treatment units, "
            f"utility {self.utility:.4f}{gap}>"
        )

    @property
    def utility(self) -> float:
        return float(self.run["utility"])

    @property
    def bound(self) -> float | None:
        """No plan has a higher utility. None where nothing is proven."""
        return self.run["bound"]

    @property
    def gap(self) -> float | None:
        """1 − utility/bound."""
        return self.run["gap"]

    @property
    def gap_variable(self) -> str | None:
        """The variable of the goal in whose units `gap_amount` is told."""
        return self.run.get("gap_variable")

    @property
    def gap_amount(self) -> float | None:
        """The most that the plan can be short of the best. None where nothing is proven."""
        return self.run.get("gap_amount")

    @property
    def gap_share(self) -> float | None:
        """`gap_amount` as a share of the goal's total plus that amount."""
        return self.run.get("gap_share")

    @property
    def method(self) -> str:
        return str(self.run["method"])

    @property
    def seed(self) -> int:
        return int(self.run["seed"])

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting as it was used, in the tables of a plan file."""
        return dict(self.run["settings"])

    @property
    def has_shapes(self) -> bool:
        """False if the units came from a table; the layers are then plain DataFrames."""
        return isinstance(self.units, gpd.GeoDataFrame)

    @property
    def has_cuttings(self) -> bool:
        """True if the plan tells the finer kind of each cutting."""
        in_units = all(f"cutting_{period}" in self.units for period in self.periods)
        return in_units and {"cutting", "cutting_areas"} <= set(self.treatment_units.columns)

    @property
    def periods(self) -> range:
        return range(1, len(self.summary) + 1)

    def units_that_are(self, effect: Literal["barred", "limited"]) -> Array:
        """A mask of `units`. A plan of the first release knows only what is not `cuttable`."""
        if self.barred is not None and f"{effect}_by" in self.units:
            return np.asarray(self.units[f"{effect}_by"].fillna("") != "", bool)
        return np.asarray(~self.units["cuttable"].to_numpy(bool) & (effect == "barred"))

    @property
    def name(self) -> str:
        return str(self.path or "the earlier plan")

    @property
    def display(self) -> Display:
        """How its amounts are shown. The tables themselves are always metric."""
        return Display.of(self.run["settings"].get("output", {}), self.run["currency"] or "")

    @cached_property
    def plane(self) -> Plane:
        with quietly():
            return plane_for(self.forest.crs, self.forest.total_bounds, self.name)
