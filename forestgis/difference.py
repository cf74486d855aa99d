"""Two plans side by side."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import geopandas as gpd
import pandas as pd

from forestgis.display import Display
from forestgis.errors import counted, listed
from forestgis.notices import collecting, warn
from forestgis.plan.changes import (
    CHANGES,
    changed_units,
    question_comparison,
    question_edits,
    totals_of,
)
from forestgis.plan.stored import read_tables
from forestgis.plan.stored_region import read_region
from forestgis.plan.tables import PlanTables
from forestgis.read.crs import reprojected
from forestgis.write.bundle import require_geopackage_name
from forestgis.write.destinations import check_destinations
from forestgis.write.qgis.styles import Fill, Style, as_qml
from forestgis.write.staging import staged
from forestgis.write.tables.geopackage import write_layers

_COLOURS = ("#D55E00", "#0072B2", "#F0D442", "#CC79A7", "#999999")
_ALIASES = {
    "district": "District",
    "unit_id": "Unit",
    "area_ha": "Area (ha)",
    "change": "Change",
    "locked": "Locked in B",
    **{f"cuttings_{side}": f"Cuttings by period in {side.upper()}" for side in "ab"},
    **{f"schedule_{side}": f"Schedule in {side.upper()}" for side in "ab"},
    **{f"harvest_m3_{side}": f"Harvest in {side.upper()} (m³)" for side in "ab"},
}
_HEADLINES = {
    "npv": "Net present value",
    "net_income": "Net income",
    "harvest": "Harvest",
    "thinning_ha": "Thinned",
    "final_felling_ha": "Felled",
    "selection_ha": "Selection cutting",
    "treatment_units": "Treatment units",
    "largest_opening_ha": "Largest opening",
    "volume": "Volume at the end",
    "carbon": "Carbon at the end",
    "old_ha": "Old forest at the end",
    "utility": "Utility",
}


@dataclass(frozen=True, eq=False, repr=False)
class Difference:
    """How plan B differs from plan A. Get one from `diff`.

    Attributes:
        totals: A row for each `figure` of the summary, with its `unit` (m³, ha or money), the
            values `a` and `b`, and `change` = b − a. `period` is empty in the rows for the whole
            horizon, which give a stock at its end.
        units: The units whose cuttings differ, with their shapes: the kind of `change`, and the
            cuttings and harvest (m³) in each plan. None if the plans have other units or periods.
        warnings: What makes the two hard to compare, if anything.
    """

    totals: pd.DataFrame
    units: gpd.GeoDataFrame | None
    warnings: tuple[str, ...]
    _display: Display
    _paths: tuple[Path, ...]

    def __repr__(self) -> str:
        return f"{self.headlines().to_string(index=False)}\n{self.sentence()}"

    def _repr_html_(self) -> str:
        return f"{self.headlines().to_html(index=False)}<p>{self.sentence()}</p>"

    def headlines(self) -> pd.DataFrame:
        """The main totals as text, in the units that plan B is shown in.

        Example:
            >>> import forestgis as fg
            >>> forest = fg.synthetic_forest(9)
            >>> goals = [fg.Goal(variable="npv", direction="max")]
            >>> problem = fg.Problem(forest, fg.simulate(forest), goals)
            >>> money = fg.solve(problem)
            >>> carbon = fg.solve(problem.with_aims([fg.Goal(variable="carbon", direction="max")]))
            >>> list(fg.diff(money, carbon).headlines().columns)
            ['Figure', 'A', 'B', 'Change']
        """
        whole, rows = self.totals[self.totals["period"].isna()].set_index("figure"), []
        for name, label in _HEADLINES.items():
            if name in whole.index:
                unit = whole.loc[name, "unit"]
                digits = 4 if name == "utility" else 1 if unit == "ha" else 0
                values = (
                    self._display.value(whole.loc[name, c], unit) for c in ("a", "b", "change")
                )
                texts = [
                    "–" if pd.isna(x) else f"{round(x, digits) + 0.0:{sign},.{digits}f}"
                    for x, sign in zip(values, ("", "", "+"), strict=True)
                ]
                rows.append([f"{label}, {self._display.unit(unit)}".rstrip(", "), *texts])
        return pd.DataFrame(rows, columns=["Figure", "A", "B", "Change"])

    def sentence(self) -> str:
        """How many units changed, and in what way.

        Example:
            >>> import forestgis as fg
            >>> forest = fg.synthetic_forest(9)
            >>> goals = [fg.Goal(variable="npv", direction="max")]
            >>> problem = fg.Problem(forest, fg.simulate(forest), goals)
            >>> plan = fg.solve(problem)
            >>> fg.diff(plan, plan).sentence()
            'Every unit has the same cuttings in both plans.'
        """
        if self.units is None:
            return "The units were not compared."
        if self.units.empty:
            return "Every unit has the same cuttings in both plans."
        counts, area = self.units["change"].value_counts(), self.units["area_ha"].sum()
        kinds = ", ".join(f"{kind} in {counts[kind]:,}" for kind in CHANGES if kind in counts)
        return f"{counted(len(self.units), 'unit')} ({self._display.area(area)}) changed: {kinds}."

    def to_geopackage(self, path: str | PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the styled layer `changed_units` and the table `totals`, and return the path.

        Args:
            path: The GeoPackage, whose name ends in .gpkg.
            overwrite: True replaces an earlier file there.

        Example:
            >>> import forestgis as fg
            >>> forest = fg.synthetic_forest(9)
            >>> goals = [fg.Goal(variable="npv", direction="max")]
            >>> problem = fg.Problem(forest, fg.simulate(forest), goals)
            >>> money = fg.solve(problem)
            >>> carbon = fg.solve(problem.with_aims([fg.Goal(variable="carbon", direction="max")]))
            >>> fg.diff(money, carbon).to_geopackage("changes.gpkg").name
            'changes.gpkg'
        """
        path = Path(path)
        require_geopackage_name(path)
        check_destinations([path], self._paths, overwrite)
        units = (
            pd.DataFrame(columns=["unit_id"], dtype="string") if self.units is None else self.units
        )
        fills = [
            Fill(kind.capitalize(), colour, f"\"change\" = '{kind}'", 190, width=0.4)
            for kind, colour in zip(CHANGES, _COLOURS, strict=True)
        ]
        style = as_qml(Style(fills, {k: v for k, v in _ALIASES.items() if k in units}))
        with staged(path) as folder:
            tables = {"changed_units": units, "totals": self.totals}
            write_layers(tables, folder / path.name, {"changed_units": style})
        return path


