"""What `hvnsa-plus` remembers, and how it chooses its next cycle from that."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from skyroster_coordinator.algorithms.base import Setup, State
from skyroster_coordinator.algorithms.cycles import (
    Cycle,
    Mark,
    Phase,
    annealed_shares,
    drafted_shares,
    next_length,
    rerouted_shares,
)
from skyroster_coordinator.algorithms.drafter import Draft, Drafter
from skyroster_coordinator.algorithms.flexible import flexible_requests
from skyroster_coordinator.algorithms.pricer import Pricer, Pricing
from skyroster_workers.downlink.calls import deal_s, has_contacts
from skyroster_workers.schedule.state import Solution

CROWDED_REQUESTS, _CROWDED_LEGS, _CROWDED_LOSS = 500, 40, 0.1
"""A draft is tried if there are so many requests, some pass has so many legs,
and a first plan loses this share of the single looks' value."""
_DRAFT_SWEEPS = 16
"""A cycle with a draft takes at least as long as so many sweeps."""
_SCARCE_SHARE, _DEALT_SHARE, _SCARCE_OPTIONS = 0.05, 0.25, 500
"""Resources are scarce if tolls are the first share of the bound, and decide the plan if they are the second.
That changes the search only if there are so many options."""
_TOLLED_ROUNDS = 30
"""Where slews pay tolls, rerouting needs time for so many rounds of pricing."""
_DEALS = 6
"""The contacts are dealt again in a cycle that is as long as so many deals."""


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
    draft: Draft = Draft()  # noqa: RUF009 (it is a tuple)
    pricing: Pricing = Pricing()  # noqa: RUF009 (it is frozen)
    done: bool = False


class Strategy:
    def __init__(self, setup: Setup, pricer: Pricer, drafter: Drafter) -> None:
        self._problem = problem = setup.prepared.outline
        self._pricer, self._drafter, self._bound_share = pricer, drafter, setup.settings.bound_share
        self._ceilings, options = problem.requests["ceiling"].copy(), problem.options
        self._single = self._ceilings > 0
        self._single[options["request"][options["count"] > 1]] = False
        self._calm = bool(options["loyalty"].any())
        self.has_contacts = has_contacts(setup.prepared.scenario)

    def lacks_tolls(self, state: PlusState) -> bool:
        wanted = self._bound_share > 0 and self._problem.satellites["tied"].any()
        return bool(wanted and not len(state.pricing.prices.multipliers.place))

    def next_cycle(self, state: PlusState, now: Mark, budget_s: float, moves_per_s: float) -> Cycle:
        """Also settles whether `state` is crowded, and which requests are flexible. `budget_s` is of one core."""
        if not state.cycles:
            state.crowded = self._may_be_crowded(state.best, budget_s)
        if not state.cycles or state.cycle.has(Phase.DRAFT) or state.cycle.has(Phase.REROUTE):
            state.flexible = flexible_requests(self._problem, state.best, self._ceilings)
        if self.lacks_tolls(state):  # They show what kind of cycle suits.
            return Cycle.of(now, state.cycle.length, 1.0, {Phase.DEAL: 0.0})
        left_s, least_s, bound_share = budget_s * (1 - now.spent), 0.0, self._bound_share
        share, turning_s = self._pricer.tolls_of(state.pricing)
        if scarce := share > _SCARCE_SHARE and len(self._problem.options) > _SCARCE_OPTIONS:
            state.crowded = 0 < turning_s * _TOLLED_ROUNDS < left_s and not self._calm
            state.flexible = self._single & state.crowded
        if state.crowded:
            least_s = 60 * (self._pricer.cheap_s + turning_s) if scarce else _DRAFT_SWEEPS * self._drafter.sweep_s()
        length = next_length(state.cycle, least_s * moves_per_s, left_s * moves_per_s)
        cycle_s, early = min(length / moves_per_s, left_s), now.spent < 0.9
        priced = bound_share > 0 and self._pricer.is_affordable(cycle_s * bound_share)
        if bound_share == 1 and priced:
            shares = {Phase.PRICE: 1.0}
        elif state.crowded and early and scarce:
            shares = rerouted_shares(1 - self._ceilings[self._single].sum() / self._ceilings.sum())
        elif state.crowded and early:
            shares = drafted_shares(bound_share * (priced and length > 8 * least_s * moves_per_s))
        else:
            shares = {Phase.PRICE: bound_share} if priced else {}
            shares[Phase.POLISH] = 1 - sum(shares.values())
            # A calm replan is not heated, which would move every look. Nor are the dregs of a budget;
            # nor is a plan that is mostly a deal's work, which a hot search would not find again.
            if early and not (self._calm or (scarce and self.has_contacts and share > _DEALT_SHARE)):
                shares |= annealed_shares(shares[Phase.POLISH], cycle_s * moves_per_s, int(state.flexible.sum()))
        if self.has_contacts and cycle_s > _DEALS * deal_s(self._problem):
            shares[Phase.DEAL] = 0.0
        return Cycle.of(now, length, 1.0, {phase: 0.99 * share for phase, share in shares.items()} | {Phase.TOP_UP: 0})

    def _may_be_crowded(self, best: Solution, budget_s: float) -> bool:
        """Pairs do not count. They are hard to place even where there is room, and annealing places them better."""
        passes, worths = self._problem.passes, self._ceilings * self._single
        large = np.max(passes["end_leg"] - passes["first_leg"], initial=0) >= _CROWDED_LEGS
        if self._calm or not large or len(worths) < CROWDED_REQUESTS:
            return False
        lossy = worths[~best.planned].sum() > _CROWDED_LOSS * worths.sum()
        return bool(lossy and self._drafter.sweep_s() * _DRAFT_SWEEPS < budget_s)
