"""`hvnsa-plus`: annealing and whole-pass sweeps, each where it does best, with a proved bound.

A short first cycle gives a plan, and shows whether the passes are crowded and which requests fit almost anywhere.
Longer cycles follow, until one takes all the time that is left. docs/internals/search.md gives the reasons.
"""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from skyroster import Scenario
from skyroster.model.base import Model
from skyroster_coordinator.algorithms.annealer import Annealer
from skyroster_coordinator.algorithms.base import CLOSED_GAP, Algorithm, Finish, Setup
from skyroster_coordinator.algorithms.blocks import Splitter
from skyroster_coordinator.algorithms.cycles import (
    AFTER_SWEEPS,
    MOVES_PER_ITERATION,
    MOVES_PER_S,
    TEMPERATURES,
    Mark,
    Phase,
    first_cycle,
)
from skyroster_coordinator.algorithms.drafter import Drafter, Turn
from skyroster_coordinator.algorithms.pricer import Pricer, Round
from skyroster_coordinator.algorithms.strategy import CROWDED_REQUESTS, PlusState, Strategy
from skyroster_coordinator.executors.base import Call
from skyroster_workers.budget import tolls
from skyroster_workers.downlink.calls import redeal
from skyroster_workers.kernels import PLUS, SWEEPING, Steps
from skyroster_workers.problem.tables import Indices
from skyroster_workers.schedule.state import Solution
from skyroster_workers.search import calls
from skyroster_workers.search.adopt import adopt
from skyroster_workers.search.calls import Block
from skyroster_workers.search.reroute import solve_satellites

_DEAL_SHARE = 0.35
"""A deal takes at most this share of the time that is left."""
_PREMIUMS = 0.06, 0.12, 0.18, 0.24, 0.33, 0.42
"""Each time that satellites are rerouted, a request is offered at its price and this share of its fee."""
_KEPT_SHARES: dict[int, float] = {Phase.ADOPT: 0.995, Phase.REROUTE: 0.99}
"""If such a phase ends with less of the best score, annealing does better, and takes over."""


