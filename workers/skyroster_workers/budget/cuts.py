"""Many time lines at once, each cut into cells."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skyroster.astro.orbits import Floats
from skyroster_workers.problem.tables import Indices
from skyroster_workers.visibility.runs import spread

Marks = tuple[ArrayLike, ArrayLike]
"""Lines, and a time on each."""


def _keys(lines: ArrayLike, times_s: ArrayLike) -> NDArray[np.complex128]:
    """NumPy orders complex numbers by their real parts first, which gives an exact search on two keys."""
    return np.asarray(np.add(lines, 1j * np.clip(times_s, -1e18, 1e18)))


class Cuts:
    """In order of line and time. A cell has the number of the cut that begins it, so each line's last is empty."""

    def __init__(self, *marks: Marks) -> None:
        self._keys = np.unique(np.concatenate([np.empty(0, complex), *(_keys(*each).ravel() for each in marks)]))
        self.line, self.start_s = self._keys.real.astype(np.int64), self._keys.imag.copy()
        self.last = np.diff(self.line, append=-1) != 0
        self.first = np.roll(self.last, 1)
        self.end_s = np.where(self.last, self.start_s, np.roll(self.start_s, -1))
        self.length_s = self.end_s - self.start_s

    def __len__(self) -> int:
        return len(self._keys)

    @property
    def marks(self) -> tuple[Indices, Floats]:
        return self.line, self.start_s

    def after(self, lines: ArrayLike, times_s: ArrayLike) -> Indices:
        """The first cut at or after each time. It is another line's if there is none."""
        return np.searchsorted(self._keys, _keys(lines, times_s))

    def cell_at(self, lines: ArrayLike, times_s: ArrayLike) -> Indices:
        """The cell that holds each time, or else the nearest that is not empty."""
        cells = np.searchsorted(self._keys, _keys(lines, times_s), "right") - 1
        return np.clip(cells, self.after(lines, -np.inf), self.after(lines, np.inf) - 2)

    def between(self, lines: ArrayLike, starts_s: ArrayLike, ends_s: ArrayLike) -> tuple[Indices, Indices]:
        """The cuts from each start to before its end, as the places of the spans and of the cuts."""
        first = self.after(lines, starts_s)
        spans, further = spread(np.maximum(0, self.after(lines, ends_s) - first))
        return spans, first[spans] + further

    def overlaps(self, lines: NDArray[np.integer], starts_s: Floats, ends_s: Floats) -> tuple[Indices, Indices, Floats]:
        """Where spans and cells overlap, as the places of both, and for how long."""
        first = np.maximum(self.after(lines, starts_s) - 1, self.after(lines, -np.inf))
        spans, further = spread(self.after(lines, ends_s) - first)
        cells = first[spans] + further
        lasting_s = np.minimum(ends_s[spans], self.end_s[cells]) - np.maximum(starts_s[spans], self.start_s[cells])
        return spans[lasting_s > 0], cells[lasting_s > 0], lasting_s[lasting_s > 0]

    def covered_s(self, lines: NDArray[np.integer], starts_s: Floats, ends_s: Floats) -> Floats:
        """For each cell, how long the spans last in it."""
        _, cells, lasting_s = self.overlaps(lines, starts_s, ends_s)
        return np.bincount(cells, lasting_s, len(self)).astype(float)

    def sums(self, amounts: Floats, lines: int) -> Floats:
        """For each line, the sum of its cells' amounts."""
        return np.bincount(self.line, amounts, lines).astype(float)

    def least(self, prices: Floats, lines: NDArray[np.integer], starts_s: Floats, ends_s: Floats) -> Floats:
        """For each span, the least price of the cells that it touches."""
        edges = np.column_stack([self.cell_at(lines, starts_s), self.cell_at(lines, ends_s) + 1])
        return np.minimum.reduceat(prices, edges.ravel())[::2]

    def thinned(self, most: ArrayLike) -> tuple[Indices, Floats]:
        """At most so many of each line's marks, spread evenly among them. `most` may differ from cut to cut."""
        first, end = self.after(self.line, -np.inf), self.after(self.line, np.inf)
        place, share = np.arange(len(self)) - first, np.minimum(most, end - first)
        kept = (place + 1) * share // (end - first) > place * share // (end - first)
        return self.line[kept], self.start_s[kept]
