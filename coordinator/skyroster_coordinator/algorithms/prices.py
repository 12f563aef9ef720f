"""The Lagrangian: prices that make passes independent, guide the plan and prove the bound."""

import itertools
import math
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.orbits import Floats
from skyroster_coordinator.algorithms.batches import cuts_of
from skyroster_coordinator.executors.base import Call
from skyroster_workers.budget import tolls
from skyroster_workers.pricing.calls import NO_CHARGES, Charges, Paths, sweep_passes
from skyroster_workers.pricing.claims import claims_of, is_priced, quantum_of
from skyroster_workers.pricing.labels import RELAXED, REPEATING
from skyroster_workers.problem.prepared import Prepared
from skyroster_workers.problem.tables import NONE, Ints
from skyroster_workers.schedule.state import Solution

_FIRST_STRIDE, _GROWTH, _LEAST_STRIDE = 0.3, 1.1, 0.002
_SHRINKING = 0.72
"""The price of a single look has its own stride, which grows while it goes one way, and shrinks when it turns."""
_JOINT_STEP, _JOINT_HALVED_AFTER, _TRANSFER_STEP = 0.2, 25, 0.5
"""The looks of a pair swing together, which would shrink such strides too soon. So their step falls with the rounds."""
_TOLL_STEP, _TOLLED_SHARE = 0.3, 0.4

_S_PER_START = 2.5e-8
_S_PER_LABEL = 3e-9
"""Guesses at a sweep's time for each start of each leg; a relaxed one adds the second for each label of its width."""
_LONGEST_CALL_S = 1.0


@dataclass(frozen=True)
class Walk:
    """Numbers that follow their subgradients."""

    place: Floats
    mean: Floats
    """Of its last few places. Single steps overshoot, so this is the better estimate."""

    @classmethod
    def at(cls, place: Floats) -> "Walk":
        return cls(place, place)

    def to(self, place: Floats, steps: int) -> "Walk":
        return Walk(place, self.mean + np.clip(8 / (steps + 5), 0.15, 1) * (place - self.mean))


@dataclass(frozen=True)
class Prices:
    asked: Walk = Walk.at(np.empty(0))  # noqa: RUF009 (it is frozen)
    """For each request: what passes are offered for it. The rest of its ceiling is its fee."""
    transfers: Walk = Walk.at(np.empty(0))  # noqa: RUF009
    multipliers: Walk = Walk.at(np.empty(0))  # noqa: RUF009
    """Of the resources, if any binds."""
    strides: Floats = field(default_factory=lambda: np.empty(0))
    """For each request, by which `asked` moves. Their signs are those of its last moves."""
    steps: int = 0