class HvnsaPlus(Algorithm):
    class Settings(Model):
        bound_share: Annotated[float, Field(ge=0, le=1)] = 0.2
        """The share of the budget that goes to the bound. At 1 the search ends when the bound has converged."""

    kernels = PLUS
    straightens = True

    state: PlusState

    @classmethod
    def kernels_for(cls, scenario: Scenario) -> Steps:
        return (*(SWEEPING if len(scenario.requests) >= CROWDED_REQUESTS else ()), *cls.kernels)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        requests = self.problem.requests
        self._possible = requests["end_option"] > requests["first_option"]
        self._moves_per_s = float(MOVES_PER_S)
        self._splitter = setup.prepared.derived(Splitter)
        self._annealer = Annealer(setup)
        self._pricer = Pricer(setup.prepared, setup.workers, self.budget)
        self._drafter = Drafter(setup.prepared, setup.workers, self.budget.timed)
        self._strategy = Strategy(setup, self._pricer, self._drafter)
        start = setup.start or Solution.empty(self.problem)
        self.state = PlusState(
            best=start,
            current=start,
            upper_bound=float(requests["ceiling"].sum()),
            cycle=first_cycle(int(self._possible.sum())),
            flexible=np.zeros(len(requests), bool),
            phase=Phase.DEAL if self._strategy.has_contacts else Phase.FILL,
        )

    def finished(self) -> Finish | None:
        state = self.state
        ranked = self.problem.requests["priority"][self._possible & ~state.best.planned].any()
        if self.best_value >= state.upper_bound * (1 - CLOSED_GAP) and not ranked:
            return "optimal"
        return "converged" if state.done or not self._possible.any() else None

    def allocate(self) -> list[Call]:
        state, random = self.state, self.random()
        self._blocks: list[Block] = []
        self._pricing: Round | None = None
        self._turn: Turn | None = None
        self._cost_s, self._began = 0.0, time.perf_counter()
        match state.phase:
            case Phase.DEAL:
                return self._deal(random)
            case Phase.DRAFT | Phase.RESOLVE:
                return self._draft(random)
            case Phase.PRICE:
                return self._price(self._pricer.next_round(state.pricing, self._phase_s(), self._along()))
            case Phase.REROUTE:
                return self._reroute(random)
            case Phase.CONTEST | Phase.ADMIT | Phase.POLISH:
                return self._anneal(random)
            case Phase.SHED:
                return self._on_blocks(calls.shed, state.flexible, random)
            case Phase.ADOPT:
                return self._adopt(random)
        return self._on_blocks(partial(calls.construct, seconds=self._filling_s()), self._possible, random)

    def merge(self, results: list[Any]) -> None:
        state, before = self.state, self.state.current.score
        searched, swept = results[: len(self._blocks)], results[len(self._blocks) :]
        if state.phase == Phase.DEAL:
            self._take_deal(results)
        if self._turn:
            state.draft = self._drafter.merged(state.draft, self._turn, swept)
        if searched:
            state.current = self._splitter.merge(state.current, self._blocks, [solution for solution, _ in searched])
            state.best = state.current if state.current.score > state.best.score else state.best
        if self._pricing:
            state.pricing = self._pricer.merged(state.pricing, self._pricing, swept)
            state.upper_bound = min(state.upper_bound, state.pricing.bound)
        moves = sum(moves for _, moves in searched)
        state.moves, state.turns = state.moves + moves, state.turns + 1
        if self.budget.iterations:
            state.work += moves + self._cost_s * self._moves_per_s
        else:
            spent_s = (time.perf_counter() - self._began) * self.setup.workers
            self._moves_per_s += 0.3 * (moves / spent_s - self._moves_per_s) if moves else 0.0
            state.work += moves or spent_s * self._moves_per_s
        state.iteration = int(state.work // MOVES_PER_ITERATION)
        gain = (state.current.score - before) / max(1e-300, self.best_value)
        if self._phase_is_over(gain):
            self._next_phase()

    # Where the search stands.

    def _now(self) -> Mark:
        return Mark(self.state.work, self.budget.fraction(self.state.work / MOVES_PER_ITERATION))

    def _along(self) -> float:
        return self.state.cycle.along(self.state.phase, self.state.since, self._now())

    def _budget_s(self) -> float:
        """The whole budget, in seconds of one core."""
        budget = self.budget
        by_count = budget.iterations * MOVES_PER_ITERATION / self._moves_per_s if budget.iterations else math.inf
        return min(by_count, (budget.deadline - budget.began) * self.setup.workers)

    def _cycle_s(self) -> float:
        cycle = self.state.cycle
        return min(cycle.length / self._moves_per_s, self._budget_s() * (cycle.end - cycle.begin.spent))

    def _phase_s(self, phase: int | None = None) -> float:
        return float(self._cycle_s() * self.state.cycle.shares[phase or self.state.phase])

    def _phase_is_over(self, gain: float) -> bool:
        state = self.state
        match state.phase:
            case Phase.PRICE:
                return state.pricing.converged or self._along() >= 1
            case Phase.RESOLVE:
                return state.turns >= self._drafter.strict_turns
            case Phase.REROUTE:
                return state.turns >= len(self._premiums())
            case Phase.ADMIT if not (state.flexible & ~state.current.planned).any():
                return True
            case Phase.FILL | Phase.TOP_UP:  # A request has only some of its options in a block, so it gets more tries.
                return len(self._blocks) == 1 or gain < 1e-4
        return state.phase in (Phase.DEAL, Phase.ADOPT, Phase.SHED) or self._along() >= 1

    def _next_phase(self) -> None:
        state = self.state
        state.done = state.phase == Phase.PRICE and state.pricing.converged and self.setup.settings.bound_share == 1
        phase = state.cycle.next_phase(state.phase)
        if state.phase in _KEPT_SHARES and state.current.score < _KEPT_SHARES[state.phase] * state.best.score:
            state.crowded, phase = False, None
        if phase is None:
            state.cycle = self._strategy.next_cycle(state, self._now(), self._budget_s(), self._moves_per_s)
            state.current, state.cycles = state.best, state.cycles + 1
            phase = state.cycle.next_phase(-1)
        assert phase is not None
        if phase == Phase.DRAFT:
            state.draft = self._drafter.opening(state.best)
        elif phase == Phase.PRICE:
            resting = state.flexible & (not state.crowded)
            state.pricing = self._pricer.resumed(state.pricing, state.best, resting)
        state.phase, state.turns, state.since = phase, 0, state.cycle.progress(self._now())

    # The rounds.

    def _on_blocks(
        self,
        call: Callable[..., Any],
        active: NDArray[np.bool_],
        random: np.random.Generator,
        wished: Indices | None = None,
    ) -> list[Call]:
        self._blocks = self._splitter.split(self.state.current, active, self._splitter.fewest_blocks, random, wished)
        return [partial(call, block=block) for block in self._blocks]

    def _anneal(self, random: np.random.Generator) -> list[Call]:
        state, annealer = self.state, self._annealer
        active = np.where(state.flexible, state.phase != Phase.CONTEST, state.phase != Phase.ADMIT)
        ends = AFTER_SWEEPS if state.crowded and state.phase == Phase.POLISH else TEMPERATURES[state.phase]
        temperature = annealer.temperature(active & state.current.planned, ends, self._along())
        self._blocks = self._splitter.split(state.current, active, annealer.blocks, random)
        return annealer.calls(state.current, self._blocks, temperature, state.cycle, self._cycle_s(), state.work)

    def _draft(self, random: np.random.Generator) -> list[Call]:
        state, seconds = self.state, self._phase_s(Phase.DRAFT)
        if state.phase == Phase.DRAFT:
            self._turn = self._drafter.turn(state.draft, state.turns, self._along(), seconds)
        else:
            self._turn = self._drafter.strict_turn(state.draft, state.turns, seconds)
        self._cost_s = self._turn.cost_s
        # Now and then the draft so far becomes a plan, for whoever stops the search early.
        due = state.phase == Phase.DRAFT and self._drafter.is_worth_adopting(state.turns)
        return [*(self._adopt(random) if due else ()), *self._turn.calls]

    def _filling_s(self) -> float:
        return max(0.3, self.budget.remaining_s) / math.ceil(self._splitter.fewest_blocks / self.setup.workers)

    def _adopt(self, random: np.random.Generator) -> list[Call]:
        state = self.state
        state.current = Solution.empty(self.problem)._replace(contacts=state.current.contacts)
        adopting = partial(adopt, looks=state.draft.looks, seconds=self._filling_s())
        return self._on_blocks(adopting, self._possible, random, self._drafter.options_in(state.draft))

    def _deal(self, random: np.random.Generator) -> list[Call]:
        seconds = _DEAL_SHARE * self.budget.remaining_s
        dealing = partial(redeal, solution=self.state.current, seed=int(random.integers(1 << 62)), seconds=seconds)
        return [
            *[dealing] * self._strategy.has_contacts,
            *[partial(tolls.opening, seconds=seconds)] * self._strategy.lacks_tolls(self.state),
        ]

    def _take_deal(self, results: list[Any]) -> None:
        state = self.state
        if self._strategy.has_contacts:
            state.current, outranks = results[0]
            state.best = state.current if outranks or state.current.score >= state.best.score else state.best
        if self._strategy.lacks_tolls(self.state):
            state.pricing = self._pricer.tolled(state.pricing, results[-1])
            state.upper_bound = min(state.upper_bound, state.pricing.bound)

    def _price(self, round_: Round) -> list[Call]:
        self._pricing, self._cost_s = round_, self._cost_s + round_.cost_s
        return round_.calls

    def _premiums(self) -> tuple[float, ...]:
        if self.state.cycle.shares[Phase.CONTEST] > 0.2:  # Fixed looks leave later sweeps little to gain.
            return _PREMIUMS[2::3]
        every = math.ceil(2.5 * len(_PREMIUMS) * self._pricer.cheap_s / self._phase_s())
        return _PREMIUMS[:: -min(3, every)][::-1]

    def _reroute(self, random: np.random.Generator) -> list[Call]:
        """Satellites take turns at the same requests, so this is one worker's job. The others go on with the prices."""
        state = self.state
        charges = self._pricer.offered(state.pricing, self._premiums()[state.turns])
        seconds = min(self.budget.remaining_s, self._phase_s() / 2) if self.budget.timed else math.inf
        self._cost_s = 3 * self._pricer.tolls_of(state.pricing)[1]
        rerouting = self._on_blocks(partial(solve_satellites, charges=charges, seconds=seconds), self._possible, random)
        return [*rerouting, *self._price(self._pricer.cheap(state.pricing))]
