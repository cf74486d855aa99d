"""The region's report: a plan's, with an overview and the districts in place of the map."""

import os
from pathlib import Path
from typing import Any
from urllib.parse import quote

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from affine import Affine

from forestgis.arrays import Array
from forestgis.errors import counted, figure
from forestgis.plan.tables import PlanTables
from forestgis.plan.verdict import per_cent
from forestgis.region.project import BREACH
from forestgis.write import looks, years
from forestgis.write.report.page import report_values
from forestgis.write.sentences import EXTENT, PROOF, extent_sentence
from forestgis.write.templating import render
from forestgis.write.windows import padded
from forestgis.write.wording import retold

_PIXELS = 900
_SPECK = 6  # pixels
_MOST_NAMED = 80
_MOST_BREACHES = 200
_APART = "Each district was planned by itself; the table of districts gives the gap of each."
_SHADES = looks.RAMP[:5]
_COLUMNS = {
    "area_ha": ("Area", "ha"),
    "thinning_ha": ("Thinned", "ha"),
    "final_felling_ha": ("Felled", "ha"),
    "harvest_m3": ("Harvest", "m³"),
    "npv": ("NPV", ""),
    "end_volume_m3": ("Volume at the end", "m³"),
    "warnings": ("Warnings", ""),
}


def write_report(
    region: PlanTables,
    layers: dict[str, pd.DataFrame],
    plans: dict[str, Path],
    of_edges: list[str],
    path: Path,
    final_folder: Path,
) -> None:
    rows, values = layers["districts"], report_values(region)
    breaches = layers.get("edge_breaches", pd.DataFrame())
    is_apart = region.run["utility"] is None
    links = [_link(plans[name].with_suffix(".html"), final_folder) for name in rows["district"]]
    units = counted(rows["n_units"].sum(), "planning unit")
    topics = values["topics"]
    topics[EXTENT] = [extent_sentence(region, f"{counted(len(rows), 'district')} and {units}")]
    if is_apart:
        topics[PROOF] = [_APART]
    if of_edges:
        topics["District edges"] = [retold(region, line) for line in of_edges]
    values["barred"] = [
        (total, name, _units(region, total, name, units), area)
        for total, name, units, area in values["barred"]
    ]
    is_map = isinstance(rows, gpd.GeoDataFrame)
    text = render(
        "report/region.html.j2",
        **values,
        data=None,
        districts=_district_table(region, rows),
        links=links,
        overview=_overview(region, rows, breaches, links) if is_map else None,
        breaches=_breach_table(region, breaches.head(_MOST_BREACHES)),
        breach_count=len(breaches),
    )
    path.write_text(text, "utf-8")


def _units(region: PlanTables, is_total: bool, name: str, units: str) -> str:
    """A total counts the rows of `units`, and a region's row stands for many."""
    if not is_total:
        return units
    effect = region.units_that_are("limited" if "limited" in name else "barred")
    return f"{region.units['n_units'][effect].sum():,}"


def _link(report: Path, folder: Path) -> str:
    try:
        return quote(Path(os.path.relpath(report, folder)).as_posix())
    except ValueError:  # another drive on Windows
        return report.absolute().as_uri()


def _district_table(region: PlanTables, rows: pd.DataFrame) -> list[list[str]]:
    """The headings, a row for each district, and the totals."""
    shown, columns = region.display, [["District", *rows["district"], "In all"]]
    for name, (heading, unit) in _COLUMNS.items():
        if name in rows:
            amounts = shown.value(np.append(rows[name], rows[name].sum()), unit)
            form = "{:,.1f}" if unit == "ha" else "{:,.0f}"
            label = shown.currency if name == "npv" else shown.unit(unit)
            columns.append([f"{heading} {label}".strip(), *map(form.format, amounts)])
    if region.run["utility"] is None:
        gaps = ["" if np.isnan(share) else per_cent(share) for share in rows["gap_share"]]
        columns.append(["Gap", *gaps, ""])
    return [list(row) for row in zip(*columns, strict=True)]


def _breach_table(region: PlanTables, rows: pd.DataFrame) -> list[list[str]]:
    shown = region.display
    body = [
        [years.years_of(region, r.period), r.rule, shown.area_figure(r.area_ha), r.treatment_units]
        for r in rows.itertuples()
    ]
    return [["Years", "Rule", shown.area_heading, "Treatment units"], *body] if body else []


def _overview(
    region: PlanTables, rows: gpd.GeoDataFrame, breaches: pd.DataFrame, links: list[str]
) -> dict[str, Any]:
    """Drawn from pixels, so that its size does not grow with the number of stands."""
    from rasterio.features import rasterize, shapes, sieve

    outlines = region.plane.to_metres(rows.geometry.to_numpy())
    west, south, east, north = padded(shapely.total_bounds(outlines))
    pixel = max(east - west, north - south) / _PIXELS
    size = int((north - south) / pixel) + 1, int((east - west) / pixel) + 1
    place = Affine(pixel, 0, west, 0, -pixel, north)
    numbers = np.zeros(size, np.int32)
    for number, outline in enumerate(outlines, 1):
        rasterize([(outline, number)], out=numbers, transform=place, all_touched=True)
    numbers, paths = sieve(numbers, _SPECK), [""] * len(rows)
    for shape, number in shapes(numbers, numbers > 0):
        rings = shapely.get_rings(shapely.simplify(shapely.geometry.shape(shape), 0.8))
        paths[int(number) - 1] += "".join(map(_path, rings))

    def spots(found: Array) -> list[list[float]]:
        xy = shapely.get_coordinates(shapely.point_on_surface(found))
        return list(((xy - (west, north)) / (pixel, -pixel)).round().tolist())

    middles = spots(shapely.convex_hull(outlines))
    colours, legend = _shades(region, rows)
    broken = region.plane.to_metres(breaches["geometry"].to_numpy()) if len(breaches) else []
    unit, metres = region.display.lengths[int(east - west > 10_000)]
    length = 10 ** np.floor(np.log10((east - west) / 4 / metres))
    return {
        "size": size,
        "districts": list(zip(rows["district"], links, paths, colours, middles, strict=True)),
        "is_named": len(rows) <= _MOST_NAMED,
        "legend": legend,
        "breaches": spots(np.array(broken, object)),
        "breach_colour": BREACH,
        "scale": (length * metres / pixel, f"{figure(length)} {unit}"),
    }


def _path(ring: shapely.Geometry) -> str:
    return "M" + " ".join(map(str, shapely.get_coordinates(ring)[:-1].astype(int).flat)) + "Z"


def _shades(region: PlanTables, rows: pd.DataFrame) -> tuple[list[str], dict[str, str]]:
    """Each district's colour by its harvest, and the legend of those that are used."""
    if "harvest_m3" not in rows:
        return [looks.FOREST] * len(rows), {}
    amounts = region.display.value(rows["harvest_m3"] / rows["area_ha"], "m³/ha").round()
    classes = pd.cut(amounts, len(_SHADES), labels=False)
    legend = {
        _SHADES[shade]: "–".join(dict.fromkeys(map(figure, (own.min(), own.max()))))
        for shade, own in amounts.groupby(classes)
    }
    return [_SHADES[shade] for shade in classes], legend
