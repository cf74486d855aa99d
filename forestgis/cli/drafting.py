"""The plan file that `forestgis init` writes. Faults in the data are mended there, so none of them
may keep it from being written."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import pandas as pd

from forestgis.errors import ForestGISError, InputError
from forestgis.notices import Notice, collecting, quietly, warn
from forestgis.pipeline import Stopwatch, attributes_needed, forest_of, problem_of
from forestgis.read.columns import match_columns
from forestgis.read.raster_layers import is_raster
from forestgis.read.stand_ids import stand_ids
from forestgis.read.unit_table import is_unit_table
from forestgis.read.values import attribute_values
from forestgis.read.vector import read_attributes
from forestgis.settings.base import validated
from forestgis.settings.plan_file import PlanFile
from forestgis.text import require_file
from forestgis.units.load import attributes_of
from forestgis.write.plan_template import Findings, plan_template


def for_model(settings: PlanFile, stands: Path | None) -> PlanFile:
    """With what an FVS database or a Woodstock model tells of its own settings."""
    if stands and not (settings.fvs or settings.woodstock):
        raise InputError("--stands is for an FVS database or a Woodstock model. Leave it out.")
    if stands:
        require_file(stands)
        settings = settings.overridden({"input": {"path": stands}})
    if settings.fvs:
        from forestgis.schedules.fvs import drafting

        tables = drafting.drafted(settings)
    elif settings.woodstock:
        from forestgis.schedules.theme_columns import drafted_with_polygons

        tables = drafted_with_polygons(settings)
    else:
        return settings
    values = settings.given()
    for name, table in tables.items():
        values[name] = values.get(name, {}) | table if isinstance(table, dict) else table
    return validated(PlanFile, values, settings.input.name)


def draft_plan_file(settings: PlanFile, folder: Path, guesses: Sequence[Notice] = ()) -> str:
    """`guesses` were made in choosing the settings."""
    found = Findings()
    with suppress(ForestGISError):
        found.is_table = settings.has_models_units or is_unit_table(settings.input)
    with collecting() as notices, _asking(found):
        found.problem = problem_of(settings, Stopwatch())
        found.forest = found.problem.forest
        found.available = list(attributes_of(found.forest.units))
    found.doubts = [notice.text for notice in (*guesses, *notices) if notice.level == "warning"]
    if found.problem is None:
        if not settings.has_models_units:
            with quietly():
                _look_further(settings, found)
        warn("This data cannot be planned yet. " + "\n".join(found.questions))
    return plan_template(settings, found, folder)


@contextmanager
def _asking(found: Findings) -> Iterator[None]:
    try:
        yield
    except ForestGISError as error:
        if str(error) not in found.questions:
            found.questions.append(str(error))


def _look_further(settings: PlanFile, found: Findings) -> None:
    """A run stops at the first fault. The planner should learn of the others at the same time."""
    source, table = settings.input, None
    for inventory in (True, False):
        with suppress(ForestGISError):
            found.forest = found.forest or forest_of(settings, Stopwatch(), inventory)
    if found.forest is not None:
        table, ids = attributes_of(found.forest.units), found.forest.ids
    else:
        with _asking(found):
            forest_of(settings.overridden({"input": {"id": ""}}), Stopwatch(), inventory=False)
        table = _bare_table(settings)
        ids = np.arange(1, len(table) + 1)
        if source.id is None and len(table):
            with _asking(found):
                ids, _ = stand_ids(table, source)
    found.available = list(table)
    for attribute in attributes_needed(settings) if len(table) else ():
        with _asking(found):
            column = match_columns(found.available, source, [attribute]).get(attribute)
            if column is not None:
                attribute_values(attribute, table[column], ids, source)


def _bare_table(settings: PlanFile) -> pd.DataFrame:
    """The layer's columns without its shapes. Why they cannot be read has been asked already."""
    source = settings.input
    with suppress(ForestGISError):
        if source.path and not source.join and not is_raster(source):
            return read_attributes(source.path, source.layer, source.encoding)
    return pd.DataFrame()
