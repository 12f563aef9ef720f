"""The ways of fulfilling each request, as the bound sees them.

An offer is an option, or a spaced option at one tier. Each of its looks makes a claim on its pass.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.orbits import Floats
from skyroster_workers.pricing.items import LONGEST_SWEPT_LEG
from skyroster_workers.problem.prepared import Prepared
from skyroster_workers.problem.tables import MAX_LEGS, NONE, Indices, Problem, Table, record
from skyroster_workers.visibility.runs import keyed, spread

CLAIM = record(
    leg="i4",
    lo="i4",  # In a spaced offer, the starts from which the other leg can be reached within the tier.
    hi="i4",
    request="i4",
    look="i4",  # The same for the claims of one pass that are for the same look, at whatever start or worth.
    transfer="i4",  # Its place among the claims of offers with several looks; NONE for a single look.
    share="f8",  # Of the offer: one over its number of looks.
    worth="f8",
)


class Claims(NamedTuple):
    rows: Table
    """In order of `look`, which is the first leg that such a look has."""
    cuts: Indices
    """Where each pass's begin, and where the last end."""
    offers: Indices
    """For each transfer, its offer. An offer's transfers must sum to nothing."""
    requests: Indices
    siblings: Indices
    """For each transfer: its request, and a number that it shares with the same look of the option's other tiers."""


def _tier_counts(problem: Problem, options: Table) -> Indices:
    """How many tiers each option could fall into."""
    first, last, a, b = problem.legs["first"], problem.legs["last"], options["legs"][:, 0], options["legs"][:, 1]
    widest = np.searchsorted(problem.tiers["max_gap"][:-1], np.maximum(last[b] - first[a], last[a] - first[b]))
    return np.where(options["tier"] == NONE, 1, widest - options["tier"] + 1)


def is_priced(problem: Problem) -> NDArray[np.bool_]:
    """For each request: whether sweeps deal with it. The others count in full in the bound."""
    priced = (problem.requests["ceiling"] > 0) & ~problem.requests["thinned"]
    priced[problem.legs["request"][problem.legs["last"] - problem.legs["first"] > LONGEST_SWEPT_LEG]] = False
    return np.asarray(priced)


def claims_of(prepared: Prepared) -> Claims:
    problem = prepared.outline
    first, last = problem.legs["first"], problem.legs["last"]
    options = problem.options.compress(
        (problem.options["ceiling"] > 0) & is_priced(problem)[problem.options["request"]]
    )
    option, further = spread(_tier_counts(problem, options))
    offer, place = spread(options["count"][option])
    option, spaced = option[offer], options["tier"][option[offer]] != NONE

    rows = np.empty(len(offer), CLAIM)
    rows["leg"], rows["request"], rows["worth"] = (
        options["legs"][option, place],
        options["request"][option],
        options["ceiling"][option],
    )
    rows["lo"], rows["hi"], rows["share"] = first[rows["leg"]], last[rows["leg"]], 1 / options["count"][option]
    several = rows["share"] < 1
    rows["transfer"] = np.where(several, np.cumsum(several) - 1, NONE)

    siblings = (MAX_LEGS * option + place)[several]
    option, far = option[spaced], options["legs"][option[spaced], 1 - place[spaced]]
    tiers = problem.tiers[options["tier"][option] + further[offer[spaced]]]
    rows["worth"][spaced] = options["plain"][option] * tiers["factor"]
    rows["lo"][spaced] = np.maximum(rows["lo"][spaced], first[far] - tiers["max_gap"])
    rows["hi"][spaced] = np.minimum(rows["hi"][spaced], last[far] + tiers["max_gap"])

    kinds = (MAX_LEGS * problem.legs["request"].astype(np.int64) + problem.legs["nth"]) * 2 + problem.legs["reversed"]
    _, heads, groups = np.unique(keyed(problem.legs["pass_"], kinds), return_index=True, return_inverse=True)
    rows["look"] = heads[groups[rows["leg"]]]
    order = np.argsort(rows["look"], kind="stable")
    cuts = np.searchsorted(rows["look"][order], np.append(problem.passes["first_leg"], len(problem.legs)))
    return Claims(
        rows.take(order),
        cuts,
        np.unique(offer[several], return_inverse=True)[1],
        rows["request"][several].astype(np.int64),
        siblings,
    )


def quantum_of(worths: Floats) -> float:
    """An amount of which every worth, and so every plan's value, is a whole multiple; 0 if none is evident."""
    thousandths = worths * 1000
    whole = np.round(thousandths)
    if not len(whole) or whole.max() > 2**50 or np.any(np.abs(thousandths - whole) > 1e-14 * whole):
        return 0.0
    return int(np.gcd.reduce(whole.astype(np.int64))) / 1000
