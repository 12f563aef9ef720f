"""Section 2.1's divide and conquer: requests are allocated to passes here, and passes are scheduled on the workers."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster_coordinator.algorithms.base import Algorithm, Finish, Setup, State
from skyroster_coordinator.algorithms.blocks import components
from skyroster_coordinator.algorithms.paper.settings import AllocationSettings
from skyroster_coordinator.executors.base import Call
from skyroster_workers.kernels import PAPER
from skyroster_workers.paper import calls
from skyroster_workers.paper.catalog import Roster, Rosters, Shared
from skyroster_workers.paper.factors import Rule
from skyroster_workers.problem.tables import NONE, Ints
from skyroster_workers.rng import draw_rngs
from skyroster_workers.schedule.state import Solution

_MAX_BLOCKS = 16


@dataclass(kw_only=True)
class DividedState(State):
    current: Solution
    allocation: Ints
    """Each request's option, or NONE. A planned request has the one that it is planned by."""
    tabu: NDArray[np.int64]
    """For each request: it is tabu while this is above zero."""
    stalls: int = 0
    """Iterations since the best plan improved or the requests were allocated."""


class Division(NamedTuple):
    """What follows from an allocation."""

    allocation: Ints
    roster: Roster
    blocks: int
    block_of_pass: NDArray[np.int64]
    block_of_request: NDArray[np.int64]


