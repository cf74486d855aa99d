"""Changes some settings of a TOML text, and leaves every other line as it is."""

import re
import tomllib
from itertools import pairwise
from typing import Any

import tomlkit

from forestgis.cli.toml_statements import Place, Statement, statements_of


class TomlEditor:
    """A place is a path such as ("goal", 2, "weight"). One that cannot be raises LookupError."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.newline = "\r\n" if 2 * text.count("\r\n") > text.count("\n") else "\n"

    def get(self, place: Place = ()) -> Any:
        value: Any = tomllib.loads(self.text)
        for step in place:
            if value is None:
                return None
            if isinstance(value, dict) and isinstance(step, str):
                value = value.get(step)
            elif isinstance(value, list) and isinstance(step, int):
                value = value[step] if step < len(value) else None
            else:
                raise LookupError(step)
        return value

    def set(self, place: Place, value: Any) -> None:
        """Of a table or a list of them, only what differs is changed. None removes."""
        old = self.get(place)
        if value is None:
            self.remove(place)
        elif isinstance(value, dict) and isinstance(old, dict):
            for key in (*value, *(key for key in old if key not in value)):
                self.set((*place, key), value.get(key))
        elif _are_tables(value) and (old is None or _are_tables(old)):
            for number in reversed(range(len(value), len(old or ()))):
                self.remove((*place, number))
            for number, table in enumerate(value):
                self.set((*place, number), table)
        elif old is None and isinstance(place[-1], int):
            if place[-1] != len(self.get(place[:-1]) or ()):
                raise LookupError(place[-1])
            self.append(place[:-1], value)
        elif old != value or isinstance(old, bool) != isinstance(value, bool):
            self._put(place, value)

    def remove(self, place: Place) -> None:
        """Comments on lines of their own stay."""
        if self.get(place) is None:
            return
        found = statements_of(self.text)
        kept = [statement for statement in found if not statement.is_within(place)]
        if len(kept) == len(found):
            self._edit_value(found, place, lambda owner, key: owner.__delitem__(key))
            return
        for before, statement in pairwise(found):
            if statement.place == place and not statement.value_start and not before.text.strip():
                kept = [other for other in kept if other is not before]
        self._join(kept)

    def append(self, place: Place, value: Any) -> None:
        if not isinstance(self.get(place), list | None):
            raise LookupError(place[-1])
        found = statements_of(self.text)
        if self.get(place) is not None and any(statement.holds(place) for statement in found):
            self._edit_value(found, place, lambda owner, key: owner[key].append(_item(value)))
        elif isinstance(value, dict) and len(place) == 1:
            lines = [_line((key,), item) for key, item in value.items() if item is not None]
            self._add_table(found, place, f"[[{_dotted(place)}]]\n" + "".join(lines))
        else:
            self._put(place, [*(self.get(place) or ()), value])

    def _put(self, place: Place, value: Any) -> None:
        found = statements_of(self.text)
        if any(statement.holds(place) for statement in found):
            while self.get(place[:-1]) is None:
                place, value = place[:-1], {_name(place[-1]): value}
            self._edit_value(found, place, lambda owner, key: owner.__setitem__(key, _item(value)))
        elif self.get(place) is not None:  # a table gives way to a plain value
            self.remove(place)
            if value != []:
                self._put(place, value)
        elif isinstance(value, dict) and all(isinstance(step, str) for step in place):
            for key, item in value.items():
                self.set((*place, key), item)
        else:
            self._add_key(found, place, value)

    def _add_key(self, found: list[Statement], place: Place, value: Any) -> None:
        parent = place[:-1]
        # Beside its siblings; in an array's table, as a dotted key if it has none.
        last_index = max(
            (n + 1 for n, step in enumerate(parent) if isinstance(step, int)), default=0
        )
        for scope in (parent, parent[:last_index]) if last_index else (parent,):
            for number, statement in reversed(list(enumerate(found))):
                if statement.is_within(scope) and len(statement.table) <= len(scope):
                    self._insert(found, number + 1, _line(place[len(statement.table) :], value))
                    return
        if parent:
            self._add_table(found, parent, f"[{_dotted(parent)}]\n{_line(place[-1:], value)}")
        else:
            self._insert(found, 0, _line(place, value))

    def _add_table(self, found: list[Statement], place: Place, text: str) -> None:
        """After its kin and the comments right under them, or else at the end."""
        kin = [n for n, other in enumerate(found) if other.table[:1] == place[:1]]
        after = end = kin[-1] + 1 if kin else len(found)
        while end < len(found) and found[end].place is None and found[end].text.strip():
            end += 1
        if end == len(found) or found[end].place is None:  # else they are about the next table
            after = end
        self._insert(found, after, f"\n{text}" if after else text)

    def _insert(self, found: list[Statement], number: int, text: str) -> None:
        if number and not found[number - 1].text.endswith("\n"):
            text = f"\n{text}"
        found.insert(number, Statement(text.replace("\n", self.newline)))
        self._join(found)

    def _edit_value(self, found: list[Statement], place: Place, edit: Any) -> None:
        statement = next(statement for statement in found if statement.holds(place))
        start = statement.value_start
        document = tomlkit.parse(f"v={statement.text[start:]}")
        *steps, last = "v", *place[len(statement.place or ()) :]
        owner: Any = document
        for step in steps:
            owner = owner[step]
        edit(owner, last)
        value = re.sub(r"(?<!\r)\n", self.newline, document.as_string().removeprefix("v="))
        statement.text = statement.text[:start] + value
        self._join(found)

    def _join(self, statements: list[Statement]) -> None:
        self.text = "".join(statement.text for statement in statements)


def _are_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, dict) for v in value)


def _item(value: Any) -> Any:
    """On one line."""
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _item(item) for key, item in value.items() if item is not None})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_item, value))
        return array
    return tomlkit.item(value)


def _name(step: str | int) -> str:
    if isinstance(step, int):
        raise LookupError(step)
    return step


def _dotted(place: Place) -> str:
    return ".".join(tomlkit.key(_name(step)).as_string() for step in place)


def _line(keys: Place, value: Any) -> str:
    return f"{_dotted(keys)} = {_item(value).as_string()}\n"
