"""A TOML text as a list of statements that know their places, and join to the same text again.

A whole tomlkit document would gather the [[goal]] tables that stand apart, and would take the
comments above a table for part of the one before. So tomlkit is given one value at a time.
"""

import re
import tomllib
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

Place = tuple[str | int, ...]


@dataclass
class Statement:
    text: str
    place: Place | None = None  # None of a comment or a blank line
    table: Place = ()  # that of the header above
    value_start: int = 0  # 0 of a header

    def is_within(self, place: Place) -> bool:
        return self.place is not None and self.place[: len(place)] == place

    def holds(self, place: Place) -> bool:
        """True if its value is at this place, or has the place inside it."""
        return bool(self.value_start and self.place and place[: len(self.place)] == self.place)


def statements_of(text: str) -> list[Statement]:
    """The text must be valid TOML."""
    found, pending = [], ""
    table: Place = ()
    counts: Counter[Place] = Counter()
    for line in re.findall(r"[^\n]*\n|[^\n]+", text):
        pending += line
        try:
            values = tomllib.loads(pending)
        except tomllib.TOMLDecodeError:
            continue  # a value of several lines
        if not values:
            found.append(Statement(pending))
        elif pending.lstrip().startswith("["):
            table = _header_place(_keys(values), pending.lstrip().startswith("[["), counts)
            found.append(Statement(pending, table, table))
        else:
            keys, value_start = _assignment(pending)
            found.append(Statement(pending, (*table, *keys), table, value_start))
        pending = ""
    return found


def _header_place(keys: list[str], is_array: bool, counts: Counter[Place]) -> Place:
    place: Place = ()
    for depth, key in enumerate(keys, 1):
        place += (key,)
        if is_array and depth == len(keys):
            counts[place] += 1
        if counts[place]:
            place += (counts[place] - 1,)
    return place


def _assignment(text: str) -> tuple[list[str], int]:
    for sign in re.finditer(r"=[ \t]*", text):
        with suppress(tomllib.TOMLDecodeError):  # the sign is within a quoted key
            return _keys(tomllib.loads(text[: sign.end()] + "0")), sign.end()
    raise ValueError(f"not an assignment: {text}")


def _keys(values: Any) -> list[str]:
    keys = []
    while isinstance(values, dict) and values:
        ((key, values),) = values.items()
        keys.append(key)
    return keys
