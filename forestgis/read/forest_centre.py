"""Finnish Forest Centre stands: one flat row a stand, from their tables of tree strata."""

import geopandas as gpd
import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import counted, listed
from forestgis.notices import warn
from forestgis.read.codes import species_group
from forestgis.read.columns import AMOUNTS, SPECIES, STOREYS
from forestgis.read.forest_centre_protection import codes_of
from forestgis.read.forest_centre_storeys import MAIN, SEEDLING_HEIGHT, storeys_of, without_totals

INVENTORY, PRESENT, DEAD = 1, 2, 4
_BROADLEAF = 29
_MEANS = ["age", "diameter", "height"]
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

    `states` has treestandid, standid, type and date, and may have developmentclass; the other two
    refer to it by treestandid, and mark dead trees with deadtreetype. Forecasts are never used.
    """
    dead = pd.concat({0: summaries, 1: strata}, names=["detail"]).reset_index(level=0)
    dead = dead[_is_dead(dead, states)]
    strata, summaries = (rows[~_is_dead(rows, states)] for rows in (strata, summaries))
    described = pd.concat([strata["treestandid"], summaries["treestandid"]])
    chosen = states[states["type"].isin([INVENTORY, PRESENT])]
    chosen = chosen.assign(has_trees=chosen["treestandid"].isin(described))
    chosen = chosen.sort_values(["has_trees", "type", "date"], na_position="first")
    chosen = chosen.drop_duplicates("standid", keep="last").set_index("standid")
    stand_of = pd.Series(chosen.index, chosen["treestandid"])
    chosen = chosen.reindex(stands["standid"])
    _say_which_state(chosen, origin)

    strata, summaries = (
        rows[rows["treestandid"].isin(chosen["treestandid"])]
        .assign(standid=lambda rows: rows["treestandid"].map(stand_of))
        .reset_index(drop=True)
        for rows in (strata, summaries)
    )
    classes = _development_classes([stands, chosen.reset_index(), summaries])
    trees = _trees(_measures(strata, origin), _measures(summaries, origin), classes, origin)
    trees = trees.reindex(stands["standid"])
    if len(dead):
        trees["dead_wood"] = _dead_wood(dead, states, origin).reindex(trees.index).to_numpy()
    stands = stands.reset_index(drop=True).drop(columns=trees.columns, errors="ignore")
    trees = trees.reset_index(drop=True).round(3)
    return stands.assign(treedatadate=chosen["date"].to_numpy(), **trees)


def _trees(
    strata: pd.DataFrame, summaries: pd.DataFrame, classes: pd.DataFrame, origin: str
) -> pd.DataFrame:
    """Amounts are of all storeys; means and species are of the main one. Summaries fill gaps."""
    known = ~np.isnan(species_group(strata["treespecies"].to_numpy()))
    if not known.all():
        warn(f"{origin}: {(~known).sum()} strata of unknown species were taken as birch.")
    strata = strata.assign(treespecies=strata["treespecies"].where(known, _BROADLEAF))
    summaries = without_totals(summaries)
    alone = summaries[~summaries["key"].isin(strata["key"])]
    rows = pd.concat([strata, alone], ignore_index=True)
    storey = storeys_of(rows, classes, origin)
    main = rows[storey == MAIN]

    whole = _merged(main).reindex(rows["key"].unique())
    further = _merged(rows[storey != MAIN]).reindex(whole.index)
    for name in AMOUNTS:
        # Seedlings have next to no wood, but other gaps in the main storey leave the total open.
        gap = (whole["height"] > 0) if name == "stems" else (whole["height"] >= SEEDLING_HEIGHT)
        gap &= whole[name].isna()
        whole[name] = whole[name].add(further[name], fill_value=0).mask(gap)
    filling = _merged(summaries)
    filling.loc[filling.index.isin(rows["key"][storey != MAIN]), _MEANS] = np.nan
    parts = [whole.combine_first(filling)[list(_STRATUM.values())]]
    main = main[main.index < len(strata)]
    group = species_group(main["treespecies"].to_numpy())
    parts += [_merged(main[group == n]).add_suffix(f"_{name}") for n, name in enumerate(SPECIES)]
    for name in STOREYS:
        if len(own := rows[storey == name]):
            parts.append(_merged(own).assign(species=_leading(own)).add_prefix(f"{name}_"))
    return pd.concat(parts, axis=1)


def _development_classes(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """A row a stand, and a column for each table, as the data models keep it in different ones."""
    columns = []
    for table in tables:
        table = table.rename(columns=str.lower).reindex(columns=["standid", "developmentclass"])
        text = table["developmentclass"].astype("string").str.strip().str.upper()
        columns.append(text.groupby(table["standid"]).first().astype(object))
    return pd.concat(columns, axis=1, ignore_index=True)


def _is_dead(rows: pd.DataFrame, states: pd.DataFrame) -> Array:
    dead = rows["treestandid"].isin(states["treestandid"][states["type"] == DEAD]).to_numpy()
    if "deadtreetype" in rows:
        dead = dead | (codes_of(rows["deadtreetype"]).fillna(0) > 0).to_numpy(dtype=bool)
    return np.asarray(dead)


def _dead_wood(rows: pd.DataFrame, states: pd.DataFrame, origin: str) -> pd.Series:
    """From the latest tree stand that lists any, since dead trees are not grown to the present."""
    rows = rows[rows["detail"] == rows.groupby("treestandid")["detail"].transform("max")]
    rows = _measures(rows.assign(standid=rows["treestandid"]).reset_index(drop=True), origin)
    volume = rows.groupby("key")["volume"].sum(min_count=1)
    states = states[states["type"].isin([INVENTORY, PRESENT, DEAD])]
    states = states.assign(volume=states["treestandid"].map(volume)).dropna(subset="volume")
    return states.sort_values("date", na_position="first").groupby("standid")["volume"].last()


def _say_which_state(chosen: pd.DataFrame, origin: str) -> None:
    older = chosen.index[chosen["type"] == INVENTORY]
    if len(older):
        warn(
            f"{origin}: {counted(len(older), 'stand')} had no data grown to the present, so the "
            f"latest inventory was used as it is: {listed(older)}."
        )


def _measures(rows: pd.DataFrame, origin: str) -> pd.DataFrame:
    if "meanage" in rows:
        rows = rows.assign(age=rows["meanage"])
    if "treespecies" not in rows and "maintreespecies" in rows:
        rows = rows.assign(treespecies=rows["maintreespecies"])
    given = rows.reindex(columns=[*_STRATUM, "treespecies", "storey"])
    numbers = given.apply(pd.to_numeric, errors="coerce").astype(float)
    for name in given:
        lost = given[name][numbers[name].isna()].dropna().astype(str).str.strip()
        if len(lost := lost[lost != ""]):
            warn(
                f"{origin}: {name} is not a number in {counted(len(lost), 'row')} of tree data, "
                f"and was read as missing: {listed(map(repr, lost.unique()), 4)}."
            )
    return numbers.where(numbers >= 0).rename(columns=_STRATUM).assign(key=rows["standid"])


def _weights(rows: pd.DataFrame) -> pd.Series:
    """Basal area, or failing that volume, then stems. Stems, too, where seedlings lack the rest."""
    key, weight = rows["key"], pd.Series(1.0, rows.index)
    seedlings = rows["height"].groupby(key).transform("max") < SEEDLING_HEIGHT
    for name in ("stems", "volume", "basal_area"):
        amount = rows[name].fillna(0)
        left_out = seedlings & (amount == 0) & (rows["stems"] > 0)
        weight = amount.where(key.isin(key[amount > 0]) & ~key.isin(key[left_out]), weight)
    return weight


def _merged(rows: pd.DataFrame) -> pd.DataFrame:
    merged = rows.groupby("key")[["basal_area", "stems", "volume"]].sum(min_count=1)
    weight = _weights(rows)
    for name in _MEANS:
        known = weight.where(rows[name].notna(), 0)
        total = known.groupby(rows["key"]).sum()
        merged[name] = (rows[name] * known).groupby(rows["key"]).sum() / total.where(total > 0)
    return merged


def _leading(rows: pd.DataFrame) -> pd.Series:
    """The chief species of whichever leads among pine, spruce and birch."""
    rows = rows.assign(weight=_weights(rows), group=species_group(rows["treespecies"].to_numpy()))
    rows["together"] = rows.groupby(["key", "group"])["weight"].transform("sum")
    return (
        rows.dropna(subset="group")
        .sort_values(["together", "weight"])
        .groupby("key")["treespecies"]
        .last()
    )
