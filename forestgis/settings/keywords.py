"""Keyword parameters that stand for the keys of a plan file's tables.

A signature shows each key's default, but a key that was left out must stay unset: much is assumed
only where the user has not chosen.
"""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from os import PathLike
from typing import Any, ParamSpec, TypeVar

from forestgis.errors import InputError, suggestion
from forestgis.notices import warn
from forestgis.settings.base import Table

File = str | PathLike[str]
Keywords = dict[str, Any]
P = ParamSpec("P")
Result = TypeVar("Result")
_UNSET = object()


def keys_of(
    *tables: type[Table], first: Callable[[Keywords], Keywords] = dict
) -> Callable[[Callable[P, Result]], Callable[P, Result]]:
    """Mark the keys that a call leaves out, for `given`, and refuse unknown keywords.

    `first` sees the keywords before that, for those that the signature does not name.
    """
    fields = {name: field for table in tables for name, field in table.model_fields.items()}

    def decorate(function: Callable[P, Result]) -> Callable[P, Result]:
        parameters = inspect.signature(function).parameters
        keys = [n for n, p in parameters.items() if p.kind is p.KEYWORD_ONLY and n in fields]
        # None in a signature also stands for a default that is a list or a table.
        shown_as_none = {
            n for n in keys if parameters[n].default is None and fields[n].default is not None
        }

        @wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Result:
            passed: Keywords = dict.fromkeys(keys, _UNSET)
            for name, value in first(keywords).items():
                if name not in parameters:
                    hint = suggestion(name, parameters)
                    raise InputError(f"{function.__name__}: '{name}' is not a known key. {hint}")
                if value is not None or name not in shown_as_none:
                    passed[name] = value
            return function(*arguments, **passed)

        return call

    return decorate


def given(table: type[Table], arguments: Mapping[str, Any]) -> Keywords:
    """The keys of `table` that the caller set. `arguments` are the function's `locals()`."""
    return {
        name: value
        for name, value in arguments.items()
        if name in table.model_fields and value is not _UNSET
    }


def ignoring(**remedies: str) -> Callable[[Keywords], Keywords]:
    """For keys of a table that a function accepts, but has no use for."""

    def without(keywords: Keywords) -> Keywords:
        for name, remedy in remedies.items():
            if keywords.get(name) is not None:
                warn(f"{name} has no effect here. {remedy}")
        return {name: value for name, value in keywords.items() if name not in remedies}

    return without
