"""Splitting the passes into blocks that can be searched side by side, and putting the results together."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from skyroster_workers.problem.prepared import Prepared
from skyroster_workers.problem.tables import NONE, Indices
from skyroster_workers.rng import draw_rngs
from skyroster_workers.schedule.state import Solution
from skyroster_workers.search.calls import Block

_LEGS_PER_BLOCK = 250_000


def components(count: int, a: NDArray[np.integer], b: NDArray[np.integer]) -> Indices:
    """For each of `count` nodes, the least node that the edges (a, b) connect it to."""
    _, labels = connected_components(coo_array((np.ones(len(a), bool), (a, b)), (count, count)), directed=False)
    return np.asarray(np.unique(labels, return_index=True)[1][labels])


class Splitter:
    """Draws new blocks for each round, keeping together the passes that pairs tie."""

    def __init__(self, prepared: Prepared) -> None:
        self._problem = problem = prepared.outline
        passes, options = problem.passes, problem.options
        self._pass_of_leg = np.ascontiguousarray(problem.legs["pass_"])
        self._first_pass = self._pass_of_leg[options["legs"][:, 0]]
        self._second_pass = self._pass_of_leg[options["legs"][np.arange(len(options)), options["count"] - 1]]
        # A unit is never split: it is a pass, or all the passes that a resource ties.
        satellites = problem.satellites[passes["satellite"]]
        heads = np.where(satellites["tied"], satellites["first_pass"], np.arange(len(passes)))
        # So are those that hold the middle leg of an option, and its first.
        long = options["count"] > 2
        heads = components(
            len(passes),
            np.append(np.arange(len(passes)), self._first_pass[long]),
            np.append(heads, self._pass_of_leg[options["legs"][long, 1]]),
        )
        heads, self._unit = np.unique(heads, return_inverse=True)
        self._group = components(len(heads), self._unit[self._first_pass], self._unit[self._second_pass])
        self._opens = problem.legs["first"][passes["first_leg"][heads]].astype(float)
        self._opens[satellites["tied"][heads]] = np.nan
        self.units = len(heads)
        # Each further block costs more in quality than its moves earn, unless the problem is large.
        legs, separable = len(problem.legs), max(len(np.unique(self._group)), self.units // 8)
        self.most_blocks = 1 if legs < 300 else min(2 * math.ceil(legs / _LEGS_PER_BLOCK), 64, separable)
        self.fewest_blocks = max(1, min(legs // _LEGS_PER_BLOCK, self.most_blocks))
        """A large problem is always split, and by satellite, so that each worker needs only its own aims."""

    def split(
        self,
        solution: Solution,
        active: NDArray[np.bool_],
        count: int,
        random: np.random.Generator,
        wished: Indices | None = None,
    ) -> list[Block]:
        """Blocks with about equal shares of the `active` requests. No request is owned by two.

        A request goes with the option that it holds, or else with its `wished` one, or else with any.
        """
        requests, held = self._problem.requests, solution.assignments["option"]
        options = requests["end_option"] - requests["first_option"]
        live = np.flatnonzero(active & (options > 0))
        drawn = requests["first_option"][live] + (random.random(len(live)) * options[live]).astype(np.int64)
        drawn = drawn if wished is None else np.where(wished[live] == NONE, drawn, wished[live])
        home = np.where(held[live] == NONE, drawn, held[live])
        load = np.bincount(self._unit[self._first_pass[home]], minlength=self.units) + 1e-3
        block_of_pass = self._deal(load, count, random)[self._unit]
        owner = np.full(len(requests), NONE)
        first, second = block_of_pass[self._first_pass[home]], block_of_pass[self._second_pass[home]]
        owner[live] = np.where((first == second) | (held[live] == NONE), first, NONE)
        parts, rngs = solution.split(self._problem, block_of_pass, count), draw_rngs(random, count)
        return [Block(block_of_pass == k, owner == k, parts[k], rngs[k : k + 1]) for k in range(count)]

    def _deal(self, load: NDArray[np.floating], count: int, random: np.random.Generator) -> Indices:
        """Line the groups up at random, each in order of time from a random moment on, and cut the line evenly."""
        when = self._opens / (np.nanmax(np.append(self._opens, 0)) + 1) + random.random()
        when = np.where(np.isnan(when), random.random(self.units), when % 1)
        order = np.lexsort((when, self._group if self.fewest_blocks > 1 else random.random(self.units)[self._group]))
        middle = np.cumsum(load[order]) - load[order] / 2
        blocks = np.empty(self.units, np.int64)
        blocks[order] = middle * count / load.sum()
        return blocks

    def merge(self, solution: Solution, blocks: list[Block], results: list[Solution]) -> Solution:
        owners = np.select([block.owned for block in blocks], range(len(blocks)), NONE)
        return solution.join(self._problem, results, owners)
