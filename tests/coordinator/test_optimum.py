"""`hvnsa-plus` and its bound against brute force."""

import functools
import math
import random
from dataclasses import replace

import numpy as np
import pytest

import brute
from builders import aimed_at, at, battery, random_scenario, request, satellite, scenario
from builders.tiny import tiny_battery, tiny_cloud, tiny_geometry, tiny_quality, tiny_stereo, tiny_strip
from skyroster_coordinator import bound, solve
from skyroster_coordinator.algorithms.prices import Lagrangian, Walk
from skyroster_workers.problem.prepared import prepare
from skyroster_workers.schedule.state import Solution

SEEDS = range(300)


def tiny(seed):
    """At most six requests, two of them compound, on a grid that brute force can cover."""
    case = random_scenario(seed, batteries=False)
    compounds = [each.id for each in case.requests if each.compound]
    if len(compounds) > 1 and case.horizon.step_s < 3:
        case = random_scenario(seed, batteries=False, step_s=3)
    simplified = (r.model_copy(update={"looks": r.looks[:1]}) if r.id in compounds[2:] else r for r in case.requests)
    return case.model_copy(update={"requests": tuple(simplified)[:6]})


def zigzag(seed):
    """Looks with next to no slack, whose turns lie within a hair of the stepped slew's jumps."""
    rng, flyer = random.Random(seed), satellite(pointing={"max_roll_deg": 50, "max_pitch_deg": 20})
    wanted, time_s, roll_deg = [], 100, -35.0
    for k in range(5):
        slack_s = rng.choice([0, 1, 4])
        times = {"earliest": at(time_s - slack_s), "latest": at(time_s + 2 + slack_s)}
        place = aimed_at(flyer, time_s, roll_deg)
        wanted.append(request(f"R{k}", **place, **times, duration_s=2, value=rng.choice([0.01, 1, 5])))
        jumps, edge_deg = rng.choice([(1, 15), (1, 15), (2, 40), (3, 60)])
        turn_deg = edge_deg + rng.choice([-0.3, -0.01, 0.01, 0.3])
        roll_deg += turn_deg if roll_deg + turn_deg < 45 else -turn_deg
        roll_deg = max(roll_deg, -45)
        time_s += 2 + 5 * jumps + round(edge_deg / 3) + rng.choice([0, 1, 1, 5])
    return scenario([flyer], wanted)


@functools.cache
def outcomes(make, seeds):
    cases = {seed: make(seed) for seed in seeds}
    return {seed: (brute.optimum(case), solve(case, iterations=40, workers=1)) for seed, case in cases.items()}


FAMILIES = pytest.mark.parametrize(("make", "seeds"), [(tiny, SEEDS), (zigzag, range(100))], ids=["random", "jumps"])


@FAMILIES
def test_it_finds_the_optimum_of_99_in_100_tiny_scenarios(make, seeds):
    missed = [seed for seed, (best, plan) in outcomes(make, seeds).items() if plan.value != pytest.approx(best)]
    assert len(missed) <= len(seeds) / 100, missed


@FAMILIES
def test_the_bound_is_never_below_the_optimum(make, seeds):
    """A false bound would be dropped, and fail here as None."""
    assert [seed for seed, (best, plan) in outcomes(make, seeds).items() if plan.upper_bound < best - 1e-9] == []


@FAMILIES
def test_the_bound_holds_for_any_prices(make, seeds):
    for seed in seeds[::3]:
        assert min(random_bounds(make(seed), seed), default=0) >= outcomes(make, seeds)[seed][0] - 1e-9, seed


RULES = [tiny_battery, tiny_geometry, tiny_quality, tiny_cloud, tiny_stereo, tiny_strip]


@pytest.mark.parametrize("make", RULES)
def test_each_rule_is_planned_well_and_bounded_truly(make):
    earned = possible = 0
    for seed in range(30):
        case = make(seed)
        best, plan = brute.optimum(case), solve(case, iterations=40, workers=1)
        assert min(random_bounds(case, seed), default=0) >= best - 1e-9, seed
        assert plan.value - 1e-9 <= best <= plan.upper_bound + 1e-9, seed
        earned, possible = earned + plan.value, possible + brute.optimum(case, reserve_wh=1)
    assert earned >= 0.98 * possible


def random_bounds(case, seed):
    """From random prices on, by sweeps that are wide, that are too narrow for all labels, and that leave items out."""
    prepared, rng = prepare(case), np.random.default_rng(seed)
    if not len(prepared.outline.options):
        return
    lagrangian, ceilings = Lagrangian(prepared), prepared.outline.requests["ceiling"]
    prices = lagrangian.opening(Solution.empty(prepared.outline), resting=ceilings < 0)
    prices = replace(prices, asked=Walk.at(ceilings * rng.random(len(ceilings))))
    for k in range(16):
        charges, width = lagrangian.charges(prices, mean=k > 11), [64, 1, 64, 2][k % 4]
        calls = lagrangian.calls(charges, lagrangian.loads(prices), width, True, 1, math.inf)
        results = [call(prepared, **({"most_starts": 20} if k % 5 == 4 else {})) for call in calls]
        prices = lagrangian.moved(prices, results)
        yield lagrangian.bound(charges, results)


def test_a_bound_below_the_value_is_dropped_with_a_warning(monkeypatch):
    monkeypatch.setattr(Lagrangian, "bound", lambda *_: 1.0)
    plan = solve(random_scenario(3, satellites=1, requests=40, batteries=False), iterations=100)
    assert (plan.upper_bound, plan.gap, plan.statistics.convergence[-1].upper_bound) == (None, None, None)
    assert plan.statistics.stopped_by != "optimal"
    assert "is below the plan's value" in plan.warnings[-1]


def test_the_bound_is_usually_tight_enough_to_prove_the_optimum():
    plans = [plan for _, plan in outcomes(tiny, SEEDS).values()]
    assert sum(plan.statistics.stopped_by == "optimal" and plan.gap == 0 for plan in plans) > 0.6 * len(plans)


def test_two_requests_that_exclude_each_other_are_bounded_by_the_dearer():
    flyer = satellite()
    times = {"earliest": at(100), "latest": at(110)}
    case = scenario(
        [flyer], [request("A", flyer, value=3, **times), request("B", flyer, value=5, right_km=200, **times)]
    )
    assert bound(case, time_limit_s=5) == pytest.approx(5)


def test_the_bound_ignores_the_battery_and_so_stays_true():
    flyer = satellite(battery=battery(capacity_wh=3, imaging_w=1000))
    plan = solve(
        scenario([flyer], [request("A", flyer, 100, value=2), request("B", flyer, 300, value=3)]), iterations=10
    )
    assert (plan.value, plan.upper_bound) == (3, 5)
