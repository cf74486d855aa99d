"""A plan's choice of units and currency, which changes only how it is shown."""

from dataclasses import replace
from typing import Any, TypeVar

import pandas as pd

from forestgis.notices import collecting, warn
from forestgis.plan.tables import PlanTables
from forestgis.settings.base import validated
from forestgis.settings.plan_file import Output
from forestgis.settings.simulator import Simulator

P = TypeVar("P", bound=PlanTables)
_EUROS = ("", "€", "eur", "euro", "euros", "e")
_ONLY_A_LABEL = "The currency only labels money, and converts nothing."


def question_currency(settings: dict[str, Any]) -> None:
    currency = settings.get("output", {}).get("currency") or ""
    if "simulator" not in settings or currency.strip().lower() in _EUROS:
        return
    usual = Simulator().model_dump(by_alias=True, exclude_none=True)
    prices = [key for key in usual if key.endswith("_price")]
    if any(settings["simulator"].get(key, usual[key]) == usual[key] for key in prices):
        warn(
            f"{_ONLY_A_LABEL} The simulator's default prices are in euros, but are shown as "
            f"'{currency}'. Give your own prices and costs under [simulator], or remove currency."
        )


def relabelled(plan: P, units: str | None, currency: str | None) -> P:
    """None keeps what the plan has."""
    given = {"units": units, "currency": currency}
    given = {key: value for key, value in given.items() if value is not None}
    if not given:
        return plan
    validated(Output, given, "Output")
    settings = plan.settings | {"output": plan.settings.get("output", {}) | given}
    notices = plan.notices
    if currency is not None:
        with collecting() as said:
            question_currency(settings)
        new = pd.DataFrame(said, columns=["level", "text"], dtype="string")
        kept = notices[~notices["text"].astype("string").str.startswith(_ONLY_A_LABEL)]
        notices = pd.concat([kept, new], ignore_index=True)
    return replace(plan, run=plan.run | {"settings": settings}, notices=notices)
