"""What protects a Forest Centre stand: cutting restrictions, habitats and special features."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import counted, figure, listed
from forestgis.notices import note, warn
from forestgis.text import plain

HABITAT, RESTRICTION = "valuable_habitat", "cuttingrestriction"
_HABITAT_SOURCES = range(30, 37)
_HABITAT_FEATURE = 43
_SILVICULTURE_RESTRICTION = 2
_MISSING = -1
# Each name in full, as a shapefile cuts it, and as R shortens it.
_SOURCE_NAMES = ("datasource", "datasrc")
_DECREASE_NAMES = ("areadecrease", "areadecrea", "aredcrs")
_FEATURE_NAMES = ("featureadditionalcode", "specialfeatureadditionalcode")
_OWN_NAMES = (
    *("maingroup", "maingrp", "fertilityclass", "fertilityc", "frtltyc"),
    *("developmentclass", "developmen", "dvlpmnt", "maintreespecies", "maintreesp", "mntrspc"),
    *_DECREASE_NAMES,
)


def with_habitats(frame: Any, origin: str) -> Any:
    """A stand layer that was exported without its tables, with its valuable habitats marked."""
    sources = _columns(frame, _SOURCE_NAMES)
    own = _columns(frame, _OWN_NAMES)
    if "treedatadate" in frame and HABITAT in frame:  # read with its tables
        return frame
    if not (own or _columns(frame, ("standid", *_FEATURE_NAMES))):
        if _habitats(frame).any():
            warn(
                f"{origin}: '{sources[0]}' holds codes from 30 to 36, which in Forest Centre data "
                "mark valuable habitats. They were not barred, since the layer does not look like "
                f"theirs. To bar them, give them 1 in a column named {HABITAT}."
            )
        return frame
    if (
        len(own) >= 3
        and sources
        and not _columns(frame, (RESTRICTION, "cuttingres", "restriction"))
    ):
        warn(
            f"{origin} looks like the Forest Centre's stand layer alone. Its cutting restrictions "
            "and special features are in other tables, and are not known here. Plan the whole "
            "GeoPackage or XML file, or add a column named restriction."
        )
    _report_area_decrease(frame, origin)
    habitat = _habitats(frame)
    return _marked(frame, HABITAT, habitat.astype(np.int64)) if habitat.any() else frame


def protected(stands: Any, restrictions: pd.DataFrame, features: pd.DataFrame, origin: str) -> Any:
    """The stands with their restrictions and habitats. The tables refer to them by standid."""
    ids = stands["standid"]
    for column in _columns(stands, [RESTRICTION]):
        if pd.api.types.is_any_real_numeric_dtype(stands[column]):  # words are read as yes or no
            stands = stands.assign(**{column: _cutting_codes(stands[column], ids, origin)})
    codes = ids.map(_restrictions(restrictions, origin)).astype("Int64")
    stands = _marked(stands, RESTRICTION, codes.array)

    habitat = _habitats(stands) | ids.isin(features["standid"][_habitats(features)]).to_numpy()
    others = features[features["standid"].isin(ids[~habitat])]
    if len(others):
        which = others["standid"].unique()
        note(
            f"{origin}: {counted(len(which), 'stand')} ({listed(which)}) with "
            f"{counted(len(others), 'special feature')} other than a valuable habitat. These bar "
            "no cutting; look them up before you cut."
        )
    _report_area_decrease(stands, origin)
    return _marked(stands, HABITAT, habitat.astype(np.int64))


def codes_of(column: pd.Series) -> pd.Series:
    """Whole numbers, also from padded text. Anything else, -1 too, is missing."""
    numbers = _numbers(column)
    return numbers.where((numbers >= 0) & (numbers % 1 == 0)).astype("Int64")


def _numbers(column: pd.Series) -> pd.Series:
    text = column.astype("string").str.strip().str.replace(",", ".")
    return pd.to_numeric(text, errors="coerce").astype(float)


def _is_given(column: pd.Series) -> pd.Series:
    return column.astype("string").str.strip().fillna("") != ""


def _columns(frame: pd.DataFrame, names: Iterable[str]) -> list[str]:
    wanted = set(map(plain, names))
    return [column for column in frame.columns if plain(column) in wanted]


def _habitats(rows: pd.DataFrame) -> Array:
    found = np.zeros(len(rows), bool)
    for names, codes in ((_SOURCE_NAMES, _HABITAT_SOURCES), (_FEATURE_NAMES, [_HABITAT_FEATURE])):
        for column in _columns(rows, names):
            found |= _numbers(rows[column]).isin(codes).to_numpy()
    return found


def _marked(stands: Any, name: str, codes: Any) -> Any:
    """Adds the column. Where the layer has one already, a bar in either holds."""
    column = next(iter(_columns(stands, [name])), None)
    if column is None:
        return stands.assign(**{name: codes})
    own, codes = stands[column], pd.Series(codes, stands.index).astype("Int64")
    bars = codes.fillna(0) > 0
    if pd.api.types.is_bool_dtype(own):
        return stands.assign(**{column: own | bars.astype(bool)})
    if not pd.api.types.is_numeric_dtype(own):
        return stands.assign(**{column: own.astype("string").mask(bars, codes.astype("string"))})
    return stands.assign(**{column: own.mask(bars & ~(own.fillna(0) > 0), codes)})


def _restrictions(rows: pd.DataFrame, origin: str) -> pd.Series:
    """The highest cutting restriction of each stand. Only a known type is left out."""
    if RESTRICTION in rows:
        codes = _cutting_codes(rows[RESTRICTION], rows["standid"], origin)
    else:
        rows = rows.reindex(columns=["standid", "restrictiontype", "restrictioncode"])
        rows = rows[_numbers(rows["restrictiontype"]) != _SILVICULTURE_RESTRICTION]
        # Here the row itself says that there is a restriction, whether or not it says which.
        codes = _cutting_codes(rows["restrictioncode"], rows["standid"], origin).fillna(1)
    return codes.groupby(rows["standid"]).max()


def _cutting_codes(column: pd.Series, ids: pd.Series, origin: str) -> pd.Series:
    codes = codes_of(column)
    unknown = codes.isna() & _is_given(column) & (_numbers(column) != _MISSING)
    if unknown.any():
        seen = listed(f"'{code}'" for code in column[unknown].unique())
        warn(
            f"{origin}: the restriction codes {seen} "
            f"are not known, and were taken to bar cutting: {listed(ids[unknown].unique())}."
        )
    return codes.mask(unknown, 1)


def _report_area_decrease(stands: pd.DataFrame, origin: str) -> None:
    for column in _columns(stands, _DECREASE_NAMES):
        hectares = _numbers(stands[column])
        if (some := hectares > 0).any():
            ids = "".join(f": {listed(stands[c][some])}" for c in _columns(stands, ["standid"]))
            warn(
                f"{origin}: AreaDecrease takes {figure(hectares[some].sum())} ha off "
                f"{counted(some.sum(), 'stand')}{ids}. It was not deducted: the plan counts whole "
                "polygons, so their areas and total volumes are too high by that share."
            )
