"""Cutting a round of sweeps into calls."""

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster_workers.problem.tables import Indices

_SHORTEST_CALL_S, _LONGEST_CALL_S = 0.012, 0.25


def cuts_of(loads: Floats, cost_s: float, workers: int) -> Indices:
    """Where each call begins among `loads`, and where the last ends. All of them take one core about `cost_s`.

    Each worker gets an equal run, so it meets the same satellites in every round. Its calls halve in length, so that
    it makes few trips, and yet has short calls left at the end for an idle worker to take.
    """
    shares, own_s = [0.0], cost_s / workers
    while (left := 1 - shares[-1]) * own_s > 2 * _SHORTEST_CALL_S:
        shares.append(shares[-1] + min(left / 2, _LONGEST_CALL_S / own_s))
    marks = np.add.outer(np.arange(workers), shares).ravel() * loads.sum() / workers
    return np.unique([*np.searchsorted(np.cumsum(loads) - loads / 2, marks), 0, len(loads)])
