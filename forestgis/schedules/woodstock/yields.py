"""The yields section: curves by age or by period, and yields derived from them."""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial

from forestgis.errors import InputError, suggestion
from forestgis.schedules.woodstock.expressions import Expression, Lookup, expression, is_name
from forestgis.schedules.woodstock.landscape import Codes, Landscape, Mask, Masked
from forestgis.settings.woodstock_files import Line

_AXES = {"*y": "_age", "*yt": "_cp", "*yc": ""}
_CLASS = " class"  # the age on the curves; no yield can have this name
_DEEPEST = 15  # yields derived from derived yields


@dataclass
class Curve:
    """0 before the first point, straight between points, and level after the last."""

    line: Line = field(compare=False)
    axis: str
    x: list[int] = field(default_factory=list)
    y: list[float] = field(default_factory=list)

    def at(self, lookup: Lookup) -> float:
        x, y, where = self.x, self.y, lookup(_CLASS if self.axis == "_age" else self.axis)
        after = bisect_right(x, where)
        if after in (0, len(x)):
            return y[-1] if after else 0.0
        share = (where - x[after - 1]) / (x[after] - x[after - 1])
        return y[after - 1] + share * (y[after] - y[after - 1])


class Yields:
    """Of the blocks that give a stratum the same yield, the first holds."""

    def __init__(self) -> None:
        self.parts: dict[str, set[str]] = {}  # each yield, with those that it is derived from
        self.faults: dict[str, InputError] = {}  # raised only if that yield is wanted
        self.definitions: Masked[tuple[str, Curve | Expression]] = Masked()
        self.ages_a_class = 1.0  # where the strata's ages are years, and the curves' are periods
        self._of: dict[Codes, dict[str, Curve | Expression]] = {}

    def add(self, mask: Mask, name: str, definition: Curve | Expression) -> None:
        if not is_name(name):
            raise definition.line.unsupported(name)
        self.definitions.add(mask, (name, definition))
        parts = self.parts.setdefault(name, set())
        if isinstance(definition, Expression):
            parts |= definition.needed | definition.summed

    def of(self, codes: Codes) -> dict[str, Curve | Expression]:
        if codes not in self._of:
            found = self._of[codes] = {}
            for name, definition in self.definitions.matching(codes):
                found.setdefault(name, definition)
        return self._of[codes]

    def lookup(self, codes: Codes, age: int, period: int) -> Lookup:
        """A yield that the stratum lacks is 0."""
        return partial(
            _value,
            self.of(codes),
            {"_age": age, _CLASS: age / self.ages_a_class, "_cp": period},
            (),
        )

    def hidden(self, codes: Codes) -> list[Line]:
        """Definitions that differ from an earlier one for the same strata."""
        return [lost.line for _, lost in self.definitions.hidden(codes, _are_rivals)]

    def last_age(self) -> float:
        curves = [c for _, c in self.definitions.entries if isinstance(c, Curve)]
        ends = [curve.x[-1] for curve in curves if curve.axis == "_age"]
        return max(ends, default=float("inf")) * self.ages_a_class

    def gives(self, codes: Codes, name: str) -> bool:
        """False too for a sum of which the stratum lacks every term."""
        own = self.of(codes)
        if not isinstance(found := own.get(name), Expression):
            return found is not None
        return not found.summed or bool(own.keys() & (found.summed | found.needed))

    def with_parts(self, names: Iterable[str]) -> set[str]:
        found, waiting = set(), list(names)
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting += self.parts.get(name, ())
        return found

    def require(self, names: Iterable[str], line: Line) -> None:
        for name in sorted(set(names) - set(self.parts)):
            raise line.fault(f"'{name[:60]}' is no yield. {suggestion(name, self.parts)}")


def _are_rivals(a: tuple[str, Curve | Expression], b: tuple[str, Curve | Expression]) -> bool:
    if isinstance(a[1], Expression):
        return a[0] == b[0] and a[1].line.words != b[1].line.words
    return a[0] == b[0] and a[1] != b[1]


def _value(
    own: dict[str, Curve | Expression], known: dict[str, float], within: tuple[str, ...], name: str
) -> float:
    if name not in known:
        if name not in own:
            return 0.0
        if name in within or len(within) > _DEEPEST:
            raise own[name].line.fault(
                f"'{name}' is derived from itself, or through too many other yields. Correct it."
            )
        known[name] = own[name].at(partial(_value, own, known, (*within, name)))
    return known[name]


def read_yields(lines: list[Line], landscape: Landscape) -> Yields:
    blocks: list[list[Line]] = []
    for line in lines:
        first = line.words[0]
        if first in _AXES:
            blocks.append([])
        elif first.startswith("*"):
            raise line.unsupported(first)
        elif not blocks:
            raise line.fault("yields must follow a line of *Y and a mask.")
        blocks[-1].append(line)
    yields = Yields()
    for head, *body in blocks:
        mask, rest = landscape.mask(head, head.words[1:])
        if rest:
            raise head.fault(f"'{rest[0][:60]}' follows the mask, which has a word for each theme.")
        if axis := _AXES[head.words[0]]:
            for name, curve in _curves(body, axis):
                yields.add(mask, name, curve)
        else:
            for line in body:
                _derive(yields, mask, line)
    for name, definition in yields.definitions.entries:
        if isinstance(definition, Expression):
            try:
                yields.require(definition.needed, definition.line)
            except InputError as error:
                yields.faults.setdefault(name, error)
    return yields


def _derive(yields: Yields, mask: Mask, line: Line) -> None:
    name = line.words[0]
    try:
        yields.add(mask, name, expression(line, line.text[len(name) :], condition=False))
    except InputError as error:
        if not is_name(name) or len(line.words) == 1:
            raise
        yields.parts.setdefault(name, set())
        yields.faults.setdefault(name, error)


def _curves(lines: list[Line], axis: str) -> list[tuple[str, Curve]]:
    found: list[tuple[str, Curve]] = []
    table: list[Curve] = []
    for line in lines:
        first, *rest = line.words
        if first == axis and rest:
            table = [Curve(line, axis) for _ in rest]
            found += zip(rest, table, strict=True)
        elif first.startswith("_"):
            raise line.unsupported(first)
        elif is_name(first) and not table:
            if len(rest) < 2:
                raise line.fault("give a yield's name, its first age, and a value for each period.")
            start = line.whole(rest[0], "the first age")
            values = [line.amount(word, "a yield") for word in rest[1:]]
            found.append(
                (first, Curve(line, axis, list(range(start, start + len(values))), values))
            )
        elif table:
            _add_row(table, line)
        elif found:  # a long row goes on
            curve = found[-1][1]
            curve.y += [line.amount(word, "a yield") for word in line.words]
            curve.x = list(range(curve.x[0], curve.x[0] + len(curve.y)))
        else:
            raise line.fault(f"these numbers need a header, such as {axis.upper()} volume.")
    for name, curve in found:
        if not curve.x:
            raise curve.line.fault(f"'{name}' has no values. Add its rows.")
    return found


def _add_row(table: list[Curve], line: Line) -> None:
    first, *rest = line.words
    age = line.whole(first, "the age")
    if len(rest) != len(table):
        raise line.fault(f"the row has {len(rest)} values, but its header names {len(table)}.")
    if table[0].x and age <= table[0].x[-1]:
        raise line.fault(f"age {age} follows age {table[0].x[-1]}. Put the rows in rising order.")
    for curve, word in zip(table, rest, strict=True):
        curve.x.append(age)
        curve.y.append(line.amount(word, "a yield"))
