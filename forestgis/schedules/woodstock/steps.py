"""What can happen to one stratum in one period: actions at its start, then death, then growth."""

from collections import defaultdict
from functools import cache
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np

from forestgis import limits
from forestgis.arrays import Array
from forestgis.errors import InputError, listed
from forestgis.notices import note, warn
from forestgis.schedules.table import NONE, TREATMENTS
from forestgis.schedules.woodstock.actions import Action
from forestgis.schedules.woodstock.landscape import Codes
from forestgis.schedules.woodstock.model import Model, Stratum
from forestgis.schedules.woodstock.reading import ACTIONS_REMEDY, Reading
from forestgis.schedules.woodstock.transitions import DEATH, Target

Mix = tuple[tuple[Stratum, float], ...]  # strata with their shares of a unit
FEWER = (
    "Set fewer periods under [horizon], limit a unit's actions with max_actions under "
    '[woodstock], or mark some as "unused" under [woodstock.actions].'
)
_DYING = Action(DEATH, resets_age=True)
_FINDINGS = {
    "sourceless": "no *SOURCE covers {}, so the codes stay as they were. Add one if they change.",
    "volumeless": "no yield gives the volume of {}, which counts as 0.",
    "shadowed": "an earlier line covers the same strata as {}, and the earlier one was used.",
    "losing": "the volume falls after {}, but nothing is counted as harvest. " + ACTIONS_REMEDY,
    "barren": "the volume does not fall after {}, so the thinning gives no harvest there.",
    "split": "the targets at {} split a unit. Each part is then treated on its own, and amounts "
    "are exact; but maps, cut areas and size rules count the whole unit when any part is cut.",
}


class Step(NamedTuple):
    after: Mix
    flows: Array  # the harvest of each yield, then the share that gets each action
    treatment: int = NONE
    acts: bool = False


