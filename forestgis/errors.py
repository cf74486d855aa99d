"""The errors that users see, and the phrases that they are built from."""

import difflib
from collections.abc import Iterable
from itertools import islice
from typing import Any


class ForestGISError(Exception):
    """Base of every error that forestgis raises on purpose."""

    exit_status = 2


class InputError(ForestGISError):
    """A file or setting cannot be used. The message names the cause and the remedy."""


class InfeasibleError(ForestGISError):
    """No plan was found that meets the constraints and rules.

    `proven` is true when no such plan exists, and false when the search only failed to find one.
    """

    exit_status = 3

    def __init__(self, message: str, proven: bool = False) -> None:
        super().__init__(message)
        self.proven = proven


def listed(items: Iterable[Any], most: int = 8) -> str:
    """The first few items, and how many more there are."""
    rest = iter(items)
    shown = ", ".join(str(item) for item in islice(rest, most))
    more = sum(1 for _ in rest)
    return f"{shown} and {more:,} more" if more else shown


def suggestion(name: str, valid: Iterable[str]) -> str:
    """A sentence with the nearest valid name, or the valid names if none is near."""
    by_lower = {str(option).lower(): str(option) for option in valid}
    near = difflib.get_close_matches(str(name).lower(), by_lower, n=1, cutoff=0.6)
    if near:
        return f"Did you mean '{by_lower[near[0]]}'?"
    return f"Choose from: {listed(by_lower.values(), 30)}."


def counted(count: int, noun: str) -> str:
    """'1 stand', '2 stands'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def figure(value: float) -> str:
    """A number for a sentence: thousands grouped, no exponent, no needless decimals."""
    if abs(value) >= 100:
        return f"{value:,.0f}"
    return f"{float(f'{value:.3g}'):.12f}".rstrip("0").rstrip(".")
