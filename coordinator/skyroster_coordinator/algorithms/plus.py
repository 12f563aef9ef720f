"""`hvnsa-plus`: annealed ruin and recreate on blocks that are redrawn each round, with a proved bound.

A short first cycle of cooling gives a plan, and shows which requests fit almost anywhere. The bound comes next.
Longer cycles follow, until one takes all the time that is left. Each anneals the contested requests alone, hot,
then fits the others around them, and polishes the whole, cool. docs/internals/search.md gives the reasons.
"""

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property, partial
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from skyroster.model.base import Model
from skyroster_coordinator.algorithms.base import CLOSED_GAP, Algorithm, Finish, Setup, State
from skyroster_coordinator.algorithms.blocks import Splitter
from skyroster_coordinator.algorithms.flexible import flexible_requests
from skyroster_coordinator.algorithms.prices import Lagrangian, Prices
from skyroster_coordinator.executors.base import Call
from skyroster_workers import pricing, search
from skyroster_workers.problem.objective import best_worths, value_of
from skyroster_workers.problem.tables import NONE
from skyroster_workers.schedule.state import Solution

MOVES_PER_ITERATION = 200
_MOVES_PER_S = 40_000
"""What a second is taken to be worth when the budget is in iterations."""
_ROUND_S = 0.15
_ROUND_MOVES = 6000
_ROUNDS_PER_CYCLE = 24

_FIRST_MOVES_PER_REQUEST = 15
_FIRST_SHARE = 0.12
_POLISH_MOVES_PER_REQUEST = 100
_POLISH_SHARES = 0.15, 0.5
"""A cycle polishes for this many moves for each flexible request, within these shares of its length."""
_ADMITTING_SHARE = 0.65
"""The most of that which goes to ADMIT."""


class Phase(IntEnum):
    FILL = 0
    """Add whatever fits, then go on to ADMIT or POLISH."""
    SHED = 1
    """Take the flexible requests out, then go on to CONTEST."""
    CONTEST = 2
    """Anneal all but the flexible requests."""
    ADMIT = 3
    """Anneal only those, so that they find room without displacing the others."""
    POLISH = 4
    """Anneal all."""
    TOP_UP = 5
    """Add whatever fits, and end the cycle."""
    PRICE = 6
    DONE = 7


_TEMPERATURES: dict[int, tuple[float, float]] = {  # From and to, as shares of the median value at stake.
    Phase.CONTEST: (0.7, 0.015),
    Phase.ADMIT: (0.3, 0.005),
    Phase.POLISH: (0.08, 0.005),
}


@dataclass(frozen=True)
class Cycle:
    """One cooling. It ends after `length` moves, or at `end` of the budget."""

    length: float
    end: float
    first_move: int = 0
    begin: float = 0.0
    contested: float = 0.0
    """The share of it that goes to CONTEST."""


@dataclass(kw_only=True)
class PlusState(State):
    current: Solution
    cycle: Cycle
    flexible: NDArray[np.bool_]
    phase: int = Phase.FILL
    prices: Prices = Prices()  # noqa: RUF009 (it is frozen)
    pricing_spent: float = 0.0
    """The share of the budget that the bound has had."""
    priced_against: float = -1.0
    """The best plan's value when the bound last rested."""


