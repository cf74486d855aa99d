"""Neighbours that the user lists, in place of those that shapes would give."""

from dataclasses import replace

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, counted, figure, listed
from forestgis.notices import note, warn
from forestgis.read.ids import positions_in
from forestgis.read.neighbour_cells import cells_of, read_cells
from forestgis.read.neighbour_table import links_in
from forestgis.units.borders import Borders
from forestgis.units.forest import Forest
from forestgis.units.planning_units import NO_NEIGHBOURS

_SAME_LENGTH = 0.01  # as a share: the two sides of a border are often measured apart


def with_given_borders(forest: Forest, table: pd.DataFrame | None) -> Forest:
    """With the neighbours of `table`, or else of the file that `borders` names."""
    source = forest.source
    if table is not None:
        cells, origin = cells_of(table), "The table of neighbours"
    elif source.borders is not None:
        cells, origin = read_cells(source.borders, source, forest.ids), source.borders.name
    else:
        if not forest.has_shapes:
            note(
                f"{source.name} has no shapes, and {NO_NEIGHBOURS}, so no unit "
                'has a neighbour. Name one with borders = "…" under [input].'
            )
        return forest
    links = _placed(links_in(cells, forest.ids, origin, source.decimal), forest, origin)
    pairs = _once_each(links, forest.ids, origin)
    a, b = (pairs.index.get_level_values(side).to_numpy(np.int64) for side in "ab")
    alone = np.setdiff1d(np.arange(len(forest)), [a, b])
    lonely = f" These units have none: {listed(forest.ids[alone])}." if len(alone) else ""
    (note if len(a) else warn)(f"{origin}: {counted(len(a), 'pair')} of neighbours.{lonely}")
    borders = Borders.from_pairs(a, b, _filled(pairs, forest, origin))
    return replace(forest, known_borders=borders, has_given_borders=True)


def with_stored_borders(forest: Forest, table: pd.DataFrame, origin: str) -> Forest:
    """With the neighbours in a plan's `borders` table, which has those across gaps too."""
    columns = {"unit_a": "one", "unit_b": "other", "length_m": "length"}
    if lacking := [name for name in columns if name not in table]:
        raise InputError(f"{origin}: table 'borders' has lost {listed(lacking)}. Restore it.")
    links = _placed(table.rename(columns=columns), forest, f"Table 'borders' of {origin}")
    borders = Borders.from_pairs(
        *(links[name].fillna(0).to_numpy() for name in ("a", "b", "length"))
    )
    return replace(forest, known_borders=borders, has_given_borders=True)


def _placed(links: pd.DataFrame, forest: Forest, origin: str) -> pd.DataFrame:
    """`a` and `b` are positions in the forest, with a < b."""
    written = np.concatenate([links[side].to_numpy(object) for side in ("one", "other")])
    place = positions_in(forest.ids, written) if len(links) else np.zeros(0, np.int64)
    strangers = pd.unique(written[(place < 0) & (written != "")])
    if len(strangers) and not forest.source.district:
        fault = f"{origin} has ids that {forest.source.name} lacks: {listed(strangers)}."
        if forest.source.boundary is None:
            raise InputError(
                f"{fault} Its units are {listed(forest.ids, 4)}. Correct or remove those rows, or "
                'name the right column of the units with id = "…" under [input].'
            )
        note(f"{fault} They were taken to lie outside the boundary.")
    one, other = place.reshape(2, -1)
    if (halves := (written == "").reshape(2, -1).any(axis=0) & links["length"].gt(0)).any():
        ids = listed(forest.ids[np.maximum(one, other)[halves & (one != other)]])
        warn(f"{origin}: rows with a length but only one id were left out (units {ids}).")
    if (own := (one == other) & (one >= 0)).any():
        ids = listed(pd.unique(forest.ids[one[own]]))
        note(f"{origin}: rows that pair a unit with itself were left out (units {ids}).")
    links = links.assign(a=np.minimum(one, other), b=np.maximum(one, other))
    return links[(links["a"] >= 0) & ~own]


def _once_each(links: pd.DataFrame, ids: Array, origin: str) -> pd.Series:
    """The length of each pair, however often and in whichever direction it is listed."""
    lengths = links.drop_duplicates(["a", "b", "length"]).groupby(["a", "b"])["length"]
    differ = lengths.min() < (1 - _SAME_LENGTH) * lengths.max()
    if differ.any():
        warn(
            f"{origin} gives different lengths for {_named(differ, ids)}. The mean was used; if "
            "the rows are parts of one border, add them up in the table."
        )
    return lengths.mean()


def _filled(pairs: pd.Series, forest: Forest, origin: str) -> Array:
    if (pairs == 0).any():
        note(
            f"{origin}: {_named(pairs == 0, forest.ids)} have a length of 0, but count as "
            "neighbours in the rules. Remove their rows if a corner should not count."
        )
    if pairs.isna().any() and forest.has_shapes:
        drawn = forest.neighbours
        pairs = pairs.fillna(pd.Series(drawn.length, [drawn.a, drawn.b]).rename_axis(["a", "b"]))
        note(f"{origin}: missing border lengths were measured on the map, where the units touch.")
    if len(pairs) and pairs.isna().all():
        note(
            f"{origin} gives no border lengths, so each was set to 1 m, and border and edge goals "
            "count pairs of neighbours."
        )
        return np.ones(len(pairs))
    if pairs.isna().any():
        warn(
            f"{origin} gives no length for {_named(pairs.isna(), forest.ids)}. The mean of the "
            f"others was used, {figure(pairs.mean())} m."
        )
    return pairs.fillna(pairs.mean()).to_numpy(float)


def _named(chosen: pd.Series, ids: Array) -> str:
    return "the pairs " + listed(f"{ids[a]}–{ids[b]}" for a, b in chosen.index[chosen])