class Lagrangian:
    def __init__(self, prepared: Prepared) -> None:
        self._prepared, self._problem = prepared, (problem := prepared.outline)
        self._claims = claims = prepared.derived(claims_of)
        self._ceilings = np.ascontiguousarray(problem.requests["ceiling"])
        self._highest = self._ceilings * is_priced(problem)
        self._request, self._share, self._transfer = (
            np.ascontiguousarray(claims.rows[name]) for name in ("request", "share", "transfer")
        )
        self._looks = np.bincount(self._request, 1 / self._share, len(self._ceilings)) / np.maximum(
            1, np.bincount(self._request, minlength=len(self._ceilings))
        )
        self._quantum = 0.0 if (self._highest < self._ceilings).any() else quantum_of(claims.rows["worth"])
        self._offer_sizes = np.bincount(claims.offers)
        self._starts = (problem.legs["last"] - problem.legs["first"] + 1).astype(float)
        self._leg_request, self._leg_pass = (
            np.ascontiguousarray(problem.legs["request"]),
            np.ascontiguousarray(problem.legs["pass_"]),
        )

    def opening(self, solution: Solution, resting: NDArray[np.bool_], multipliers: Walk = Prices.multipliers) -> Prices:
        """Each look is priced as the cheapest that a plan takes. `resting` requests count in full, and cost no time."""
        taken = solution.planned & (self._looks > 0)
        look_price = (
            np.quantile(self._ceilings[taken] / self._looks[taken], 0.03) if taken.any() else self._ceilings.max()
        )
        asked = look_price * self._looks * ~resting
        if len(multipliers.place):  # Tolls come on top, and leave less for time to be priced at.
            surpluses = tolls.of(self._prepared, multipliers.place).surpluses(self._problem, turning=True)
            asked = self._ceilings - surpluses + _TOLLED_SHARE * asked
        asked = np.minimum(self._highest, asked)
        return Prices(Walk.at(asked), Walk.at(np.zeros(len(self._claims.offers))), multipliers, np.zeros(len(asked)))

    def woken(self, prices: Prices) -> Prices | None:
        """The same, with a small price on the requests that were resting; None if none was."""
        asked, awake = prices.asked, prices.asked.place > 0
        if not self._highest[~awake].any():
            return None
        small = np.minimum(
            self._highest, 0.03 * np.median(asked.mean[awake] / self._looks[awake]) if awake.any() else math.inf
        )
        place = np.where(awake, asked.mean, small)
        return replace(prices, asked=Walk.at(place), strides=prices.strides * awake)

    def charges(self, prices: Prices, mean: bool) -> Charges:
        walks = prices.asked, prices.transfers, prices.multipliers
        asked, transfers, multipliers = (walk.mean if mean else walk.place for walk in walks)
        if not len(multipliers):
            return NO_CHARGES._replace(fees=self._ceilings - asked, transfers=transfers)
        per_look, per_turn_s, total = tolls.of(self._prepared, multipliers)
        return Charges(
            self._ceilings - asked, transfers, per_look, per_turn_s if per_turn_s.any() else np.empty(0), total
        )

    def loads(self, prices: Prices) -> Floats:
        """For each pass, the starts that have a price."""
        priced = self._starts * (prices.asked.place > 0)[self._leg_request]
        return np.bincount(self._leg_pass, priced, len(self._problem.passes)).astype(float)

    def calls(self, charges: Charges, loads: Floats, width: int, relaxed: bool, workers: int, by: float) -> list[Call]:
        """A round. How it is cut into calls does not change the result."""
        cuts = cuts_of(loads, sweep_s(loads, width, relaxed), workers)
        sweep = partial(
            sweep_passes,
            charges=charges,
            width=width,
            kind=RELAXED if relaxed else REPEATING,
            most_starts=most_starts(width, relaxed),
            by=by,
        )
        # Where slews pay tolls, those between passes count too, so the satellite's passes are swept as one.
        flyers = self._problem.passes["satellite"]
        whole = np.isin(flyers, flyers[self._leg_pass[np.flatnonzero(charges.per_turn_s)]])
        heads = np.append(np.flatnonzero(~whole | (np.diff(flyers, prepend=-1) != 0)), len(loads))
        cuts = np.unique(np.searchsorted(heads, cuts))
        return [partial(sweep, passes=heads[begin : end + 1]) for begin, end in itertools.pairwise(cuts.tolist())]

    def bound(self, charges: Charges, results: list[Paths]) -> float:
        """From a relaxed round, rounded down to a value that a plan could have. An exact sum has no order."""
        total = math.fsum(np.concatenate([charges.fees, [charges.tolls_total], *(paths.values for paths in results)]))
        if not self._quantum or total == math.inf:
            return total
        return math.floor(total * (1 + 1e-12) / self._quantum) * self._quantum

    def moved(self, prices: Prices, results: list[Paths]) -> Prices:
        """A request that several passes took gets cheaper to them, and one that none took gets dearer."""
        looks = np.concatenate([paths.taken for paths in results])
        taken, asked, multipliers, steps = looks["source"], prices.asked.place, prices.multipliers, prices.steps
        excess = np.clip(np.bincount(self._request[taken], self._share[taken], len(asked)) - 1, -1, 2).astype(float)
        excess[(np.abs(excess) < 1e-9) | ((asked >= self._highest) & (excess < 0))] = 0
        strides = _strides(prices.strides, excess)
        joint_step = _JOINT_STEP / (1 + steps / _JOINT_HALVED_AFTER) * self._highest
        place = np.where(self._looks > 1, asked - joint_step * excess, asked * np.exp(-np.abs(strides) * excess))
        place = np.clip(place, 1e-12 * self._highest, self._highest) * (asked > 0)
        shift = _TRANSFER_STEP * joint_step[self._claims.requests] * self._lopsidedness(taken)
        if len(multipliers.place):
            chosen = self._claims.rows["leg"][taken], looks["start"], looks["slew_s"]
            step = _TOLL_STEP / (1 + steps / 10)
            multipliers = multipliers.to(tolls.moved(self._prepared, multipliers.place, *chosen, step), steps)
        transfers = prices.transfers.to(prices.transfers.place - shift, steps)
        return Prices(prices.asked.to(place, steps), transfers, multipliers, strides, steps + 1)

    def _lopsidedness(self, taken: Ints) -> Floats:
        """For each transfer: how much more its look was taken than the offer's others. An offer's sum to zero."""
        offers, siblings, transfers = self._claims.offers, self._claims.siblings, self._transfer[taken]
        uses = np.bincount(transfers[transfers != NONE], minlength=len(offers)).astype(float)
        # The tiers of one option would each take the place of the last, so they move together.
        uses = (uses + np.bincount(siblings, uses)[siblings]) / 2
        return np.asarray(uses - (np.bincount(offers, uses) / self._offer_sizes)[offers])


def _strides(strides: Floats, slopes: Floats) -> Floats:
    """As in Riedmiller and Braun's Rprop. A stride is zero until its first move."""
    sizes = np.clip(np.abs(strides) * np.where(strides * slopes > 0, _GROWTH, _SHRINKING), _LEAST_STRIDE, 1.0)
    return np.where(slopes == 0, strides, np.sign(slopes) * np.where(strides == 0, _FIRST_STRIDE, sizes))


def _start_s(width: int, relaxed: bool) -> float:
    return _S_PER_START + relaxed * width * _S_PER_LABEL


def most_starts(width: int, relaxed: bool) -> int:
    """A pass with more has its cheapest items taken together, so that no call takes long."""
    return int(_LONGEST_CALL_S / _start_s(width, relaxed))


def sweep_s(loads: Floats, width: int, relaxed: bool) -> float:
    """A guess at the time that a round takes one core."""
    return float(np.minimum(loads, most_starts(width, relaxed)).sum() * _start_s(width, relaxed)) + 5e-4
