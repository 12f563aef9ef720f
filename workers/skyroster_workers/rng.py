"""Random numbers whose whole state is passed in, so that a call gives the same result wherever it runs."""

import numpy as np
from numpy.typing import NDArray

from skyroster_workers.jit import inlined

Dice = NDArray[np.uint64]


def new_dice(*keys: int) -> Dice:
    return np.random.SeedSequence(keys).generate_state(1, np.uint64).astype(np.uint64)


@inlined
def uniform(dice: Dice) -> float:
    """In [0, 1), by Steele, Lea and Flood's SplitMix64."""
    dice[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = dice[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53)


@inlined
def between(dice: Dice, begin: int, end: int) -> int:
    """A whole number in [begin, end)."""
    return begin + int(uniform(dice) * (end - begin))
