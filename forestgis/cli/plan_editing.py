"""A plan file with a program's edits: read as it is, validated, and written back safely."""

import json
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w
from tomlkit.exceptions import TOMLKitError

from forestgis.cli.toml_editor import TomlEditor
from forestgis.cli.toml_statements import Place
from forestgis.errors import InputError
from forestgis.notices import note, quietly
from forestgis.settings.base import validated
from forestgis.settings.plan_file import MODELS, PlanFile, _parse, relative_to
from forestgis.text import read_text, require_file

NEW_FILE = "# A forestgis plan file.\n"
_BOM = "\ufeff"
_ENCODINGS = ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be", "cp1252")
_EXAMPLE = '{"op": "set", "path": ["goal", 0, "weight"], "value": 0.5}'


class EditedPlanFile:
    def __init__(self, path: Path, text: str | None = None) -> None:
        """Without `text`, the file is read."""
        self.path, self.encoding, self.mark = path, "utf-8", ""
        if text is None:
            require_file(path)
            _parse(path)  # for its messages
            text, self.encoding = _exact_text(path)
            self.mark = _BOM if text.startswith(_BOM) else ""
            text = text.lstrip(_BOM).rstrip("\x1a")
        self.editor = TomlEditor(text if "\n" in text else text.replace("\r", "\n"))

    def apply(self, edits_file: Path) -> None:
        for number, edit in enumerate(_edits_in(edits_file), 1):
            try:
                action, place, value = _parts_of(edit)
                (self.editor.append if action == "append" else self.editor.set)(place, value)
                self.editor.get()
            except (LookupError, ValueError, TypeError, TOMLKitError):
                raise InputError(
                    f"{edits_file}: edit {number}, {json.dumps(edit)[:200]}, does not fit "
                    f"{self.path}. Its op is set, remove or append, and its path counts tables "
                    f"from 0, as in {_EXAMPLE}."
                ) from None

    def validated(self) -> PlanFile:
        """A file that is shared by several sources needs no input of its own."""
        values = self.editor.get()
        where = values.setdefault("input", {})
        has_model = any(isinstance(t := values.get(m), dict) and "path" in t for m in MODELS)
        if isinstance(where, dict) and not has_model and "rasters" not in where:
            where.setdefault("path", "stands")
        return validated(PlanFile, values, str(self.path))

    def move_to(self, folder: Path) -> None:
        """Relative paths go on naming the same files."""
        if folder.resolve() == self.path.parent.resolve():
            return
        for place in _places_of_paths(self.validated().given()):
            written = self.editor.get(place)
            if written is None or written.startswith("~") or Path(written).is_absolute():
                continue
            file = self.path.parent / written.replace("\\", "/")
            self.editor.set(place, relative_to(folder, {"path": file})["path"])

    def write(self, path: Path) -> None:
        from forestgis.write.staging import staged

        try:
            data = (self.mark + self.editor.text).encode(self.encoding)
        except UnicodeEncodeError:
            note(f"{path.name} is now UTF-8, as Windows-1252 lacks some of its new letters.")
            data = self.editor.text.encode()
        path = path.resolve()  # a link stays a link
        if path.is_file() and path.read_bytes() == data:
            return
        with staged(path) as aside:
            (aside / path.name).write_bytes(data)
            with suppress(OSError):
                shutil.copymode(path, aside / path.name)


def of_stored_plan(plan: Path) -> EditedPlanFile:
    """The settings that a plan was made with, as a plan file beside it would give them."""
    from forestgis.plan.stored import read_tables
    from forestgis.plan.tables import PlanTables

    settings = validated(PlanFile, PlanTables(**read_tables(plan)).settings, plan.name)
    values = settings.model_dump(by_alias=True, exclude_unset=True, exclude_none=True)
    values.get("solver", {}).pop("warm_start", None)
    text = tomli_w.dumps(json.loads(json.dumps(relative_to(plan.parent, values))))
    return EditedPlanFile(plan, text=f"{NEW_FILE}\n{text}")


def _exact_text(path: Path) -> tuple[str, str]:
    """With its own line ends and byte-order mark, and the encoding that it was read in."""
    with quietly():
        data, read = path.read_bytes(), read_text(path)
    for encoding in _ENCODINGS:
        text = data.decode(encoding, "replace")
        if text.lstrip(_BOM).rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n") == read:
            return text, encoding
    return read, "utf-8"


def _edits_in(path: Path) -> list[Any]:
    try:
        edits = json.loads(read_text(path))
    except ValueError:
        edits = None
    if not isinstance(edits, list):
        raise InputError(f"{path} must hold a JSON list of edits, such as [{_EXAMPLE}].")
    return edits


def _parts_of(edit: Any) -> tuple[str, Place, Any]:
    action, place = edit["op"], edit["path"]
    is_place = isinstance(place, list) and all(
        isinstance(step, str) or (type(step) is int and step >= 0) for step in place
    )
    if action not in ("set", "remove", "append") or not (is_place and place):
        raise ValueError(action)
    return action, tuple(place), None if action == "remove" else edit["value"]


def _places_of_paths(value: Any, place: Place = ()) -> Iterator[Place]:
    if isinstance(value, Path):
        yield place
    elif isinstance(value, dict | list):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _places_of_paths(item, (*place, step))
