"""The plan file as the panel holds it, and the edits that would bring the file up to date."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator
from copy import deepcopy
from pathlib import Path
from typing import Any

Values = dict  # a table of the plan file
ARRAYS = ("goal", "constraint", "zone")


class Draft:
    """Pages change `values` only when the user does something, so all else stays as written."""

    def __init__(self, path: Path | None = None, values: Values | None = None) -> None:
        self.path, self.values = path, values or {"input": {}}
        self.mark_saved()

    def mark_saved(self) -> None:
        self._saved = deepcopy(self.values)
        self._members = {name: list(self.tables(name)) for name in ARRAYS}
        self._bytes = self._on_disk()

    def move_to(self, copy: Path, copied: Values) -> None:
        """Unsaved changes stay. `copied` is the saved file, its paths spelled from the copy."""
        for name, members in self._members.items():
            for table, old, new in zip(members, self._saved.get(name, []), copied.get(name, [])):
                _follow(table, old, new)
        plain = {key: value for key, value in copied.items() if key not in ARRAYS}
        _follow(self.values, self._saved, plain)
        self.path, self._saved = copy, copied
        self._bytes = self._on_disk()

    def _on_disk(self) -> bytes | None:
        return self.path.read_bytes() if self.path and self.path.is_file() else None

    def was_changed_elsewhere(self) -> bool:
        return self._on_disk() != self._bytes

    def get(self, *keys: str) -> Any:
        found: Any = self.values
        for key in keys:
            found = found.get(key) if isinstance(found, dict) else None
        return found

    def set(self, keys: tuple[str, ...], value: Any) -> None:
        table = self.values
        for key in keys[:-1]:
            table = table.setdefault(key, {})
        put(table, keys[-1], value)

    def tables(self, name: str) -> list[Values]:
        return list(self.values.get(name, []))

    def append(self, name: str, table: Values) -> None:
        """A table that was removed, and is put back before saving, keeps its place."""
        places = {id(member): place for place, member in enumerate(self._members[name])}
        tables = [*self.tables(name), table]
        self.values[name] = sorted(tables, key=lambda each: places.get(id(each), len(places)))

    def remove(self, name: str, table: Values) -> None:
        self.values[name] = [other for other in self.tables(name) if other is not table]

    def spelling_of(self, file: str | Path) -> str:
        """Relative where it can be, so that the folder may be moved."""
        assert self.path is not None
        try:
            return Path(
                os.path.relpath(Path(file).resolve(), self.path.parent.resolve())
            ).as_posix()
        except ValueError:  # another drive on Windows
            return Path(file).as_posix()

    def edits(self) -> list[Values]:
        old, new = (
            {key: value for key, value in values.items() if key not in ARRAYS}
            for values in (self._saved, self.values)
        )
        found = list(_changes([], old, new))
        for name, members in self._members.items():
            now = self.tables(name)
            # From the end, so that a removal moves no table that is still to be edited.
            for place, table in reversed(list(enumerate(members))):
                if any(table is other for other in now):
                    found += _changes([name, place], self._saved[name][place], table)
                else:
                    found.append({"op": "remove", "path": [name, place]})
            added = [table for table in now if not any(table is other for other in members)]
            found += [{"op": "append", "path": [name], "value": table} for table in added]
        return found

    def others(self, shown: Collection[tuple[str, ...]]) -> list[str]:
        """The settings outside the arrays that are not among `shown`, by table."""
        found = []
        for name, table in self.values.items():
            if name not in ARRAYS and isinstance(table, dict):
                keys = [key for key in table if (name, key) not in shown]
                found += [f"{name} ({', '.join(keys)})"] * bool(keys)
        return found


def put(table: Values, key: str, value: Any) -> None:
    """None removes the key."""
    if value is None:
        table.pop(key, None)
    else:
        table[key] = value


def _follow(table: Values, old: Values, new: Values) -> None:
    """Where `table` still has the old value, it gets the new one."""
    for key in new.keys() & old.keys() & table.keys():
        if isinstance(new[key], dict):
            _follow(table[key], old[key], new[key])
        elif table[key] == old[key] != new[key]:
            table[key] = new[key]


def _changes(path: list[Any], old: Values, new: Values) -> Iterator[Values]:
    for key, value in new.items():
        if isinstance(value, dict):
            yield from _changes([*path, key], old.get(key, {}), value)
        elif key not in old or old[key] != value:
            yield {"op": "set", "path": [*path, key], "value": value}
    for key in old:
        if key not in new:
            yield {"op": "remove", "path": [*path, key]}
