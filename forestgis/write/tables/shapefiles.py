"""The map layers as shapefiles, whose column names hold ten bytes."""

import re
import warnings
from pathlib import Path

import pandas as pd
import pyogrio

from forestgis.errors import listed
from forestgis.notices import warn
from forestgis.paths import vector_target
from forestgis.plan.tables import PlanTables
from forestgis.write.tables.geopackage import storable
from forestgis.write.tables.spreadsheet import write_csv

_SHORT = {
    r"treatment_(\d+)": r"treat_\1",
    r"dead_wood_(\d+)": r"dead_\1",
    "start_dead_wood": "start_dead",
    "cutting_areas": "cut_areas",
    "perimeter_m": "perim_m",
    "core_area_ha": "core_ha",
    "pulpwood_m3": "pulp_m3",
    "start_volume": "start_vol",
    "parent_stand": "parent",
    r"zone_(.+)": r"z_\1",
}
_NAME_BYTES, _TEXT_BYTES, _MOST_COLUMNS = 10, 254, 255


def short_names(names: list[str]) -> dict[str, str]:
    """Names that fit stay as they are."""
    short: dict[str, str] = {}
    taken: set[str] = set()
    for name in sorted(names, key=lambda name: len(name.encode()) > _NAME_BYTES):
        wanted = next(
            (re.sub(k, new, name) for k, new in _SHORT.items() if re.fullmatch(k, name)), name
        )
        ending, count = "", 1
        while (new := _cut(wanted, _NAME_BYTES - len(ending)) + ending).lower() in taken:
            count += 1
            ending = f"_{count}"
        short[name] = new
        taken.add(new.lower())
    return short


def _cut(name: str, size: int) -> str:
    return name.encode()[:size].decode(errors="ignore").replace(" ", "_")


def _for_dbase(rows: pd.DataFrame) -> pd.DataFrame:
    """A .dbf has no type for a time of day or for bytes, so they become text."""
    for name, column in rows.items():
        kind = "" if name == "geometry" else pd.api.types.infer_dtype(column)
        if kind == "bytes":
            rows[name] = column.map(bytes.hex, na_action="ignore").astype("string")
        elif kind == "datetime64":
            rows[name] = column.map(pd.Timestamp.isoformat, na_action="ignore").astype("string")
    return rows


def write_shapefiles(plan: PlanTables, folder: Path) -> None:
    folder.mkdir()
    legend = []
    for layer in ("units", "treatment_units", "old_forest_patches", "silviculture"):
        if getattr(plan, layer) is None:
            continue
        rows = _for_dbase(storable(getattr(plan, layer)))
        names = [name for name in rows.columns if name != "geometry"]
        if names[_MOST_COLUMNS:]:
            warn(
                f"{layer}.shp has no room for {listed(names[_MOST_COLUMNS:])}; see the GeoPackage."
            )
        short = short_names(names[:_MOST_COLUMNS])
        texts = rows[list(short)].select_dtypes("string")
        long = [
            name
            for name in texts
            if (texts[name].dropna().map(lambda t: len(t.encode())) > _TEXT_BYTES).any()
        ]
        if long:
            warn(
                f"{layer}.shp holds only the first {_TEXT_BYTES} bytes of the texts in "
                f"{listed(long)}."
            )
        rows = rows[[*short, "geometry"]].rename(columns=short)
        with warnings.catch_warnings(), vector_target(folder / f"{layer}.shp") as target:
            warnings.simplefilter("ignore", RuntimeWarning)
            pyogrio.write_dataframe(
                rows, target, encoding="UTF-8", geometry_type="MultiPolygon", use_arrow=True
            )
        legend += [(layer, short[name], name) for name in names if name in short]
    write_csv(
        pd.DataFrame(legend, columns=["layer", "short_name", "name"]), folder / "fields.csv", True
    )
