"""Classes: which schedules are cut, old and so on in which periods."""

from collections.abc import Mapping
from functools import reduce

import numpy as np

from forestgis.arrays import Array
from forestgis.errors import InputError, suggestion
from forestgis.schedules.table import NONE, Schedules
from forestgis.settings.aims import Range

Limits = Mapping[str, Range]
OLD_BY_DEFAULT: Limits = {"age": Range(min=80)}


def class_limits(schedules: Schedules, given: Mapping[str, Limits]) -> dict[str, Limits]:
    """The user's classes, and `old` by its default where the schedules have ages."""
    for name, limits in given.items():
        if name == "cut" or name in schedules.treatment_names:
            raise InputError(f"[class.{name}]: this class is built in. Give yours another name.")
        if not limits:
            raise InputError(f"[class.{name}] has no limits. Add one, as in age = {{ min = 80 }}.")
        for column in limits:
            if column not in schedules.values:
                raise InputError(
                    f"[class.{name}]: the schedules have no column '{column}'. "
                    f"{suggestion(column, schedules.values)}"
                )
    return ({"old": OLD_BY_DEFAULT} if "age" in schedules.values else {}) | dict(given)


def class_names(schedules: Schedules, classes: Mapping[str, Limits]) -> list[str]:
    return ["cut", *schedules.treatment_names[1:], *classes]


def membership(
    name: str, schedules: Schedules, classes: Mapping[str, Limits], rows: Array
) -> Array:
    """Schedule × period."""
    if name == "cut":
        return np.asarray(schedules.treatment.take(rows, 0) != NONE)
    if name in classes:
        checks = (
            schedules.derived(column, limit.holds_for, rows)
            for column, limit in classes[name].items()
        )
        return np.asarray(reduce(np.logical_and, checks))
    return np.asarray(schedules.treatment.take(rows, 0) == schedules.treatment_names.index(name))


def within(limits: Limits, values: Mapping[str, Array]) -> Array:
    checks = (limit.holds_for(values[column]) for column, limit in limits.items())
    return np.asarray(reduce(np.logical_and, checks))


def as_mask(member: Array) -> Array:
    """A bit for each period, in the narrowest type that holds them."""
    kind = np.min_scalar_type(-(1 << member.shape[1]))
    mask = np.zeros(len(member), kind)
    for period in range(member.shape[1]):
        mask |= member[:, period].astype(kind) << period
    return mask
