"""An approximate answer to a large linear program, which improves with each step and can go on after a change.

It is the primal-dual hybrid gradient method with reflection, Halpern's averaging and restarts (Lu and Yang, 2024),
with steps scaled as by Pock and Chambolle (2011). HiGHS takes ten times as long over these programs.
"""

import math
import time

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.orbits import Floats
from skyroster_workers.budget.program import Program

_RESTART_STEPS = 50
_MEMORY = 0.5
_FLOOR = 0.1
"""What stands still is taken to move by this share of the average."""

_Vector = NDArray[np.float32]


class Saddle:
    """It reads the program's bounds on variables afresh at each call of `advance`."""

    def __init__(self, program: Program) -> None:
        self._program, matrix = program, program.matrix()
        # Rows that no amounts could fill are left out.
        self._rows = np.flatnonzero(matrix.maximum(0) @ np.minimum(program.most, 1e12) > program.limits)
        self._row_units = program.row_units[self._rows]
        self._matrix = (matrix[self._rows] * program.units / self._row_units[:, None]).tocsr().astype(np.float32)
        self._transposed, self._sizes = self._matrix.T.tocsr(), abs(self._matrix)
        self._gains = (program.gains * program.units).astype(np.float32)
        self._limits = (program.limits[self._rows] / self._row_units).astype(np.float32)
        self._amounts, self._prices = np.zeros_like(self._gains), np.zeros_like(self._limits)
        self._moves, self._price_moves = np.ones_like(self._gains), np.full_like(self._limits, 0.3)

    @property
    def amounts(self) -> Floats:
        return np.asarray(self._amounts * self._program.units)

    @property
    def prices(self) -> Floats:
        prices = np.zeros(len(self._program.limits))
        prices[self._rows] = self._prices / self._row_units
        return prices

    def advance(self, steps: int, deadline: float = math.inf) -> None:
        least, most = (
            (each / self._program.units).astype(np.float32) for each in (self._program.least, self._program.most)
        )
        while steps > 0 and time.perf_counter() < deadline and len(self._amounts):
            amounts, prices = first_amounts, first_prices = self._amounts, self._prices
            # Steps that are safe for any positive weights; these give the longest to whatever has been moving.
            stride = 0.99 * self._moves / np.maximum(self._sizes.T @ self._price_moves, 1e-6)
            price_stride = 0.99 * self._price_moves / np.maximum(self._sizes @ self._moves, 1e-6)
            for step in range(_RESTART_STEPS):
                self._amounts = np.minimum(
                    np.maximum(amounts + stride * (self._gains - self._transposed @ prices), least), most
                )
                amounts = 2 * self._amounts - amounts
                self._prices = np.maximum(prices + price_stride * (self._matrix @ amounts - self._limits), 0)
                prices = 2 * self._prices - prices
                amounts += (first_amounts - amounts) / (step + 2)
                prices += (first_prices - prices) / (step + 2)
            self._moves = _blended(self._moves, self._amounts - first_amounts)
            self._price_moves = _blended(self._price_moves, self._prices - first_prices)
            steps -= _RESTART_STEPS


def _blended(usual: _Vector, moved: _Vector) -> _Vector:
    moved = np.abs(moved)
    return np.asarray(_MEMORY * usual + (1 - _MEMORY) * (moved + _FLOOR * moved.sum() / max(1, len(moved)) + 1e-6))
