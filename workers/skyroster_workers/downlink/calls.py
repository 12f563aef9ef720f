"""What the algorithms know of contacts: a first deal, a better deal, and the contacts of the finished plan."""

import functools
import math
import time
from collections.abc import Iterator

import numpy as np

from skyroster import Contact, Scenario
from skyroster.astro.orbits import Floats
from skyroster_workers.budget.offers import usual_worth
from skyroster_workers.downlink.dealing import MOST_OFFERS, Deal, Dealer
from skyroster_workers.downlink.ground import Downlink, future_spans
from skyroster_workers.downlink.opening import affordable, opening
from skyroster_workers.downlink.outcome import plan_contacts, standing, trimmed
from skyroster_workers.jit import kernel
from skyroster_workers.problem.prepared import Prepared, nothing_prepared
from skyroster_workers.problem.tables import NONE, Ints, Problem, Table
from skyroster_workers.rng import draw_rngs
from skyroster_workers.rules.resources import shortage
from skyroster_workers.schedule.conflicts import cheapest_user
from skyroster_workers.schedule.edits import withdraw
from skyroster_workers.schedule.state import Schedule, Solution, commit, pack, take_back, unpack
from skyroster_workers.search.calls import try_all
from skyroster_workers.search.moves import TRIAL
from skyroster_workers.search.recreate import ANY_START
from skyroster_workers.search.workspace import new_workspace
from skyroster_workers.visibility.runs import table_of

_CHANGED_LOOKS = 2
"""Changing a contact costs as much as changing this many usual looks."""


def has_contacts(scenario: Scenario) -> bool:
    """Whether there are any to deal."""
    return bool(scenario.stations) and any(satellite.storage for satellite in scenario.satellites)


def deal_s(problem: Problem) -> float:
    """A guess at the time that `redeal` takes one core."""
    return 2e-3 + 1e-4 * min(len(problem.options), MOST_OFFERS) + 1e-5 * len(problem.legs)


def first_deal(prepared: Prepared) -> Solution:
    """A solution without looks, from which any plan of the scenario starts."""
    history = prepared.history
    if not (history.contacts or has_contacts(prepared.scenario)):
        return Solution.empty(prepared.outline)
    return opening(
        prepared.outline, prepared.derived(Downlink.of), more=not (history.change_cost and history.contacts_ahead)
    )


def redeal(prepared: Prepared, *, solution: Solution, seed: int, seconds: float = math.inf) -> tuple[Solution, bool]:
    """A solution with other contacts, and looks to suit them; or the same one.

    If the flag is set, it outranks all that came before it whatever its score, since it does better by history.
    """
    deadline, random = time.perf_counter() + seconds, np.random.default_rng(seed)
    problem, downlink = prepared.outline, prepared.derived(Downlink.of)
    if not len(downlink.windows):
        return solution, False
    cost = _CHANGED_LOOKS * prepared.history.change_cost * bool(downlink.previous)
    first = now = standing(problem, downlink, solution)

    def merit(each: Solution) -> float:
        return each.score - cost * usual_worth(problem) * len({*future_spans(each.contacts)} ^ {*downlink.previous})

    for for_rank in True, False:
        until = deadline - (seconds / 2 if for_rank and seconds < math.inf else 0)
        dealer = Dealer(problem, downlink, solution, now, cost, random, until)
        deal = dealer.for_value() if not for_rank else None if dealer.small else dealer.for_rank()
        # In a small problem it is worth searching from a deal that seems worse at first.
        least = -math.inf if dealer.small and not cost else merit(solution)
        while deal and (new := _carried_out(prepared, dealer.solution, deal, random)):
            after = standing(problem, downlink, new)
            if (after.rank, merit(new)) > (now.rank, least):
                solution, now, least = new, after, merit(new)
            deal = dealer.again(deal, new.planned) if dealer.small else None
    return solution, now.rank > first.rank


def finished_contacts(prepared: Prepared, *, solution: Solution) -> tuple[Contact, ...]:
    """Those of history, and the solution's without the time in which they send nothing."""
    if not (len(solution.contacts) or prepared.history.contacts):
        return ()
    downlink = prepared.derived(Downlink.of)
    spans = trimmed(prepared.outline, downlink, solution, downlink.previous if prepared.history.change_cost else [])
    return plan_contacts(prepared.scenario, prepared.history, downlink, spans)