class HvnsaPlus(Algorithm):
    class Settings(Model):
        bound_share: Annotated[float, Field(ge=0, le=1)] = 0.2
        """The most of the budget that goes to the bound. At 1 the search ends when the bound has converged."""

    state: PlusState

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        start, self._worths = setup.start or Solution.empty(self.problem), best_worths(self.problem)
        self._possible, self._values = self._worths > 0, np.ascontiguousarray(self.problem.requests["value"])
        self._splitter = Splitter(self.problem)
        self.state = PlusState(
            best=start,
            current=start,
            upper_bound=float(self._worths.sum()),
            cycle=Cycle(_FIRST_MOVES_PER_REQUEST * max(25, int(self._possible.sum())), _FIRST_SHARE),
            flexible=np.zeros(len(self._worths), bool),
        )

    @staticmethod
    def warm_up() -> None:
        search.warm_up()
        pricing.warm_up()

    @cached_property
    def _lagrangian(self) -> Lagrangian:
        return Lagrangian(self.problem)

    def finished(self) -> Finish | None:
        state = self.state
        if value_of(self.problem, state.best) >= state.upper_bound * (1 - CLOSED_GAP):
            waiting = self._possible & (state.best.assignments["option"] == NONE)
            if not self.problem.requests["priority"][waiting].any():
                return "optimal"
        return "converged" if state.phase == Phase.DONE else None

    def allocate(self) -> list[Call]:
        state, budget, random = self.state, self.budget, self.random()
        self._began = self._spent()
        if state.phase == Phase.PRICE:
            return self._allocate_prices()
        if state.phase in _TEMPERATURES:
            return self._allocate_moves(random)
        self._blocks = self._splitter.split(state.current, state.flexible | (state.phase != Phase.SHED), 1, random)
        if state.phase == Phase.SHED:
            return [partial(search.shed, block=self._blocks[0])]
        return [partial(search.construct, block=self._blocks[0], seconds=max(0.3, budget.remaining_s))]

    def merge(self, results: list[Any]) -> None:
        state = self.state
        if state.phase == Phase.PRICE:
            self._merge_prices(results)
            return
        state.current = self._splitter.merge(state.current, self._blocks, [solution for solution, _ in results])
        state.moves += sum(moves for _, moves in results)
        state.iteration = state.moves // MOVES_PER_ITERATION
        if state.current.score > state.best.score:
            state.best = state.current
        match state.phase:
            case Phase.SHED:
                state.phase = Phase.CONTEST
            case Phase.CONTEST if self._cooled() >= state.cycle.contested:
                state.phase = Phase.FILL
            case Phase.FILL | Phase.ADMIT:
                state.phase = Phase.ADMIT if self._admitting() else Phase.POLISH
            case Phase.POLISH if self._cooled() >= 0.98:
                state.phase = Phase.TOP_UP
            case Phase.TOP_UP:
                self._end_cycle()

    # Annealing.

    def _spent(self) -> float:
        return self.budget.fraction(self.state.moves / MOVES_PER_ITERATION)

    def _cooled(self) -> float:
        """How far the cycle has come, from 0 to 1."""
        cycle = self.state.cycle
        by_budget = (self._spent() - cycle.begin) / (cycle.end - cycle.begin) if cycle.end > cycle.begin else 1.0
        return min(1.0, max(by_budget, (self.state.moves - cycle.first_move) / cycle.length))

    def _along(self) -> float:
        """How far CONTEST has come, or else the rest of the cycle, from 0 to 1."""
        cooled, contested = self._cooled(), self.state.cycle.contested
        return cooled / contested if self.state.phase == Phase.CONTEST else max(0, cooled - contested) / (1 - contested)

    def _admitting(self) -> bool:
        state = self.state
        waiting = state.flexible & (state.current.assignments["option"] == NONE)
        return bool(state.cycle.contested and waiting.any() and self._along() < _ADMITTING_SHARE)

    def _temperature(self, active: NDArray[np.bool_]) -> float:
        """A share of the median value at stake, so that the units of value do not matter."""
        state = self.state
        planned = active & (state.current.assignments["option"] != NONE)
        scale = float(np.median(self._values[planned if planned.any() else self._possible]))
        first, last = _TEMPERATURES[state.phase]
        return float(scale * first * (last / first) ** self._along())

    def _allocate_moves(self, random: np.random.Generator) -> list[Call]:
        state, budget, cycle = self.state, self.budget, self.state.cycle
        active = np.where(state.flexible, state.phase != Phase.CONTEST, state.phase != Phase.ADMIT)
        count = self._splitter.most_blocks if not budget.timed else min(self._splitter.most_blocks, self.setup.workers)
        moves, seconds = cycle.length / _ROUNDS_PER_CYCLE, math.inf
        if budget.iterations:
            total = budget.iterations * MOVES_PER_ITERATION
            moves = min(
                moves, total * (cycle.end - cycle.begin) / _ROUNDS_PER_CYCLE, _ROUND_MOVES * count, total - state.moves
            )
        if budget.timed:
            cycle_s = (budget.deadline - budget.began) * (cycle.end - cycle.begin)
            # In a large problem, redrawing the blocks takes a while itself.
            round_s = _ROUND_S + 1e-5 * len(state.current.looks)
            seconds = min(round_s, max(cycle_s / _ROUNDS_PER_CYCLE, round_s / 5), budget.remaining_s)
        self._blocks = self._splitter.split(state.current, active, count, random)
        improve = partial(search.improve, temperature=self._temperature(active), seconds=seconds)
        return [partial(improve, block=block, moves=math.ceil(min(moves / count, 1e12))) for block in self._blocks]

    def _end_cycle(self) -> None:
        state, value = self.state, value_of(self.problem, self.state.best)
        if not state.cycle.first_move:
            state.flexible = flexible_requests(self.problem, state.best, self._worths)
        if self._pricing_left() > 0 and value > state.priced_against and self._possible.any():
            state.phase, state.prices = Phase.PRICE, state.prices.afresh()
        else:
            self._begin_cycle()

    def _begin_cycle(self) -> None:
        state, spent = self.state, self._spent()
        searching = max(1e-9, spent - (state.pricing_spent if self.budget.timed else 0))
        length, affordable = 8 * state.cycle.length, state.moves / searching * (1 - spent)
        # A replan is not heated, which would move every look. Nor are the dregs of a budget.
        hot = self.setup.start is None and spent < 0.9
        length = length if length < affordable / 8 else math.inf
        polish = _POLISH_MOVES_PER_REQUEST * state.flexible.sum() / max(1, min(length, affordable))
        contested = float(1 - np.clip(polish, *_POLISH_SHARES)) if hot else 0.0
        state.cycle = Cycle(length, 1.0, max(1, state.moves), spent, contested)
        state.current, state.phase = state.best, Phase.SHED if hot else Phase.POLISH

    # The bound.

    def _budget_s(self) -> float:
        """The whole budget, in seconds of one core."""
        budget = self.budget
        by_count = budget.iterations * MOVES_PER_ITERATION / _MOVES_PER_S if budget.iterations else math.inf
        return min(max(by_count, 1.0), (budget.deadline - budget.began) * self.setup.workers)

    def _pricing_left(self) -> float:
        if self._budget_s() * self.setup.settings.bound_share < 5e-6 * len(self.problem.options):
            return 0  # Not even enough to list the offers.
        return float(self.setup.settings.bound_share - self.state.pricing_spent)

    def _allocate_prices(self) -> list[Call]:
        state = self.state
        if not state.prices.steps:
            state.prices = self._lagrangian.opening_prices(state.flexible)
        allowance_s = self._budget_s() * self.setup.settings.bound_share / 15
        workers = self.setup.workers if self.budget.timed else 1
        self._step = self._lagrangian.begin(
            state.prices, self.setup.workers, min(allowance_s, 1.0 * workers, self.budget.remaining_s)
        )
        return self._step.calls

    def _merge_prices(self, results: list[Any]) -> None:
        state, value = self.state, value_of(self.problem, self.state.best)
        prices = self._lagrangian.finish(state.prices, self._step, results, value)
        state.upper_bound = min(state.upper_bound, self._lagrangian.proved(prices))
        by_count = self._step.cost_s / self._budget_s() if self.budget.iterations else 0.0
        state.pricing_spent += max(self._spent() - self._began, by_count)
        if prices.converged and prices.held.any():
            prices = replace(prices.afresh(), held=np.zeros_like(prices.held))
        state.prices = prices
        if prices.converged or self._pricing_left() <= 0:
            state.priced_against = value
            if self.setup.settings.bound_share == 1:
                state.phase = Phase.DONE
            else:
                self._begin_cycle()
