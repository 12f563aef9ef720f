"""Solving passes for a draft: a plan in which a request may be taken twice, or have only some of its looks.

Each look is offered at its price, with a bonus if the request needs it and a penalty if not. This is the augmented
Lagrangian, solved a few passes at a time. docs/internals/search.md explains it.
"""

import functools
import time
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.orbits import Floats
from skyroster_workers.demands.spacing import other_leg, tier_at
from skyroster_workers.jit import Record, inlined, kernel, routine
from skyroster_workers.pricing.items import ITEM, LONGEST_SWEPT_LEG, Listing, add_item
from skyroster_workers.pricing.labels import PLAIN
from skyroster_workers.pricing.sweep import STOP, dearest_paths
from skyroster_workers.problem.prepared import Prepared, nothing_prepared
from skyroster_workers.problem.tables import NONE, Indices, Ints, Problem, Table
from skyroster_workers.references import by_reference

_MOST_STARTS = 3_000_000
"""A larger pass is offered only its dearest items."""
_MOST_ITEMS = 4
"""For one leg."""


class Terms(NamedTuple):
    """As shares of a price."""

    bonus: float
    penalty: float
    joint_bonus: float
    """This and the next are for requests of several looks."""
    joint_penalty: float
    premium: float


class Accounts(NamedTuple):
    """What has a price. A request of one look has one price. A request of several has one for each leg."""

    of_leg: Ints
    joint_legs: Indices
    """The legs of the second kind, whose prices follow those of all requests."""


@by_reference
class Market(NamedTuple):
    terms: Terms
    accounts: Ints
    prices: Floats
    starts: Ints
    """For each leg, the start of its look in the draft, or NONE."""
    uses: Indices
    """For each request, its looks in the draft."""


class Redrawn(NamedTuple):
    looks: Table
    """STOPs, whose sources are legs."""
    wanted: Indices
    """Those joint legs of the passes that their requests would now choose."""
    cpu_s: float


def accounts_of(prepared: Prepared) -> Accounts:
    problem = prepared.outline
    joint = np.zeros(len(problem.requests), bool)
    joint[problem.options["request"][problem.options["count"] > 1]] = True
    of_leg, joint_legs = problem.legs["request"].copy(), np.flatnonzero(joint[problem.legs["request"]])
    of_leg[joint_legs] = len(joint) + np.arange(len(joint_legs))
    return Accounts(of_leg, joint_legs)


@inlined
def worth_at(problem: Problem, option: Record, starts: Ints) -> float:
    """What an option earns with the starts that it has, and the best ones for the looks that it lacks."""
    if option.tier == NONE or starts[option.legs[0]] == NONE or starts[option.legs[1]] == NONE:
        return float(option.worth)
    tier = tier_at(problem, abs(starts[option.legs[0]] - starts[option.legs[1]]))
    return float(option.plain * problem.tiers[tier].sure_factor) if tier < len(problem.tiers) else 0.0


@inlined
def _cost(market: Market, option: Record, but: int) -> float:
    """What a request pays for an option's legs, other than `but`. A look that the draft has comes cheaper."""
    total = 0.0
    for leg in option.legs:
        if leg != NONE and leg != but:
            share = market.terms.joint_bonus if market.starts[leg] == NONE else -market.terms.joint_penalty
            total += market.prices[market.accounts[leg]] * (1 + share)
    return total


@routine
def _choice(problem: Problem, market: Market, request: int) -> tuple[float, int]:
    """The most that a request of several looks can clear, and by which option; NONE if it is best left out."""
    most, best = 0.0, NONE
    for index in range(problem.requests[request].first_option, problem.requests[request].end_option):
        option = problem.options[index]
        cleared = problem.requests[request].priority + worth_at(problem, option, market.starts)
        cleared -= _cost(market, option, NONE)
        if cleared > most:
            most, best = cleared, index
    return most, best


@inlined
def _list_single(problem: Problem, market: Market, listing: Listing, sweep: int, index: int) -> None:
    leg, terms = problem.legs[index], market.terms
    request, price = problem.requests[leg.request], market.prices[leg.request]
    if market.uses[leg.request]:
        price *= 1 - terms.penalty
    else:
        price = min(
            request.ceiling + request.priority, price * (1 + terms.bonus) + terms.premium * (request.ceiling - price)
        )
    price -= request.ceiling - problem.options[problem.links[leg.first_link]].worth
    if price > 0:
        add_item(listing, sweep, index, leg.first, leg.last, price)


