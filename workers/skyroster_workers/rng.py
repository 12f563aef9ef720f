"""Random numbers whose whole state is passed in, so that a call gives the same result wherever it runs."""

import numpy as np
from numpy.typing import NDArray

from skyroster_workers.jit import inlined

Rng = NDArray[np.uint64]


def new_rng(*keys: int) -> Rng:
    return np.random.SeedSequence(keys).generate_state(1, np.uint64).astype(np.uint64)


def draw_rngs(random: np.random.Generator, count: int) -> Rng:
    """The states of `count` generators: each slice of length one is an Rng."""
    return random.integers(0, 2**63, count, np.uint64)


@inlined
def uniform(rng: Rng) -> float:
    """In [0, 1), by Steele, Lea and Flood's SplitMix64."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = rng[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53)


@inlined
def between(rng: Rng, begin: int, end: int) -> int:
    """A whole number in [begin, end)."""
    return begin + int(uniform(rng) * (end - begin))


@inlined
def peek(rng: Rng) -> int:
    """A whole number that changes with every draw, and costs none."""
    return int(np.int64(rng[0] >> np.uint64(33)))
