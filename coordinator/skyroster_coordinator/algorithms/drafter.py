"""Rounds of sweeps that make a draft, and the prices that steer it towards a plan."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.orbits import Floats
from skyroster_coordinator.algorithms.batches import cuts_of
from skyroster_coordinator.executors.base import Call
from skyroster_workers.pricing.drafts import Redrawn, Terms, accounts_of, redraw
from skyroster_workers.pricing.sweep import STOP
from skyroster_workers.problem.prepared import Prepared
from skyroster_workers.problem.tables import NONE, Indices, Table
from skyroster_workers.schedule.state import Solution

_FIRST_TERMS = Terms(bonus=0.1, penalty=0.1, joint_bonus=1.0, joint_penalty=0.15, premium=0.01)
_LAST_TERMS = Terms(bonus=0.4, penalty=0.4, joint_bonus=2.0, joint_penalty=0.5, premium=0.1)
_STRICT_TERMS = Terms(bonus=0.4, penalty=1.0, joint_bonus=2.5, joint_penalty=1.0, premium=0.1)
"""No pass is offered a request that another has, and a look whose partners are missing is offered little."""
_STEPS, _JOINT_STEPS = (0.2, 0.1), (0.25, 0.2)
"""By how much prices move in a sweep of all passes, at first and at last."""
_OPENING, _JOINT_OPENING = 0.8, 1.3
_SWEEPS, _STRICT_SWEEPS = 15, 2
"""A draft that has time for more sweeps than the first number makes them wider instead."""
_LEAST_WIDTH, _MOST_WIDTH = 4, 256
_S_PER_START, _S_PER_LABEL = 2e-8, 2e-9
_GROUPS, _STRICT_GROUPS = 4, 32
"""The passes of one group are solved side by side, so they may take the same request."""


class Draft(NamedTuple):
    looks: Table = np.empty(0, STOP)
    prices: Floats = np.empty(0)


class Turn(NamedTuple):
    """One round: a group of passes is solved again."""

    calls: list[Call]
    passes: NDArray[np.bool_]
    share: float
    """Of a sweep of all passes."""
    steps: tuple[float, float]
    """For the prices of requests, and of joint legs."""
    cost_s: float
    """A guess at the time that it takes one core."""


class Drafter:
    def __init__(self, prepared: Prepared, workers: int, timed: bool) -> None:
        self._problem = problem = prepared.outline
        self._workers, self._timed, self._pace = workers, timed, 1.0
        """The last is by how much turns have outlasted the guesses, under a time limit."""
        self._request, self._pass = (np.ascontiguousarray(problem.legs[name]) for name in ("request", "pass_"))
        starts = problem.legs["last"] - problem.legs["first"] + 1.0
        self._loads = np.bincount(self._pass, starts, len(problem.passes)).astype(float)
        self._by_load = np.argsort(-self._loads, kind="stable")
        self._ceilings = np.ascontiguousarray(problem.requests["ceiling"])
        self._haste = 2 / np.maximum(1, np.bincount(self._request, minlength=len(self._ceilings)))
        self._accounts, joint_legs = prepared.derived(accounts_of)
        owners = np.append(np.arange(len(self._ceilings)), self._request[joint_legs])
        self._priorities = problem.requests["priority"][owners]
        self._highest = self._ceilings[owners] + self._priorities

    def sweep_s(self, width: int = _LEAST_WIDTH) -> float:
        """About the time that a sweep of all passes takes one core."""
        return float(self._loads.sum() * (_S_PER_START + width * _S_PER_LABEL) * self._pace) + 1e-3

    def opening(self, solution: Solution) -> Draft:
        """An empty draft, in which each look is priced like the cheapest that a plan takes."""
        requests = self._request[solution.looks["leg"]]
        price = np.quantile(self._ceilings[requests] / np.bincount(requests)[requests], 0.03) if len(requests) else 1.0
        shares = np.where(np.arange(len(self._highest)) < len(self._ceilings), _OPENING, _JOINT_OPENING)
        return Draft(prices=np.minimum(shares * price + self._priorities, self._highest))

    @property
    def strict_turns(self) -> int:
        return _STRICT_SWEEPS * min(_STRICT_GROUPS, len(self._loads))

    def turn(self, draft: Draft, number: int, along: float, seconds: float) -> Turn:
        """For a draft that has so many seconds of one core, and has come so far. Its sweeps grow wider as it goes."""
        terms = Terms(*(_between(*ends, along) for ends in zip(_FIRST_TERMS, _LAST_TERMS, strict=True)))
        width = round(_between(_LEAST_WIDTH, self._last_width(seconds), along))
        steps = _between(*_STEPS, along), _between(*_JOINT_STEPS, along)
        return self._turn(draft, number, _GROUPS, terms, width, steps)

    def is_worth_adopting(self, turns: int) -> bool:
        """After 2, 4, 8, … sweeps."""
        return turns >= 2 * _GROUPS and turns.bit_count() == 1

    def strict_turn(self, draft: Draft, number: int, seconds: float) -> Turn:
        return self._turn(draft, number, _STRICT_GROUPS, _STRICT_TERMS, self._last_width(seconds), (0.0, 0.0))

    def _last_width(self, seconds: float) -> int:
        spare = seconds / (_SWEEPS * self.sweep_s()) - 1
        return int(np.clip(_LEAST_WIDTH + 40 * spare, _LEAST_WIDTH, _MOST_WIDTH))

    def _turn(
        self, draft: Draft, number: int, groups: int, terms: Terms, width: int, steps: tuple[float, float]
    ) -> Turn:
        groups = min(groups, len(self._loads))
        passes, cost_s = np.sort(self._by_load[number % groups :: groups]), self.sweep_s(width) / groups
        solve = partial(redraw, looks=draft.looks, prices=draft.prices, terms=terms, width=width)
        cuts = cuts_of(self._loads[passes], cost_s, self._workers)
        calls: list[Call] = [partial(solve, passes=part) for part in np.split(passes, cuts[1:-1])]
        return Turn(calls, np.isin(np.arange(len(self._loads)), passes), 1 / groups, steps, cost_s)

    def options_in(self, draft: Draft) -> Indices:
        """For each request, an option that has all its looks in the draft, or NONE."""
        options, drawn = self._problem.options, np.zeros(len(self._request) + 1, bool)
        drawn[draft.looks["source"]] = drawn[NONE] = True
        whole, found = np.flatnonzero(drawn[options["legs"]].all(axis=1)), np.full(len(self._ceilings), NONE)
        found[options["request"][whole]] = whole
        return found

    def merged(self, draft: Draft, turn: Turn, results: list[Redrawn]) -> Draft:
        """A request that several passes have gets cheaper, and one that none has gets dearer. So does a joint leg."""
        if self._timed:
            self._pace *= ((1e-4 + sum(result.cpu_s for result in results)) / turn.cost_s) ** min(0.5, turn.share)
        kept = draft.looks.compress(~turn.passes[self._pass[draft.looks["source"]]])
        looks = np.concatenate([kept, *(result.looks for result in results)], dtype=STOP)
        if not any(turn.steps):
            return Draft(looks, draft.prices)
        count, lack = len(self._ceilings), np.zeros(len(draft.prices))
        for result in results:
            lack[self._accounts[result.wanted]] += 1
            lack[self._accounts[result.looks["source"]]] -= 1
        lack[:count] = np.maximum(-2, 1 - np.bincount(self._request[looks["source"]], minlength=count))
        # A price that is far below its ceiling climbs faster, unless many passes could all answer it at once.
        room = np.log(np.maximum(1, self._highest[:count] / np.maximum(draft.prices[:count], 1e-300)))
        lack[:count] += (lack[:count] > 0) * room * self._haste
        steps = np.repeat([turn.steps[0] * turn.share, turn.steps[1]], [count, len(lack) - count])
        return Draft(looks, np.minimum(self._highest, draft.prices * np.exp(steps * lack)))


def _between(first: float, last: float, along: float) -> float:
    return float(first * (last / first) ** along)
