"""One column of the user's as the numbers of one attribute. What is not understood is refused."""

import numpy as np
import pandas as pd

from forestgis.arrays import Array
from forestgis.errors import InputError, counted, figure, listed
from forestgis.notices import note, warn
from forestgis.read.codes import CODE_LISTS, class_codes, translated
from forestgis.read.columns import FOREIGN_SPECIES, LAND_USE, measure_of
from forestgis.read.numbers import MISSING_CODES, decimal_mark, to_numbers
from forestgis.read.yes_no import is_allowed, is_yes
from forestgis.settings.sources import Input
from forestgis.text import plain

_UNKNOWN_AGE = 999
_EXAMPLES = {"species": '"pine"', "site": "3", "soil_group": '"peat"', "land_class": '"forest"'}


def attribute_values(attribute: str, column: pd.Series, ids: Array, source: Input) -> Array:
    """NaN where missing."""
    if attribute == "origin_year" and pd.api.types.infer_dtype(column).startswith("date"):
        column = pd.to_datetime(column).dt.year
    explained = np.zeros(len(column), bool)
    if attribute in source.values:
        column, explained, unused = translated(column, source.values[attribute])
        if unused:
            warn(f"[input.values.{attribute}]: '{column.name}' never holds {listed(unused)}.")
    if measure_of(attribute) in CODE_LISTS:
        return _classes(attribute, column, explained, ids, source.name)
    if attribute in LAND_USE:
        read = is_allowed if attribute == "may_cut" else is_yes
        remedy = f'Give each as "yes" or "no" under [input.values.{attribute}] in a plan file.'
        return read(column, source.name, remedy).astype(float)
    return _amounts(attribute, column, explained, ids, source)


def _classes(attribute: str, column: pd.Series, explained: Array, ids: Array, origin: str) -> Array:
    kind = measure_of(attribute)
    codes, unknown = class_codes(kind, column)
    numbers, _ = to_numbers(column)
    as_finnish = ~explained & (numbers == codes)
    if attribute == "species" and plain(column.name) in FOREIGN_SPECIES:
        unknown = unknown | as_finnish  # 1 is spruce in Norway
    if unknown.any():
        meaning = f"The Finnish codes are {CODE_LISTS[kind][1]}. Say what yours mean"
        raise _refusal(attribute, column, unknown, ids, origin, meaning)
    if explained.any() and as_finnish.any():
        warn(
            f"{origin}: {_seen(codes[as_finnish])} in '{column.name}' is not under "
            f"[input.values.{attribute}], and was read as a Finnish code "
            f"({CODE_LISTS[kind][1]})."
        )
    _say_missing(numbers, ~np.isnan(numbers) & np.isnan(codes), column, origin)
    if attribute == "land_class" and (numbers == 0).any():
        warn(
            f"{origin}: 0 in '{column.name}' is no land class, so those units may be cut. If it "
            'means other land than forest, set 0 = "other" under [input.values.land_class].'
        )
    others = np.isnan(numbers) & (codes > 4)
    if kind == "species" and others.any():
        note(
            f"{origin}: {listed(column[others].unique())} in '{column.name}' count as pine or "
            "spruce if they are conifers, and otherwise as birch."
        )
    return codes


def _amounts(
    attribute: str, column: pd.Series, explained: Array, ids: Array, source: Input
) -> Array:
    mark = source.decimal or decimal_mark([column[~explained]], ".", source.name)
    values, unreadable = to_numbers(column, mark)
    if explained.any():  # the plan file has decimal points, whatever the data has
        values, unreadable = np.where(explained, to_numbers(column), (values, unreadable))
        unreadable = unreadable > 0
    if unreadable.any():
        remedy = "Correct the values, or say what they mean"
        raise _refusal(attribute, column, unreadable, ids, source.name, remedy)
    coded = values < 0
    if attribute == "origin_year":
        coded |= values == 0
    if measure_of(attribute) != "stems":
        coded |= np.isin(values, MISSING_CODES)
    _say_missing(values, coded, column, source.name)
    if measure_of(attribute) == "age" and (ageless := values == _UNKNOWN_AGE).any():
        warn(
            f"{source.name}: {_UNKNOWN_AGE} in '{column.name}' was read as missing (ids "
            f"{listed(ids[ageless], 4)}). If it stands for old forest, give an age under "
            f"[input.values.{attribute}]: {_UNKNOWN_AGE} = 200."
        )
        coded |= ageless
    return np.where(coded, np.nan, values)


def _refusal(
    attribute: str, column: pd.Series, wrong: Array, ids: Array, origin: str, remedy: str
) -> InputError:
    seen = [str(value).removesuffix(".0") for value in column[wrong].unique()]
    ours = _EXAMPLES.get(measure_of(attribute), '""')
    return InputError(
        f"{origin}: column '{column.name}' was taken as the {attribute}, but holds "
        f"{listed(map(repr, seen))} (ids {listed(ids[wrong], 4)}). {remedy} in a plan file, where "
        f'"" is missing:\n    [input.values.{attribute}]\n    "{seen[0]}" = {ours}\n'
        f'Or name another column under [input.columns]; {attribute} = "" says that there is none.'
    )


def _say_missing(values: Array, coded: Array, column: pd.Series, origin: str) -> None:
    if coded.any():
        note(
            f"{origin}: {_seen(values[coded])} in '{column.name}' was read as missing "
            f"({counted(coded.sum(), 'time')})."
        )


def _seen(values: Array) -> str:
    return listed(map(figure, np.unique(values)), 3)
