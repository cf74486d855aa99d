"""The names that a layer's fields get in the copy that is planned."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qgis.core import QgsField, QgsFields, QgsProcessingException


def planned_fields(layer: Any, plan_file: str, feedback: Any) -> Any:
    """Joined fields lose QGIS's prefix, which would hide what they hold, unless the plan file
    names them with it.

    A name that is taken gains an underscore. forestgis then sees both columns for what they are.
    """
    prefixes: dict[str, str] = {}
    for join in layer.vectorJoins():
        if join.joinLayer() is None or not join.joinLayer().isValid():
            raise QgsProcessingException(
                f"A table that is joined to {layer.name()} is missing, and it may hold "
                "restrictions. Repair its source, or remove it under Layer Properties > Joins."
            )
        prefixes |= {
            join.prefixedFieldName(field): field.name()
            for field in join.joinLayer().fields()
            if field.name() != "fid"
        }
    shown, by_join = layer.fields(), QgsFields.FieldOrigin.OriginJoin
    joined = [n for n in range(len(shown)) if shown.fieldOrigin(n) == by_join]
    names: dict[int, str] = {}
    for place in sorted(range(len(shown)), key=joined.__contains__):
        name = shown[place].name()
        if place in joined and not re.search(f"""["']{re.escape(name)}["']""", plan_file, re.I):
            name = prefixes.get(name, name)
        names[place] = unused(name, names.values())
    fields, renamed = QgsFields(), []
    for place, field in enumerate(map(QgsField, shown)):
        if field.name() != names[place]:
            renamed.append(f"{field.name()} as {names[place]}")
        field.setName(names[place])
        fields.append(field)
    if renamed:
        feedback.pushInfo(f"These fields are read by their own names: {', '.join(renamed)}.")
    return fields


def unused(name: str, taken: Iterable[str]) -> str:
    lowered = {other.lower() for other in taken}
    while name.lower() in lowered:
        name += "_"
    return name


def own_columns(fields: Any, rows: list[Any]) -> list[str]:
    """The copy's key and geometry give way to the user's fields. Merged layers repeat `fid`."""
    key, place = "fid", fields.indexOf("fid")
    values = [row.attribute(place) for row in rows] if place >= 0 else []
    if len({value for value in values if isinstance(value, int) and value >= 0}) < len(rows):
        key = unused(key, fields.names())
    return [f"FID={key}", f"GEOMETRY_NAME={unused('geom', fields.names())}"]


def text_of(path: str) -> str:
    """Enough to look for a name in. forestgis itself reports a plan file that cannot be read."""
    try:
        raw = Path(path).read_bytes()
    except OSError:
        return ""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", "replace")
    return raw.decode("utf-8", "replace") + raw.decode("cp1252", "replace")
