"""Finnish Forest Centre stands: one flat row a stand, from their tables of tree strata."""

import geopandas as gpd
import numpy as np
import pandas as pd

from forestgis.errors import counted, listed
from forestgis.notices import note, warn
from forestgis.read.codes import BIRCH, species_group
from forestgis.read.columns import SPECIES

INVENTORY, PRESENT = 1, 2
_STRATUM = {
    "age": "age",
    "basalarea": "basal_area",
    "stemcount": "stems",
    "meandiameter": "diameter",
    "meanheight": "height",
    "volume": "volume",
}


def flat_stands(
    stands: gpd.GeoDataFrame,
    states: pd.DataFrame,
    strata: pd.DataFrame,
    summaries: pd.DataFrame,
    origin: str,
) -> gpd.GeoDataFrame:
    """Join each stand to its present tree stand, or failing that its latest inventory.

    `states` has treestandid, standid, type and date; the other two refer to it by treestandid.
    Forecasts and dead trees are never used.
    """
    described = pd.concat([strata["treestandid"], summaries["treestandid"]])
    states = states[states["type"].isin([INVENTORY, PRESENT])]
    states = states.assign(has_trees=states["treestandid"].isin(described))
    chosen = states.sort_values(["has_trees", "type", "date"], na_position="first")
    chosen = chosen.drop_duplicates("standid", keep="last").set_index("standid")
    chosen = chosen.reindex(stands["standid"])
    _say_which_state(chosen, origin)

    used = chosen["treestandid"]
    strata = _measures(strata[strata["treestandid"].isin(used)], origin)
    summaries = _measures(summaries[summaries["treestandid"].isin(used)], origin)
    group = species_group(strata["treespecies"].to_numpy(dtype=float))
    if np.isnan(group).any():
        warn(f"{origin}: {np.isnan(group).sum()} strata of unknown species were taken as birch.")
    strata["group"] = np.nan_to_num(group, nan=BIRCH)

    whole = _merged(strata).combine_first(_merged(summaries))[list(_STRATUM.values())]
    parts = [whole] + [
        _merged(strata[strata["group"] == number]).add_suffix(f"_{name}")
        for number, name in enumerate(SPECIES)
    ]
    trees = pd.concat([part.reindex(used).reset_index(drop=True) for part in parts], axis=1)
    stands = stands.reset_index(drop=True).drop(columns=trees.columns, errors="ignore")
    return stands.assign(treedatadate=chosen["date"].to_numpy(), **trees.round(3))


def _say_which_state(chosen: pd.DataFrame, origin: str) -> None:
    years = sorted(chosen["date"].dropna().astype(str).str[:4].unique())
    if years:
        note(f"{origin}: the plan starts from the tree data of {listed(years)}.")
    older = chosen.index[chosen["type"] == INVENTORY]
    if len(older):
        warn(
            f"{origin}: {counted(len(older), 'stand')} had no data grown to the present, so the "
            f"latest inventory was used as it is: {listed(older)}."
        )


def _measures(rows: pd.DataFrame, origin: str) -> pd.DataFrame:
    if "meanage" in rows:
        rows = rows.assign(age=rows["meanage"])
    given = rows.reindex(columns=[*_STRATUM, "treespecies"])
    numbers = given.apply(pd.to_numeric, errors="coerce").astype(float)
    for name in given:
        lost = given[name][numbers[name].isna()].dropna().astype(str).str.strip()
        if len(lost := lost[lost != ""]):
            warn(
                f"{origin}: {name} is not a number in {counted(len(lost), 'row')} of tree data, "
                f"and was read as missing: {listed(map(repr, lost.unique()), 4)}."
            )
    return numbers.where(numbers >= 0).rename(columns=_STRATUM).assign(key=rows["treestandid"])


def _merged(rows: pd.DataFrame) -> pd.DataFrame:
    """Sums, and means by basal area; by volume, then stems, where there is no basal area."""
    merged = rows.groupby("key")[["basal_area", "stems", "volume"]].sum(min_count=1)
    weight = pd.Series(1.0, rows.index)
    for name in ("stems", "volume", "basal_area"):
        weight = rows[name].fillna(0).where(rows["key"].map(merged[name]) > 0, weight)
    for name in ("age", "diameter", "height"):
        known = weight.where(rows[name].notna(), 0)
        total = known.groupby(rows["key"]).sum()
        merged[name] = (rows[name] * known).groupby(rows["key"]).sum() / total.where(total > 0)
    return merged
