"""The arithmetic of derived yields, and the conditions of actions."""

import math
import operator
import re
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, NamedTuple

from forestgis.settings.woodstock_files import Line

Lookup = Callable[[str], float]  # a yield, _age or _cp
Value = Callable[[Lookup], float]
Operators = Mapping[str, Callable[[Any, Any], Any]]

_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)e[-+]\d+|<=|>=|<>|[-+*/^(),<>=]|[^-+*/^(),<>=\s]+")
_MOST_TOKENS, _DEEPEST = 5_000, 20


def _divided(a: float, b: float) -> float:
    return a / b if b else 0.0


_FUNCTIONS: Operators = {
    "_sum": operator.add,
    "_subtract": operator.sub,
    "_multiply": operator.mul,
    "_divide": _divided,
    "_equation": operator.add,
}
_COMPARISONS: Operators = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    ">=": operator.ge,
    ">": operator.gt,
    "<>": operator.ne,
}
# From the loosest binding to the tightest.
_LEVELS: tuple[Operators, ...] = (
    {"or": operator.or_},
    {"and": operator.and_},
    _COMPARISONS,
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": _divided},
    {"^": math.pow},
)
_COMPARING, _POWER = 2, 5


class Expression(NamedTuple):
    line: Line
    value: Value
    needed: frozenset[str]  # yields that the model must define
    summed: frozenset[str]  # yields that are only terms of a _SUM

    def at(self, lookup: Lookup) -> float:
        try:
            result = self.value(lookup)
        except (ValueError, OverflowError):
            result = math.nan
        if not abs(result) < 1e30:
            raise self.line.fault(f"this gives no number at age {lookup('_age'):g}. Correct it.")
        return result


def expression(line: Line, text: str, condition: bool) -> Expression:
    parser = _Parser(line, text)
    value = parser.typed(parser.level(0), condition)
    if parser.tokens:
        raise parser.unexpected(parser.tokens[-1])
    return Expression(line, value, frozenset(parser.needed), frozenset(parser.summed))


class _Part(NamedTuple):
    value: Value
    is_condition: bool = False


class _Parser:
    def __init__(self, line: Line, text: str) -> None:
        self.line, self.tokens = line, _TOKEN.findall(text)[::-1]
        self.needed: set[str] = set()
        self.summed: set[str] = set()
        self.depth = 0
        if len(self.tokens) > _MOST_TOKENS:
            raise line.fault("the expression is too long. Split it.")

    def unexpected(self, token: str) -> Exception:
        if token.startswith(("_", "@")):
            return self.line.unsupported(token)
        found = f"'{token[:60]}' is out of place" if token else "the line ends too soon"
        return self.line.fault(f"{found}. Write as in _AGE >= 8 AND vol > 90, or _SUM(a, b).")

    def typed(self, part: _Part, condition: bool) -> Value:
        if part.is_condition != condition:
            wanted = "a condition such as _AGE >= 8" if condition else "an amount"
            raise self.line.fault(f"{wanted} is expected here.")
        return part.value

    def take(self, *tokens: str) -> str:
        return str(self.tokens.pop()) if self.tokens and self.tokens[-1] in tokens else ""

    def expect(self, token: str) -> None:
        if not self.take(token):
            raise self.unexpected(self.tokens[-1] if self.tokens else "")

    def level(self, level: int) -> _Part:
        if level == len(_LEVELS):
            return self.operand()
        if level == _POWER and (sign := self.take("-", "+")):
            if again := self.take("-", "+"):
                raise self.unexpected(again)
            inner, factor = self.typed(self.level(level), False), -1 if sign == "-" else 1
            return _Part(lambda lookup: factor * inner(lookup))
        first = self.level(level + 1)
        rest: list[tuple[Callable[[Any, Any], Any], Value]] = []
        while token := self.take(*_LEVELS[level]):
            if rest and level in (_COMPARING, _POWER):
                raise self.unexpected(token)
            term = self.typed(self.level(level + 1), level < _COMPARING)
            rest.append((_LEVELS[level][token], term))
        if not rest:
            return first
        return _Part(_chained(self.typed(first, level < _COMPARING), rest), level <= _COMPARING)

    def operand(self) -> _Part:
        token = self.tokens.pop() if self.tokens else ""
        if token == "(" or token in _FUNCTIONS:
            self.depth += 1
            if self.depth > _DEEPEST:
                raise self.line.fault("the brackets are nested too deeply. Split the expression.")
            part = self.level(0) if token == "(" else self.function(token)
            self.expect(")")
            self.depth -= 1
            return part
        if re.fullmatch(r"[\d.]+(e[-+]?\d+)?", token):
            number = self.line.amount(token, "an amount")
            return _Part(lambda _: number)
        if token not in ("_age", "_cp"):
            if not is_name(token):
                raise self.unexpected(token)
            if self.tokens[-1:] == ["("]:
                raise self.line.unsupported(token)
            self.needed.add(token)
        return _Part(lambda lookup: lookup(token))

    def function(self, name: str) -> _Part:
        self.expect("(")
        terms: list[Value] = []
        while not terms or (name != "_equation" and self.take(",")):
            alone = self.tokens[-2:-1] in ([","], [")"]) and is_name(self.tokens[-1])
            if name == "_sum" and alone:
                self.summed.add(term := self.tokens.pop())
                terms.append(operator.methodcaller("__call__", term))
            else:
                terms.append(self.typed(self.level(0), False))
        return _Part(_chained(terms[0], [(_FUNCTIONS[name], term) for term in terms[1:]]))


def is_name(word: str) -> bool:
    is_number = re.fullmatch(r"[\d.]+(e[-+]?\d+)?", word)
    return bool(re.match(r"[^\W_]|%", word)) and not is_number and word not in ("and", "or")


def _chained(first: Value, rest: list[tuple[Callable[[Any, Any], Any], Value]]) -> Value:
    return lambda lookup: reduce(lambda a, step: step[0](a, step[1](lookup)), rest, first(lookup))
