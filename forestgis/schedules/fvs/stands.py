"""Which FVS stand each unit is, or FVS's own stands as the units."""

from dataclasses import replace

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, counted, figure, listed
from forestgis.notices import collecting, note, quietly, warn
from forestgis.read.columns import BASIC, column_named
from forestgis.read.ids import positions_in, tidy_ids
from forestgis.schedules.fvs.database import read_runs
from forestgis.settings.fvs import Fvs
from forestgis.settings.sources import Input, Units
from forestgis.text import plain
from forestgis.units.forest import Forest
from forestgis.units.load import attributes_of, load_forest

_NAMES = ("fvsstandid", "fvsstand", "fvsid", "standid", "stand", "unitid")
_NAME_IT = 'Name the column of FVS\'s stand ids with stand_column = "…" under [fvs].'


def fvs_forest(options: Fvs, source: Input, layout: Units) -> Forest:
    with quietly():
        runs = read_runs(options)
    weights = runs.cases.groupby("stand")["weight"]
    stands = runs.cases.groupby("stand").first()
    is_area = stands["weight"].between(0, np.inf, "neither")
    unit = "acres" if runs.is_us else "hectares"
    remedy = "For true areas and a map, give the stands' polygons as path under [input]."
    with collecting() as notices:
        if source.area is None and (stands["weight"][is_area] != 1).any():
            warn(f"Assumed: each stand's SamplingWt is its area in {unit}. {remedy}")
            if not is_area.all():
                lacking = listed(stands.index[~is_area])
                warn(f"Stands {lacking} have no SamplingWt, and count as one {unit[:-1]} each.")
            if (varies := weights.nunique() > 1).any():
                warn(f"Stands {listed(stands.index[varies])} have several; the first is used.")
        elif source.area is None:
            warn(f"{runs.origin} gives no areas, so each stand counts as one {unit[:-1]}. {remedy}")
    area = stands["weight"].where(is_area, 1) * stands["ha"]
    rows = pd.DataFrame({"StandID": stands.index, "area_ha": area.to_numpy()})
    source = source.model_copy(update={"id": "StandID", "area": source.area or "area_ha"})
    forest = load_forest(source, layout, BASIC, rows)
    return replace(forest, notices=(*notices, *forest.notices))


def matches(stands: Array, column: pd.Series) -> Array:
    """Each value's position among FVS's stands, or -1. A spreadsheet may have dropped zeros."""
    found = positions_in(stands, column)
    ours, theirs = (
        pd.Series(tidy_ids(ids)).astype(str).str.casefold().str.replace(r"^0+(?=.)", "", regex=True)
        for ids in (stands, column)
    )
    ours = ours[~ours.duplicated(keep=False)]
    loose = np.append(ours.index, -1)[pd.Index(ours).get_indexer(pd.Index(theirs))]
    return np.where(found < 0, loose, found)


def likely_columns(stands: Array, table: pd.DataFrame) -> dict[str, Array]:
    """The columns that name the most stands, with their matches. A fitting name goes first."""
    found = {name: matches(stands, table[name]) for name in table if table[name].dtype.kind != "b"}
    counts = {name: len(np.unique(place[place >= 0])) for name, place in found.items()}
    named = {n: count for n, count in counts.items() if count and plain(n) in _NAMES}
    most = max(counts.values(), default=0)
    if named and 2 * max(named.values()) >= most:
        counts, most = named, max(named.values())
    return {str(name): found[name] for name, count in counts.items() if count == most > 0}


def stands_of_units(forest: Forest, stands: Array, options: Fvs) -> Array:
    """Positions in `stands`, or -1 for a unit that is kept without one."""
    table, layer, origin = attributes_of(forest.units), forest.source.name, options.path.name
    if forest.id_columns == ("unit_id",):
        table["unit_id"] = forest.ids
    if options.stand_column and forest.source.path != options.path:
        column = column_named(options.stand_column, table.columns, layer)
        place = matches(stands, table[column])
    else:
        column, place = _guessed(stands, table, layer, origin)
    lacking = place < 0
    if lacking.any():
        values = [v or "(empty)" for v in tidy_ids(table[column][lacking].unique()).astype(str)]
        fault = (
            f"{origin} lacks the stands of {counted(lacking.sum(), 'unit')} "
            f"({figure(forest.area_ha[lacking].sum())} ha), whose '{column}' is {listed(values)}."
        )
        if lacking.all():
            raise InputError(f"{fault} Its stands are {listed(stands, 4)}. {_NAME_IT}")
        if options.unmatched == "refuse":
            raise InputError(
                f"{fault} Run them in FVS, or correct the ids. To keep them on the map, uncut and "
                'with no volume, set unmatched = "uncut" under [fvs].'
            )
        warn(f"{fault} They are kept in the plan, uncut and with no volume.")
    if len(unused := np.delete(stands, place[~lacking])):
        warn(
            f"{origin}: left out {counted(len(unused), 'stand')} that {layer} lacks: "
            f"{listed(unused)}."
        )
    return place


def _guessed(stands: Array, table: pd.DataFrame, layer: str, origin: str) -> tuple[str, Array]:
    found = likely_columns(stands, table)
    if not found:
        raise InputError(
            f"No column of {layer} holds the stands of {origin} ({listed(stands, 4)}). Its columns "
            f"are {listed(table.columns, 30)}. Add one with each unit's StandID."
        )
    column, place = next(iter(found.items()))
    if any((other != place).any() for other in found.values()):
        raise InputError(f"{layer}: {listed(found)} could each be FVS's StandID. {_NAME_IT}")
    if plain(column) not in _NAMES:
        warn(f"{layer}: '{column}' was taken for FVS's StandID, by its values alone. {_NAME_IT}")
    elif layer != origin:
        note(f"{layer}: '{column}' names each unit's stand in {origin}.")
    return column, place