class Divided(Algorithm):
    """Passes that an allocated pair or a resource ties share a block, so blocks never affect each other."""

    whole_satellites: ClassVar[bool] = False
    """Whether a block must hold all the passes of a satellite even if no resource ties them."""
    kernels = PAPER

    shared: Shared
    state: DividedState

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.problem = problem = setup.prepared.problem  # Allocation weighs attitudes, so it needs the aims.
        settings: AllocationSettings = setup.settings
        self.shared = Shared(problem, calls.catalog_of(problem, settings.attitude_decay_per_s))
        self._untrimmed = 0
        if settings.trim_by_conflict and (problem.options["count"] == 1).any():  # Only single looks conflict.
            weights = settings.trim_overlap_weight, settings.trim_attitude_weight
            self._untrimmed = calls.trim(self.shared, *weights, self.budget.remaining_s / 4)
        self._rosters = Rosters(self.shared)
        factor_weights = settings.load_weight, settings.overlap_weight, settings.attitude_weight
        self.rule = Rule(factor_weights, settings.roulette_allocation, 1.0, np.ones(len(problem.options)))
        self.possible = problem.requests["end_option"] > problem.requests["first_option"]
        self.mean_value = float(problem.requests["value"][self.possible].mean()) if self.possible.any() else 1.0
        self.rounding = 1e-7 * self.mean_value
        """A change of score no greater than this is no gain."""
        self._max_blocks = min(_MAX_BLOCKS, math.ceil(len(problem.legs) / settings.block_windows))
        self._division: Division | None = None
        start = setup.start or Solution.empty(problem)
        tabu = np.zeros(len(problem.requests), np.int64)
        self.state = DividedState(best=start, current=start, allocation=start.assignments["option"].copy(), tabu=tabu)

    def finished(self) -> Finish | None:
        return None if self.possible.any() else "converged"

    def warnings(self) -> list[str]:
        late = f"Time was too short to weigh the conflicts of {self._untrimmed:,} pairs of windows before trimming."
        return [late] if self._untrimmed else []

    def reallocate(self, random: np.random.Generator, rule: Rule, released_share: float = 0.0) -> None:
        """Section 2.2, in random order, for the unplanned requests and a share of the others."""
        state, priorities = self.state, self.problem.requests["priority"]
        if released_share and state.round:
            free = np.flatnonzero((state.current.assignments["option"] != NONE) & (priorities == 0))
            state.current = calls.release(self.shared, state.current, free[random.random(len(free)) < released_share])
        held = state.current.assignments["option"].copy()
        waiting = random.permutation(np.flatnonzero(self.possible & (held == NONE)))
        waiting = waiting[np.argsort(-priorities[waiting], kind="stable")]
        seconds = self.budget.remaining_s / 2
        state.allocation = calls.allocate(self.shared, held, waiting, rule, draw_rngs(random, 1), seconds)
        state.stalls = 0

    def build_calls(self, by_value: bool = False) -> list[Call]:
        """Add the allocated requests that fit: the required ones, then the earliest or the most valuable first."""
        state, (visits, worths, _) = self.state, self.shared.catalog
        requests = np.flatnonzero((state.allocation != NONE) & (state.current.assignments["option"] == NONE))
        options = state.allocation[requests]
        keys = -worths[options] if by_value else visits["lo"][2 * options]
        order = np.lexsort((keys, -self.problem.requests["priority"][requests]))
        options, blocks = options[order], self.division.block_of_request[requests[order]]
        seconds = self.budget.remaining_s / self.division.blocks
        return [
            partial(calls.build, solution=part, options=options[blocks == block], seconds=seconds)
            for block, part in enumerate(self._parts())
        ]

    def search_calls(self, search: Callable[..., Any], orders: NDArray[np.integer], **arguments: Any) -> list[Call]:
        """One call of `search` for each block. Of `orders`, one for each pass, it gets NONE for the other blocks'."""
        division = self.division
        return [
            partial(
                search,
                solution=part,
                roster=division.roster,
                orders=np.where(division.block_of_pass == block, orders, NONE).astype(np.int32),
                **arguments,
            )
            for block, part in enumerate(self._parts())
        ]

    def joined(self, results: list[Any]) -> Solution:
        """The whole solution, from results that each begin with their block's."""
        parts: list[Solution] = [result[0] for result in results]
        return parts[0] if len(parts) == 1 else parts[0].join(self.problem, parts, self.division.block_of_request)

    def end_iteration(self) -> None:
        state = self.state
        state.iteration, state.stalls = state.iteration + 1, state.stalls + 1
        if state.current.score > state.best.score + self.rounding:
            state.best, state.stalls = state.current, 0

    def age_tabu(self, entering: NDArray[np.bool_], length: int, decay: int) -> None:
        self.state.tabu = np.where(entering, length, np.maximum(0, self.state.tabu - decay))

    @property
    def division(self) -> Division:
        if self._division is None or self._division.allocation is not self.state.allocation:
            self._division = self._divide(self.state.allocation)
        return self._division

    def _parts(self) -> list[Solution]:
        current, division = self.state.current, self.division
        return (
            current.split(self.problem, division.block_of_pass, division.blocks) if division.blocks > 1 else [current]
        )

    def _divide(self, allocation: Ints) -> Division:
        allocated = allocation != NONE
        options, passes = allocation[allocated], self.shared.catalog.visits["pass_"]
        roster = self._rosters.of(options)
        block_of_pass, block_of_request = np.zeros(len(roster.end), np.int64), np.zeros(len(allocation), np.int64)
        if self._max_blocks > 1:
            block_of_pass = self._deal(passes[2 * options], passes[2 * options + 1], roster.end - roster.begin)
            block_of_request[allocated] = block_of_pass[passes[2 * options]]
        return Division(allocation, roster, int(block_of_pass.max(initial=0)) + 1, block_of_pass, block_of_request)

    def _deal(self, first: Ints, second: Ints, loads: Ints) -> NDArray[np.int64]:
        """Each pass's block: groups of tied passes are lined up, and the line is cut into even loads."""
        satellites, paired = self.problem.satellites[self.problem.passes["satellite"]], second != NONE
        tied = np.flatnonzero(satellites["tied"] | self.whole_satellites)
        one, other = np.append(first[paired], tied), np.append(second[paired], satellites["first_pass"][tied])
        groups = components(len(loads), one, other)
        sizes = np.bincount(groups, loads)
        middles = (np.cumsum(sizes) - sizes / 2) / (sizes.sum() + 1)
        return np.unique((middles[groups] * self._max_blocks).astype(np.int64), return_inverse=True)[1]
