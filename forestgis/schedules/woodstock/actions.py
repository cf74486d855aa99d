"""The actions section: what may be done, and to which strata."""

from dataclasses import dataclass, field

from forestgis.errors import suggestion
from forestgis.schedules.woodstock.expressions import Expression, expression, is_name
from forestgis.schedules.woodstock.landscape import Landscape, Masked, Theme, members_named
from forestgis.schedules.woodstock.yields import Yields
from forestgis.settings.woodstock_files import Line


@dataclass(eq=False)
class Action:
    name: str
    resets_age: bool
    ignores_locks: bool = False
    description: str = ""
    operable: Masked[Expression] = field(default_factory=Masked)
    partial: set[str] = field(default_factory=set)  # yields of which it takes only the fall


def read_actions(
    lines: list[Line], landscape: Landscape, yields: Yields
) -> tuple[dict[str, Action], dict[str, set[str]]]:
    """The actions in their order, and their aggregates."""
    actions: dict[str, Action] = {}
    names, keyword, name = Theme(), "", ""
    for line in lines:
        first, *rest = line.words
        if first.startswith("*"):
            if first not in ("*action", "*operable", "*partial", "*aggregate"):
                raise line.unsupported(first)
            if not rest or (len(rest) > 1 and first != "*action"):
                raise line.fault(f"{first.upper()} takes one name, with the rest on later lines.")
            keyword, name = first, rest[0]
            if first in ("*operable", "*partial"):
                require_action(name, actions, line)
            elif name in actions or name in names.aggregates:
                raise line.fault(f"'{name}' is declared twice. Rename one.")
            elif first == "*action":
                actions[name], names.codes[name] = _declared(line), None
            else:
                names.aggregates[name] = set()
        elif keyword == "*operable":
            mask, rest = landscape.mask(line, line.words)
            condition = expression(line, " ".join(rest), condition=True)
            yields.require(condition.needed | condition.summed, line)
            actions[name].operable.add(mask, condition)
        elif keyword == "*partial":
            yields.require(line.words, line)
            actions[name].partial |= set(line.words)
        elif keyword == "*aggregate":
            names.aggregates[name] |= members_named(line, names)
        else:
            raise line.fault("this line must follow *OPERABLE, *PARTIAL or *AGGREGATE.")
    return actions, names.aggregates


def require_action(name: str, actions: dict[str, Action], line: Line) -> None:
    if name not in actions:
        hint = suggestion(name, actions) if actions else "Declare it first with *ACTION."
        raise line.fault(f"'{name[:60]}' is no declared action. {hint}")


def _declared(line: Line) -> Action:
    name, *rest = line.words[1:]
    if not is_name(name):
        raise line.unsupported(name)
    if rest[:1] not in (["y"], ["n"]):
        raise line.fault(f"write Y or N after '{name}', for whether the action resets the age.")
    for word in rest[1:]:
        if word.startswith(("_", "*")) and word != "_lockexempt":
            raise line.unsupported(word)
    return Action(name, rest[0] == "y", "_lockexempt" in rest, " ".join(rest[1:]))
