"""Rounds of pricing within a budget: cheap sweeps to find the prices, and relaxed ones to prove the bound."""

import math
import time
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.orbits import Floats
from skyroster_coordinator.algorithms.base import Budget
from skyroster_coordinator.algorithms.prices import Lagrangian, Prices, Walk, sweep_s
from skyroster_coordinator.executors.base import Call
from skyroster_workers.budget import tolls
from skyroster_workers.pricing.calls import Charges
from skyroster_workers.pricing.claims import is_priced
from skyroster_workers.problem.prepared import Prepared
from skyroster_workers.problem.tables import NONE
from skyroster_workers.schedule.state import Solution

_CHEAP_WIDTH = 4
_LEAST_WIDTH, _USUAL_WIDTH, _MOST_WIDTH = 16, 64, 512
_MANY_ROUNDS = 120
"""If there is time for so many relaxed rounds, no cheap ones are needed."""
_CHEAP_SHARE = 0.65
_PATIENCE, _HEADWAY = 12, 1e-4
"""The prices have converged once so many relaxed rounds have not lowered the bound by this share."""
_S_PER_CLAIM = 1e-6
_TOLLED_WIDTH, _S_PER_TOLLED_START = 24, 8e-6


@dataclass(frozen=True)
class Pricing:
    prices: Prices = Prices()  # noqa: RUF009 (it is frozen)
    bound: float = math.inf
    """The least so far."""
    milestone: float = math.inf
    stalled: int = 0
    """Relaxed rounds since the bound was `milestone`."""

    @property
    def converged(self) -> bool:
        return self.stalled >= _PATIENCE


class Round(NamedTuple):
    calls: list[Call]
    cost_s: float
    """A guess at the time that it takes one core."""
    charges: Charges
    relaxed: bool


class Pricer:
    def __init__(self, prepared: Prepared, workers: int, budget: Budget) -> None:
        self._budget, self._pace = budget, {False: 1.0, True: 1.0}
        """Under a time limit: by how much cheap and relaxed rounds have outlasted the guesses."""
        self._prepared, self._workers, legs = prepared, workers, prepared.outline.legs
        self._priced = is_priced(prepared.outline)
        loads = np.bincount(
            legs["pass_"],
            (legs["last"] - legs["first"] + 1.0) * self._priced[legs["request"]],
            len(prepared.outline.passes),
        ).astype(float)
        self._full_s = sweep_s(loads, _CHEAP_WIDTH, False)

    @property
    def cheap_s(self) -> float:
        """About the time that a cheap sweep of all legs takes one core."""
        return self._full_s * self._pace[False]

    def _round_s(self, loads: Floats, width: int, relaxed: bool) -> float:
        return sweep_s(loads, width, relaxed) * self._pace[relaxed]

    @cached_property
    def _lagrangian(self) -> Lagrangian:
        return Lagrangian(self._prepared)

    def tolls_of(self, pricing: Pricing) -> tuple[float, float]:
        """The share of the bound that is tolls, and a guess at the time that those on slews add to a sweep."""
        if not len(multipliers := pricing.prices.multipliers.place):
            return 0.0, 0.0
        charged, legs = tolls.of(self._prepared, multipliers), self._prepared.outline.legs
        starts = np.sum((legs["last"] - legs["first"] + 1)[charged.per_turn_s > 0])
        return charged.total / max(1e-300, pricing.bound), float(starts * _S_PER_TOLLED_START * self._pace[True])

    def is_affordable(self, seconds: float) -> bool:
        """Whether any bound could come of so much time."""
        options = self._prepared.outline.options
        claims = len(options) + 8 * np.count_nonzero(options["tier"] != NONE)
        return bool(seconds > self.cheap_s + _S_PER_CLAIM * claims and self._priced.any())

    def tolled(self, pricing: Pricing, multipliers: Floats) -> Pricing:
        """With the resources' first multipliers, which prove a bound even without a sweep."""
        charged = tolls.of(self._prepared, multipliers)
        bound = charged.total + math.fsum(charged.surpluses(self._prepared.outline))
        return replace(pricing, prices=Prices(multipliers=Walk.at(multipliers)), bound=min(pricing.bound, bound))

    def resumed(self, pricing: Pricing, solution: Solution, resting: NDArray[np.bool_]) -> Pricing:
        prices = (
            pricing.prices
            if len(pricing.prices.asked.place)
            else self._lagrangian.opening(solution, resting, pricing.prices.multipliers)
        )
        return replace(pricing, prices=prices, stalled=0)

    def offered(self, pricing: Pricing, premium: float) -> Charges:
        """For a plan: each request at its price, and a share of its fee."""
        charges = self._lagrangian.charges(pricing.prices, mean=True)
        return charges._replace(fees=(1 - premium) * charges.fees)

    def next_round(self, pricing: Pricing, seconds: float, along: float) -> Round:
        """For a phase of so many seconds that has come so far. Its last rounds at least are relaxed."""
        loads = self._lagrangian.loads(pricing.prices)
        if self._round_s(loads, _USUAL_WIDTH, True) * _MANY_ROUNDS < seconds:
            return self._round(pricing, loads, _USUAL_WIDTH, True, mean=pricing.prices.steps % 4 == 3)
        if along > _CHEAP_SHARE or self._round_s(loads, _CHEAP_WIDTH, False) > (_CHEAP_SHARE - along) * seconds:
            return self.proof(pricing, (1 - _CHEAP_SHARE) * seconds / 3, _USUAL_WIDTH)
        return self.cheap(pricing)

    def cheap(self, pricing: Pricing) -> Round:
        return self._round(pricing, self._lagrangian.loads(pricing.prices), _CHEAP_WIDTH, False, mean=False)

    def proof(self, pricing: Pricing, seconds: float, most: int = _MOST_WIDTH) -> Round:
        """As wide as the seconds allow."""
        loads, width = self._lagrangian.loads(pricing.prices), _LEAST_WIDTH
        while width < most and self._round_s(loads, width * 3 // 2, True) < seconds:
            width = width * 3 // 2
        return self._round(pricing, loads, width, True, mean=True)

    def _round(self, pricing: Pricing, loads: Floats, width: int, relaxed: bool, mean: bool) -> Round:
        if turning_s := self.tolls_of(pricing)[1]:  # Only a relaxed sweep takes tolls on slews.
            width, relaxed, mean = _TOLLED_WIDTH, True, pricing.prices.steps % 4 == 3
        charges = self._lagrangian.charges(pricing.prices, mean)
        calls = self._lagrangian.calls(
            charges, loads, width, relaxed, self._workers, time.time() + self._budget.remaining_s
        )
        return Round(calls, self._round_s(loads, width, relaxed) + turning_s, charges, relaxed)

    def merged(self, pricing: Pricing, round_: Round, results: list[Any]) -> Pricing:
        if any(paths is None for paths in results):
            return pricing
        if self._budget.timed:
            self._pace[round_.relaxed] *= math.sqrt((5e-4 + sum(paths.cpu_s for paths in results)) / round_.cost_s)
        prices = self._lagrangian.moved(pricing.prices, results)
        if not round_.relaxed:
            return replace(pricing, prices=prices)
        bound = min(pricing.bound, self._lagrangian.bound(round_.charges, results))
        if bound < pricing.milestone * (1 - _HEADWAY):
            return Pricing(prices, bound, bound)
        if pricing.stalled + 1 == _PATIENCE and (woken := self._lagrangian.woken(prices)):
            return Pricing(woken, bound, bound, -2 * _PATIENCE)
        return Pricing(prices, bound, pricing.milestone, pricing.stalled + 1)