def diff(a: PlanTables | str | PathLike[str], b: PlanTables | str | PathLike[str]) -> Difference:
    """Compare two plans: their totals, and the units whose cuttings differ.

    Args:
        a: The earlier plan, or the path of its GeoPackage. It may also be a region's
            `region.gpkg`.
        b: The later one. Changes are counted from `a` to `b`.

    Example:
        >>> import forestgis as fg
        >>> forest = fg.synthetic_forest(30)
        >>> schedules = fg.simulate(forest)
        >>> goals = [[fg.Goal(variable=name, direction="max")] for name in ("npv", "carbon")]
        >>> money, carbon = (fg.solve(fg.Problem(forest, schedules, goal)) for goal in goals)
        >>> whole = fg.diff(money, carbon).totals.query("period.isna()").set_index("figure")
        >>> bool(whole.loc["npv", "change"] < 0 < whole.loc["carbon", "change"])
        True
    """
    (one, before), (other, after) = _opened(a), _opened(b)
    with collecting() as notices:
        question_comparison(one, other)
        units = _changed_in_districts(before, after) if before or after else _changed(one, other)
    said = tuple(notice.text for notice in notices if notice.level == "warning")
    paths = tuple(plan.path for plan in (one, other) if plan.path)
    paths += (*before.values(), *after.values())
    return Difference(totals_of(one, other), units, said, other.display, paths)


def _opened(plan: PlanTables | str | PathLike[str]) -> tuple[PlanTables, dict[str, Path]]:
    """With its districts' plans, if it is a region."""
    if isinstance(plan, PlanTables):
        return plan, {}
    return read_region(Path(plan)) or (PlanTables(**read_tables(Path(plan))), {})


def _changed(a: PlanTables, b: PlanTables) -> pd.DataFrame | None:
    question_edits(a, b)
    return changed_units(a, b)


def _changed_in_districts(a: dict[str, Path], b: dict[str, Path]) -> pd.DataFrame | None:
    """A district at a time, as all of them may not fit in memory."""
    names = [name for name in b if name in a and a[name].exists() and b[name].exists()]
    if not names:
        warn("The two have no districts' plans in common, so only their totals are compared.")
    elif alone := [name for name in a | b if name not in names]:
        warn(f"The units of {listed(alone)} were not compared, as A or B has no such plan.")
    parts = []
    for name in names:
        units = _changed(*(PlanTables(**read_tables(side[name])) for side in (a, b)))
        if units is not None:
            units.insert(0, "district", name)
            parts.append(units)
    if not parts:
        return None
    if all(isinstance(part, gpd.GeoDataFrame) for part in parts):
        parts = [part.set_geometry(reprojected(part.geometry, parts[0].crs)) for part in parts]
    else:
        parts = [part.drop(columns="geometry", errors="ignore") for part in parts]
    if len({part["unit_id"].dtype.kind for part in parts}) > 1:
        parts = [part.astype({"unit_id": "string"}) for part in parts]
    return pd.concat(parts, ignore_index=True)
