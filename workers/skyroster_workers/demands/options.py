"""What every kind of request compiles to."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.orbits import Floats
from skyroster_workers.problem.tables import NONE, OPTION, Table, offsets, record

RUN = record(  # Starts in one window that earn at least `factor`. Those that an option uses become legs.
    satellite="i4",
    request="i4",
    first="i4",
    last="i4",
    window="i4",
    factor="f8",
)


class Compiled(NamedTuple):
    runs: Table
    options: Table
    """Their `legs` are places in `runs`."""


def options_of(values: Floats, runs: Table, *legs: NDArray[np.integer]) -> Compiled:
    """Options that any starts fulfil, given each one's first leg, each one's second, and so on."""
    options = np.zeros(len(legs[0]), OPTION)
    options["request"], options["count"] = runs["request"][legs[0]], len(legs)
    options["legs"], options["tier"] = NONE, NONE
    options["legs"][:, : len(legs)] = np.transpose(legs)
    options["base"] = options["worth"] = values[options["request"]] * np.min(
        [runs["factor"][leg] for leg in legs], axis=0
    )
    return Compiled(runs, options)


def joined(parts: list[Compiled]) -> Compiled:
    """The options in order of request, and the runs that they use in order of satellite and time."""
    runs, options = np.concatenate([part.runs for part in parts]), np.concatenate([part.options for part in parts])
    used = options["legs"] != NONE
    shifts = np.repeat(offsets([part.runs for part in parts]), [len(part.options) for part in parts])
    legs = (options["legs"] + shifts[:, None])[used]
    order = np.flatnonzero(np.bincount(legs))
    when = (runs["satellite"][order].astype(np.int64) << 32) + runs["first"][order]
    order = order[np.lexsort((runs["window"][order], when))]
    place = np.empty(len(runs), np.int32)
    place[order] = np.arange(len(order))
    options["legs"][used] = place[legs]
    return Compiled(runs.take(order), options.take(np.argsort(options["request"], kind="stable")))
