"""Schedules from FVS and Woodstock."""

from collections.abc import Mapping, Sequence
from typing import Literal

from forestgis.schedules.table import Schedules
from forestgis.settings.base import validated
from forestgis.settings.fvs import Fvs
from forestgis.settings.keywords import File, given, keys_of
from forestgis.settings.sources import Horizon
from forestgis.settings.woodstock import Woodstock
from forestgis.units.forest import Forest


@keys_of(Fvs)
def read_fvs(
    forest: Forest,
    path: File,
    horizon: Horizon | None = None,
    *,
    stand_column: str | None = None,
    volume: str | None = None,
    table: str | None = None,
    first_year: int | None = None,
    final_felling_share: float = 0.8,
    final_felling_by: Literal["volume", "basal_area"] = "basal_area",
    final_felling_cases: Sequence[str] | None = None,
    unmatched: Literal["refuse", "uncut"] = "refuse",
    price: float | None = None,
    prices: Mapping[str, float] | None = None,
    thinning_price_share: float = 1.0,
    regeneration_cost: float = 0,
    interest: float = 0.03,
    ending_value: bool = True,
    carbon_unit: Literal["short tons/acre", "t/ha", "t/acre"] | None = None,
) -> Schedules:
    """Make a schedule of each case in an FVS output database.

    The keywords are the keys of `[fvs]`. Prices and costs are in the database's own units, but
    the schedules are metric.

    Args:
        forest: The units that get the schedules.
        horizon: The periods; by default three of ten years.
        path: The output database of the Forest Vegetation Simulator.
        stand_column: The polygons' column of FVS stand ids; by default it is found from its values.
        volume: The column that counts as harvest and stock; by default MCuFt or MCuM.
        table: One summary table to read; by default all are read.
        first_year: The calendar year in which the plan begins.
        final_felling_share: The least share of the stand that a final felling takes.
        final_felling_by: What that is a share of.
        final_felling_cases: The MgmtIDs whose heaviest cut is a final felling, however light.
        unmatched: "uncut" keeps the polygons that FVS did not run, with no volume.
        price: Money per ft³ of `volume`, or per m³ in a metric database.
        prices: Instead, a price for each volume column; board feet are priced by the thousand.
        thinning_price_share: The share of those prices that a thinning earns.
        regeneration_cost: Money per acre of final felling, or per hectare in a metric database.
        interest: The yearly rate for the net present value, as a share: 0.03 is 3 %.
        ending_value: False leaves the timber that stands at the end out of `npv`.
        carbon_unit: That of the carbon table; by default short tons/acre, or t/ha in a metric one.

    Example:
        >>> import forestgis as fg
        >>> import sqlite3
        >>> import pandas as pd
        >>> case = {"CaseID": "a", "StandID": "S1", "MgmtID": "NONE", "SamplingWt": 10}
        >>> years = pd.DataFrame({"Year": [2020, 2030], "Age": [70, 80], "MCuFt": [2000, 2500]})
        >>> years = years.assign(CaseID="a", StandID="S1", BA=100, RMCuFt=0, RmvCode=0)
        >>> file = sqlite3.connect("FVSOut.db")  # FVS writes this; here is the least of one
        >>> _ = pd.DataFrame([case]).to_sql("FVS_Cases", file), years.to_sql("FVS_Summary2", file)
        >>> file.close()
        >>> fg.read_fvs(fg.read_stands("FVSOut.db"), "FVSOut.db", fg.Horizon(periods=1), price=1.5)
        <Schedules: 1 for 1 units, 1 periods>
    """
    from forestgis.schedules.fvs.source import fvs_schedules

    file = validated(Fvs, given(Fvs, locals()), "FVS")
    return fvs_schedules(forest, file, horizon or Horizon())


@keys_of(Woodstock)
def read_woodstock(
    forest: Forest,
    path: File,
    horizon: Horizon | None = None,
    *,
    themes: Sequence[str] | None = None,
    volume: str | None = None,
    yields: Sequence[str] | None = None,
    age: str | None = None,
    age_unit: Literal["years", "periods"] | None = None,
    age_rounding: Literal["down", "nearest", "up"] = "down",
    model_ages: Literal["years", "periods"] | None = None,
    yield_ages: Literal["years", "periods"] | None = None,
    area_unit: Literal["ha", "acre"] | None = None,
    volume_unit: Literal["m3", "ft3", "ccf"] | None = None,
    actions: Mapping[str, Literal["final_felling", "thinning", "none", "unused"]] | None = None,
    max_actions: int | None = None,
    distinct_by: Sequence[str] | None = None,
    price: float | None = None,
    prices: Mapping[str, float] | None = None,
    costs: Mapping[str, float] | None = None,
    interest: float = 0.03,
    ending_value: bool = True,
) -> Schedules:
    """Make schedules from the yields, actions and transitions of a Woodstock model.

    The keywords are the keys of `[woodstock]`. Prices and costs are in the model's own units,
    but the schedules are metric.

    Args:
        forest: The units that get the schedules.
        horizon: The periods; by default three of ten years.
        path: The model's .pri file or its folder.
        themes: The polygons' column for each theme; by default theme1 and on.
        volume: The yield that is the timber volume.
        yields: The other yields that become variables; by default all.
        age: The polygons' column of ages.
        age_unit: The unit of that column; by default whichever fits the areas section.
        age_rounding: How years are rounded to whole periods.
        model_ages, yield_ages: "years" if the ages of the model, or of its yields, are not periods.
        area_unit, volume_unit: The model's units; by default hectares and m³.
        actions: What each action is, as in {"cc": "final_felling"}; "unused" leaves one out.
        max_actions: The most periods in which a unit is treated.
        distinct_by: The variables that goals and constraints will count. If a unit has very many
            schedules, those that are alike in these are merged.
        price: Money per unit of the volume.
        prices: Instead, a price for each yield named.
        costs: The cost of each action per unit of area.
        interest: The yearly rate for the net present value, as a share: 0.03 is 3 %.
        ending_value: False leaves the timber that stands at the end out of `npv`.

    Example:
        >>> import forestgis as fg
        >>> from pathlib import Path
        >>> sections = {
        ...     "lan": ["*THEME species", "pine"],
        ...     "are": ["*A pine 6 10"],
        ...     "yld": ["*Y pine", "vol 1 0 20 80 120 150 170 180"],
        ...     "act": ["*ACTION cut Y", "*OPERABLE cut", "pine _AGE >= 5"],
        ...     "trn": ["*CASE cut", "*SOURCE pine", "*TARGET pine 100"],
        ... }
        >>> Path("model").mkdir()
        >>> for ending, lines in sections.items():
        ...     _ = Path(f"model/m.{ending}").write_text("\\n".join(lines))
        >>> fg.read_woodstock(fg.read_stands("model"), "model", price=50)
        <Schedules: 4 for 1 units, 3 periods>
    """
    from forestgis.schedules.woodstock.source import woodstock_schedules

    model = validated(Woodstock, given(Woodstock, locals()), "Woodstock")
    return woodstock_schedules(forest, model, horizon or Horizon())
