"""The program that deals some windows afresh, with the other contacts as they are."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.orbits import Floats
from skyroster_workers.budget import data, energy
from skyroster_workers.budget.cuts import Cuts, Marks
from skyroster_workers.budget.offers import Offers, constrain_offers, usual_worth
from skyroster_workers.budget.periods import cut_periods
from skyroster_workers.budget.program import Program
from skyroster_workers.budget.slices import (
    Slices,
    cut_slices,
    handovers,
    last_long_enough,
    one_at_a_time,
    share_antennas,
)
from skyroster_workers.downlink.ground import Downlink, Span, future_spans
from skyroster_workers.downlink.ranks import Weights, rank_history, weights_of
from skyroster_workers.problem.tables import NONE, Indices, Problem, Table
from skyroster_workers.rules.resources import guards_s

FEW_OFFERS = 120
"""Up to this many are taken whole or not at all."""
_FEW_SLICES = 48
"""Windows are cut evenly until there are about this many."""
_MOST_SLICES = 1500

_LEFT_COST, _CONTACT_COST = 1e-3, 1e-4
"""As shares of a usual look's worth: for the data of a look that is never sent, and for a contact."""


class Scope(NamedTuple):
    """What a deal may change."""

    satellites: NDArray[np.bool_]
    windows: NDArray[np.bool_]
    kept: list[Span]
    change_cost: float
    """Of dropping one of `kept`, and of adding any other contact, as a share of a usual look's worth."""


