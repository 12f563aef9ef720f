"""Tolls on looks, which stand in for the resources in the bound.

Whatever the multipliers, no valid plan's looks pay more than `total`: that is worked out here from the multipliers
alone. The program serves only to find good ones.
"""

import functools
import math
import time
from typing import NamedTuple

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster_workers.budget import data, energy
from skyroster_workers.budget.offers import constrain_offers, draw_offers, usual_turns_s, usual_worth
from skyroster_workers.budget.periods import cut_periods
from skyroster_workers.budget.program import Program
from skyroster_workers.budget.saddle import Saddle
from skyroster_workers.budget.slices import best_surpluses, cut_slices, handovers, one_at_a_time, share_antennas
from skyroster_workers.downlink.ground import Downlink
from skyroster_workers.problem.prepared import Prepared
from skyroster_workers.problem.tables import Indices, Problem
from skyroster_workers.rules.resources import drain_in_contact
from skyroster_workers.schedule.state import Solution

_FEW_VARIABLES, _STEPS = 4000, 800
_MOST_OFFERS = 60_000
_MOST_SLICES = 3000
_OWED_COST = 20
"""In usual looks, for the data of one."""


class Tolls(NamedTuple):
    per_look: Floats
    """For each leg."""
    per_turn_s: Floats
    """For each leg: on each second of the slew just before a look in it."""
    total: float

    def surpluses(self, problem: Problem, turning: bool = False) -> Floats:
        """For each request, the most that it earns beyond its tolls; if `turning`, beyond those of usual slews too."""
        options, requests, per_look = problem.options, problem.requests, self.per_look
        if turning:
            per_look = (
                per_look + self.per_turn_s * usual_turns_s(problem)[problem.passes["satellite"][problem.legs["pass_"]]]
            )
        surpluses = requests["ceiling"] * requests["thinned"]
        np.maximum.at(
            surpluses, options["request"], options["ceiling"] - np.append(per_look, 0)[options["legs"]].sum(axis=1)
        )
        return np.asarray(surpluses)


def opening(prepared: Prepared, *, seconds: float = math.inf) -> Floats:
    """Good multipliers. Any that are not negative give true tolls, and so does a mean of several."""
    return prepared.derived(_Tariff).opening(time.perf_counter() + seconds)


def of(prepared: Prepared, multipliers: Floats) -> Tolls:
    return prepared.derived(_Tariff).tolls(multipliers.tobytes())


def moved(
    prepared: Prepared, multipliers: Floats, legs: Indices, starts: Indices, slews_s: Floats, step: float
) -> Floats:
    """Better multipliers, given the looks that were chosen at these. `step` should fall from about 1 towards 0."""
    return prepared.derived(_Tariff).moved(multipliers, (legs, starts, slews_s), step)


