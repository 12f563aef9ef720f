"""What every kind of request compiles to."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.orbits import Floats
from skyroster_workers.problem.tables import NONE, OPTION, Table, offsets, record
from skyroster_workers.visibility.runs import keyed

GRADED = (
    record(  # A run of starts in one window that all earn at least `factor`. Those that an option uses become legs.
        satellite="i4",
        request="i4",
        first="i4",
        last="i4",
        window="i4",  # Counted for each satellite.
        nth="i1",
        reversed="?",
        factor="f8",
    )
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
    factors = np.min([runs["factor"][leg] for leg in legs], axis=0)  # Rule 8.
    options["plain"] = options["worth"] = options["ceiling"] = values[options["request"]] * factors
    return Compiled(runs, options)


def single_looks(values: Floats, runs: Table) -> Compiled:
    return options_of(values, runs, np.arange(len(runs)))


def joined(parts: list[Compiled]) -> Compiled:
    """The options in order of request, and the runs that they use in order of satellite and time.

    This is where the coordinator's memory peaks, so it empties `parts`, and copies one table at a time.
    """
    shifts = np.repeat(offsets([part.runs for part in parts]), [len(part.options) for part in parts]).astype(np.int32)
    tables = [part.options for part in parts]
    runs = np.concatenate([part.runs for part in parts], dtype=GRADED)
    parts.clear()
    options = np.concatenate(tables, dtype=OPTION)
    tables.clear()
    np.add(options["legs"], shifts[:, None], out=options["legs"], where=options["legs"] != NONE)
    options = options.take(np.argsort(keyed(options["worth"] == 0, options["request"]), kind="stable"))
    order = np.flatnonzero(np.bincount(options["legs"][options["legs"] != NONE]))
    order = order[np.lexsort((runs["window"][order], keyed(runs["satellite"][order], runs["first"][order])))]
    place = np.full(len(runs) + 1, NONE, np.int32)  # The last is for NONE itself.
    place[order] = np.arange(len(order))
    options["legs"] = place[options["legs"]]
    return Compiled(runs.take(order), options)
