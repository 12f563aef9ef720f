"""`hvnsa-plus`: annealing and whole-pass sweeps, each where it does best, with a proved bound.

A short first cycle gives a plan, and shows whether the passes are crowded and which requests fit almost anywhere.
Longer cycles follow, until one takes all the time that is left. docs/internals/search.md gives the reasons.
"""

import math
import time
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from skyroster import Scenario
from skyroster.model.base import Model
from skyroster_coordinator.algorithms.base import CLOSED_GAP, Algorithm, Finish, Setup, State
from skyroster_coordinator.algorithms.blocks import Splitter
from skyroster_coordinator.algorithms.cycles import (
    AFTER_SWEEPS,
    MOVES_PER_ITERATION,
    MOVES_PER_S,
    TEMPERATURES,
    Cycle,
    Mark,
    Phase,
    annealed_shares,
    first_cycle,
    next_length,
    swept_shares,
)
from skyroster_coordinator.algorithms.flexible import flexible_requests
from skyroster_coordinator.algorithms.pricer import Pricer, Pricing, Round
from skyroster_coordinator.algorithms.prices import Prices
from skyroster_coordinator.executors.base import Call
from skyroster_workers.budget import tolls
from skyroster_workers.downlink.calls import deal_s, has_contacts, redeal
from skyroster_workers.kernels import PLUS, SWEEPING, Steps
from skyroster_workers.schedule.state import Solution
from skyroster_workers.search import calls
from skyroster_workers.search.calls import Block
from skyroster_workers.search.reroute import solve_satellites

_ROUND_S = 0.15
_LEAST_ROUND_MOVES, _ROUND_MOVES = 150, 6000
_ROUNDS_PER_CYCLE = 24

_DEAL_SHARE, _DEALS = 0.35, 6
"""A deal takes at most this share of the time that is left. A later one needs a cycle as long as so many."""
_SCARCE_SHARE, _DEALT_SHARE, _SCARCE_OPTIONS = 0.05, 0.25, 500
"""Resources are scarce if tolls are the first share of the bound, and decide the plan if they are the second.
That changes the search only if there are so many options."""
_TOLLED_ROUNDS, _TOLLED_PREMIUM = 30, 3.0
"""Where slews pay tolls, sweeps need time for so many rounds, and premiums this many times as high."""

_CROWDED_REQUESTS, _CROWDED_LEGS, _CROWDED_LOSS, _CROWDED_GAIN = 500, 40, 0.1, 0.003
"""Sweeps are tried if there are so many requests, some pass has so many legs,
and a first plan loses this share of the single looks' value. They are kept if the first gains this share."""
_PREMIUMS = 0.02, 0.04, 0.06, 0.08, 0.11, 0.14
"""In each sweep of a cycle, a request is offered at its price and this share of its fee."""
_PROOFS = 2
"""So many of those sweeps have a bound proved beside them."""
_PLAN_WIDTH = 6
_LEAST_SWEPT_ROUNDS = 12
"""Sweeps are not tried unless the budget is good for so many."""


@dataclass(kw_only=True)
class PlusState(State):
    current: Solution
    cycle: Cycle
    flexible: NDArray[np.bool_]
    phase: int
    since: float = 0.0
    """The cycle's progress when the phase began."""
    turns: int = 0
    """Rounds of the phase so far."""
    cycles: int = 0
    work: float = 0.0
    crowded: bool = False
    pricing: Pricing = Pricing()  # noqa: RUF009 (it is frozen)
    done: bool = False


