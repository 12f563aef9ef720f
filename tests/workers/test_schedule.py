"""The invariants that every search leans on, checked after every move."""

import os
import subprocess
import sys

import numpy as np
import pytest

from blocks import earned, whole
from builders import TRAPEZOID, random_scenario, request, satellite, scenario
from skyroster_workers.pricing.calls import NO_CHARGES
from skyroster_workers.pricing.relaxation import _closure
from skyroster_workers.problem.prepared import prepare
from skyroster_workers.rules.agility import reach_deg
from skyroster_workers.schedule.audit import audit
from skyroster_workers.schedule.edits import clear, settle
from skyroster_workers.schedule.state import unpack
from skyroster_workers.search.calls import construct, improve
from skyroster_workers.search.nadir import straighten
from skyroster_workers.search.reroute import solve_satellites

KINDS = {
    "pairs": {"batteries": False, "compound": 0.4},
    "batteries": {"batteries": True, "tight_batteries": True},
    "orders": {"geometry": True, "quality": True, "cloud": True, "stereo": True, "strip": True},
}


def stirred(prepared, seed, moves=400, **budget):
    return improve(prepared, block=whole(prepared, seed), temperature=5.0, moves=moves, **budget)[0]


@pytest.mark.parametrize("kind", KINDS)
def test_the_schedule_is_sound_after_every_move_and_earns_what_it_scores(kind, monkeypatch):
    monkeypatch.setenv("SKYROSTER_AUDIT", "1")
    for seed in range(12):
        prepared = prepare(random_scenario(seed, requests=14, satellites=2, **KINDS[kind]))
        solution = stirred(prepared, seed, moves=40)
        assert earned(prepared, solution) >= solution.score - 1e-9


@pytest.mark.parametrize("kind", KINDS)
def test_rerouting_and_straightening_leave_a_valid_plan_that_earns_no_less(kind):
    for seed in range(25):
        prepared = prepare(random_scenario(seed, requests=20, satellites=2, **KINDS[kind]))
        before, charges = stirred(prepared, seed), NO_CHARGES._replace(fees=np.zeros(20))
        swept, _ = solve_satellites(prepared, block=whole(prepared, seed, before), charges=charges)
        straight, _ = straighten(prepared, block=whole(prepared, seed, swept))
        for solution in swept, straight:
            assert audit(prepared.problem, unpack(prepared.problem, solution)) == []
            assert earned(prepared, solution) >= before.score - 1e-9


def test_the_audit_finds_a_look_that_starts_too_soon():
    flyer = satellite()
    prepared = prepare(scenario([flyer], [request("A", flyer, 100), request("B", flyer, 105)]))
    solution, _ = construct(prepared, block=whole(prepared))
    solution.looks["earliest"][1] -= 1
    assert "earliest" in " ".join(audit(prepared.problem, unpack(prepared.problem, solution)))


def test_settling_gives_up_on_looks_that_were_cut_down_to_a_turn_that_cannot_be_made():
    flyer = satellite()
    prepared = prepare(scenario([flyer], [request("A", flyer, 100), request("B", flyer, 105)]))
    problem, (solution, _) = prepared.problem, construct(prepared, block=whole(prepared))
    for name in "lo", "hi", "earliest", "latest":
        solution.looks[name] = 100, 101
    schedule = unpack(problem, solution)
    settle(problem, schedule, 0, 2, 0)  # Only the latest starts, as after removing a third look.
    assert schedule.journal[0].broken


def test_clearing_leaves_nothing():
    prepared = prepare(random_scenario(1, requests=10, batteries=False, slew="trapezoid"))
    schedule = unpack(prepared.problem, stirred(prepared, 0))
    clear(prepared.problem, schedule, np.arange(10, dtype=np.int32))
    assert not schedule.timelines["count"].any()


def test_a_call_gives_the_same_result_each_time():
    prepared = prepare(random_scenario(2, requests=20))
    assert stirred(prepared, 1).looks.tolist() == stirred(prepared, 1, seconds=600).looks.tolist()


def test_every_kernel_runs_as_plain_python():
    code = """if True:
        import numba, builders
        from skyroster_coordinator import solve
        from skyroster_coordinator.algorithms import ALGORITHMS, plus, strategy
        assert numba.config.DISABLE_JIT
        plus.CROWDED_REQUESTS = strategy.CROWDED_REQUESTS = strategy._CROWDED_LEGS = strategy._CROWDED_LOSS = -1
        strategy._DRAFT_SWEEPS = 1
        case = builders.random_scenario(4, requests=7, satellites=2, step_s=5, batteries=True, compound=0.3)
        for algorithm in ALGORITHMS:
            plan = solve(case, algorithm=algorithm, iterations=3, workers=1)
            assert plan.value
        assert solve(case, previous=plan, iterations=1, workers=1).value >= plan.value
    """
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    ran = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr


def test_the_stepped_reach_stalls_at_each_jump():
    gaps_s = np.array([4, 5, 9, 10, 14, 16, 28, 29, 39, 41.0])
    assert reach_deg(satellite(), gaps_s).tolist() == [-3, 0, 12, 15, 15, 18, 40, 42, 60, 63]


def test_the_trapezoid_reach_accelerates_and_then_coasts():
    assert reach_deg(satellite(slew=TRAPEZOID), np.array([2, 6, 10, 20.0])).tolist() == [0, 2, 8, 28]


def test_the_relaxed_reach_covers_a_turn_that_is_quicker_by_way_of_a_look():
    # Gaps of 1 to 5 steps reach 10° at most; two turns around a look of one step that drifts 1° reach 21°.
    assert _closure(np.full(5, 10.0), shortest=1, duration=1, drift=1.0).tolist() == [10, 10, 21, 22, 32]
