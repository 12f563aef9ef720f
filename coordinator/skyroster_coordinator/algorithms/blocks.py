"""Splitting the passes into blocks that can be searched side by side, and putting the results together."""

import math

import numpy as np
from numpy.typing import NDArray

from skyroster_workers.problem.tables import NONE, Indices, Problem
from skyroster_workers.schedule.state import Solution
from skyroster_workers.search import Block


def components(count: int, a: Indices, b: Indices) -> Indices:
    """For each of `count` nodes, the least node that the edges (a, b) connect it to."""
    labels = np.arange(count)
    while (labels[a] != labels[b]).any():
        least = np.minimum(labels[a], labels[b])
        np.minimum.at(labels, np.maximum(labels[a], labels[b]), least)
        while (labels != labels[labels]).any():
            labels = labels[labels]
    return labels


class Splitter:
    """Draws new blocks for each round, keeping together the passes that pairs tie."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        passes, choices = problem.passes, problem.choices
        self._pass_of_window = np.ascontiguousarray(problem.windows["pass_"])
        self._first_pass = self._pass_of_window[choices["window"]]
        self._second_pass = np.where(
            choices["partner"] == NONE, self._first_pass, self._pass_of_window[choices["partner"]]
        )
        # A unit is never split: it is a pass, or all the passes that share a battery.
        satellites = problem.satellites[passes["satellite"]]
        heads = np.where(satellites["has_battery"], satellites["first_pass"], np.arange(len(passes)))
        heads, self._unit = np.unique(heads, return_inverse=True)
        self._group = components(len(heads), self._unit[self._first_pass], self._unit[self._second_pass])
        self._opens = problem.windows["first"][passes["first_window"][heads]].astype(float)
        self._opens[satellites["has_battery"][heads]] = np.nan
        self.units = len(heads)
        # Each further block costs more in quality than its moves earn, unless the problem is large.
        windows = len(problem.windows)
        self.most_blocks = 1 if windows < 300 else min(2 * math.ceil(windows / 60_000), 64, self.units)

    def split(
        self, solution: Solution, active: NDArray[np.bool_], count: int, random: np.random.Generator
    ) -> list[Block]:
        """Blocks with about equal shares of the `active` requests. No request is owned by two."""
        requests, held = self._problem.requests, solution.grants["choice"]
        choices = requests["end_choice"] - requests["first_choice"]
        live = np.flatnonzero(active & (choices > 0))
        drawn = requests["first_choice"][live] + (random.random(len(live)) * choices[live]).astype(np.int64)
        home = np.where(held[live] == NONE, drawn, held[live])
        load = np.bincount(self._unit[self._first_pass[home]], minlength=self.units) + 1e-3
        block_of_pass = self._deal(load, count, random)[self._unit]
        owner = np.full(len(requests), NONE)
        first, second = block_of_pass[self._first_pass[home]], block_of_pass[self._second_pass[home]]
        owner[live] = np.where((first == second) | (held[live] == NONE), first, NONE)
        block_of_look = block_of_pass[self._pass_of_window[solution.looks["window"]]]
        dice = random.integers(0, 2**63, (count, 1), np.uint64)
        return [
            Block(
                block_of_pass == k, owner == k, Solution(solution.looks[block_of_look == k], solution.grants), dice[k]
            )
            for k in range(count)
        ]

    def _deal(self, load: NDArray[np.floating], count: int, random: np.random.Generator) -> Indices:
        """Line the groups up at random, each in order of time from a random moment on, and cut the line evenly."""
        when = self._opens / (np.nanmax(np.append(self._opens, 0)) + 1) + random.random()
        when = np.where(np.isnan(when), random.random(self.units), when % 1)
        order = np.lexsort((when, random.random(self.units)[self._group]))
        middle = np.cumsum(load[order]) - load[order] / 2
        blocks = np.empty(self.units, np.int64)
        blocks[order] = middle * count / load.sum()
        return blocks

    def merge(self, solution: Solution, blocks: list[Block], results: list[Solution]) -> Solution:
        grants = solution.grants.copy()
        for block, result in zip(blocks, results, strict=True):
            grants[block.owned] = result.grants[block.owned]
        looks = np.concatenate([result.looks for result in results])
        return Solution(looks[np.argsort(self._pass_of_window[looks["window"]], kind="stable")], grants)
