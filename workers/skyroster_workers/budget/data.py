"""Storage in the program. Data flows from period to period until it is sent, in one chain for each deadline."""

from typing import NamedTuple

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster_workers.budget.cuts import Cuts, Marks
from skyroster_workers.budget.program import Program
from skyroster_workers.budget.slices import Slices
from skyroster_workers.problem.tables import Indices, Problem, Table
from skyroster_workers.visibility.runs import spread

_ROUNDING_GBIT = 1e-6
_MOST_DEADLINES = 500


class DataRows(NamedTuple):
    sent: Indices
    """For each period: no more is sent than the contacts have room for."""
    held: Indices
    """For each cut: no more is held than there is room for, or at the last one, than may be left."""
    left: Indices
    """The variables of what each satellite holds at the end."""


def changes(problem: Problem, windows: Table) -> Marks:
    """The deadlines that fall within `windows`."""
    dues_s = problem.resources.stores.images["due_s"]
    dues = Cuts(Cuts((0, dues_s[np.isfinite(dues_s)])).thinned(_MOST_DEADLINES))
    inside, found = dues.between(0, windows["first_s"], windows["last_s"])
    return windows["satellite"][inside], dues.start_s[found]


def on_board(problem: Problem) -> tuple[Indices, Table]:
    """The images that history leaves, and whose they are."""
    rows, images = problem.resources.stores
    owners, places = spread(rows["end_image"] - rows["first_image"])
    return owners, images[rows["first_image"][owners] + places]


def initial_gbit(problem: Problem) -> Floats:
    owners, images = on_board(problem)
    return np.bincount(owners, images["gbit"], len(problem.satellites)).astype(float)


def _limits_gbit(problem: Problem, periods: Cuts) -> Floats:
    """For each cut. History may have left more than the capacity."""
    stores = problem.resources.stores.rows[periods.line]
    capacity: Floats = np.maximum(stores["capacity_gbit"], initial_gbit(problem)[periods.line])
    return np.asarray(np.where(periods.last, np.minimum(capacity, stores["final_gbit"]), capacity))


class Inflow(NamedTuple):
    """Data that comes on board if a variable is 1."""

    variable: Indices
    satellite: Indices
    ready_s: Floats
    due_s: Floats
    gbit: Floats


def inflow_of(problem: Problem, looks: Table) -> Inflow:
    rows, images = problem.resources.stores
    looks = looks[rows["present"][looks["satellite"]]]
    gbit = (looks["end_s"] - looks["start_s"]) * looks["count"] * rows["imaging_gbit_s"][looks["satellite"]]
    return Inflow(looks["offer"], looks["satellite"], looks["end_s"], images["due_s"][looks["request"]], gbit)


def usual_gbit(sizes: Floats) -> float:
    return float(np.median(np.abs(sizes))) if len(sizes) else 1.0


def room_gbit(problem: Problem, slices: Slices) -> Floats:
    return np.asarray(slices.length_s * problem.resources.stores.rows["downlink_gbit_s"][slices.of["satellite"]])


def ends_of(problem: Problem, periods: Cuts) -> Indices:
    """The last cut of each satellite that has storage."""
    return np.flatnonzero(periods.last & problem.resources.stores.rows["present"][periods.line])


def constrain(program: Program, problem: Problem, periods: Cuts, slices: Slices, *inflows: Inflow) -> DataRows:
    stores = problem.resources.stores.rows
    variable, satellite, ready_s, due_s, gbit = map(np.concatenate, zip(*inflows, strict=True))
    unit = usual_gbit(gbit)
    sent, held = program.rows(len(periods), 0, unit), program.rows(len(periods), _limits_gbit(problem, periods), unit)
    program.add(sent[slices.period], slices.on, -room_gbit(problem, slices))

    # A chain is known by its last period, which is the empty one for data without a deadline.
    in_view = np.bincount(slices.period, minlength=len(periods)) > 0
    last_in_view = np.maximum.accumulate(np.arange(len(periods)) * in_view)
    entry = periods.cell_at(satellite, ready_s)
    exit_ = np.maximum(entry, last_in_view[periods.cell_at(satellite, np.nextafter(due_s, -np.inf))])
    exit_ = np.where(np.isfinite(due_s), exit_, periods.after(satellite, np.inf) - 1)
    ends, present = np.flatnonzero(periods.last), stores["present"][periods.line]
    begins = np.arange(1, len(periods) + 1)
    begins[ends] = np.where(present[ends], np.flatnonzero(periods.first), begins[ends])
    np.minimum.at(begins, exit_, entry)
    lengths = np.arange(1, len(periods) + 1) - begins - (periods.last & present)
    chain, further = spread(lengths)
    period, offset = begins[chain] + further, np.cumsum(lengths) - lengths - begins

    initial = np.where(periods.last[chain] & (further == 0), initial_gbit(problem)[periods.line[chain]], 0)
    balance = program.rows(len(chain), -initial, unit)
    program.add(balance[offset[exit_] + entry], variable, gbit)
    sending = np.flatnonzero(in_view[period])
    amounts = program.variables(len(sending), unit=unit)
    program.add(balance[sending], amounts, -1)
    program.add(sent[period[sending]], amounts)
    keeping = np.flatnonzero(period < chain)
    amounts, onward = program.variables(len(keeping), unit=unit), ~periods.last[period[keeping] + 1]
    program.add(balance[keeping], amounts, -1)
    program.add(balance[keeping[onward] + 1], amounts[onward])
    program.add(held[period[keeping] + 1], amounts)
    return DataRows(sent, held, amounts[~onward])


def tolls(problem: Problem, periods: Cuts, sending: Floats, holding: Floats) -> tuple[Floats, Floats]:
    """A toll for each leg, and for each satellite what its tolls may add up to beyond the price of its contacts.

    A gigabit pays `holding` at each cut that it waits through, and `sending` in the period in which it goes down.
    Its toll is the cheapest such way that meets its deadline.
    """
    (stores, images), legs, initial = problem.resources.stores, problem.legs, initial_gbit(problem)
    per_look = np.zeros(len(legs))
    allowed = periods.sums(holding * (_limits_gbit(problem, periods) + _ROUNDING_GBIT), len(stores))
    flyers = problem.passes["satellite"][legs["pass_"]]
    for index in np.flatnonzero(stores["present"]):
        first, end = np.searchsorted(periods.line, [index, index + 1])
        waited = np.cumsum(holding[first:end])
        price = np.append(sending[first : end - 1], 0) + waited - waited[:, None]
        price[np.tril_indices(end - first, -1)] = np.inf
        price = np.minimum.accumulate(price, axis=1)  # By the period in which it is ready, and its last.
        allowed[index] -= max(0, initial[index] - _ROUNDING_GBIT) * price[0, -1]

        own, step_s = (
            legs[(mine := slice(*np.searchsorted(flyers, [index, index + 1])))],
            problem.satellites[index].step_s,
        )
        soonest, latest = (periods.cell_at(index, (own[name] + own["duration"]) * step_s) for name in ("first", "last"))
        due_s = images["due_s"][own["request"]]
        exit_ = np.where(np.isfinite(due_s), periods.cell_at(index, np.nextafter(due_s, -np.inf)), end - 1)
        owners, further = spread(latest - soonest + 1)
        least = np.full(len(own), np.inf)
        np.minimum.at(least, owners, price[soonest[owners] + further - first, exit_[owners] - first])
        per_look[mine] = least * own["duration"] * step_s * stores[index].imaging_gbit_s
    return per_look, allowed
