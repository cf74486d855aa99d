"""A district's written plan, read without its planning units, which may be millions."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio

from forestgis.paths import read_only_sqlite, vector_source
from forestgis.plan.stored import read_run
from forestgis.plan.tables import PlanTables
from forestgis.read.crs import reprojected
from forestgis.settings.plan_file import PlanFile

PATCH_LAYERS = ("treatment_units", "silviculture", "old_forest_patches")
_TABLES = ("summary", "notices", "barred")


@dataclass(frozen=True)
class Written:
    """`tables.units` has one row for all the units that are treated alike, with their `n_units`.
    The patch layers have no shapes there; `layer` reads them."""

    name: str
    path: Path
    tables: PlanTables
    outline: gpd.GeoSeries | None
    unit_columns: list[str]

    @classmethod
    def read(cls, name: str, path: Path) -> "Written":
        run, nothing = read_run(path), pd.DataFrame()
        with vector_source(path) as source:
            present = set(pyogrio.list_layers(source)[:, 0])
            tables: dict[str, Any] = {
                table: pyogrio.read_dataframe(source, table, read_geometry=False)
                for table in (*PATCH_LAYERS, *_TABLES)
                if table in present
            }
            forest = pyogrio.read_dataframe(source, "forest")
            columns = list(pyogrio.read_info(source, "units")["fields"])
        units = _alike_units(path, columns, len(tables["summary"]))
        tables |= {"units": units, "forest": forest, "run": run, "path": path}
        plan = PlanTables(borders=nothing, goals=nothing, trace=nothing, **tables)
        return cls(name, path, plan, forest.geometry if "geometry" in forest else None, columns)

    @cached_property
    def settings(self) -> PlanFile:
        return PlanFile.model_validate(self.tables.settings)

    @property
    def area_ha(self) -> float:
        return float(self.tables.units["area_ha"].sum())

    def in_system(self, crs: Any) -> "Written":
        """Without a map if `crs` is None."""
        has_map = self.outline is not None and crs is not None
        return replace(self, outline=reprojected(self.outline, crs) if has_map else None)

    def layer(self, name: str, **options: Any) -> Any:
        """In the system of `outline`. `options` are pyogrio's."""
        with vector_source(self.path) as source:
            rows = pyogrio.read_dataframe(
                source, name, read_geometry=self.outline is not None, **options
            )
        if self.outline is None:
            return rows
        return rows.set_geometry(reprojected(rows.geometry, self.outline.crs))


def _alike_units(path: Path, columns: list[str], periods: int) -> pd.DataFrame:
    kinds = ("treatment", "cutting", "old")
    telling = {f"{kind}_{period}" for kind in kinds for period in range(periods + 1)}
    telling |= {"cuttable", "barred_by", "limited_by"}
    with read_only_sqlite(path) as database:
        keys = ", ".join(name for name in columns if name in telling)
        sums = "sum(area_ha) AS area_ha, count(*) AS n_units"
        return pd.read_sql(f"SELECT {keys}, {sums} FROM units GROUP BY {keys}", database)
