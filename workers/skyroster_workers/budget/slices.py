"""Contacts as variables: each window over a station is cut into slices, and each slice is on or off."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.orbits import Floats
from skyroster_workers.budget.cuts import Cuts, Marks
from skyroster_workers.budget.program import Program
from skyroster_workers.problem.tables import Indices, Table


class Slices(NamedTuple):
    """In order of window and time."""

    window: Indices
    of: Table
    """The row of its window."""
    start_s: Floats
    end_s: Floats
    period: Indices
    on: Indices
    """The variable that says whether a contact holds it."""
    begins: Indices
    """The variable that says whether one begins with it."""

    @property
    def length_s(self) -> Floats:
        return self.end_s - self.start_s

    @property
    def first(self) -> NDArray[np.bool_]:
        return np.asarray(np.diff(self.window, prepend=-1) != 0)


def handovers(windows: Table, spacing_s: float, *more: Marks) -> Cuts:
    """For each station, times at which an antenna may pass from one contact to the set-up of the next.

    They are where windows begin and end, and `more`; of those within one `spacing_s`, the first.
    """
    stations = windows["station"]
    every = Cuts((stations, windows["last_s"]), (stations, windows["first_s"] - windows["setup_s"]), *more)
    kept = every.first | every.last | (np.diff(every.start_s // spacing_s, prepend=0) != 0)
    return Cuts((every.line[kept], every.start_s[kept]))


def cut_slices(program: Program, windows: Table, periods: Cuts, antennas: Cuts, *more: Marks) -> Slices:
    """Cut at the satellite's `periods`, the station's handovers, and the marks in `more`, whose lines are windows."""
    places, first_s, last_s, setup_s = (
        np.arange(len(windows)),
        windows["first_s"],
        windows["last_s"],
        windows["setup_s"],
    )
    marks = [(places, first_s), (places, last_s), *more]
    for cuts, lines, shift_s in (
        (periods, "satellite", 0 * setup_s),
        *((antennas, "station", k * setup_s) for k in (0, 1)),
    ):
        inside, found = cuts.between(windows[lines], first_s - shift_s, last_s - shift_s)
        marks.append((inside, cuts.start_s[found] + shift_s[inside]))
    cuts = Cuts(*marks)
    window, start_s, end_s = (column[~cuts.last] for column in (cuts.line, cuts.start_s, cuts.end_s))
    of, first = windows[window], cuts.first[~cuts.last]
    on = program.variables(len(window), most=1, whole=True)
    begins = program.variables(len(window), most=first | ~of["under_way"])
    rows = program.rows(len(window))
    program.add(rows, on)
    program.add(rows, begins, -1)
    program.add(rows[~first], on[~first] - 1, -1)
    return Slices(window, of, start_s, end_s, periods.cell_at(of["satellite"], start_s), on, begins)


def share_antennas(program: Program, slices: Slices, cells: Cuts, limits: Floats) -> Indices:
    """Rows that limit how many antennas are in use, on average, in each cell."""
    rows, stations = program.rows(len(cells), limits), slices.of["station"]
    for variables, start_s, end_s in (
        (slices.on, slices.start_s, slices.end_s),
        (slices.begins, slices.start_s - slices.of["setup_s"], slices.start_s),
    ):
        users, used, lasting_s = cells.overlaps(stations, start_s, end_s)
        program.add(rows[used], variables[users], lasting_s / cells.length_s[used])
    return rows


def one_at_a_time(program: Program, slices: Slices, cells: Cuts) -> Indices:
    """Rows that give a satellite at most one contact, on average, in each cell."""
    rows = program.rows(len(cells), 1)
    users, used, lasting_s = cells.overlaps(slices.of["satellite"], slices.start_s, slices.end_s)
    program.add(rows[used], slices.on[users], lasting_s / cells.length_s[used])
    return rows


def last_long_enough(program: Program, slices: Slices) -> None:
    until_s = slices.start_s + slices.of["least_s"]
    program.most[slices.begins[until_s > slices.of["last_s"]]] = 0
    begun, needed = Cuts((slices.window, slices.start_s)).between(slices.window, slices.start_s, until_s)
    rows = program.rows(len(slices.on))
    program.add(rows, slices.on, -1)
    program.add(rows[needed], slices.begins[begun])


def best_surpluses(slices: Slices, gains: Floats, setups: Floats, windows: int) -> Floats:
    """For each window, the most that its contacts could gain, given each slice's gain and the cost of a set-up."""
    place = np.arange(len(gains)) - np.searchsorted(slices.window, slices.window)
    order = np.argsort(place, kind="stable")
    best, going = np.zeros(windows), np.full(windows, -np.inf)
    for each in np.split(order, np.cumsum(np.bincount(place))):
        own = slices.window[each]
        going[own] = np.maximum(going[own], best[own] - setups[each]) + gains[each]
        best[own] = np.maximum(best[own], going[own])
    return best
