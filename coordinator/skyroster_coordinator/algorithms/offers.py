"""The ways of fulfilling each request, as the bound sees them: a single look, or a pair at one bonus tier."""

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster_workers.demands.compound import spread
from skyroster_workers.problem.tables import NONE, Problem, Table, record

SIDE = record(  # One look of an offer.
    request="i4",
    window="i4",
    lo="i4",  # The starts from which the other window can be reached within the tier.
    hi="i4",
    offer="i4",  # Single looks share the last number.
    sign="i4",  # 1 and -1 for the two looks of a pair; 0 for a single look.
    share="f8",  # Of the offer's worth: a half, or all.
    worth="f8",
)


def best_worths(problem: Problem) -> Floats:
    """The most that each request could earn, were it alone."""
    worths = np.zeros(len(problem.requests))
    np.maximum.at(worths, problem.choices["request"], problem.choices["worth"])
    return worths


def sides_of(problem: Problem) -> tuple[Table, int]:
    """Every offer's looks, in order of pass and time, and how many offers there are."""
    windows, tiers = problem.windows, problem.tiers
    first, last = windows["first"], windows["last"]
    singles = problem.choices[problem.choices["partner"] == NONE]
    pairs = problem.choices[problem.choices["partner"] != NONE]
    a, b = pairs["window"], pairs["partner"]
    last_tier = np.searchsorted(tiers["max_gap"][:-1], np.maximum(last[b] - first[a], last[a] - first[b]))
    owner, further = spread(last_tier - pairs["tier"] + 1)
    pairs = pairs[owner]
    tier = tiers[pairs["tier"] + further]

    sides = np.zeros(len(singles) + 2 * len(pairs), SIDE)
    single, one, other = np.split(sides, [len(singles), len(singles) + len(pairs)])
    single["window"], single["worth"] = singles["window"], singles["worth"]
    single["lo"], single["hi"] = first[singles["window"]], last[singles["window"]]
    single["share"], single["offer"] = 1, len(pairs)
    for part, sign, own, far in (one, 1, "window", "partner"), (other, -1, "partner", "window"):
        part["window"], part["offer"], part["sign"], part["share"] = pairs[own], np.arange(len(pairs)), sign, 0.5
        part["worth"] = problem.requests["value"][pairs["request"]] * tier["factor"]
        part["lo"] = np.maximum(first[pairs[own]], first[pairs[far]] - tier["max_gap"])
        part["hi"] = np.minimum(last[pairs[own]], last[pairs[far]] + tier["max_gap"])
    sides["request"] = windows["request"][sides["window"]]
    when = (windows["pass_"][sides["window"]].astype(np.int64) << 32) + sides["lo"]
    which = (sides["window"].astype(np.int64) << 32) + sides["hi"]
    return sides[np.lexsort((which, when))], len(pairs) + 1


def quantum_of(worths: Floats) -> float:
    """An amount of which every worth, and so every plan's value, is a whole multiple; 0 if none is evident."""
    thousandths = worths * 1000
    whole = np.round(thousandths)
    if not len(whole) or whole.max() > 2**50 or np.any(np.abs(thousandths - whole) > 1e-14 * whole):
        return 0.0
    return int(np.gcd.reduce(whole.astype(np.int64))) / 1000
