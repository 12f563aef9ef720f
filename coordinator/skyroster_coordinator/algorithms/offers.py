"""The ways of fulfilling each request, as the bound sees them: a single look, or a pair at one bonus tier."""

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster_workers.problem.tables import Problem, Table, record, spread

CLAIM = record(  # One look of an offer.
    request="i4",
    leg="i4",
    lo="i4",  # The starts from which the other leg can be reached within the tier.
    hi="i4",
    offer="i4",  # Single looks share the last number.
    sign="i4",  # 1 and -1 for the two looks of a pair; 0 for a single look.
    share="f8",  # Of the offer's worth: a half, or all.
    worth="f8",
)


def claims_of(problem: Problem) -> tuple[Table, int]:
    """Every offer's looks, in order of pass and time, and how many offers there are."""
    legs, tiers = problem.legs, problem.tiers
    first, last = legs["first"], legs["last"]
    singles = problem.options[problem.options["count"] == 1]
    pairs = problem.options[problem.options["count"] > 1]
    a, b = pairs["legs"][:, 0], pairs["legs"][:, 1]
    last_tier = np.searchsorted(tiers["max_gap"][:-1], np.maximum(last[b] - first[a], last[a] - first[b]))
    owner, further = spread(last_tier - pairs["tier"] + 1)
    pairs = pairs[owner]
    tier = tiers[pairs["tier"] + further]

    claims = np.zeros(len(singles) + 2 * len(pairs), CLAIM)
    single, one, other = np.split(claims, [len(singles), len(singles) + len(pairs)])
    single["leg"], single["worth"] = singles["legs"][:, 0], singles["worth"]
    single["lo"], single["hi"] = first[singles["legs"][:, 0]], last[singles["legs"][:, 0]]
    single["share"], single["offer"] = 1, len(pairs)
    for part, sign, own, far in (
        (one, 1, pairs["legs"][:, 0], pairs["legs"][:, 1]),
        (other, -1, pairs["legs"][:, 1], pairs["legs"][:, 0]),
    ):
        part["leg"], part["offer"], part["sign"], part["share"] = own, np.arange(len(pairs)), sign, 0.5
        part["worth"] = pairs["base"] * tier["factor"]
        part["lo"] = np.maximum(first[own], first[far] - tier["max_gap"])
        part["hi"] = np.minimum(last[own], last[far] + tier["max_gap"])
    claims["request"] = legs["request"][claims["leg"]]
    when = (legs["pass_"][claims["leg"]].astype(np.int64) << 32) + claims["lo"]
    which = (claims["leg"].astype(np.int64) << 32) + claims["hi"]
    return claims[np.lexsort((which, when))], len(pairs) + 1


def quantum_of(worths: Floats) -> float:
    """An amount of which every worth, and so every plan's value, is a whole multiple; 0 if none is evident."""
    thousandths = worths * 1000
    whole = np.round(thousandths)
    if not len(whole) or whole.max() > 2**50 or np.any(np.abs(thousandths - whole) > 1e-14 * whole):
        return 0.0
    return int(np.gcd.reduce(whole.astype(np.int64))) / 1000
