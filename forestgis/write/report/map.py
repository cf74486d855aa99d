"""The report's map as compact data: whole-number steps between corners, thinned out if need be."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from forestgis.arrays import Array, starts_of
from forestgis.plan.tables import PlanTables
from forestgis.write import looks
from forestgis.write.fields import converted
from forestgis.write.windows import windows_on
from forestgis.write.work_looks import WORK_ALPHA, cutting_kinds, work_looks

_STEP = 0.25  # metres
_MOST_CORNERS = 300_000  # in a layer
_MOST_SHAPES, _SAMPLED_SHAPES = 20_000, 1_000
_MOST_UNIT_FIGURES = 600_000


def map_data(plan: PlanTables) -> tuple[dict[str, Any], list[str]]:
    """The data, and what was left out of it."""
    outline = plan.plane.to_metres(plan.forest.geometry.to_numpy())[0]
    origin, left_out = np.array(outline.bounds)[[0, 3]], []
    windows = windows_on(outline)

    def layer(rows: gpd.GeoDataFrame, name: str) -> dict[str, Any]:
        if len(rows) > _MOST_SHAPES:
            left_out.append(f"Only the {_MOST_SHAPES:,} largest {name} are drawn here.")
            rows = rows.nlargest(_MOST_SHAPES, "area_ha").sort_index()
        shapes, tolerance = _thinned_out(plan.plane.to_metres(rows.geometry.to_numpy()))
        if tolerance:
            left_out.append(f"Outlines of {name} are simplified by {tolerance:g} m.")
        labels = {c: looks.field_label(c, plan.display) for c in rows.columns}
        values = converted(plan, rows)
        fields = {
            c: {"label": label, "values": _values(values[c])}
            for c, label in labels.items()
            if label
        }
        return _packed(shapes, origin) | {"fields": fields}

    units = plan.units.drop(columns=["schedule", "productive"])
    ours = sum(looks.field_label(name) is not None for name in units.columns)
    if len(units) > _MOST_SHAPES or len(units) * ours > _MOST_UNIT_FIGURES:
        units = units.head(0)
        left_out.append("The planning units are too many to show here; the GeoPackage has them.")
    boxes = [
        (np.reshape(box, (2, 2)) - origin) / (_STEP, -_STEP)
        for box in (windows.whole, *windows.parts)
    ]
    data = {
        "step": _STEP,
        "lengths": plan.display.lengths,
        "areaUnit": 1e4 / plan.display.value(1, "ha"),  # m²
        "windows": [[*box.min(axis=0), *box.max(axis=0)] for box in boxes],
        "areStands": plan.settings["units"]["kind"] in ("stands", "segments"),
        "treatments": {look.value: vars(look) for look in looks.treatment_looks(plan)},
        "colours": {
            name.lower(): getattr(looks, name)
            for name in ("FOREST", "OLD", "LINE", "FAINT_LINE", "NOT_CUTTABLE")
        },
        "forest": layer(plan.forest, "the forest"),
        "units": layer(units, "planning units"),
        "cuts": layer(plan.treatment_units, "treatment units"),
        "old": layer(plan.old_forest_patches, "old-forest patches"),
        "kinds": [
            {key: getattr(kind, key) for key in ("treatment", "value", "label", "hatch")}
            for kind in cutting_kinds(plan)
        ],
        "works": [vars(look) for look in work_looks(plan)],
        "workAlpha": WORK_ALPHA,
    }
    data["work"] = layer(plan.silviculture, "areas of silviculture") if data["works"] else None
    return data, left_out


def _thinned_out(shapes: Array) -> tuple[Array, float]:
    """A sample of the shapes tells how much is needed, as each try on all of them takes long."""
    tolerance, sample = 0.0, shapes[:: len(shapes) // _SAMPLED_SHAPES + 1]
    for tried in (sample, shapes):
        most = _MOST_CORNERS * _corners(tried) / max(_corners(shapes), 1)
        simple = _simpler(tried, tolerance)
        while _corners(simple) > most:
            tolerance = 2 * tolerance or 4.0
            simple = _simpler(tried, tolerance)
    return simple, tolerance


def _corners(shapes: Array) -> int:
    return int(shapely.get_num_coordinates(shapes).sum())


def _simpler(shapes: Array, tolerance: float) -> Array:
    return shapely.simplify(shapes, tolerance, preserve_topology=False) if tolerance else shapes


def _packed(shapes: Array, origin: Array) -> dict[str, list[int]]:
    parts, owner = shapely.get_parts(shapes, return_index=True)
    rings, part = shapely.get_rings(parts, return_index=True)
    corners = np.rint((shapely.get_coordinates(rings) - origin) / (_STEP, -_STEP)).astype(np.int64)
    solid = shapely.area(shapes) > 0
    centres = np.zeros((len(shapes), 2))
    centres[solid] = shapely.get_coordinates(shapely.point_on_surface(shapes[solid])) - origin
    return {
        "steps": np.diff(corners, axis=0, prepend=[[0, 0]]).ravel().tolist(),
        "ringSizes": shapely.get_num_coordinates(rings).tolist(),
        "firstRing": starts_of(np.bincount(owner[part], minlength=len(shapes))).tolist(),
        "centres": np.rint(centres / (_STEP, -_STEP)).astype(np.int64).ravel().tolist(),
    }


def _values(column: pd.Series) -> list[Any]:
    if column.name == "unit_id":
        return list(column.astype(str))
    if pd.api.types.is_float_dtype(column):
        column = column.round(2 if str(column.name).endswith("_ha") else 0)
    return list(column.astype(object).where(column.notna(), None).tolist())
