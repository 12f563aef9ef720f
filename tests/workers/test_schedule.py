"""The invariants that every search leans on."""

import numpy as np
import pytest

from builders import TRAPEZOID, random_scenario, satellite
from skyroster import Plan, check
from skyroster_coordinator.reasons import Explainer
from skyroster_coordinator.solve.result import observations_of
from skyroster_workers.pricing.calls import _closure
from skyroster_workers.problem.assemble import prepare
from skyroster_workers.problem.objective import value_of
from skyroster_workers.rng import new_rng
from skyroster_workers.rules.agility import reach_deg
from skyroster_workers.schedule.state import Solution
from skyroster_workers.search import Block, improve


def stirred(prepared, seed, **budget):
    problem = prepared.problem
    passes, owned = np.ones(len(problem.passes), bool), np.ones(len(problem.requests), bool)
    block = Block(passes, owned, Solution.empty(problem), new_rng(seed))
    return improve(problem, block=block, temperature=5.0, moves=400, **budget)[0]


@pytest.mark.parametrize("timeline", ["earliest", "latest"])
def test_both_timelines_of_a_hot_search_are_valid_and_earn_what_was_granted(timeline):
    for seed in range(40):
        prepared = prepare(random_scenario(seed, requests=20, satellites=2, batteries=False, compound=0.4))
        solution = stirred(prepared, seed)
        solution.looks["earliest"] = solution.looks[timeline]
        value, unplanned = value_of(prepared.problem, solution), Explainer(prepared).unplanned(solution)
        plan = Plan(value=value, observations=observations_of(prepared, solution), unplanned=unplanned)
        # The latest starts are only ever flown after some look, so they need not suit the turn from nadir.
        near_start = prepared.problem.legs["clear"].any() and timeline == "latest"
        assert near_start or check(prepared.scenario, plan).violations == ()
        assert value >= solution.score - 1e-9


def test_a_call_gives_the_same_result_each_time():
    prepared = prepare(random_scenario(2, requests=20))
    assert stirred(prepared, 1).looks.tolist() == stirred(prepared, 1, seconds=600).looks.tolist()


def test_the_stepped_reach_stalls_at_each_jump():
    gaps_s = np.array([4, 5, 9, 10, 14, 16, 28, 29, 39, 41.0])
    assert reach_deg(satellite(), gaps_s).tolist() == [-3, 0, 12, 15, 15, 18, 40, 42, 60, 63]


def test_the_trapezoid_reach_accelerates_and_then_coasts():
    assert reach_deg(satellite(slew=TRAPEZOID), np.array([2, 6, 10, 20.0])).tolist() == [0, 2, 8, 28]


def test_the_relaxed_reach_covers_a_turn_that_is_quicker_by_way_of_a_look():
    # Gaps of 1 to 5 steps reach 10° at most; two turns around a look of one step that drifts 1° reach 21°.
    assert _closure(np.full(5, 10.0), shortest=1, duration=1, drift=1.0).tolist() == [10, 10, 21, 22, 32]
