"""What a plan has the satellites do, as plain columns. Times are Unix seconds."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.orbits import Floats
from skyroster.model.plan import Contact, Observation, Plan

Mask: TypeAlias = NDArray[np.bool_]
Rows: TypeAlias = NDArray[np.intp]


class Looks(NamedTuple):
    """One entry for each look, in any order. The ids are arrays of `str` objects."""

    request_id: NDArray[np.object_]
    satellite_id: NDArray[np.object_]
    start: Floats
    end: Floats
    reversed: Mask
    failed: Mask

    @classmethod
    def of(cls, observations: Sequence[Observation]) -> "Looks":
        return cls(
            np.array([look.request_id for look in observations], object),
            np.array([look.satellite_id for look in observations], object),
            np.array([look.start.timestamp() for look in observations], float),
            np.array([look.end.timestamp() for look in observations], float),
            np.array([look.reversed for look in observations], bool),
            np.array([look.failed for look in observations], bool),
        )

    @classmethod
    def join(cls, parts: Sequence["Looks"]) -> "Looks":
        return cls._make(map(np.concatenate, zip(cls.of(()), *parts, strict=True)))

    def take(self, rows: Rows | Mask) -> "Looks":
        return Looks._make(column[rows] for column in self)

    def in_order(self) -> Rows:
        """By start, then by satellite, so that the order does not depend on how the looks were gathered."""
        ids = self.satellite_id.tolist()
        ranks = {id_: rank for rank, id_ in enumerate(sorted(set(ids)))}
        return np.lexsort((np.fromiter(map(ranks.get, ids), np.intp), self.start))

    def records(self) -> Iterator[tuple[Any, ...]]:
        return zip(*(column.tolist() for column in self), strict=True)


class Draft(NamedTuple):
    """All that a survey needs of a plan."""

    looks: Looks
    contacts: Sequence[Contact] = ()
    frozen_before: datetime | None = None

    @classmethod
    def of(cls, plan: Plan) -> "Draft":
        return cls(Looks.of(plan.observations), plan.contacts, plan.frozen_before)

    @property
    def now(self) -> float:
        """What starts before this is history."""
        return self.frozen_before.timestamp() if self.frozen_before else -math.inf