class HvnsaPlus(Algorithm):
    class Settings(Model):
        bound_share: Annotated[float, Field(ge=0, le=1)] = 0.2
        """The most of the budget that goes to the bound alone. At 1 the search ends when the bound has converged."""

    kernels = PLUS
    straightens = True

    state: PlusState

    @classmethod
    def kernels_for(cls, scenario: Scenario) -> Steps:
        return (*(SWEEPING if len(scenario.requests) >= _CROWDED_REQUESTS else ()), *cls.kernels)

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        requests, options = self.problem.requests, self.problem.options
        self._ceilings, self._values = requests["ceiling"].copy(), requests["value"].copy()
        self._possible = requests["end_option"] > requests["first_option"]
        self._single = self._possible & ~np.isin(np.arange(len(requests)), options["request"][options["count"] > 1])
        self._has_contacts = has_contacts(setup.prepared.scenario)
        self._moves_per_s = float(MOVES_PER_S)
        self._calm = bool(options["loyalty"].any())
        self._splitter = setup.prepared.derived(Splitter)
        self._pricer = Pricer(setup.prepared, setup.workers, self.budget)
        start = setup.start or Solution.empty(self.problem)
        self.state = PlusState(
            best=start,
            current=start,
            upper_bound=float(self._ceilings.sum()),
            cycle=first_cycle(int(self._possible.sum())),
            flexible=np.zeros(len(requests), bool),
            phase=Phase.DEAL if self._has_contacts else Phase.FILL,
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
        self._cost_s, self._began = 0.0, time.perf_counter()
        if state.phase == Phase.DEAL:
            return self._deal(random)
        if state.phase in TEMPERATURES:
            return self._anneal(random)
        if state.phase == Phase.PRICE:
            proves = not state.cycle.has(Phase.SWEEP) or self._pricer.proofs_are_cheap(state.pricing, self._phase_s())
            return self._price(self._pricer.next_round(state.pricing, self._phase_s(), self._along(), proves))
        if state.phase == Phase.SWEEP:
            return self._sweep(random)
        active = state.flexible if state.phase == Phase.SHED else self._possible
        self._blocks = self._splitter.split(state.current, active, self._splitter.fewest_blocks, random)
        seconds = max(0.3, self.budget.remaining_s) / math.ceil(len(self._blocks) / self.setup.workers)
        call = calls.shed if state.phase == Phase.SHED else partial(calls.construct, seconds=seconds)
        return [partial(call, block=block) for block in self._blocks]

    def merge(self, results: list[Any]) -> None:
        state, before = self.state, self.state.current.score
        searched, priced = results[: len(self._blocks)], results[len(self._blocks) :]
        if state.phase == Phase.DEAL:
            self._take_deal(results)
        if searched:
            state.current = self._splitter.merge(state.current, self._blocks, [solution for solution, _ in searched])
            state.best = state.current if state.current.score > state.best.score else state.best
        if self._pricing:
            state.pricing = self._pricer.merged(state.pricing, self._pricing, priced)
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
            self._next_phase(gain)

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

    def _phase_s(self) -> float:
        return float(self._cycle_s() * self.state.cycle.shares[self.state.phase])

    def _phase_is_over(self, gain: float) -> bool:
        state = self.state
        match state.phase:
            case Phase.PRICE:
                return state.pricing.converged or self._along() >= 1
            case Phase.SWEEP:
                return state.turns >= len(self._premiums())
            case Phase.ADMIT if not (state.flexible & ~state.current.planned).any():
                return True
            case Phase.FILL | Phase.TOP_UP:  # A request has only some of its options in a block, so it gets more tries.
                return len(self._blocks) == 1 or gain < 1e-4
        return state.phase in (Phase.DEAL, Phase.SHED) or self._along() >= 1

    def _next_phase(self, gain: float) -> None:
        state = self.state
        state.done = state.phase == Phase.PRICE and state.pricing.converged and self.setup.settings.bound_share == 1
        phase = state.cycle.next_phase(state.phase)
        if not state.cycles and state.phase == Phase.FILL and self._may_be_crowded():
            phase = Phase.SWEEP
        elif not state.cycles and state.phase == Phase.SWEEP:
            state.crowded = gain > _CROWDED_GAIN
            phase = None if state.crowded and self._loss() > 2 * _CROWDED_LOSS else Phase.POLISH
            state.cycle = replace(state.cycle, begin=Mark(state.work, state.cycle.begin.spent))
        elif state.phase == Phase.SWEEP and state.current.score < 0.99 * state.best.score:  # Annealing did better.
            state.crowded, state.current = False, state.best
        if phase is None:
            state.cycle, state.current, state.cycles = self._next_cycle(), state.best, state.cycles + 1
            phase = state.cycle.next_phase(-1)
        assert phase is not None
        if phase == Phase.PRICE:
            resting = state.flexible & (not state.crowded)
            state.pricing = self._pricer.resumed(state.pricing, state.best, resting)
        state.phase, state.turns, state.since = phase, 0, state.cycle.progress(self._now())

    def _loss(self) -> float:
        """The share of the single looks' value that the best plan leaves out."""
        ceilings = self._ceilings * self._single
        return float(ceilings[~self.state.best.planned].sum() / max(1e-300, ceilings.sum()))

    def _may_be_crowded(self) -> bool:
        affordable = self._pricer.cheap_s * _LEAST_SWEPT_ROUNDS < self._budget_s()
        large = np.max(self.problem.passes["end_leg"] - self.problem.passes["first_leg"], initial=0) >= _CROWDED_LEGS
        large &= self._pricer.is_affordable(self._budget_s()) and len(self.problem.requests) >= _CROWDED_REQUESTS
        return bool(self._loss() > _CROWDED_LOSS and large and affordable and not self._calm)

    def _sort_requests(self) -> None:
        """Say which are flexible, after the first cycle and after any sweeps."""
        state = self.state
        state.crowded &= self._loss() > _CROWDED_LOSS
        state.flexible = self._single if state.crowded else flexible_requests(self.problem, state.best, self._ceilings)
        if not state.cycles and not state.crowded:  # A trial of sweeps leaves prices on the flexible ones.
            state.pricing = replace(state.pricing, prices=Prices(multipliers=state.pricing.prices.multipliers))

    def _next_cycle(self) -> Cycle:
        state, now, bound_share = self.state, self._now(), self.setup.settings.bound_share
        if not state.cycles or state.cycle.has(Phase.SWEEP):
            self._sort_requests()
        if self._lacks_tolls():  # They show what kind of cycle suits.
            return Cycle.of(now, state.cycle.length, 1.0, {Phase.DEAL: 0.0})
        left, sweep_s = self._budget_s() * self._moves_per_s * (1 - now.spent), self._pricer.cheap_s
        share, turning_s = self._pricer.tolls_of(state.pricing)
        if scarce := share > _SCARCE_SHARE and len(self.problem.options) > _SCARCE_OPTIONS:
            sweep_s += turning_s
            state.crowded = 0 < turning_s * _TOLLED_ROUNDS * self._moves_per_s < left and not self._calm
            state.flexible = self._single & state.crowded
        length = next_length(state.cycle, state.crowded * 60 * sweep_s * self._moves_per_s, left)
        priced = bound_share > 0 and self._pricer.is_affordable(min(length, left) / self._moves_per_s * bound_share)
        if bound_share == 1 and priced:
            shares = {Phase.PRICE: 1.0}
        elif state.crowded and now.spent < 0.9:
            shares = swept_shares(1 - self._ceilings[self._single].sum() / self._ceilings[self._possible].sum())
        else:
            shares = {Phase.PRICE: bound_share} if priced else {}
            shares[Phase.POLISH] = 1 - sum(shares.values())
            # A calm replan is not heated, which would move every look. Nor are the dregs of a budget;
            # nor is a plan that is mostly a deal's work, which a hot search would not find again.
            if not (self._calm or (scarce and self._has_contacts and share > _DEALT_SHARE)) and now.spent < 0.9:
                shares |= annealed_shares(shares[Phase.POLISH], min(length, left), int(state.flexible.sum()))
        if self._has_contacts and min(length, left) > _DEALS * deal_s(self.problem) * self._moves_per_s:
            shares[Phase.DEAL] = 0.0
        return Cycle.of(now, length, 1.0, {phase: 0.99 * share for phase, share in shares.items()} | {Phase.TOP_UP: 0})

    # The rounds.

    def _temperature(self, active: NDArray[np.bool_]) -> float:
        """A share of the median value at stake, so that the units of value do not matter."""
        state = self.state
        planned = active & state.current.planned
        scale = float(np.median(self._values[planned if planned.any() else self._possible]))
        first, last = AFTER_SWEEPS if state.crowded and state.phase == Phase.POLISH else TEMPERATURES[state.phase]
        return float(scale * first * (last / first) ** self._along())

    def _anneal(self, random: np.random.Generator) -> list[Call]:
        state, budget, cycle, splitter = self.state, self.budget, self.state.cycle, self._splitter
        active = np.where(state.flexible, state.phase != Phase.CONTEST, state.phase != Phase.ADMIT)
        count = int(
            np.clip(self.setup.workers if budget.timed else math.inf, splitter.fewest_blocks, splitter.most_blocks)
        )
        moves, seconds = cycle.length / _ROUNDS_PER_CYCLE, math.inf
        if budget.iterations:
            total = budget.iterations * MOVES_PER_ITERATION
            moves = min(moves, total * (cycle.end - cycle.begin.spent) / _ROUNDS_PER_CYCLE, _ROUND_MOVES * count)
            moves = max(1, min(max(moves, _LEAST_ROUND_MOVES), total - state.work))
        if budget.timed:
            cycle_s = self._cycle_s() / self.setup.workers
            round_s = _ROUND_S + 1e-5 * len(state.current.looks)  # Redrawing large blocks takes a while itself.
            seconds = min(round_s, max(cycle_s / _ROUNDS_PER_CYCLE, round_s / 5), budget.remaining_s)
            seconds /= math.ceil(count / self.setup.workers)
        self._blocks = splitter.split(state.current, active, count, random)
        improve = partial(calls.improve, temperature=self._temperature(active), seconds=seconds)
        return [partial(improve, block=block, moves=math.ceil(min(moves / count, 1e12))) for block in self._blocks]

    def _lacks_tolls(self) -> bool:
        wanted = self.setup.settings.bound_share > 0 and self.problem.satellites["tied"].any()
        return bool(wanted and not len(self.state.pricing.prices.multipliers.place))

    def _deal(self, random: np.random.Generator) -> list[Call]:
        seconds = _DEAL_SHARE * self.budget.remaining_s
        dealing = partial(redeal, solution=self.state.current, seed=int(random.integers(1 << 62)), seconds=seconds)
        return [*[dealing] * self._has_contacts, *[partial(tolls.opening, seconds=seconds)] * self._lacks_tolls()]

    def _take_deal(self, results: list[Any]) -> None:
        state = self.state
        if self._has_contacts:
            state.current, outranks = results[0]
            state.best = state.current if outranks or state.current.score >= state.best.score else state.best
        if self._lacks_tolls():
            state.pricing = self._pricer.tolled(state.pricing, results[-1])
            state.upper_bound = min(state.upper_bound, state.pricing.bound)

    def _price(self, round_: Round) -> list[Call]:
        self._pricing, self._cost_s = round_, self._cost_s + round_.cost_s
        return round_.calls

    def _premiums(self) -> tuple[float, ...]:
        if not self.state.cycles:
            return (1.0,)
        if self.state.cycle.shares[Phase.CONTEST] > 0.2:  # Fixed looks leave later sweeps little to gain.
            return _PREMIUMS[2::3]
        every = math.ceil(2.5 * len(_PREMIUMS) * self._pricer.cheap_s / self._phase_s())
        return _PREMIUMS[:: -min(3, every)][::-1]

    def _sweep(self, random: np.random.Generator) -> list[Call]:
        """Passes take turns at the same requests, so this is one worker's job. The others go on with the prices."""
        state, premiums = self.state, self._premiums()
        state.pricing = self._pricer.resumed(state.pricing, state.best, resting=np.zeros_like(state.flexible))
        width = _PLAN_WIDTH * (int(np.clip(self._phase_s() / self._pricer.cheap_s / 20, 1, 8)) if state.cycles else 1)
        charges = self._pricer.offered(state.pricing, premiums[state.turns])
        self._blocks = self._splitter.split(state.current, self._possible, self._splitter.fewest_blocks, random)
        self._cost_s = self._pricer.cheap_s
        least_gain = 0.0 if premiums[state.turns] == 1 else -math.inf
        solve = partial(
            calls.solve_passes, charges=charges, width=width, least_gain=least_gain, seconds=self.budget.remaining_s
        )
        if len(charges.per_turn_s) and state.cycles:
            charges = self._pricer.offered(state.pricing, _TOLLED_PREMIUM * premiums[state.turns])
            seconds = min(self.budget.remaining_s, self._phase_s() / 2) if self.budget.timed else math.inf
            solve = partial(solve_satellites, charges=charges, seconds=seconds)
            self._cost_s = 3 * self._pricer.tolls_of(state.pricing)[1]
        proof_s = min(0.7 * self._phase_s(), self._cycle_s() * self.setup.settings.bound_share) / _PROOFS
        proves = state.cycles and proof_s and state.turns >= len(premiums) - _PROOFS
        round_ = self._pricer.proof(state.pricing, proof_s) if proves else self._pricer.cheap(state.pricing)
        return [*(partial(solve, block=block) for block in self._blocks), *self._price(round_)]
