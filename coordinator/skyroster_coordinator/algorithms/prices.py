"""The Lagrangian bound: prices on requests, moved by subgradient steps. docs/internals/bound.md gives the argument."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.orbits import Floats
from skyroster_coordinator.algorithms.offers import CLAIM, claims_of, quantum_of
from skyroster_coordinator.executors.base import Call
from skyroster_workers.pricing import relax, solve_passes
from skyroster_workers.pricing.paths import ITEM
from skyroster_workers.problem.objective import best_worths
from skyroster_workers.problem.tables import Indices, Ints, Problem

_WORK_PER_S = 7e7
"""Starts of items times their neighbours, that one core gets through. Only its order of size matters."""
_MAX_STARTS = 3_000_000
"""In one pass; a worker needs 50 bytes for each."""

_FIRST_STRIDE, _LAST_STRIDE = 0.25, 0.002
_PATIENCE = 6
_MOMENTUM = 0.5


@dataclass(frozen=True)
class Prices:
    fees: Floats = field(default_factory=lambda: np.empty(0))
    """For each request: the multiplier of "at most once"."""
    transfers: Floats = field(default_factory=lambda: np.empty(0))
    """For each offer: the multiplier of "both looks or neither"."""
    held: NDArray[np.bool_] = field(default_factory=lambda: np.empty(0, bool))
    """Requests whose fee stays at their worth: they count in full, and cost the passes nothing."""
    heading: Floats = field(default_factory=lambda: np.empty(0))
    """The smoothed subgradient, fees first."""
    bound: float = math.inf
    """The least so far."""
    stride: float = _FIRST_STRIDE
    stalled: int = 0
    steps: int = 0

    @property
    def converged(self) -> bool:
        return self.stride < _LAST_STRIDE

    def afresh(self) -> "Prices":
        return replace(self, stride=_FIRST_STRIDE, stalled=0)


class Step(NamedTuple):
    """One evaluation of the bound, on its way to the workers and back."""

    calls: list[Call]
    cost_s: float
    """A guess at the time that it takes one core."""
    dealt: list[Indices]
    """The items of each call."""
    uses: Floats
    """For each item, so far: passes that are too large for the workers are counted already."""
    known: Floats
    """The terms of the bound that need no worker."""
    dearest_claim: Indices


class Lagrangian:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._relaxation, self._worths = problem, relax(problem), best_worths(problem)
        claims, self._offers = claims_of(problem)
        self._claim = {name: np.ascontiguousarray(claims[name]) for name in CLAIM.names or ()}
        self._quantum = quantum_of(self._claim["worth"])
        # Claims with the same starts in the same leg are one item, at the dearest of their prices.
        opens = np.ones(len(claims), bool)
        opens[1:] = np.any([np.diff(self._claim[name]) != 0 for name in ("leg", "lo", "hi")], axis=0)
        self._first_claim, self._item_of_claim = np.flatnonzero(opens), np.cumsum(opens) - 1
        self._items = np.zeros(len(self._first_claim), ITEM)
        for name in "leg", "request", "lo", "hi":
            self._items[name] = self._claim[name][opens]
        self._pass_of_item = problem.legs["pass_"][self._items["leg"]].astype(np.int64)

        # Steps are in proportion to worth, and smaller for a request with many options, which reacts strongly.
        options = np.maximum(1, problem.requests["end_option"] - problem.requests["first_option"])
        worth_of_offer = np.zeros(self._offers)
        worth_of_offer[self._claim["offer"]] = self._worths[self._claim["request"]]
        self._scale = np.concatenate([self._worths / np.sqrt(options), 0.3 * worth_of_offer])

    def opening_prices(self, held: NDArray[np.bool_]) -> Prices:
        """Every look starts at about the same small price, so that a step is quick."""
        price = 0.2 * np.median(self._worths[~held & (self._worths > 0)])
        fees = np.where(held, self._worths, np.maximum(0, self._worths - price))
        return Prices(fees, np.zeros(self._offers), held, np.zeros(len(self._scale)))

    def begin(self, prices: Prices, calls: int, allowance_s: float) -> Step:
        claim, passes = self._claim, len(self._problem.passes)
        # A fee above a request's worth remembers that it was overbooked, but would only loosen the bound.
        fees = np.minimum(prices.fees, self._worths)
        asked = (claim["worth"] - fees[claim["request"]]) * claim["share"] + claim["sign"] * prices.transfers[
            claim["offer"]
        ]
        price = np.maximum.reduceat(asked, self._first_claim)
        dearest = np.flatnonzero(asked == price[self._item_of_claim])
        dearest_claim = np.empty(len(price), np.int64)
        dearest_claim[self._item_of_claim[dearest]] = dearest

        priced = np.flatnonzero(price > 0)
        cost_s = self._cost_s(priced)
        order = np.argsort(cost_s, kind="stable")
        solved = order[np.cumsum(cost_s[order]) <= allowance_s][::-1]
        turn = np.arange(len(solved)) % (2 * calls)
        hand = np.full(passes, -1)
        hand[solved] = np.minimum(turn, 2 * calls - 1 - turn)
        hand = hand[self._pass_of_item[priced]]
        uses = np.zeros(len(price))
        uses[taken := self._dearest_that_fit(priced[hand < 0], price)] = 1

        dealt = [share for k in range(calls) if len(share := priced[hand == k])]
        work: list[Call] = []
        for share in dealt:
            items = self._items[share]
            items["price"] = price[share]
            work.append(partial(solve_passes, relaxation=self._relaxation, items=items))
        spent_s = float(cost_s[solved].sum()) + 1e-3 + 5e-8 * len(asked)
        return Step(work, spent_s, dealt, uses, np.concatenate([fees, price[taken]]), dearest_claim)

    def _cost_s(self, priced: Indices) -> Floats:
        """For each pass, a guess at the time that its longest path takes."""
        passes, pass_ = self._problem.passes, self._pass_of_item[priced]
        lo, hi = self._items["lo"][priced], self._items["hi"][priced]
        slew = self._problem.satellites["longest_slew"][passes["satellite"][pass_]]
        when = (pass_ << 32) + lo
        neighbours = np.searchsorted(when, (pass_ << 32) + hi + slew, "right") - np.arange(len(priced))
        starts = np.bincount(pass_, hi - lo + 1, len(passes))
        # Each better path into an item rewrites its later starts, which tells in a leg of hours.
        work = np.bincount(pass_, (hi - lo + 1) * (5.0 + neighbours + (hi - lo) // 100 * 10), len(passes))
        return np.where(starts > _MAX_STARTS, np.inf, work / _WORK_PER_S)

    def _dearest_that_fit(self, chosen: Indices, price: Floats) -> Indices:
        """The cruder bound for a pass: its dearest items, as many as could follow each other with the least turns."""
        chosen = chosen[np.lexsort((-price[chosen], self._pass_of_item[chosen]))]
        passes, first, owner = np.unique(self._pass_of_item[chosen], return_index=True, return_inverse=True)
        items = self._items[chosen]
        span = np.maximum.reduceat(items["hi"], first) - np.minimum.reduceat(items["lo"], first)
        duration = np.minimum.reduceat(self._problem.legs["duration"][items["leg"]], first)
        slew = self._problem.satellites["shortest_slew"][self._problem.passes["satellite"][passes]]
        return np.asarray(chosen[np.arange(len(chosen)) - first[owner] <= (span // (duration + slew))[owner]])

    def finish(self, prices: Prices, step: Step, results: list[tuple[Floats, Ints]], known_value: float) -> Prices:
        """Sum the bound, and move the prices by Polyak's rule towards `known_value`, which some plan earns."""
        # An exact sum does not depend on how the passes were dealt.
        value = math.fsum(np.concatenate([step.known, *(values for values, _ in results)]))
        for share, (_, uses) in zip(step.dealt, results, strict=True):
            step.uses[share] = uses
        heading = _MOMENTUM * prices.heading + (1 - _MOMENTUM) * self._slope(prices, step)
        requests = len(self._worths)
        free = heading.copy()
        free[:requests][(prices.fees <= 0) & (heading[:requests] > 0)] = 0

        stride, stalled = prices.stride, prices.stalled + 1
        if value < prices.bound * (1 - 1e-9):
            stride, stalled = min(2.0, stride * 1.1), 0
        elif stalled == _PATIENCE:
            stride, stalled = stride * 0.7, 0
        bound, steepness = min(prices.bound, value), float(np.sum(free**2 * self._scale))
        # Aiming a little too low reaches a bound that equals the plan's value, instead of only nearing it.
        move = stride * (bound - known_value * (1 - 1e-6)) / steepness * self._scale * free if steepness else free
        fees = np.clip(prices.fees - move[:requests], 0, 1.5 * self._worths)
        return Prices(
            fees, prices.transfers - move[requests:], prices.held, heading, bound, stride, stalled, prices.steps + 1
        )

    def _slope(self, prices: Prices, step: Step) -> Floats:
        taken = np.flatnonzero(step.uses)
        claim = {name: column[step.dearest_claim[taken]] for name, column in self._claim.items()}
        unsold = 1 - np.bincount(claim["request"], step.uses[taken] * claim["share"], len(self._worths))
        lopsided = np.bincount(claim["offer"], step.uses[taken] * claim["sign"], self._offers)
        return np.concatenate([unsold * ~prices.held, lopsided])

    def proved(self, prices: Prices) -> float:
        """The bound, rounded down to a value that a plan could have."""
        return math.floor(prices.bound * (1 + 1e-12) / self._quantum) * self._quantum if self._quantum else prices.bound
