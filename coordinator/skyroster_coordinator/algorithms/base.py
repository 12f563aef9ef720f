"""What the round loop needs of an algorithm."""

import math
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np

from skyroster import Scenario
from skyroster.model.base import Model
from skyroster_coordinator.executors.base import Call
from skyroster_workers.kernels import Steps
from skyroster_workers.problem.objective import value_of
from skyroster_workers.problem.prepared import Prepared
from skyroster_workers.schedule.state import Solution

Finish = Literal["optimal", "converged"]

CLOSED_GAP = 1e-12
"""A bound within this share of a plan's value differs from it only by rounding."""


@dataclass
class Budget:
    """The search ends at whichever limit comes first. With no time limit, nothing in it may depend on the clock."""

    iterations: int | None
    began: float
    """By `time.perf_counter`, as is `deadline`."""
    deadline: float = math.inf

    @property
    def timed(self) -> bool:
        return self.deadline < math.inf

    @property
    def remaining_s(self) -> float:
        return max(0.0, self.deadline - time.perf_counter())

    def fraction(self, iteration: float) -> float:
        by_count = iteration / self.iterations if self.iterations else 0.0
        by_clock = 1 - self.remaining_s / max(1e-9, self.deadline - self.began) if self.timed else 0.0
        return min(1.0, max(by_count, by_clock))


@dataclass
class State:
    """All that a search remembers between rounds, which is what a checkpoint holds.

    Fields are numbers, arrays, or tuples and dataclasses of them. Arrays are replaced and never changed in place,
    and nested dataclasses are frozen, so a shallow copy is a snapshot.
    """

    best: Solution
    round: int = 0
    iteration: int = 0
    moves: int = 0
    upper_bound: float = math.inf


@dataclass(frozen=True)
class Setup:
    prepared: Prepared
    settings: Any
    seed: int
    budget: Budget
    workers: int = 1
    start: Solution | None = None
    """What is left of the previous plan, in a replan."""


class Algorithm(ABC):
    """Each round, `allocate` hands out work and `merge` takes the results in. The first round must give a plan."""

    Settings: ClassVar[type[Model]] = Model
    default_iterations: ClassVar[int | None] = None
    """For when the user gives no limit. None stands for the default time limit."""

    kernels: ClassVar[Steps]
    straightens: ClassVar[bool] = False
    """Whether its plan's looks are moved towards nadir at the end."""

    state: State

    def __init__(self, setup: Setup) -> None:
        self.setup, self.problem, self.budget = setup, setup.prepared.outline, setup.budget
        self.shared: Any = setup.prepared
        """What each call gets as its first argument."""
        self._valued: tuple[Solution | None, float] = None, 0.0

    @classmethod
    def kernels_for(cls, scenario: Scenario) -> Steps:
        return cls.kernels

    @abstractmethod
    def allocate(self) -> list[Call]: ...

    @abstractmethod
    def merge(self, results: list[Any]) -> None: ...

    def finished(self) -> Finish | None:
        """Why the search need not spend the rest of its budget."""
        return None

    @property
    def best_value(self) -> float:
        if self._valued[0] is not self.state.best:
            self._valued = self.state.best, value_of(self.problem, self.state.best)
        return self._valued[1]

    def warnings(self) -> list[str]:
        return []

    def random(self) -> np.random.Generator:
        """This round's random numbers. They depend on nothing that a checkpoint lacks."""
        return np.random.default_rng([self.setup.seed, self.state.round])
