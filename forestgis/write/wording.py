"""The sentences that a plan stores in metric units, retold in the units that it is shown in."""

import re

from forestgis.display import AMOUNT, NUMBER, QUOTED, UNIT, US_UNITS, number_in, with_unit
from forestgis.errors import figure
from forestgis.plan.tables import PlanTables
from forestgis.plan.verdict import rounded_up
from forestgis.problem.variables import is_money

_BARE = rf"(?<!period )({NUMBER})(?! (?:%|percentage|in utility|{UNIT}))"
_STEP = re.compile(rf"^(Easing the limit by |)(1 ({UNIT})|\S*1\b(?: \W)?)(.* about \D*?)({NUMBER})")
_WORTH = re.compile(r"(?<= about )\S+(?: \W)?(?= (?:of|less) (?:NPV|net income|silviculture cost))")
_MEASURES = {
    "_core_area": "{}: core area",
    "_area": "{}: area",
    "_border": "{}: borders within (gathering)",
    "_edge": "{}: edge against the rest",
}
_NAMES = {
    "npv": "net present value",
    "cut": "cuttings",
    "old": "old forest",
    "volume": "standing volume",
    "selection": "selection cutting",
    "overcrowded": "due for thinning but left uncut",
}


def plain_name(variable: str) -> str:
    ending = next((ending for ending in _MEASURES if variable.endswith(ending)), "")
    name = variable.removesuffix(ending)
    text = _MEASURES.get(ending, "{}").format(_NAMES.get(name, name.replace("_", " ")))
    return text[:1].upper() + text[1:]


def retold(plan: PlanTables, text: str, variable: str | None = "", estimates: bool = False) -> str:
    """Numbers without a unit are amounts of `variable`. `estimates` keep their two figures, and
    are rounded up unless they follow "about", so that a bound stays a bound."""
    shown = plan.display

    def converted(found: re.Match[str]) -> str:
        low, number, unit = found.groups()
        if not shown.converts(unit):
            return found[0]
        before, value = found.string[: found.start()], shown.value(number_in(number), unit)
        if estimates and value > 0 and not before.endswith("thinning "):  # that area is exact
            is_bound = not before.endswith("about ")
            value = rounded_up(value) if is_bound else float(f"{value:.2g}")
            return f"{figure(value)} {shown.unit(unit)}"
        start = f"{figure(shown.value(number_in(low), unit))} to " if low else ""
        return start + shown.amount(number_in(number), unit)

    # Measures first, as the label of money is the user's text and might look like one.
    pieces = _money_pieces(plan, text) if is_money(variable or "") else [text]
    return "".join(
        with_unit(piece, shown.currency) if place % 2 else AMOUNT.sub(converted, piece)
        for place, piece in enumerate(pieces)
    )


def _money_pieces(plan: PlanTables, text: str) -> list[str]:
    """Words and sums of money by turns, without the label that the plan stored."""
    own, pieces, end = re.escape(plan.run["currency"] or ""), [], 0
    labelled = rf"(-?){own}({NUMBER})|({NUMBER}) {own}" if own else _BARE
    for found in re.finditer(f"{QUOTED}|{labelled}", text):
        if number := "".join(filter(None, found.groups())):
            pieces += [text[end : found.start()], number]
            end = found.end()
    return [*pieces, text[end:]]


def retold_price(plan: PlanTables, text: str, variable: str) -> str:
    """What one more is worth: for one acre, say, and not for 2.47 acres."""
    found = _STEP.match(text)
    if found is None:
        return text
    opening, step, unit, middle, number = found.groups()
    shown = plan.display
    if shown.converts(unit):
        size = US_UNITS[unit].size
        step, worth = shown.amount(size, unit), number_in(number) * size
        number = f"{worth:.2g}" if text[found.end() :].startswith(" in utility") else figure(worth)
    else:
        step = retold(plan, step, variable)
    rest = middle + number + text[found.end() :]
    return opening + step + retold(plan, rest, "npv" if _WORTH.search(rest) else "")


def retold_areas(plan: PlanTables, text: str) -> str:
    """As in "Thinning 2 ha; Strips 0.5 ha", where the kinds may be the user's words."""
    return re.sub(rf"{NUMBER} ha(?=; |$)", lambda found: retold(plan, found[0]), text)
