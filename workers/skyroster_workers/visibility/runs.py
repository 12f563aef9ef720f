"""Arithmetic on runs of steps. A run is a row with `first` and `last`, both inclusive."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skyroster_workers.visibility.scan import RUN
from skyroster_workers.visibility.sight import Table

Indices = NDArray[np.int64]


def table_of(kind: np.dtype[np.void], *columns: ArrayLike) -> Table:
    """Rows from columns, any of which may be one value for all."""
    table = np.zeros(np.broadcast_shapes(*map(np.shape, columns)), kind)
    for name, column in zip(kind.names or (), columns, strict=True):
        table[name] = column
    return table


def gathered(fill: Callable[[Table], int], guess: int) -> Table:
    """The RUNs of a kernel that says how many there are. It is run again if they did not fit."""
    while (count := fill(found := np.empty(guess, RUN))) > guess:
        guess = count
    return found[:count]


def spread(counts: NDArray[np.integer]) -> tuple[Indices, Indices]:
    """For counts (2, 0, 1): the owners (0, 0, 2), and the places (0, 1, 0) within each."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]


def keyed(owners: ArrayLike, steps: ArrayLike) -> Indices:
    """Numbers that sort by owner, and then by step."""
    return np.asarray((np.asarray(owners, np.int64) << 32) + np.asarray(steps, np.int64))


def least_of_each(owners: NDArray[np.integer], costs: NDArray[np.number]) -> Indices:
    """For each distinct owner, the place of its least cost."""
    order = np.lexsort((costs, owners))
    return order[np.flatnonzero(np.diff(owners[order], prepend=-1))]


def true_runs(flags: NDArray[np.bool_]) -> Table:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return table_of(RUN, 0, edges[::2], edges[1::2] - 1)


def inside(rows: Table, spans: Table, lasting: ArrayLike = 0, owners: ArrayLike = 0) -> tuple[Table, Indices]:
    """The starts in `rows` from which `lasting` steps lie in one of their owner's `spans`, and each part's span.

    `spans` are RUNs in order of owner, in which neither `first` nor `last` ever falls.
    """
    lasting = np.broadcast_to(lasting, len(rows))
    begins = np.searchsorted(keyed(spans["owner"], spans["last"]), keyed(owners, rows["first"] + lasting))
    ends = np.searchsorted(keyed(spans["owner"], spans["first"]), keyed(owners, rows["last"]), "right")
    places, offsets = spread(np.maximum(0, ends - begins))
    parts, which = rows[places], begins[places] + offsets
    parts["first"] = np.maximum(parts["first"], spans["first"][which])
    parts["last"] = np.minimum(parts["last"], spans["last"][which] - lasting[places])
    kept = parts["first"] <= parts["last"]
    return parts[kept], which[kept]
