"""Themes with their codes and aggregates, and the masks that pick strata by them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import combinations
from typing import Generic, TypeVar

from forestgis.errors import counted, suggestion
from forestgis.settings.woodstock_files import Line

Codes = tuple[str, ...]
Mask = tuple[frozenset[str] | None, ...]  # None is ?
Entry = TypeVar("Entry")


@dataclass
class Theme:
    codes: dict[str, None] = field(default_factory=dict)  # in the file's order
    aggregates: dict[str, set[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Landscape:
    themes: list[Theme]

    def mask(self, line: Line, words: list[str]) -> tuple[Mask, list[str]]:
        """The mask that the words begin with, and the words after it."""
        own, rest = self._split(line, words, aggregates=True, wild=True)
        return tuple(
            None if word == "?" else frozenset(theme.aggregates.get(word, [word]))
            for word, theme in zip(own, self.themes, strict=True)
        ), rest

    def codes(self, line: Line, words: list[str], wild: bool = False) -> tuple[Codes, list[str]]:
        return self._split(line, words, aggregates=False, wild=wild)

    def _split(
        self, line: Line, words: list[str], aggregates: bool, wild: bool
    ) -> tuple[Codes, list[str]]:
        count = len(self.themes)
        if len(words) < count:
            raise line.fault(f"give a word for each of the landscape's {counted(count, 'theme')}.")
        for number, (word, theme) in enumerate(zip(words, self.themes, strict=False), 1):
            if word in theme.codes or (wild and word == "?"):
                continue
            if word[0] in "_!@*":
                raise line.unsupported(word)
            if word not in theme.aggregates:
                hint = suggestion(word, [*theme.codes, *theme.aggregates])
                raise line.fault(f"'{word[:60]}' is no code of theme {number}. {hint}")
            if not aggregates:
                raise line.fault(f"'{word}' is an aggregate. Give a single code here.")
        return tuple(words[:count]), words[count:]


class Masked(Generic[Entry]):
    """Entries in the file's order, each for the strata of a mask."""

    def __init__(self) -> None:
        self.entries: list[Entry] = []
        # A bit for each entry, so that thousands of masks are tried at once.
        self._bits: dict[tuple[int, str | None], int] = {}
        self._masks: list[Mask] = []
        self._found: dict[Codes, list[int]] = {}

    def add(self, mask: Mask, entry: Entry) -> None:
        bit = 1 << len(self.entries)
        self.entries.append(entry)
        self._masks.append(mask)
        for theme, codes in enumerate(mask):
            for code in (None,) if codes is None else codes:
                self._bits[theme, code] = self._bits.get((theme, code), 0) | bit

    def matching(self, codes: Codes) -> list[Entry]:
        return [self.entries[position] for position in self._positions(codes)]

    def hidden(self, codes: Codes, rivals: Callable[[Entry, Entry], bool]) -> Iterator[Entry]:
        """Matching entries that never hold, as an earlier rival's mask takes in all of theirs."""
        for early, late in combinations(self._positions(codes), 2):
            if rivals(self.entries[early], self.entries[late]):
                pairs = zip(self._masks[early], self._masks[late], strict=True)
                if all(a is None or (b is not None and b <= a) for a, b in pairs):
                    yield self.entries[late]

    def _positions(self, codes: Codes) -> list[int]:
        if codes not in self._found:
            bits = -1
            for theme, code in enumerate(codes):
                bits &= self._bits.get((theme, code), 0) | self._bits.get((theme, None), 0)
            found = self._found[codes] = []
            while bits:
                found.append((bits & -bits).bit_length() - 1)
                bits &= bits - 1
        return self._found[codes]


def read_landscape(lines: list[Line]) -> Landscape:
    themes: list[Theme] = []
    members: set[str] | None = None
    for line in lines:
        first, *rest = line.words
        if first == "*theme":
            themes.append(Theme())
            members = None
        elif first[0] in "*_" and first != "*aggregate":
            raise line.unsupported(first)
        elif not themes:
            raise line.fault("the landscape must begin with *THEME.")
        elif first == "*aggregate":
            if len(rest) != 1 or rest[0] in themes[-1].codes or rest[0] in themes[-1].aggregates:
                raise line.fault("*AGGREGATE takes one new name, with its members on later lines.")
            members = themes[-1].aggregates[rest[0]] = set()
        elif members is not None:
            members |= members_named(line, themes[-1])
        elif first == "?" or any(word.startswith("_index") for word in rest):
            raise line.unsupported("?" if first == "?" else "_index")
        else:
            themes[-1].codes[first] = None  # the rest of the line describes it
    return Landscape(themes)


def members_named(line: Line, group: Theme) -> set[str]:
    """The codes on a line of an aggregate, with earlier aggregates opened."""
    for word in line.words:
        if word not in group.codes and word not in group.aggregates:
            raise line.fault(f"the aggregate's member '{word[:60]}' must be declared above it.")
    return {code for word in line.words for code in group.aggregates.get(word, [word])}