class Model:
    def __init__(
        self,
        problem: Problem,
        downlink: Downlink,
        contacts: Table,
        scope: Scope,
        offers: Offers,
        random: np.random.Generator,
    ) -> None:
        self._problem, self._downlink, self._scope, self._random = problem, downlink, scope, random
        self.program, contacts = Program(), contacts[contacts["window"] != NONE]
        self._others = contacts[~scope.windows[contacts["window"]]]
        # These satellites' other contacts take part as windows that must be used in full.
        fixed = self._others[scope.satellites[self._others["satellite"]]]
        self._places, self._free = np.append(np.flatnonzero(scope.windows), fixed["window"]), int(scope.windows.sum())
        self._windows = windows = downlink.windows[self._places]
        windows["first_s"][self._free :], windows["last_s"][self._free :] = fixed["start_s"], fixed["end_s"]

        program, looks = self.program, offers.looks
        weights = self._offer(offers)
        periods = cut_periods(problem, downlink, scope.satellites, windows, (looks["satellite"], looks["end_s"]))
        marks = (
            self._edges([*future_spans(contacts), *scope.kept]),
            self._guard_marks(looks[program.whole[looks["offer"]]]),
        )
        self._slices = slices = cut_slices(program, windows, periods, self._handovers(), *marks)
        program.least[slices.on[slices.window >= self._free]] = 1
        program.gains[slices.begins] = -_CONTACT_COST - scope.change_cost
        self._keep_apart(slices)
        self._keep_guards(slices, looks)
        self._reward_keeping(slices)
        energy.constrain(program, problem, periods, slices, looks, generous=False)
        new = data.inflow_of(problem, looks)
        flows = rank_history(program, problem, downlink, periods, slices, new, weights)
        program.gains[flows.left] -= _LEFT_COST / data.usual_gbit(new.gbit)
        if offers.barred.any():  # What stood in their way may have been a contact's time or energy.
            program.gains[slices.on] -= 2 * _LEFT_COST * data.room_gbit(problem, slices) / data.usual_gbit(new.gbit)

    def spans(self, amounts: Floats, least: float = 0.5) -> list[Span]:
        """The contacts in the open windows, made of the slices that are on by more than `least`; the surest first."""
        slices, shares = self._slices, amounts[self._slices.on]
        on = (shares > least) & (slices.window < self._free)
        joined = on & np.roll(on, 1) & ~slices.first
        begins, ends = on & ~joined, on & ~np.roll(joined, -1)
        sureness = np.bincount(np.cumsum(begins)[on] - 1, (shares * slices.length_s)[on])
        order = np.argsort(-sureness / (slices.end_s[ends] - slices.start_s[begins]), kind="stable")
        columns = self._places[slices.window[begins]], slices.start_s[begins], slices.end_s[ends]
        return list(zip(*(column[order].tolist() for column in columns), strict=True))

    def hold(self, spans: Iterable[Span], and_no_more: bool = False) -> None:
        """Make the program keep these contacts."""
        slices = self._slices
        cells = Cuts((slices.window, np.array([slices.start_s, slices.end_s])))
        shares = (cells.covered_s(*self._own(spans))[~cells.last] / slices.length_s)[slices.window < self._free]
        self.program.least[slices.on[: len(shares)]] = shares
        if and_no_more:
            self.program.most[slices.on[: len(shares)]] = shares

    def _offer(self, offers: Offers) -> Weights:
        problem, options, few = self._problem, self._problem.options[offers.options], len(offers.options) <= FEW_OFFERS
        gains = (options["worth"] + options["loyalty"]) * offers.counts / usual_worth(problem)
        weights, urgent = weights_of(problem, gains), problem.requests["priority"][options["request"]] > 0
        gains = gains + weights.of_requests(problem, options["request"])
        self.program.variables(len(gains), gains, ~offers.barred, few | urgent)
        constrain_offers(self.program, problem, offers)
        return weights

    def _own(self, spans: Iterable[Span]) -> tuple[Indices, Floats, Floats]:
        """Those of `spans` that are in open windows, with the windows' places here."""
        windows, starts_s, ends_s = np.array(list(spans), float).reshape(-1, 3).T
        own = np.isin(windows, self._places[: self._free])
        return np.searchsorted(self._places[: self._free], windows[own]), starts_s[own], ends_s[own]

    def _edges(self, spans: list[Span]) -> Marks:
        windows, starts_s, ends_s = self._own(spans)
        return windows, np.array([starts_s, ends_s])

    def _handovers(self) -> Cuts:
        windows, step_s = self._windows[: self._free], self._downlink.step_s
        lasting_s = windows["last_s"] - windows["first_s"]
        even_s = math.ceil(lasting_s.sum() / _FEW_SLICES / step_s) * step_s
        counts = (lasting_s // even_s).astype(int) + (self._random.random(len(windows)) < lasting_s % even_s / even_s)
        places = np.repeat(np.arange(len(windows)), counts)
        shares = (
            np.arange(len(places)) - np.searchsorted(places, places) + self._random.random(len(windows))[places]
        ) / counts[places]
        even = windows["station"][places], (windows["first_s"][places] + shares * lasting_s[places]) // step_s * step_s
        booked = self._downlink.bookings(self._others)
        stations = np.tile(booked["station"], 2)
        edges_s = np.append(booked["start_s"] // step_s, np.ceil(booked["end_s"] / step_s)) * step_s
        spacing_s = max(step_s, lasting_s.sum() / _MOST_SLICES * self._random.uniform(1, 2))
        return handovers(windows, spacing_s, even, (stations, edges_s))

    def _guard_marks(self, looks: Table) -> Marks:
        """Where a contact would have to end, or could start, for the sake of one of `looks`."""
        guard_s, step_s = guards_s(self._problem)[looks["satellite"]], self._downlink.step_s
        looks, guard_s = looks[guard_s >= 0], np.ceil(guard_s[guard_s >= 0] / step_s) * step_s
        cuts = Cuts((looks["satellite"], np.array([looks["start_s"] - guard_s, looks["end_s"] + guard_s])))
        inside, found = cuts.between(self._windows["satellite"], self._windows["first_s"], self._windows["last_s"])
        return inside, cuts.start_s[found]

    def _keep_apart(self, slices: Slices) -> None:
        """Rule 11. In cells that no slice or set-up ends within, an average is exact."""
        of, elsewhere = (
            slices.of,
            self._downlink.bookings(self._others[~self._scope.satellites[self._others["satellite"]]]),
        )
        times_s = np.array([slices.start_s - of["setup_s"], slices.start_s, slices.end_s])
        cells = Cuts(
            (of["station"], times_s), (elsewhere["station"], np.array([elsewhere["start_s"], elsewhere["end_s"]]))
        )
        busy = cells.covered_s(elsewhere["station"], elsewhere["start_s"], elsewhere["end_s"]) / np.maximum(
            1e-9, cells.length_s
        )
        share_antennas(self.program, slices, cells, np.maximum(0, self._downlink.antennas[cells.line] - np.round(busy)))
        one_at_a_time(self.program, slices, Cuts((of["satellite"], times_s[1:])))
        last_long_enough(self.program, slices)

    def _keep_guards(self, slices: Slices, looks: Table) -> None:
        guard_s = guards_s(self._problem)[looks["satellite"]]
        looks, guard_s = looks[guard_s >= 0], guard_s[guard_s >= 0]
        cells = Cuts((slices.of["satellite"], np.array([slices.start_s, slices.end_s])))
        near, crossed, _ = cells.overlaps(looks["satellite"], looks["start_s"] - guard_s, looks["end_s"] + guard_s)
        users, used, _ = cells.overlaps(slices.of["satellite"], slices.start_s, slices.end_s)
        near, crossed = near[np.isin(crossed, used)], crossed[np.isin(crossed, used)]
        talking, rows = self.program.variables(len(cells), most=1), self.program.rows(len(cells))
        self.program.add(rows[used], slices.on[users])
        self.program.add(rows, talking, -1)
        rows = self.program.rows(len(near), 1)
        self.program.add(rows, [talking[crossed], looks["offer"][near]])

    def _reward_keeping(self, slices: Slices) -> None:
        """A contact that stays exactly as it is earns back the cost of its beginning, and as much again."""
        (windows, starts_s, ends_s), program = self._own(self._scope.kept), self.program
        cost = max(self._scope.change_cost, _LEFT_COST)
        stays, starts = program.variables(len(windows), 2 * cost, 1), Cuts((slices.window, slices.start_s))
        owners, inner = starts.between(windows, starts_s, ends_s)
        program.add(program.rows(len(owners)), [stays[owners], slices.on[inner]], [[1], [-1]])
        for beside in starts.after(windows, starts_s) - 1, starts.after(windows, ends_s):
            there = np.flatnonzero(np.append(slices.window, NONE)[beside] == windows)
            program.add(program.rows(len(there), 1), [stays[there], slices.on[beside[there]]])
