"""What one call's moves may touch, and their scratch space."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster_workers.problem.tables import Table, record
from skyroster_workers.rng import Dice

ROOM = record(slot="i4", earliest="i4", latest="i4")
MAX_ROOMS = 6
"""How many of the places in one window are compared."""

CANDIDATE = record(
    request="i4",
    window="i4",  # Only choices through this window are tried; NONE for all of the request's.
    rank="f8",
)
MAX_CANDIDATES = 64

SITE = record(pass_="i4", lo="i4", hi="i4")  # Time that a ruin set free.
MAX_SITES = 32

TALLY = record(  # The move in hand.
    move="i8",
    candidates="i4",
    sites="i4",
    unsettles="?",  # Whether it evicted a request from the place that a replan found it in.
)


class Workspace(NamedTuple):
    in_block: NDArray[np.bool_]
    """For each pass."""
    owned: NDArray[np.bool_]
    """For each request: whether this block may plan, move or drop it."""
    listed: NDArray[np.int64]
    """For each request: the last move in which it was a candidate."""
    dice: Dice
    rooms: Table
    candidates: Table
    sites: Table
    tally: Table


def new_workspace(in_block: NDArray[np.bool_], owned: NDArray[np.bool_], dice: Dice) -> Workspace:
    return Workspace(
        in_block=in_block.copy(),
        owned=owned.copy(),
        listed=np.full(len(owned), -1, np.int64),
        dice=dice.copy(),
        rooms=np.empty(2 * MAX_ROOMS, ROOM),
        candidates=np.empty(MAX_CANDIDATES, CANDIDATE),
        sites=np.empty(MAX_SITES, SITE),
        tally=np.zeros(1, TALLY),
    )
