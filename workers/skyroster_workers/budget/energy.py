"""The battery in the program. Charge is carried from period to period, between empty and full."""

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.orbits import Floats
from skyroster_workers.budget.cuts import Cuts, Marks
from skyroster_workers.budget.offers import usual_turns_s, usual_worth
from skyroster_workers.budget.program import Program
from skyroster_workers.budget.slices import Slices
from skyroster_workers.problem.tables import Indices, Problem, Table
from skyroster_workers.rules.battery import RESERVE_WH
from skyroster_workers.rules.slews import slew_s

_EDGE_DOUBT_S = 5.5
"""How much further than the planner a checker may take the sunlight to reach, at each edge of a shadow."""
_CHECKER_TOLERANCE_WH = 0.5
_LEAST_SLEW_SHARE, _MOST_TOLLED_STARTS = 0.15, 150_000
_LEAST_PRICE = 0.2
"""A step moves a price as if a look's energy cost at least this share of its worth."""


def is_limited(problem: Problem) -> NDArray[np.bool_]:
    """For each satellite."""
    return np.asarray(problem.resources.batteries.rows["present"])


def _pays_for_slews(problem: Problem) -> NDArray[np.bool_]:
    """For each satellite. Tolls on slews make sweeps slow, so they are waived where they are small or legs are many."""
    batteries, legs = problem.resources.batteries.rows, problem.legs
    flyers = problem.passes["satellite"][legs["pass_"]]
    looking_s = np.bincount(flyers, legs["duration"], len(batteries)) * problem.satellites["step_s"]
    slewing_s = np.bincount(flyers, minlength=len(batteries)) * usual_turns_s(problem)
    pays = batteries["slew_w"] * slewing_s > _LEAST_SLEW_SHARE * batteries["imaging_w"] * looking_s
    return np.asarray(pays & (np.sum((legs["last"] - legs["first"] + 1)[pays[flyers]]) <= _MOST_TOLLED_STARTS))


def changes(problem: Problem) -> Marks:
    """Sunrises and sunsets."""
    rows, edges_s, _ = problem.resources.batteries
    return np.searchsorted(rows["first_edge"], np.arange(len(edges_s)), "right") - 1, edges_s


def supply_wh(problem: Problem, periods: Cuts, generous: bool) -> Floats:
    """What each period adds to the charge without looks or contacts; the first also has the initial charge."""
    rows, edges_s, _ = problem.resources.batteries
    supply = np.zeros(len(periods))
    for index in np.flatnonzero(rows["present"] & np.isin(np.arange(len(rows)), periods.line)):
        battery, (first, end) = rows[index], np.searchsorted(periods.line, [index, index + 1])
        own_s = edges_s[battery.first_edge :]
        own_s = own_s[: np.argmax(own_s == np.inf) + 1]
        rise_s, set_s = own_s[:-1:2] - generous * _EDGE_DOUBT_S, own_s[1::2] + generous * _EDGE_DOUBT_S
        times_s = np.append(battery.charged_s, np.maximum(battery.charged_s, periods.start_s[first + 1 : end]))
        lit_s = (np.clip(times_s[:, None], rise_s, set_s) - np.maximum(rise_s, -_EDGE_DOUBT_S)).sum(axis=1)
        supply[first : end - 1] = np.diff(lit_s * battery.charge_w - times_s * battery.idle_w) / 3600
        doubt_wh = np.count_nonzero(np.abs(own_s) < battery.charged_s) * _EDGE_DOUBT_S * battery.charge_w / 3600
        supply[first] += (
            battery.ample_wh + doubt_wh + _CHECKER_TOLERANCE_WH if generous else battery.initial_wh - RESERVE_WH
        )
    return supply


def contact_wh(problem: Problem, slices: Slices) -> Floats:
    batteries = problem.resources.batteries.rows[slices.of["satellite"]]
    lasting_s = np.maximum(0, slices.end_s - np.maximum(slices.start_s, batteries["charged_s"]))
    return np.asarray(lasting_s * batteries["downlink_w"] / 3600)


def constrain(
    program: Program, problem: Problem, periods: Cuts, slices: Slices, looks: Table, generous: bool
) -> Indices:
    """Returns a row for each period. Where a satellite would run flat with nothing to do, it gets what it lacks."""
    batteries, supply = problem.resources.batteries.rows, supply_wh(problem, periods, generous)
    full_wh = np.maximum(0, batteries["capacity_wh"] - RESERVE_WH)[periods.line]
    charged, level_wh = np.flatnonzero(batteries["present"][periods.line] & ~periods.last), 0.0
    for period in charged:
        level_wh = supply[period] + (0 if periods.first[period] else level_wh)
        supply[period] -= min(0, level_wh)
        level_wh = min(max(0, level_wh), full_wh[period])
    own = batteries[looks["satellite"]]
    turns_s = looks["turn_s"] * (_pays_for_slews(problem)[looks["satellite"]] | (not generous))
    used_wh = (own["imaging_w"] * (looks["end_s"] - looks["start_s"]) + own["slew_w"] * turns_s) / 3600
    used_wh *= looks["count"]
    unit = float(np.median(used_wh[used_wh > 0])) if used_wh.any() else 1.0
    rows = program.rows(len(periods), supply, unit)
    levels = program.variables(len(charged), most=full_wh[charged], unit=unit)
    program.add(rows[charged], levels)
    program.add(rows[charged + 1], levels, -1)
    program.add(rows[slices.period], slices.on, contact_wh(problem, slices))
    program.add(rows[periods.cell_at(looks["satellite"], looks["start_s"])], looks["offer"], used_wh)
    return rows


