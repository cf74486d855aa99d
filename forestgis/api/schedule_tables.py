"""Schedules from your own tables."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import pandas as pd

from forestgis.read.table import DataTable
from forestgis.schedules.from_curves import curve_schedules
from forestgis.schedules.from_table import table_schedules
from forestgis.schedules.table import Schedules
from forestgis.settings.base import validated
from forestgis.settings.keywords import File, given, keys_of
from forestgis.settings.sources import Horizon, ScheduleTable, YieldCurves
from forestgis.units.forest import Forest


@keys_of(ScheduleTable)
def read_schedules(
    forest: Forest,
    source: File | pd.DataFrame,
    horizon: Horizon | None = None,
    *,
    sheet: str | None = None,
    table: str | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    join: File | None = None,
    where: Mapping[str, Any] | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    other_columns: bool | Sequence[str] = True,
    stand_column: str | Sequence[str] | None = None,
    start_row: Mapping[str, Any] | None = None,
    period_labels: Sequence[str | int] | None = None,
    treatments: Mapping[str, str] | None = None,
    totals: bool | Sequence[str] = False,
    ids: Literal["stands", "units"] = "stands",
    units: Mapping[str, str] | None = None,
    scale: Mapping[str, float] | None = None,
    stocks: Literal["period_end", "before_cut"] = "period_end",
    stock_columns: Sequence[str] | None = None,
    treatment_from: Literal["column", "harvest"] = "column",
    felling_flag: str | None = None,
    felling_share: float = 0.75,
    felling_harvest: float | None = None,
    price: float | Mapping[str, float] | None = None,
    regeneration_cost: float = 0,
    interest: float = 0.03,
    path: File | None = None,
) -> Schedules:
    """Read schedules that another simulator made. The keywords are the keys of `[schedules]`.

    Args:
        forest: The units that get the schedules.
        horizon: The periods; by default three of ten years.
        source: A CSV, Excel, Parquet or SQLite file, or a DataFrame. It has a row for each unit,
            schedule and period, or a column for each period. Values are per hectare.
        sheet: The sheet of an Excel file.
        table: The table or view of an SQLite file that has several.
        encoding: That of the file's text, such as "cp1252", if it is not found.
        decimal: The decimal mark of numbers that are written as text, if it is not found.
        join: A second table, which is joined on the columns that both have.
        where: Only the rows with these values are kept, as in {"regime": ["SA", "BAU"]}.
        columns: Your column for each of our names, as in {"harvest": "cut_{period}"}.
        other_columns: False, or a list of those to keep, leaves out columns that have none of our
            names.
        stand_column: The stands' column that holds the table's `unit_id`, where stands share
            schedules.
        start_row: The values that mark the rows of today's state, as in {"period": 0}.
        period_labels: The periods in order, if they are words or if only some are wanted.
        treatments: Your names of treatments in our terms, as in {"CC": "final_felling"}.
        totals: True, or a list of columns, where values are totals of a unit.
        ids: "stands" lets cells inherit their stand's schedules; "units" if the ids are the cells'.
        units: The unit of each column that is not metric, as in {"volume": "ft3/acre"}.
        scale: A factor by which to multiply each column named.
        stocks: Whether a row has the stock at the period's end, or that before its cut.
        stock_columns: Further columns that are stocks before the cut.
        treatment_from: "harvest" makes every harvest without a treatment a thinning or a final
            felling.
        felling_flag: A column that says yes where such a harvest is a final felling.
        felling_share: Otherwise, the least share of the volume that a final felling takes.
        felling_harvest: Or the least that it takes in m³/ha.
        price: Money per m³ of harvest, or a price for each column named. It adds `net_income` and
            `npv`.
        regeneration_cost: Money per hectare of final felling.
        interest: The yearly rate for the net present value, as a share: 0.03 is 3 %.
        path: The plan file's name for `source`, which it replaces.

    Example:
        >>> import forestgis as fg
        >>> import pandas as pd
        >>> rows = pd.DataFrame({"unit_id": 1, "schedule": [0, 1], "period": 1})
        >>> rows = rows.assign(treatment=["none", "final_felling"], harvest=[0, 200])
        >>> fg.read_schedules(fg.synthetic_forest(1), rows, fg.Horizon(periods=1), price=50)
        <Schedules: 2 for 1 units, 1 periods>
    """
    options, rows = given(ScheduleTable, locals()), None
    if isinstance(source, pd.DataFrame):
        rows, source = DataTable(source.reset_index(drop=True), "The table", "."), "DataFrame"
    file = validated(ScheduleTable, {"path": source} | options, "Schedules")
    return table_schedules(forest, file, horizon or Horizon(), rows)


@keys_of(YieldCurves)
def read_yield_curves(
    forest: Forest,
    path: File,
    horizon: Horizon | None = None,
    *,
    sheet: str | None = None,
    table: str | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
    stand_column: str = "curve",
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    scale: Mapping[str, float] | None = None,
    after_felling: str | None = None,
    after_felling_table: dict[str, Any] | None = None,
    min_felling_age: float | None = None,
    may_cut: str | None = None,
    thinning: dict[str, float] | None = None,
    price: float | None = None,
    regeneration_cost: float = 0,
    interest: float = 0.03,
) -> Schedules:
    """Make schedules from curves of volume by age. The keywords are the keys of `[yield_curves]`.

    Args:
        forest: The units that get the schedules.
        horizon: The periods; by default three of ten years.
        path: A table with the columns `curve`, `age` (years) and `volume` (m³/ha).
        sheet: The sheet of an Excel file.
        table: The table or view of an SQLite file that has several.
        encoding: That of the file's text, such as "cp1252", if it is not found.
        decimal: The decimal mark of numbers that are written as text, if it is not found.
        stand_column: The stands' column that names each one's curve.
        columns: Your columns for "curve", "age" and "volume".
        units: The unit of volume if it is not m³/ha, as in {"volume": "ft3/acre"}.
        scale: A factor for "age" or "volume", as in {"age": 10} for decades.
        after_felling: The stands' column that names the curve after felling; by default it stays
            the same.
        after_felling_table: Or a table in which to look that up: "path", "stand_column", "key" and
            "curve".
        min_felling_age: The least age of a final felling, in years. It must be given.
        may_cut: A column of the stands that says yes where cutting is allowed.
        thinning: One thinning a rotation: "min_age", "max_age" and "recovery_years" in years, and
            the "share" of the volume that it takes.
        price: Money per m³. It adds `net_income` and `npv`.
        regeneration_cost: Money per hectare of final felling.
        interest: The yearly rate for the net present value, as a share: 0.03 is 3 %.

    Example:
        >>> import forestgis as fg
        >>> import pandas as pd
        >>> curves = pd.DataFrame({"curve": "pine", "age": [0, 50, 150], "volume": [0, 200, 400]})
        >>> curves.to_csv("curves.csv", index=False)
        >>> forest = fg.read_stands(pd.DataFrame({"area_ha": [2], "age": [70], "curve": ["pine"]}))
        >>> fg.read_yield_curves(forest, "curves.csv", min_felling_age=60)
        <Schedules: 4 for 1 units, 3 periods>
    """
    file = validated(YieldCurves, given(YieldCurves, locals()), "Yield curves")
    return curve_schedules(forest, file, horizon or Horizon())
