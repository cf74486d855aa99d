"""What every method shares while it runs: the clock, the best plan so far, and the trace."""

import copy
import math
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from forestgis import progress
from forestgis.arrays import Array
from forestgis.compiled import clock
from forestgis.problem.model import Model
from forestgis.problem.recount import recount
from forestgis.settings.solver import USUAL_TARGET_GAP, Solver
from forestgis.solvers.search.indexed import IndexedModel
from forestgis.solvers.search.objective import true_objective
from forestgis.solvers.search.search import Search
from forestgis.threads import ThreadMap

_SLICE_SECONDS = 0.02  # how often a search looks at the clock
_FIRST_SLICE_MOVES = 2_000
_ROUNDING = 1e-9


class Run:
    def __init__(
        self,
        model: Model,
        settings: Solver,
        start: Array | None,
        mapped: ThreadMap,
        within: "Run | None" = None,
    ) -> None:
        """A run on a part of the forest stops with the one that it is `within`."""
        self._within = within
        self.model, self.settings, self.start, self.mapped = model, settings, start, mapped
        self.started = clock()
        self.deadline = self.started + (settings.time_limit or math.inf)
        self.indexed = IndexedModel(model)
        self.objective = true_objective(model)
        self.random = np.random.default_rng(settings.seed)
        self.parameters: Any = settings.method_parameters()
        self.pairs = settings.moves == 2
        self.interrupted = False
        self.best: Array | None = None
        self.utility, self.shortfall = -math.inf, math.inf
        self.bound: float | None = None
        self.prices: Array | None = None  # utility for one more of each quantity
        self.bounds_without: dict[str, float] = {}  # each rule, by its setting
        self.reason = "finished"
        self.moves = 0
        self.trace: list[tuple[float, float, float]] = []

    @property
    def seconds(self) -> float:
        return clock() - self.started

    @property
    def gap(self) -> float:
        return math.inf if self.shortfall > 0 else self.gap_between(self.utility, self.bound)

    def gap_between(self, utility: float, bound: float | None) -> float:
        """As a share of the bound, or of a lone linear goal's own total if that is stricter."""
        if bound is None or bound == math.inf:
            return math.inf
        whole = min(abs(bound), max(abs(bound - self._worth_of_nothing), 1e-4))
        return (bound - utility) / (whole or 1)

    @cached_property
    def _worth_of_nothing(self) -> float:
        goals = [utility for utility in self.model.utilities if np.ptp(utility.y) > 0]
        if len(goals) != 1 or len(goals[0].x) != 2:
            return 0.0
        x, y = goals[0].x, goals[0].y
        return float(y[0] - x[0] * (y[1] - y[0]) / (x[1] - x[0]))

    @property
    def is_ordinary_with_borders(self) -> bool:
        """True if there are goals on borders, and no more than the usual effort is asked for."""
        is_asked = self.settings.time_limit or self.settings.target_gap < USUAL_TARGET_GAP
        return len(self.model.pair_terms) > 0 and not is_asked

    @property
    def is_settled(self) -> bool:
        """True once more search could not be asked for."""
        return self.gap <= max(self.settings.target_gap, _ROUNDING) or self.reason in (
            "optimal",
            "impossible",
        )

    def prove(self, bound: float | None) -> None:
        if bound is not None and (self.bound is None or bound < self.bound):
            self.bound = bound
            self.record()

    def must_stop(self, deadline: float = math.inf) -> bool:
        if self._within:
            return self._within.must_stop(deadline)
        return self.interrupted or clock() >= min(self.deadline, deadline)

    def share_of_time(self, share: float, deadline: float = math.inf) -> float:
        """The moment at which this share of the remaining time is used."""
        now = clock()
        return now + share * (min(self.deadline, deadline) - now)

    def offer(self, choice: Array, amounts: Array) -> bool:
        """Keep the plan if it is the best so far. Feasibility comes before utility."""
        shortfall, utility = self.model.shortfall(amounts), self.model.utility(amounts)
        better = (shortfall, -utility) < (self.shortfall, -self.utility)
        if better:
            self.best, self.shortfall, self.utility = choice.copy(), shortfall, utility
            self.record()
        return better

    def keep(self, search: Search) -> bool:
        return self.offer(search.choice, search.amounts)

    def aside(self) -> "Run":
        """A run from here that keeps its plans to itself, until it is taken in."""
        other = copy.copy(self)
        other._within, other.trace, other.moves = self, [], 0
        other.random = np.random.default_rng([self.settings.seed, 2])
        return other

    def take_in(self, other: "Run") -> None:
        self.moves += other.moves
        if other.moves and other.best is not None:
            self.offer(other.best, recount(self.model, other.best))

    def record(self) -> None:
        utility = self.utility if self.shortfall == 0 else math.nan
        self.trace.append((self.seconds, utility, math.nan if self.bound is None else self.bound))

    def report(self, share: float) -> None:
        progress.report(
            "Optimising", max(share, self.seconds / (self.settings.time_limit or math.inf))
        )

    def walk(
        self, search: Search, count: float, *levels: float, deadline: float = math.inf, **how: Any
    ) -> int:
        """`search.walk` in slices, so that the time limit and Ctrl-C are seen in time.

        A walk does not depend on where it is sliced, so the clock cannot change its result.
        """
        made, left = 0, int(count)
        search.begin_walk()
        while left > 0 and not self.must_stop(deadline):
            size = min(left, search.slice_moves or _FIRST_SLICE_MOVES)
            began = clock()
            made += search.walk(size, *levels, **how)
            pace = size / max(clock() - began, 1e-6)
            search.slice_moves = max(
                200, int(min(pace * _SLICE_SECONDS, 8 * size + search.slice_moves))
            )
            left -= size
            search.moves += size
        return made

    @contextmanager
    def catching_interrupt(self) -> Iterator[None]:
        """The first Ctrl-C ends the search in good order; a second one ends the program."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def stop(_signal: int, _frame: object) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self.interrupted = True

        previous = signal.signal(signal.SIGINT, stop)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous or signal.default_int_handler)
