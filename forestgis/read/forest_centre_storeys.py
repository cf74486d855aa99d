"""Which storey each of the Forest Centre's tree strata belongs to."""

from collections.abc import Iterable

import pandas as pd

from forestgis.errors import counted, figure, listed
from forestgis.notices import note, warn
from forestgis.read.columns import STOREYS

MAIN = "main"
UNDER, OVER, RETENTION = STOREYS
_CODES = {1: MAIN, 2: UNDER, 3: OVER, 4: RETENTION, 5: MAIN}
_WITH_OVERSTOREY = ("Y1", "S0", "05", "5", "5.0")
_SEEDLING_STANDS = ("T1", "T2")
# Assumptions, for strata whose codes do not tell the storeys apart.
SEEDLING_HEIGHT = 7.0  # m; seedlings are lower
_TALL = 10.0  # m; trees above seedlings are at least this, and twice the seedlings' height
_MOST_SEED_TREES = 200  # a hectare
_MOST_RETAINED = 30  # a hectare


def without_totals(summaries: pd.DataFrame) -> pd.DataFrame:
    """A summary of all storeys would count twice beside those of each."""
    key, coded = summaries["key"], summaries["storey"].isin(_CODES)
    parts = summaries["volume"].where(coded).groupby(key).transform("sum")
    has_main = _anywhere(summaries["storey"].map(_CODES) == MAIN, key)
    adds_up = (summaries["volume"] - parts).abs() <= 0.02 * parts + 0.1
    return summaries[coded | ~(has_main | (adds_up & _anywhere(coded, key)))]


def storeys_of(rows: pd.DataFrame, classes: pd.DataFrame, origin: str) -> pd.Series:
    """`classes` has the development classes that are given for each `key` of the rows."""
    key, code = rows["key"], rows["storey"]
    if (unknown := (code > 0) & ~code.isin(_CODES)).any():
        warn(
            f"{origin}: the storey codes {listed(map(figure, code[unknown].unique()))} are not "
            f"known, and were read as the main storey (stands {listed(key[unknown].unique(), 4)})."
        )
    storey = code.map(_CODES).fillna(MAIN).astype(object)
    has_trees = (rows[["basal_area", "stems", "volume", "height"]] > 0).any(axis=1)
    storey = _by_height(rows, storey, classes, origin)
    alone = ~_anywhere((storey == MAIN) & has_trees, key)
    return storey.mask(alone & (storey == UNDER), MAIN)


def _by_height(
    rows: pd.DataFrame, storey: pd.Series, classes: pd.DataFrame, origin: str
) -> pd.Series:
    key, height, stems = rows["key"], rows["height"], rows["stems"]

    def in_class(names: Iterable[str]) -> pd.Series:
        return key.isin(classes.index[classes.isin(list(names)).any(axis=1)])

    def stems_of(which: pd.Series) -> pd.Series:
        return stems.where(which).groupby(key).transform("sum", min_count=1)

    main = storey == MAIN
    sheltered, young = in_class(_WITH_OVERSTOREY), in_class(_SEEDLING_STANDS)
    small = (main & (height < SEEDLING_HEIGHT)) | ((storey == UNDER) & sheltered)
    small &= stems != 0
    seedling_height = height.where(small).groupby(key).transform("mean")
    tall = main & ((height >= _TALL) | (sheltered & (height >= SEEDLING_HEIGHT)))
    tall &= ~(height < 2 * seedling_height)
    above = tall & _anywhere(small, key) & ~(stems_of(tall) > stems_of(small))
    above &= sheltered | (young & (rows["storey"] != 1))
    above |= tall & in_class(["S0"]) & (stems_of(tall) <= _MOST_SEED_TREES)
    retained = above & ~sheltered & (stems_of(above) <= _MOST_RETAINED)
    # Seedlings with no basal area would vanish in the means of the trees over them.
    weightless = ~(rows[["basal_area", "volume"]] > 0).any(axis=1) & (stems > 0)
    below = main & small & weightless & _anywhere(tall & ~above, key)
    if (moved := key[above | below].unique()).size:
        note(
            f"{origin}: in {counted(len(moved), 'stand')} ({listed(moved, 4)}), the storey codes "
            "do not set the tall trees apart from seedlings. The storeys were assumed from the "
            "heights and the development class."
        )
    return storey.mask(above, OVER).mask(retained, RETENTION).mask(below, UNDER)


def _anywhere(marks: pd.Series, key: pd.Series) -> pd.Series:
    return key.isin(key[marks])
