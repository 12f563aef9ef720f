"""A linear program that is put together piece by piece."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse import csr_array

from skyroster.astro.orbits import Floats
from skyroster_workers.problem.tables import Indices


class Program:
    """Maximise `gains`, with each variable from `least` to `most`, and each row's sum at most its limit."""

    def __init__(self) -> None:
        self.gains, self.least, self.most, self.limits, self.units, self.row_units = (np.empty(0) for _ in range(6))
        self.whole = np.empty(0, bool)
        self._entries = [np.empty((3, 0))]

    def variables(
        self, count: int, gain: ArrayLike = 0, most: ArrayLike = math.inf, whole: ArrayLike = False, unit: float = 1
    ) -> Indices:
        """`unit`, here and for rows, is about as much as one look takes."""
        self.units = np.append(self.units, np.full(count, unit))
        self.gains, self.least, self.most, self.whole = (
            np.append(old, np.broadcast_to(new, count))
            for old, new in ((self.gains, gain), (self.least, 0), (self.most, most), (self.whole, whole))
        )
        return np.arange(len(self.gains) - count, len(self.gains))

    def rows(self, count: int, limit: ArrayLike = 0, unit: float = 1) -> Indices:
        self.row_units = np.append(self.row_units, np.full(count, unit))
        self.limits = np.append(self.limits, np.broadcast_to(limit, count))
        return np.arange(len(self.limits) - count, len(self.limits))

    def add(self, rows: ArrayLike, variables: ArrayLike, factors: ArrayLike = 1) -> None:
        self._entries.append(np.array(np.broadcast_arrays(rows, variables, factors), float).reshape(3, -1))

    def exact_prices(self) -> Floats | None:
        """Of the rows, with no variable held to whole numbers. It is quick only for a small program."""
        if not len(self.gains):
            return None
        bounds = np.column_stack([self.least, self.most])
        found = linprog(-self.gains, self.matrix(), self.limits, bounds=bounds, method="highs-ds")
        return np.maximum(0, -found.ineqlin.marginals) if found.success else None

    def whole_amounts(self, nodes: int, seconds: float) -> Floats | None:
        """The best that is found within the limits."""
        limits = {"mip_rel_gap": 1e-7, "node_limit": nodes, "time_limit": max(1e-3, seconds)}
        bounds, rows = Bounds(self.least, self.most), LinearConstraint(self.matrix(), ub=self.limits)
        amounts: Floats | None = milp(
            -self.gains, integrality=self.whole, bounds=bounds, constraints=rows, options=limits
        ).x
        return amounts

    def matrix(self) -> csr_array:
        rows, variables, factors = np.concatenate(self._entries, axis=1)
        places = rows.astype(np.int32), variables.astype(np.int32)
        return csr_array((factors, places), (len(self.limits), len(self.gains)))
