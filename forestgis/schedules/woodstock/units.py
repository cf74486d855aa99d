"""Strata as planning units, and the stratum that each polygon or cell starts in."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from forestgis import limits
from forestgis.arrays import Array
from forestgis.errors import InputError, counted, figure, listed
from forestgis.notices import collecting, note, quietly, warn
from forestgis.read.ids import positions_in, tidy_ids
from forestgis.read.land_use import attribute
from forestgis.read.numbers import to_numbers
from forestgis.schedules.curves import NOT_FOREST, unit_column
from forestgis.schedules.woodstock.model import Sections, Stratum
from forestgis.schedules.woodstock.reading import age_step, hectares_in
from forestgis.schedules.woodstock.steps import Mix
from forestgis.settings.sources import Input, Units
from forestgis.settings.woodstock import Woodstock
from forestgis.units.forest import Forest
from forestgis.units.load import load_forest

_AGE, _LOCK = "model_age", "model_lock"
_ROUNDED: dict[str, Callable[[Array], Array]] = {
    "down": np.floor,
    "up": np.ceil,
    "nearest": lambda age: np.floor(age + 0.5),
}
_OLDEST = 10_000
_AGREEING = 0.05  # of the area


def woodstock_forest(options: Woodstock) -> Forest:
    """The strata of the areas section, as units without geometry."""
    with collecting() as notices:
        sections = Sections(options.path)
        areas = sections.areas()
        limits.refuse_above(
            limits.UNITS, len(areas), f"{sections.name} has {{}} strata", "Merge some."
        )
        rows = pd.DataFrame([s.codes for s in areas], columns=_numbered(sections, 1))
        rows[_AGE], rows[_LOCK] = [s.age for s in areas], [s.lock for s in areas]
        rows["unit_id"] = [
            " ".join([*s.codes, str(s.age)]) + (f" lock {s.lock}" if s.lock else "") for s in areas
        ]
        rows["area_ha"] = np.array(list(areas.values())) * hectares_in(options)
        note(
            f"{sections.name}: the units are its strata ({len(rows):,}; "
            f"{rows['area_ha'].sum():,.1f} ha), which have no shapes and no neighbours. A plan "
            "gives each one schedule; Woodstock may divide them, as does the bound of method lp."
        )
    with quietly():
        source = Input(path=options.path, id="unit_id", area="area_ha")
        forest = load_forest(source, Units(), (), rows)
    return replace(forest, source=Input(path=options.path), notices=tuple(notices))


def starting_mixes(
    forest: Forest, sections: Sections, options: Woodstock, years: float
) -> tuple[list[tuple[Mix, bool]], Array]:
    """The distinct starts, each with whether it may be treated, and the one of each unit."""
    may_cut = forest.inventory["cuttable"].to_numpy(dtype=bool)
    are_strata = {_AGE, _LOCK} <= set(forest.units.columns)
    names = _numbered(sections, 1) if are_strata else _theme_columns(forest, sections, options)
    known = [list(theme.codes) for theme in sections.landscape.themes]
    columns = [
        _code_positions(forest, name, codes, number, may_cut)
        for number, (name, codes) in enumerate(zip(names, known, strict=True), 1)
    ]
    if are_strata:
        age, lock = (forest.units[name].to_numpy(dtype=float) for name in (_AGE, _LOCK))
    else:
        age, lock = _age_classes(forest, sections, options, years, may_cut), np.zeros(len(forest))
    keys = np.column_stack([*columns, np.nan_to_num(age, nan=-1), lock, may_cut]).astype(np.int64)
    if (empty := (keys < 0).any(axis=1)).any():
        note(
            f"{counted(empty.sum(), 'unit')} (ids {listed(forest.ids[empty], 4)}) with no age or "
            "no known codes: kept in the plan, uncut and with no volume."
        )
    distinct, start = np.unique(keys, axis=0, return_inverse=True)
    starts: list[tuple[Mix, bool]] = []
    for *positions, periods, locked, free in distinct.tolist():
        if min(*positions, periods) < 0:
            starts.append(((), False))
        else:
            codes = tuple(own[position] for own, position in zip(known, positions, strict=True))
            starts.append((((Stratum(codes, periods, locked), 1.0),), bool(free)))
    return starts, start.ravel()


def _numbered(sections: Sections, first: int) -> list[str]:
    return [f"theme{first + number}" for number in range(len(sections.landscape.themes))]


def _theme_columns(forest: Forest, sections: Sections, options: Woodstock) -> list[str]:
    count, present = len(sections.landscape.themes), {str(c).lower() for c in forest.units.columns}
    names = options.themes or _numbered(sections, 0 if "theme0" in present else 1)
    if len(names) != count or not (options.themes or set(names) <= present):
        raise InputError(
            f"{sections.name} has {counted(count, 'theme')}. Name a column of {forest.source.name} "
            'for each, in their order, with themes = ["…"] under [woodstock]. Its columns are '
            f"{listed(forest.units.columns, 30)}."
        )
    if not options.themes:
        note(f"{forest.source.name}: the themes were read from {listed(names, 30)}.")
    return names


def _code_positions(
    forest: Forest, name: str, codes: list[str], number: int, needed: Array
) -> Array:
    column = unit_column(forest, name)
    position, written = pd.factorize(column, use_na_sentinel=False)
    lowered = [v.lower() if isinstance(v, str) else v for v in written]
    found = positions_in(np.array(codes, object), pd.Series(lowered))[position]
    if (lacking := (found < 0) & needed).any():
        wrong = (v or "(empty)" for v in pd.unique(tidy_ids(column[lacking]).astype(str)))
        raise InputError(
            f"{forest.source.name}: '{column.name}' gives {listed(wrong)} for units "
            f"{listed(forest.ids[lacking])}, but the codes of theme {number} are {listed(codes)}. "
            f"Correct them, or the order of themes under [woodstock]. {NOT_FOREST}"
        )
    return found


def _age_classes(
    forest: Forest, sections: Sections, options: Woodstock, years: float, needed: Array
) -> Array:
    age = attribute(forest.inventory, "age")
    if options.age:
        age = to_numbers(unit_column(forest, options.age))[0]
    age = np.where((age >= 0) & (age <= _OLDEST), age, np.nan)
    if (lacking := np.isnan(age) & needed).any():
        raise InputError(
            f"{forest.source.name}: units {listed(forest.ids[lacking])} have no usable age. Fill "
            f'it in, or name the column with age = "…" under [woodstock]. {NOT_FOREST}'
        )
    with quietly():
        areas = sections.areas() if sections.has("areas") else {}
    mean = float(np.average(np.nan_to_num(age), weights=forest.area_ha))
    theirs = np.average([s.age for s in areas], weights=list(areas.values())) if areas else 0
    step = age_step(options, years)
    # Halfway between the two readings, as a ratio.
    likely = "periods" if mean < theirs / step * years**0.5 else "years"
    unit = options.age_unit or likely
    age = np.round(age * step / (years if unit == "years" else 1), 9)
    said = f"{forest.source.name}: ages were read as {unit}"
    said += (
        f", and rounded to whole {options.model_ages or 'periods'} ({options.age_rounding})."
        if (age % 1).any()
        else "."
    )
    doubtful = unit != likely if areas else not options.age_unit
    (warn if doubtful or (unit == "periods" and not options.age_unit) else note)(
        f"{said} To change that, set age_unit or age_rounding under [woodstock]."
    )
    _compare(forest, sections, areas, hectares_in(options))
    return np.asarray(_ROUNDED[options.age_rounding](age))


def _compare(
    forest: Forest, sections: Sections, areas: dict[Stratum, float], hectares: float
) -> None:
    ours, theirs = forest.area_ha.sum(), sum(areas.values()) * hectares
    if areas and abs(ours - theirs) > _AGREEING * theirs:
        warn(
            f"{forest.source.name} covers {figure(ours)} ha, but the areas section of "
            f"{sections.name} has {figure(theirs)} ha. The plan is of the first. If they are the "
            "same forest, check area_unit under [woodstock]."
        )
    if any(stratum.lock for stratum in areas):
        raise InputError(
            f"{sections.files['areas'].name} locks some strata with _LOCK, which cannot be placed "
            f"on the units of {forest.source.name}. Remove the locks from a copy of the model, "
            "and bar those units with a [[zone]]."
        )