class _Tariff:
    """What the multipliers are prices of.

    In order: for each period, sending, holding, energy and time in contact; and for each cell of a station, an antenna.
    """

    def __init__(self, prepared: Prepared) -> None:
        self._problem, self._downlink = problem, downlink = prepared.outline, prepared.derived(Downlink.of)
        legs, windows = problem.legs, downlink.windows
        ends = problem.passes["satellite"][legs["pass_"]], (legs["last"] + legs["duration"] + 1) * downlink.step_s
        self._periods = cut_periods(problem, downlink, problem.satellites["tied"], windows, ends)
        spacing_s = 2 * np.sum(windows["last_s"] - windows["first_s"]) / _MOST_SLICES
        self._cells = handovers(windows, max(downlink.step_s, spacing_s))
        self._slices = cut_slices(Program(), windows, self._periods, self._cells)
        self._supply_wh = energy.supply_wh(problem, self._periods, generous=True)
        self.tolls = functools.lru_cache(2)(self._tolls)

    def opening(self, deadline: float) -> Floats:
        problem, periods, program = self._problem, self._periods, Program()
        everyone, wanted = np.ones(len(problem.satellites), bool), np.ones(len(problem.requests), bool)
        offers = draw_offers(problem, Solution.empty(problem), everyone, wanted, _MOST_OFFERS, np.random.default_rng(0))
        worths, unit = problem.options["worth"][offers.options], usual_worth(problem)
        program.variables(len(worths), worths * offers.counts / unit, 1)
        constrain_offers(program, problem, offers)
        looks = offers.looks[problem.satellites["tied"][offers.looks["satellite"]]]
        slices = cut_slices(program, self._downlink.windows, periods, self._cells)
        flows = data.constrain(program, problem, periods, slices, inflow := data.inflow_of(problem, looks))
        # A satellite that cannot drain its store takes no look, but must not make the whole program infeasible.
        owed = program.variables(len(flows.left), -_OWED_COST / (gbit := data.usual_gbit(inflow.gbit)), unit=gbit)
        program.add(flows.held[data.ends_of(problem, periods)], owed, -1)
        rows = [
            flows.sent,
            flows.held,
            energy.constrain(program, problem, periods, slices, looks, generous=True),
            one_at_a_time(program, slices, periods),
            share_antennas(program, slices, self._cells, self._downlink.antennas[self._cells.line].astype(float)),
        ]
        if (prices := program.exact_prices() if len(program.gains) <= _FEW_VARIABLES else None) is None:
            saddle = Saddle(program)
            saddle.advance(_STEPS, deadline)
            prices = saddle.prices
        return np.asarray(prices[np.concatenate(rows)] * unit)

    def moved(self, multipliers: Floats, looks: tuple[Indices, Indices, Floats], step: float) -> Floats:
        """Prices of energy follow each period's demand. The others, which antennas tie together, move as one."""
        own, charged = slice(2 * len(self._periods), 3 * len(self._periods)), self.tolls(multipliers.tobytes())
        paid = charged.per_look[looks[0]].sum() + charged.per_turn_s[looks[0]] @ looks[2]
        scale = math.exp(step * min(1.0, paid / charged.total - 1)) if charged.total else 1.0
        prices = energy.rebalanced(self._problem, self._periods, multipliers[own], self._supply_wh, looks, step)
        moved = scale * multipliers
        moved[own] = np.where(drain_in_contact(self._problem)[self._periods.line], moved[own], prices)
        return moved

    def _tolls(self, multipliers: bytes) -> Tolls:
        problem, periods, cells, slices = self._problem, self._periods, self._cells, self._slices
        sending, holding, charging, talking, antenna = np.split(
            np.frombuffer(multipliers), len(periods) * np.arange(1, 5)
        )
        in_view = np.bincount(slices.period, minlength=len(periods)) > 0
        charging = charging * (energy.is_limited(problem)[periods.line] & ~periods.last)
        data_tolls, data_allowed = data.tolls(problem, periods, np.where(in_view, sending, np.inf), holding)
        energy_tolls, per_turn_s, energy_allowed = energy.tolls(problem, periods, charging, self._supply_wh)

        def antenna_cost(start_s: Floats, end_s: Floats) -> Floats:
            users, used, lasting_s = cells.overlaps(slices.of["station"], start_s, end_s)
            costs = np.bincount(users, antenna[used] * lasting_s / cells.length_s[used], len(start_s))
            return np.where(slices.of["under_way"], 0.0, costs)

        gains = data.room_gbit(problem, slices) * sending[slices.period]
        gains -= energy.contact_wh(problem, slices) * charging[slices.period]
        gains -= talking[slices.period] * slices.length_s / periods.length_s[slices.period]
        gains -= antenna_cost(slices.start_s, slices.end_s)
        setups, windows = antenna_cost(slices.start_s - slices.of["setup_s"], slices.start_s), self._downlink.windows
        surplus = np.bincount(
            windows["satellite"], best_surpluses(slices, gains, setups, len(windows)), len(data_allowed)
        )
        # The rules on what is left do not bind a satellite without new looks, but it pays no tolls either.
        own = np.maximum(0, data_allowed + energy_allowed + surplus + periods.sums(talking, len(surplus)))
        total = math.fsum(own) + math.fsum(antenna * self._downlink.antennas[cells.line])
        dearest = 2 * problem.requests["ceiling"].max(initial=0)
        return Tolls(np.minimum(data_tolls + energy_tolls, dearest), per_turn_s, total * (1 + 1e-12))