@inlined
def _list_joint(problem: Problem, market: Market, listing: Listing, sweep: int, index: int) -> None:
    """A start is priced at what it would add to its request. Near the other look of a pair, it adds more."""
    leg, first = problem.legs[index], listing.cuts[sweep + 1] + 0
    forgone = _choice(problem, market, leg.request)[0] - problem.requests[leg.request].priority
    anywhere = market.prices[market.accounts[index]] * (1 - market.terms.joint_penalty)
    for link in problem.links[leg.first_link : leg.end_link]:
        option = problem.options[link]
        if option.tier == NONE or market.starts[other_leg(option, index)] == NONE:
            anywhere = max(anywhere, option.worth - _cost(market, option, index) - forgone)
    for link in problem.links[leg.first_link : leg.end_link]:
        option = problem.options[link]
        if option.tier != NONE and market.starts[other_leg(option, index)] != NONE:
            other, cost = market.starts[other_leg(option, index)], _cost(market, option, index) + forgone
            for tier in problem.tiers[option.tier :]:
                lo, hi = max(leg.first, other - tier.max_gap), min(leg.last, other + tier.max_gap)
                price = option.plain * tier.sure_factor - cost
                if price > anywhere and (lo, hi) == (leg.first, leg.last):
                    anywhere = price
                elif price > anywhere and lo <= hi and listing.cuts[sweep + 1] - first < _MOST_ITEMS - 1:
                    add_item(listing, sweep, index, lo, hi, price)
    if anywhere > 0:
        add_item(listing, sweep, index, leg.first, leg.last, anywhere)


@inlined
def _set_look(problem: Problem, market: Market, leg: int, start: int) -> None:
    market.uses[problem.legs[leg].request] += int(start != NONE) - int(market.starts[leg] != NONE)
    market.starts[leg] = start


@kernel
def _list_all(problem: Problem, market: Market, passes: Indices, listing: Listing, saved: Ints) -> None:
    """Each pass sees the draft without its own looks."""
    for sweep, pass_ in enumerate(passes):
        begin, end = problem.passes[pass_].first_leg, problem.passes[pass_].end_leg
        listing.cuts[sweep + 1] = listing.cuts[sweep]
        for index in range(begin, end):
            saved[index - begin] = market.starts[index]
            if saved[index - begin] != NONE:
                _set_look(problem, market, index, NONE)
        for index in range(begin, end):
            leg = problem.legs[index]
            if (
                leg.first_link < leg.end_link
                and leg.last - leg.first <= LONGEST_SWEPT_LEG
                and market.prices[market.accounts[index]] > 0
            ):
                if market.accounts[index] == leg.request:
                    _list_single(problem, market, listing, sweep, index)
                else:
                    _list_joint(problem, market, listing, sweep, index)
        for index in range(begin, end):
            if saved[index - begin] != NONE:
                _set_look(problem, market, index, saved[index - begin])


@kernel
def _find_wanted(problem: Problem, market: Market, passes: Indices, drawn: Ints, wanted: NDArray[np.bool_]) -> None:
    """Each pass sees the draft with its own new looks, which have the starts `drawn`."""
    for pass_ in passes:
        begin, end = problem.passes[pass_].first_leg, problem.passes[pass_].end_leg
        _swap(market.starts, drawn, begin, end)
        for index in range(begin, end):
            if market.accounts[index] >= len(problem.requests):
                best = _choice(problem, market, problem.legs[index].request)[1]
                for leg in problem.options[best].legs:
                    wanted[index] |= best != NONE and leg == index
        _swap(market.starts, drawn, begin, end)


@inlined
def _swap(one: Ints, other: Ints, begin: int, end: int) -> None:
    for index in range(begin, end):
        one[index], other[index] = other[index], one[index]


def starts_of(problem: Problem, looks: Table) -> Ints:
    starts = np.full(len(problem.legs), NONE, np.int32)
    starts[looks["source"]] = looks["start"]
    return starts


def redraw(prepared: Prepared, *, passes: Indices, looks: Table, prices: Floats, terms: Terms, width: int) -> Redrawn:
    """Solve each of `passes` against the draft `looks`. None of them sees what another does."""
    problem, began_s = prepared.for_passes(passes), time.thread_time()
    uses = np.bincount(problem.legs["request"][looks["source"]], minlength=len(problem.requests))
    market = Market(terms, prepared.derived(accounts_of).of_leg, prices.copy(), starts_of(problem, looks), uses)
    sizes, passes = problem.passes["end_leg"][passes] - problem.passes["first_leg"][passes], passes.copy()
    listing = Listing(np.empty(_MOST_ITEMS * sizes.sum(), ITEM), np.zeros(len(passes) + 1, np.int64))
    _list_all(problem, market, passes, listing, np.empty(sizes.max(initial=0), np.int32))
    _, drawn = dearest_paths(problem, listing, PLAIN, width, problem.reach * (1 - 1e-6), _MOST_STARTS)
    wanted = np.zeros(len(problem.legs), bool)
    _find_wanted(problem, market, passes, starts_of(problem, drawn), wanted)
    return Redrawn(drawn, np.flatnonzero(wanted), time.thread_time() - began_s)


@functools.cache
def warm_up() -> None:
    terms = Terms(0.0, 0.0, 0.0, 0.0, 0.0)
    redraw(
        nothing_prepared(),
        passes=np.empty(0, np.int64),
        looks=np.empty(0, STOP),
        prices=np.empty(0),
        terms=terms,
        width=1,
    )