def tolls(problem: Problem, periods: Cuts, prices: Floats, supply: Floats) -> tuple[Floats, Floats, Floats]:
    """For each leg, tolls on a look and on a second of its slew; and what each satellite's tolls may add up to.

    `prices` are of a watt-hour in each period. Charge that is carried into a dearer period is worth the difference.
    """
    batteries, legs = problem.resources.batteries.rows, problem.legs
    per_look, per_turn_s = np.zeros((2, len(legs)))
    flyers = problem.passes["satellite"][legs["pass_"]]
    ours = np.flatnonzero(batteries["present"][flyers])
    legs, flyers, step_s = legs[ours], flyers[ours], problem.satellites["step_s"][flyers[ours]]
    first_s, last_s, lasting_s = legs["first"] * step_s, legs["last"] * step_s, legs["duration"] * step_s
    turning_s = np.array([slew_s(satellite, 180.0) for satellite in problem.satellites])[flyers]
    per_look[ours] = periods.least(prices, flyers, first_s, last_s + lasting_s) * lasting_s
    per_look[ours] *= batteries["imaging_w"][flyers] / 3600
    per_turn_s[ours] = periods.least(prices, flyers, first_s - turning_s, last_s) * batteries["slew_w"][flyers] / 3600
    per_turn_s[ours] *= _pays_for_slews(problem)[flyers]
    rise = np.maximum(0, np.roll(prices, -1) - prices) * ~periods.last
    carried = rise * (batteries["capacity_wh"][periods.line] + _CHECKER_TOLERANCE_WH)
    return per_look, per_turn_s, periods.sums(prices * supply + carried, len(batteries))


def rebalanced(
    problem: Problem, periods: Cuts, prices: Floats, supply: Floats, looks: tuple[Indices, Indices, Floats], step: float
) -> Floats:
    """The prices at which each battery would just suffice, if demand fell evenly as they rose.

    `looks` are the legs, starts and slews of what is wanted at `prices`. Demand is taken to double if a price falls
    by the share `step`. A satellite whose contacts take energy keeps its prices, since its looks tell only a part.
    """
    batteries, (chosen, starts, slews_s), prices = problem.resources.batteries.rows, looks, prices.copy()
    flyers, step_s = problem.passes["satellite"][problem.legs["pass_"]], problem.satellites["step_s"][0]
    imaging_wh = batteries["imaging_w"][flyers] * problem.legs["duration"] * step_s / 3600
    used_wh = imaging_wh[chosen] + (batteries["slew_w"] * _pays_for_slews(problem))[flyers[chosen]] * slews_s / 3600
    ours = batteries["present"][flyers[chosen]]
    demand = np.bincount(periods.cell_at(flyers[chosen], starts * step_s)[ours], used_wh[ours], len(periods))
    chances = (
        np.bincount(
            periods.cell_at(flyers, problem.legs["first"] * step_s)[batteries["present"][flyers]],
            minlength=len(periods),
        )
        + 1e-3
    )
    usual_price = _LEAST_PRICE * usual_worth(problem) / max(1e-9, used_wh[ours].mean() if ours.any() else 0)
    for index in np.flatnonzero(batteries["present"] & (batteries["downlink_w"] == 0)):
        first, end = np.searchsorted(periods.line, [index, index + 1])
        own = slice(first, end - 1)
        shares = chances[own] / chances[own].sum()
        response = (
            shares
            * max(demand[own].sum(), abs(supply[own].sum()), 1e-9)
            / (step * max(usual_price, shares @ prices[own]))
        )
        prices[own] = _levelled(
            demand[own] + response * prices[own] - supply[own], response, batteries[index].capacity_wh
        )
    return prices


def _levelled(lack_wh: Floats, response: Floats, capacity_wh: float) -> Floats:
    """Prices that fall only where the battery is empty, and rise only where it is full.

    A period takes `lack_wh` from the battery at a price of nothing, and `response` less for each unit of price.
    """
    prices, begin, level_wh = np.zeros(len(lack_wh)), 0, 0.0
    while begin < len(prices):
        short_wh, sums = np.cumsum(lack_wh[begin:]) - level_wh, np.cumsum(response[begin:])
        least, most = short_wh / sums, (short_wh + capacity_wh) / sums
        crossed = np.maximum.accumulate(np.maximum(0, least)) > np.minimum.accumulate(most)
        count = int(crossed.argmax()) + 1 if crossed.any() else len(least)
        empty, full = int(least[:count].argmax()), int(most[:count].argmin())
        if least[empty] > 0 and (empty < full or not crossed.any()):
            last, price, level_wh = empty, least[empty], 0.0
        else:
            last, price, level_wh = (
                full if crossed.any() else count - 1,
                max(0.0, most[full]) * crossed.any(),
                capacity_wh,
            )
        prices[begin : begin + last + 1], begin = price, begin + last + 1
    return prices
