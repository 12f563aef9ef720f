"""Section 2.3: cutting a pair's legs to one span, as long as the greatest gap, so that any two starts will do."""

from skyroster_workers.jit import inlined, kernel, routine
from skyroster_workers.paper.catalog import Catalog, Floats, Roster, confine, factor_at
from skyroster_workers.paper.factors import Weights, greatest, measure, weigh
from skyroster_workers.problem.objective import score_of
from skyroster_workers.problem.tables import NONE, Ints, Problem

_LONG_LEG, _LONG_LEG_CUTS = 900, 32
"""Where there are more cuts than the first number, as from a high orbit, only about the second are weighed."""


@inlined
def _cuts(problem: Problem, option: int) -> tuple[int, int]:
    """The first and last step at which a pair's span may begin. They are equal if there is nothing to choose."""
    a, b = problem.legs[problem.options[option].legs[0]], problem.legs[problem.options[option].legs[1]]
    max_gap = problem.tiers[-1].max_gap
    first = max(min(a.first, b.first), max(a.first, b.first) - max_gap)
    return first, max(first, min(min(a.last, b.last), max(a.last, b.last) - max_gap))


@routine
def _cut_at(problem: Problem, catalog: Catalog, index: int, cut: int) -> None:
    """Trim a pair. It is ranked by the gap between its legs' starts, as in the paper's figure 1."""
    a, b, option = catalog.visits[2 * index], catalog.visits[2 * index + 1], problem.options[index]
    for visit in (a, b):
        confine(problem, visit, cut, cut + problem.tiers[-1].max_gap)
    earned = option.plain * factor_at(problem, abs(a.lo - b.lo))
    catalog.worths[index] = score_of(problem, option, earned)


@kernel
def describe(problem: Problem, catalog: Catalog) -> None:
    """Fill in the catalog, with each pair at its first cut, which takes the end off the later leg (E2)."""
    for index, option in enumerate(problem.options):
        for k in range(2):
            visit, leg = catalog.visits[2 * index + k], option.legs[k]
            visit.request, visit.leg = option.request, leg
            visit.pass_ = NONE if leg == NONE else problem.legs[leg].pass_
        if option.count == 1:
            whole = problem.legs[option.legs[0]]
            confine(problem, catalog.visits[2 * index], whole.first, whole.last)
            catalog.worths[index] = score_of(problem, option, option.worth)
        else:
            _cut_at(problem, catalog, index, _cuts(problem, index)[0])


@kernel
def trim(problem: Problem, catalog: Catalog, singles: Roster, pairs: Ints, weights: Weights, table: Floats) -> None:
    """Move each of `pairs` to the cut of greatest φ: the one least in the way of the `singles`."""
    for option in pairs:
        first, last = _cuts(problem, option)
        if first < last:
            stride = 1 if last - first <= _LONG_LEG else (last - first) // _LONG_LEG_CUTS
            count = (last - first) // stride + 1
            for row in range(count):
                _cut_at(problem, catalog, option, first + row * stride)
                measure(problem, catalog, singles, option, table[row])
            weigh(table, count, weights)
            _cut_at(problem, catalog, option, first + greatest(table, count) * stride)
