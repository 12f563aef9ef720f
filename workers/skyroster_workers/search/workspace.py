"""What one call's moves may touch, and their scratch space."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster_workers.problem.tables import Ints, Problem, Table, record
from skyroster_workers.references import by_reference
from skyroster_workers.rng import Rng

ROOM = record(slot="i4", lo="i4", earliest="i4", latest="i4", hi="i4")  # Where a new look would be, as in LOOK.
MAX_ROOMS = 6
"""How many of the places in one leg are compared."""

CANDIDATE = record(
    request="i4",
    leg="i4",  # Only options through this leg are tried; NONE for all of the request's.
    rank="f8",
)
MAX_CANDIDATES = 64

SITE = record(pass_="i4", lo="i4", hi="i4")  # Time that a ruin set free.
MAX_SITES = 32

LONG_LEG = 900
"""In a leg of more steps, two places that are drawn apart would hardly ever meet."""

TALLY = record(  # The move in hand.
    move="i8",
    candidates="i4",
    sites="i4",
    unsettles="?",  # Whether it evicted a request from the place that a replan found it in.
)


@by_reference
class Workspace(NamedTuple):
    in_block: NDArray[np.bool_]
    """For each pass."""
    owned: NDArray[np.bool_]
    """For each request: whether this block may plan, move or drop it."""
    owned_legs: Ints
    """The legs of those requests, in order."""
    listed: NDArray[np.int64]
    """For each request: the last move in which it was a candidate."""
    rng: Rng
    rooms: Table
    """Those of two legs, and then the two that are best so far."""
    candidates: Table
    sites: Table
    tally: Table


def new_workspace(problem: Problem, in_block: NDArray[np.bool_], owned: NDArray[np.bool_], rng: Rng) -> Workspace:
    return Workspace(
        in_block=in_block.copy(),
        owned=owned.copy(),
        owned_legs=np.flatnonzero(owned[problem.legs["request"]]).astype(np.int32),
        listed=np.full(len(owned), -1, np.int64),
        rng=rng.copy(),
        rooms=np.empty(2 * MAX_ROOMS + 2, ROOM),
        candidates=np.empty(MAX_CANDIDATES, CANDIDATE),
        sites=np.empty(MAX_SITES, SITE),
        tally=np.zeros(1, TALLY),
    )