class Steps:
    def __init__(self, model: Model, reading: Reading) -> None:
        self.model, self.reading = model, reading
        self.actions = [model.actions[name] for name in reading.kinds]
        self.nothing = np.zeros(len(reading.yields) + len(self.actions))
        self.findings: dict[str, dict[str, None]] = defaultdict(dict)
        self.used: set[str] = set()
        self._reached: dict[Codes, None] = {}
        self.stocks = cache(self._stocks)
        self._of_stratum = cache(self._choices)

    def of(self, mix: Mix, period: int, may_act: bool) -> list[Step]:
        """Doing nothing comes first."""
        choices = [self._of_stratum(stratum, period, may_act) for stratum, _ in mix]
        return self._combined(mix, choices)

    def standing(self, mix: Mix, period: int) -> Array:
        """Each yield, the age, and what the wood that may some day be cut is worth."""
        stocks = (share * self.stocks(stratum, period) for stratum, share in mix)
        return sum(stocks, np.zeros(len(self.reading.yields) + 2))

    def say_findings(self) -> None:
        model = self.model
        for codes in self._reached:
            hidden = model.yields.hidden(codes)
            hidden += [line for _, line in model.lifespans.hidden(codes, lambda a, b: a[0] != b[0])]
            for case in model.cases.values():
                lost = case.hidden(codes, lambda a, b: not a.limits and a.targets != b.targets)
                hidden += [source.line for source in lost]
            self.findings["shadowed"] |= {line.place: None for line in hidden}
        for kind, text in _FINDINGS.items():
            if found := self.findings[kind]:
                warn(f"{self.model.name}: {text.format(listed(found, 4))}")
        if idle := [action.name for action in self.actions if action.name not in self.used]:
            note(f"{self.model.name}: {listed(idle, 30)}: never operable, or of no effect.")

    def _stocks(self, stratum: Stratum, period: int) -> Array:
        yields, reading, codes = self.model.yields, self.reading, stratum.codes
        self._reached[codes] = None
        if not yields.gives(codes, reading.volume):
            self.findings["volumeless"][f"'{' '.join(codes)}'"] = None
        lookup = yields.lookup(codes, stratum.age, period)
        cuttings = (action for action in self.actions if reading.kinds[action.name] != "none")
        worth = sum(price * lookup(name) for name, price in reading.prices.items())
        worth *= any(action.operable.matching(codes) for action in cuttings)
        return np.array([*map(lookup, reading.yields), stratum.age, worth], float)

    def _choices(self, stratum: Stratum, period: int, may_act: bool, first: int = 0) -> list[Step]:
        """With no action, and with each from the `first` on that is operable."""
        idle = Step(self._aged(stratum, period), self.nothing)
        steps = [idle]
        for position in range(first, len(self.actions)) if may_act else ():
            action = self.actions[position]
            if not self._is_operable(action, stratum, period):
                continue
            targets = self._targets(action, stratum, period)
            flows = self._flows(position, stratum, targets, period)
            kind = TREATMENTS.index(self.reading.kinds[action.name])
            # Bare land may get a later action at once, as planting follows felling.
            later = [
                self._of_stratum(target, period, target.age == 0, position + 1)
                for target, _ in targets
            ]
            for step in self._combined(targets, later):
                treatment = max(kind, step.treatment)
                if treatment != NONE or step.after != idle.after:
                    steps.append(Step(step.after, flows + step.flows, treatment, True))
                    self.used.add(action.name)
        return steps

    def _combined(self, mix: Mix, choices: list[list[Step]]) -> list[Step]:
        if len(mix) == 1:
            return choices[0]
        if prod(map(len, choices)) > limits.SCHEDULES_PER_UNIT:
            raise InputError(
                f"{self.model.name}: split targets give a unit more than the limit of "
                f"{limits.SCHEDULES_PER_UNIT:,} schedules. {FEWER}"
            )
        steps = []
        for chosen in product(*choices):
            parts = [(step, share) for step, (_, share) in zip(chosen, mix, strict=True)]
            after = _mixed([(s, share * part) for step, share in parts for s, part in step.after])
            flows = sum((share * step.flows for step, share in parts), self.nothing)
            treatment = max((step.treatment for step in chosen), default=NONE)
            steps.append(Step(after, flows, treatment, any(step.acts for step in chosen)))
        return steps

    def _is_operable(self, action: Action, stratum: Stratum, period: int) -> bool:
        if stratum.lock and not action.ignores_locks:
            return False
        lookup = self.model.yields.lookup(stratum.codes, stratum.age, period)
        return any(condition.at(lookup) for condition in action.operable.matching(stratum.codes))

    def _targets(self, action: Action, stratum: Stratum, period: int) -> Mix:
        codes, age, lock = stratum
        lookup = self.model.yields.lookup(codes, age, period)
        sources = [s for s in self.model.cases[action.name].matching(codes) if s.applies(lookup)]
        targets = sources[0].targets if sources else [Target(codes, 100)]
        if not sources and action is not _DYING:
            self.findings["sourceless"][f"{action.name} of '{' '.join(codes)}'"] = None
        total, age = sum(target.percent for target in targets), 0 if action.resets_age else age
        parts = []
        for to in targets:
            new = tuple(old if c == "?" else c for old, c in zip(codes, to.codes, strict=True))
            part = Stratum(new, age if to.age is None else to.age, max(lock, to.lock))
            parts.append((part, to.percent / total))
        if len(mix := _mixed(parts)) > 1:
            self.findings["split"][sources[0].line.place] = None
        return mix

    def _flows(self, position: int, stratum: Stratum, targets: Mix, period: int) -> Array:
        name, yields = self.actions[position].name, self.reading.yields
        before = self.stocks(stratum, period)[: len(yields)]
        fall = sum(
            share * np.maximum(before - self.stocks(target, period)[: len(yields)], 0)
            for target, share in targets
        ) + np.zeros(len(yields))
        flows, kind = self.nothing.copy(), self.reading.kinds[name]
        flows[len(yields) + position] = 1
        if kind != "none":
            partial = [each in self.reading.partial[name] for each in yields]
            flows[: len(yields)] = np.where(partial, fall, before)
        if kind == "none" and fall[0] > 0:
            self.findings["losing"][name] = None
        if kind == "thinning" and not fall[0] and before[0]:
            self.findings["barren"][f"{name} of '{' '.join(stratum.codes)}'"] = None
        return flows

    def _aged(self, stratum: Stratum, period: int) -> Mix:
        spans = self.model.lifespans.matching(stratum.codes)
        mix: Mix = ((stratum, 1.0),)
        if spans and stratum.age >= spans[0][0]:
            mix = self._targets(_DYING, stratum, period)
        step = self.reading.age_step
        return _mixed([(Stratum(s.codes, s.age + step, max(s.lock - 1, 0)), p) for s, p in mix])


def _mixed(parts: list[tuple[Stratum, float]]) -> Mix:
    shares: dict[Stratum, float] = defaultdict(float)
    for stratum, share in parts:
        shares[stratum] += share
    return tuple(sorted((s, round(share, 12)) for s, share in shares.items() if share))
