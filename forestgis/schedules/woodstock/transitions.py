"""The transitions section: what a stratum becomes after an action, or when it dies."""

import re
from typing import NamedTuple

from forestgis.schedules.woodstock.actions import Action, require_action
from forestgis.schedules.woodstock.expressions import Lookup
from forestgis.schedules.woodstock.landscape import Codes, Landscape, Masked
from forestgis.schedules.woodstock.yields import Yields
from forestgis.settings.woodstock_files import Line

DEATH = "_death"
_ROUNDING = 0.11  # per cent; as of three times 33.3
_RANGE = re.compile(r"@(?:age\(|yld\(([^,()]+),)([^,()]+?)(?:\.\.([^,()]+))?\)")


class Target(NamedTuple):
    codes: Codes  # ? keeps the code
    percent: float
    age: int | None = None
    lock: int = 0


class Source(NamedTuple):
    line: Line
    targets: list[Target]
    limits: list[tuple[str, float, float]]  # on _age or a yield

    def applies(self, lookup: Lookup) -> bool:
        return all(low <= lookup(name) <= high for name, low, high in self.limits)


def read_transitions(
    lines: list[Line], landscape: Landscape, actions: dict[str, Action], yields: Yields
) -> dict[str, Masked[Source]]:
    cases: dict[str, Masked[Source]] = {name: Masked() for name in (*actions, DEATH)}
    case, source = None, None
    for line in lines:
        first, *rest = line.words
        if first == "*case":
            if len(rest) != 1:
                raise line.fault("*CASE takes the name of one action.")
            if rest[0] != DEATH:
                require_action(rest[0], actions, line)
            case, source = cases[rest[0]], None
        elif first == "*source" and case:
            mask, rest = landscape.mask(line, rest)
            source = Source(line, [], _limits(line, "".join(rest), yields))
            case.add(mask, source)
        elif first == "*target" and source:
            source.targets.append(_target(line, landscape))
        elif first.startswith("*") and first not in ("*source", "*target"):
            raise line.unsupported(first)
        else:
            raise line.fault("write *CASE, then *SOURCE, then *TARGET, each on a line of its own.")
    for source in (source for case in cases.values() for source in case.entries):
        total = sum(target.percent for target in source.targets)
        if abs(total - 100) > _ROUNDING:
            raise source.line.fault(f"its targets add up to {total:g} %. Make that 100.")
    return cases


def keyed_numbers(line: Line, words: list[str], keys: tuple[str, ...]) -> dict[str, int]:
    """As in _LOCK 2 _AGE 1."""
    found = {}
    for position in range(0, len(words), 2):
        key = words[position]
        if key not in keys or key in found:
            raise line.unsupported(key)
        if position + 1 == len(words):
            raise line.fault(f"{key.upper()} needs a number of periods after it.")
        found[key] = line.whole(words[position + 1], key.upper())
    return found


def _target(line: Line, landscape: Landscape) -> Target:
    codes, rest = landscape.codes(line, line.words[1:], wild=True)
    if not rest or (percent := line.amount(rest[0], "the percentage")) < 0:
        raise line.fault("give a percentage from 0 to 100 after the target's mask.")
    given = keyed_numbers(line, rest[1:], ("_age", "_lock"))
    return Target(codes, percent, given.get("_age"), given.get("_lock", 0))


def _limits(line: Line, text: str, yields: Yields) -> list[tuple[str, float, float]]:
    if rest := _RANGE.sub("", text):
        raise line.unsupported(rest)
    limits = []
    for name, low, high in _RANGE.findall(text):
        yields.require([name] if name else [], line)
        most = float("inf") if high == "_maxage" else line.amount(high or low, "a limit")
        limits.append((name or "_age", line.amount(low, "a limit"), most))
    return limits
