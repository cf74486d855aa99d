"""How a source's columns are understood. Faults are told, since the user is about to mend them."""

from typing import Any

from forestgis.errors import ForestGISError
from forestgis.notices import collecting, quietly, warn
from forestgis.pipeline import Stopwatch, attributes_needed, forest_of
from forestgis.read.columns import NAMES, match_columns
from forestgis.read.vector import read_attributes
from forestgis.settings.plan_file import PlanFile
from forestgis.settings.sources import Input, Units
from forestgis.units.load import attributes_of


def inspected(settings: PlanFile) -> dict[str, Any]:
    settings = settings.model_copy(update={"units": Units()})  # cells would only take time
    ids: list[str] = []
    with collecting() as notices:
        try:
            forest = forest_of(settings, Stopwatch())
            table, recognised = attributes_of(forest.units), dict(forest.columns)
            ids = list(forest.id_columns)
        except ForestGISError as error:
            table = _bare_table(settings, error)
            warn(str(error))
            recognised = _recognised(list(table), settings.input, attributes_needed(settings))
    return {
        "units": len(table),
        "columns": list(table),
        "id": ids,
        "recognised": recognised,
        "attributes": list(NAMES),
        "warnings": [notice.text for notice in notices if notice.level == "warning"],
    }


def _bare_table(settings: PlanFile, fault: ForestGISError) -> Any:
    source = settings.input
    try:
        with quietly():
            unnamed = settings.overridden({"input": {"id": "", "columns": {}, "values": {}}})
            return attributes_of(forest_of(unnamed, Stopwatch(), inventory=False).units)
    except ForestGISError:
        if source.path is None:
            raise fault from None
    try:
        return read_attributes(source.path, source.layer, source.encoding)
    except ForestGISError:
        raise fault from None


def _recognised(columns: list[str], source: Input, wanted: tuple[str, ...]) -> dict[str, str]:
    """Without the attributes that are in doubt, and the names that match no column."""

    def matched(mapped: dict[str, str], attributes: list[str]) -> dict[str, str] | None:
        try:
            return match_columns(columns, source.model_copy(update={"columns": mapped}), attributes)
        except ForestGISError as error:
            warn(str(error))
            return None

    mapped = {k: name for k, name in source.columns.items() if matched({k: name}, []) is not None}
    clear = [attribute for attribute in wanted if matched(mapped, [attribute]) is not None]
    return matched(mapped, clear) or {}
