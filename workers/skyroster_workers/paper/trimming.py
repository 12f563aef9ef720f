"""Section 2.3: cutting a pair's windows to one span, as long as the greatest gap, so that any two starts will do."""

from skyroster_workers.jit import inlined, kernel
from skyroster_workers.paper.catalog import Catalog, Floats, Roster, confine, factor_at
from skyroster_workers.paper.factors import Weights, greatest, measure, weigh
from skyroster_workers.problem.tables import NONE, Ints, Problem
from skyroster_workers.schedule.edits import score_of


@inlined
def _cuts(problem: Problem, choice: int) -> tuple[int, int]:
    """The first and last step at which a pair's span may begin. They are equal if there is nothing to choose."""
    a, b = problem.windows[problem.choices[choice].window], problem.windows[problem.choices[choice].partner]
    max_gap = problem.tiers[-1].max_gap
    first = max(min(a.first, b.first), max(a.first, b.first) - max_gap)
    return first, max(first, min(min(a.last, b.last), max(a.last, b.last) - max_gap))


@kernel
def _cut_at(problem: Problem, catalog: Catalog, index: int, cut: int) -> None:
    """Trim a pair. It is ranked by the gap between its windows' starts, as in the paper's figure 1."""
    a, b, choice = catalog.visits[2 * index], catalog.visits[2 * index + 1], problem.choices[index]
    for visit in (a, b):
        confine(problem, visit, cut, cut + problem.tiers[-1].max_gap)
    earned = problem.requests[choice.request].value * factor_at(problem, abs(a.lo - b.lo))
    catalog.worths[index] = score_of(problem, choice, earned)


@kernel
def describe(problem: Problem, catalog: Catalog) -> None:
    """Fill in the catalog, with each pair at its first cut, which takes the end off the later window (E2)."""
    for index, choice in enumerate(problem.choices):
        for side, window in enumerate((choice.window, choice.partner)):
            visit = catalog.visits[2 * index + side]
            visit.request, visit.window = choice.request, window
            visit.pass_ = NONE if window == NONE else problem.windows[window].pass_
        if choice.partner == NONE:
            whole = problem.windows[choice.window]
            confine(problem, catalog.visits[2 * index], whole.first, whole.last)
            catalog.worths[index] = score_of(problem, choice, choice.worth)
        else:
            _cut_at(problem, catalog, index, _cuts(problem, index)[0])


@kernel
def trim(problem: Problem, catalog: Catalog, singles: Roster, pairs: Ints, weights: Weights, table: Floats) -> None:
    """Move each of `pairs` to the cut of greatest φ: the one least in the way of the `singles`."""
    for choice in pairs:
        first, last = _cuts(problem, choice)
        if first < last:
            count = last - first + 1
            for row in range(count):
                _cut_at(problem, catalog, choice, first + row)
                measure(problem, catalog, singles, choice, table[row])
            weigh(table, count, weights)
            _cut_at(problem, catalog, choice, first + greatest(table, count))
