"""Section 2.2: the three factors, and allocation by them."""

import math
from typing import NamedTuple

from skyroster_workers.jit import Record, inlined, kernel, routine
from skyroster_workers.paper.catalog import Catalog, Floats, Roster
from skyroster_workers.problem.tables import NONE, Ints, Problem
from skyroster_workers.rng import Rng, uniform
from skyroster_workers.schedule.state import satellite_of
from skyroster_workers.visibility.aims import turn

LOAD, OVERLAP, ATTITUDE, MERIT = range(4)
"""The columns of a table of candidates."""

Weights = tuple[float, float, float]


class Rule(NamedTuple):
    """An option is drawn in proportion to its `bias` times ξ to the `power`. The paper has 1 for both."""

    weights: Weights
    roulette: bool
    power: float
    bias: Floats


@routine
def overlap_factor(catalog: Catalog, visit: Record, others: Ints) -> float:
    """Equation (12)."""
    steps = 0
    for member in others:
        other = catalog.visits[member]
        steps += max(0, min(visit.end, other.end) - max(visit.lo, other.lo))
    return float(steps / (visit.end - visit.lo))


@routine
def attitude_factor(catalog: Catalog, stepped: bool, visit: Record, others: Ints) -> float:
    """Equation (13) in degrees, summed over `others`."""
    total = 0.0
    for member in others:
        other = catalog.visits[member]
        apart = abs(visit.lo - other.lo)
        if apart < len(catalog.fading):
            size = turn(stepped, (visit.x, visit.y, visit.z), (other.x, other.y, other.z))
            angle = size if stepped else math.degrees(2 * math.asin(min(1.0, size / 2)))
            total += angle * catalog.fading[apart]
    return total


@routine
def measure(problem: Problem, catalog: Catalog, roster: Roster, option: int, factors: Floats) -> None:
    """An option's three factors, summed over its passes. The |T| of equation (11) cancels in (14), so is left out."""
    factors[LOAD] = factors[OVERLAP] = factors[ATTITUDE] = 0.0
    for visit in catalog.visits[2 * option : 2 * option + 2]:
        if visit.leg != NONE:
            others = roster.members[roster.begin[visit.pass_] : roster.end[visit.pass_]]
            factors[LOAD] += len(others)
            factors[OVERLAP] += overlap_factor(catalog, visit, others)
            factors[ATTITUDE] += attitude_factor(catalog, satellite_of(problem, visit.pass_).stepped, visit, others)


@routine
def weigh(table: Floats, count: int, weights: Weights) -> None:
    """Equations (14)–(17), and (19)–(21): the merits of the first `count` candidates, from their reversed factors."""
    for row in range(count):
        table[row, MERIT] = 0.0
    for factor in range(len(weights)):
        total = 0.0
        for row in range(count):
            total += table[row, factor]
        for row in range(count):
            share = table[row, factor] / total if total > 0 and count > 1 else 0.0
            table[row, MERIT] += weights[factor] * (1 - share)


@inlined
def greatest(table: Floats, count: int) -> int:
    best = 0
    for row in range(1, count):
        if table[row, MERIT] > table[best, MERIT]:
            best = row
    return best


@routine
def spin(table: Floats, count: int, rng: Rng) -> int:
    """Equation (18). Candidates that all have no merit are equally likely."""
    total, draw = 0.0, uniform(rng)
    for row in range(count):
        total += table[row, MERIT]
    left = draw * total
    for row in range(count):
        left -= table[row, MERIT]
        if left < 0:
            return row
    return int(draw * count)


@routine
def enrol(catalog: Catalog, roster: Roster, option: int) -> None:
    for member in range(2 * option, 2 * option + 2):
        visit = catalog.visits[member]
        if visit.leg != NONE:
            roster.members[roster.end[visit.pass_]] = member
            roster.end[visit.pass_] += 1


@kernel
def enrol_all(catalog: Catalog, roster: Roster, options: Ints) -> None:
    for option in options:
        enrol(catalog, roster, option)


@kernel
def allocate(
    problem: Problem, catalog: Catalog, roster: Roster, requests: Ints, rule: Rule, rng: Rng, table: Floats, out: Ints
) -> None:
    """Give each of `requests` in turn one of its options, in `out`. `roster` must have room to grow."""
    for request in requests:
        first = problem.requests[request].first_option
        count = problem.requests[request].end_option - first
        for row in range(count):
            measure(problem, catalog, roster, first + row, table[row])
        weigh(table, count, rule.weights)
        for row in range(count):
            table[row, MERIT] = rule.bias[first + row] * table[row, MERIT] ** rule.power
        out[request] = first + (spin(table, count, rng) if rule.roulette else greatest(table, count))
        enrol(catalog, roster, out[request])