def _carried_out(prepared: Prepared, solution: Solution, deal: Deal, random: np.random.Generator) -> Solution | None:
    """Change the contacts, withdraw the looks that must go, and plan those that the program takes."""
    offers, options, requests = deal.offers, prepared.outline.options, prepared.outline.requests
    contacts = affordable(prepared.outline, prepared.derived(Downlink.of).with_past(deal.spans))
    problem = prepared.problem
    schedule = unpack(problem, solution._replace(contacts=contacts))
    lengths = np.sum(problem.legs["duration"][options["legs"]] * (options["legs"] != NONE), axis=1)
    yields = (options["worth"] + options["loyalty"] + requests["priority"][options["request"]]) / lengths
    taken = np.bincount(offers.options, deal.taken, len(options))

    dropped = options["request"][offers.options[offers.held & (taken[offers.options] < 0.5)]]
    # Nothing ordinary may stand in the way of a request of rank that the program found a place for.
    ranked, held = requests["priority"] > 0, problem.legs[solution.looks["leg"]]
    wanted = offers.looks[
        (deal.taken[offers.looks["offer"]] > 0.5) & (ranked & ~solution.planned)[offers.looks["request"]]
    ]
    in_the_way = np.isin(problem.passes["satellite"][held["pass_"]], wanted["satellite"]) & ~ranked[held["request"]]
    if not _make_way(
        problem, schedule, yields.copy(), np.union1d(dropped, held["request"][in_the_way]).astype(np.int32)
    ):
        return None

    work = new_workspace(
        problem, np.ones(len(problem.passes), bool), np.ones(len(requests), bool), draw_rngs(random, 1)
    )
    for trials in _trials(problem, deal, yields):
        try_all(problem, schedule, work, trials[schedule.assignments["option"][trials["request"]] == NONE])
    return pack(problem, schedule)


def _trials(problem: Problem, deal: Deal, yields: Floats) -> Iterator[Table]:
    """Rank by rank: the offers that the program takes, from any start and then from its own; then all other options."""
    offers, requests = deal.offers, problem.requests
    looks = offers.looks[np.unique(offers.looks["offer"], return_index=True)[1]]
    order = np.lexsort((-yields[offers.options], -np.round(deal.taken * 4)))[
        : np.count_nonzero(np.round(deal.taken * 4))
    ]
    looks = looks[order[np.sort(np.unique(looks["request"][order], return_index=True)[1])]]
    best = np.zeros(len(requests))
    np.maximum.at(best, problem.options["request"], yields)
    others = np.argsort(-best, kind="stable")[: np.count_nonzero(best)]
    for rank in requests["priority"] > 0, requests["priority"] == 0:
        own = looks[rank[looks["request"]]]
        for lo in 0, np.round(own["start_s"] / problem.satellites["step_s"][own["satellite"]]):
            yield table_of(TRIAL, own["request"], own["leg"], lo, ANY_START[1])
        yield table_of(TRIAL, others[rank[others]], NONE, *ANY_START)


@kernel
def _make_way(problem: Problem, schedule: Schedule, worths: Floats, requests: Ints) -> bool:
    """Withdraw `requests`, and then the least by `worths` until all resources suffice. False if they never do."""
    listed, satellite, sound = 0, 0, 0
    while sound < len(problem.satellites):
        if listed < len(requests):
            request, listed = requests[listed] + 0, listed + 1
        else:
            resource = shortage(problem, schedule, satellite)
            if resource == NONE:
                satellite, sound = (satellite + 1) % len(problem.satellites), sound + 1
                continue
            request, sound = cheapest_user(problem, schedule, worths, satellite, resource, math.inf), 0
            if request == NONE:
                return False
        worths[schedule.assignments[request].option] = math.inf  # If its neighbours need it between them, it stays.
        withdraw(problem, schedule, request)
        if schedule.journal[0].broken:
            take_back(problem, schedule)
        commit(schedule)
    return True


@functools.cache
def warm_up() -> None:
    problem = nothing_prepared().problem
    _make_way(problem, unpack(problem, Solution.empty(problem)), np.empty(0), np.empty(0, np.int32))
