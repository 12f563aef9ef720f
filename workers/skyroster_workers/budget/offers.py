"""The looks among which the program chooses. An offer is an option with a start in each of its legs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.orbits import Floats
from skyroster_workers.budget.program import Program
from skyroster_workers.problem.tables import NONE, Indices, Problem, Table, record
from skyroster_workers.schedule.state import Solution
from skyroster_workers.visibility.runs import spread

OFFERED_LOOK = record(
    offer="i8",
    leg="i4",
    request="i4",
    satellite="i4",
    start_s="f8",
    end_s="f8",
    turn_s="f8",  # A guess.
    count="f8",  # How many looks it stands for, if the requests are a sample.
)

_USUAL_TURN = 0.3
"""Among many looks, a slew is about this far from the shortest to the longest."""


class Offers(NamedTuple):
    """They are the program's first variables."""

    options: Indices
    counts: Floats
    held: NDArray[np.bool_]
    """Whether the solution has it."""
    looks: Table
    barred: NDArray[np.bool_]
    """Whether it was tried, and could not be planned."""


def usual_worth(problem: Problem) -> float:
    """The unit of the program's gains."""
    worths = problem.options["worth"][problem.options["worth"] > 0]
    return float(np.median(worths)) if len(worths) else 1.0


def usual_turns_s(problem: Problem) -> Floats:
    """For each satellite."""
    fleet = problem.satellites
    return np.asarray(
        ((1 - _USUAL_TURN) * fleet["shortest_slew"] + _USUAL_TURN * fleet["longest_slew"]) * fleet["step_s"]
    )


def draw_offers(
    problem: Problem,
    solution: Solution,
    satellites: NDArray[np.bool_],
    wanted: NDArray[np.bool_],
    most: int,
    random: np.random.Generator,
) -> Offers:
    """About `most` offers on `satellites` for `wanted` requests: what the solution holds, and as many others as fit."""
    options, legs, assigned = problem.options, problem.legs, solution.assignments["option"]
    flyers = problem.passes["satellite"][legs["pass_"]]
    ours = np.any((options["legs"] != NONE) & satellites[flyers[options["legs"]]], axis=1)
    ours &= wanted[options["request"]] & (options["worth"] > 0)
    held = assigned[(assigned != NONE) & ours[assigned]] if len(options) else assigned[:0]
    mine = assigned == NONE
    mine[options["request"][held]] = True
    others = np.flatnonzero(ours & mine[options["request"]])
    # Where there is room for it, each option is offered both early and late, and then at random starts between.
    ends = 2 * (4 * len(others) <= most)
    between = 3 if 20 * len(others) <= most else 0 if ends else 1
    shares = np.append(np.repeat([0.0, 1.0][:ends], len(others)), random.random(between * len(others)))
    others = np.tile(others, ends + between)
    chosen, shares = np.append(held, others), np.append(np.zeros(len(held)), shares)
    is_held, requests = np.arange(len(chosen)) < len(held), options["request"][chosen]

    order = np.lexsort(
        (-(options["worth"] + options["loyalty"])[chosen] * random.uniform(0.9, 1, len(chosen)), ~is_held, requests)
    )
    rank = np.arange(len(order)) - np.searchsorted(requests[order], requests[order])
    depth = max(1, int(np.searchsorted(np.cumsum(np.bincount(rank)), most, "right")))
    urgent = problem.requests["priority"] > 0
    rate = np.where(urgent, 1.0, min(1.0, most / max(1, int(np.sum(rank == 0)))))
    sampled = random.random(len(rate)) < rate
    order = order[((rank < depth) | urgent[requests[order]] & (rank < 16)) & sampled[requests[order]]]
    chosen, shares, is_held, counts = chosen[order], shares[order], is_held[order], 1 / rate[requests[order]]

    offers, places = spread(options["count"][chosen])
    used = options["legs"][chosen[offers], places]
    offers, used = offers[satellites[flyers[used]]], used[satellites[flyers[used]]]
    starts = np.zeros(len(legs))
    starts[solution.looks["leg"]] = solution.looks["earliest"]
    drawn = np.round(legs["first"][used] + shares[offers] * (legs["last"] - legs["first"])[used])
    fleet, looks = problem.satellites[flyers[used]], np.zeros(len(used), OFFERED_LOOK)
    looks["offer"], looks["leg"], looks["request"] = offers, used, legs["request"][used]
    looks["satellite"], looks["count"] = flyers[used], counts[offers]
    looks["start_s"] = np.where(is_held[offers], starts[used], drawn) * fleet["step_s"]
    looks["end_s"] = looks["start_s"] + legs["duration"][used] * fleet["step_s"]
    looks["turn_s"] = usual_turns_s(problem)[flyers[used]]
    return Offers(chosen, counts, is_held, looks, np.zeros(len(chosen), bool))


def constrain_offers(program: Program, problem: Problem, offers: Offers) -> None:
    """Each request is taken once; and in each stretch about as long as a leg, looks and turns have no more time."""
    requests, shared = np.unique(problem.options["request"][offers.options], return_inverse=True)
    program.add(program.rows(len(requests), 1)[shared], np.arange(len(shared)))
    looks, legs = offers.looks, problem.legs[offers.looks["leg"]]
    if len(looks):
        needed_s = looks["end_s"] - looks["start_s"] + looks["turn_s"]
        stretch_s = np.median((legs["last"] - legs["first"]) * problem.satellites["step_s"][0] + needed_s)
        stretches, place = np.unique(looks["satellite"] + 1j * (looks["start_s"] // stretch_s), return_inverse=True)
        limit_s = np.maximum(stretch_s, np.bincount(place, needed_s * looks["count"] * offers.held[looks["offer"]]))
        np.maximum.at(limit_s, place, needed_s)
        program.add(
            program.rows(len(stretches), limit_s, np.median(needed_s))[place], looks["offer"], needed_s * looks["count"]
        )
