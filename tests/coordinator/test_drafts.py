"""Drafts against brute force, and in whole searches."""

import functools
import random

import numpy as np
import pytest

import brute
from blocks import earned, whole
from builders import orbit, random_scenario, request, satellite, scenario
from builders.tiny import tiny_battery, tiny_cloud, tiny_geometry, tiny_quality, tiny_stereo, tiny_strip
from skyroster.model.options import Options
from skyroster_coordinator import solve
from skyroster_coordinator.algorithms import strategy
from skyroster_coordinator.algorithms.drafter import Drafter
from skyroster_coordinator.executors.base import Threads
from skyroster_coordinator.solve import loop
from skyroster_coordinator.solve.control import Control
from skyroster_coordinator.solve.steps import run
from skyroster_workers.problem.prepared import prepare
from skyroster_workers.schedule.audit import audit
from skyroster_workers.schedule.state import Solution, unpack
from skyroster_workers.search.adopt import adopt


def drafted(prepared, turns=40):
    drafter = Drafter(prepared, workers=1, timed=False)
    draft = drafter.opening(Solution.empty(prepared.outline))
    for k in range(turns + drafter.strict_turns):
        turn = drafter.turn(draft, k, k / turns, 1.0) if k < turns else drafter.strict_turn(draft, k, 1.0)
        draft = drafter.merged(draft, turn, [call(prepared) for call in turn.calls])
    return drafter, draft


@pytest.mark.parametrize("make", [tiny_geometry, tiny_quality, tiny_cloud, tiny_stereo, tiny_strip])
def test_a_draft_of_each_rule_becomes_a_valid_plan_near_the_optimum(make):
    total = possible = 0
    for seed in range(20):
        if len((prepared := prepare(make(seed))).outline.options):
            solution, _ = adopt(prepared, block=whole(prepared), looks=drafted(prepared)[1].looks)
            assert audit(prepared.problem, unpack(prepared.problem, solution)) == []
            total, possible = total + earned(prepared, solution), possible + brute.optimum(make(seed))
    assert total >= 0.93 * possible


def test_a_draft_that_overdraws_a_battery_is_cut_down_to_a_valid_plan():
    cut_down = 0
    for seed in range(20):
        if len((prepared := prepare(tiny_battery(seed))).outline.options):
            drafter, draft = drafted(prepared)
            solution, _ = adopt(prepared, block=whole(prepared), looks=draft.looks)
            assert earned(prepared, solution) >= solution.score - 1e-9
            cut_down += ((drafter.options_in(draft) >= 0) & ~solution.planned).any()
    assert cut_down


def test_every_request_that_a_draft_fulfils_is_adopted():
    for seed in range(12):
        prepared = prepare(random_scenario(seed, requests=30, satellites=3, compound=0.4, batteries=False))
        drafter, draft = drafted(prepared)
        solution, _ = adopt(prepared, block=whole(prepared), looks=draft.looks)
        fulfilled = drafter.options_in(draft) >= 0
        assert fulfilled.any() and np.count_nonzero(fulfilled & ~solution.planned) <= 1, seed


@functools.cache
def oversubscribed(compound=0.0):
    rng, flyers = random.Random(1), [satellite(f"S{k}", orbit=orbit(behind_s=60 * k)) for k in range(3)]
    wanted = [
        request(f"R{k}", flyers[0], rng.uniform(100, 400), rng.uniform(-250, 250), value=10 ** rng.uniform(0, 3))
        for k in range(500)
    ]
    paired = (each.model_copy(update={"looks": ("any", "any")}) if rng.random() < compound else each for each in wanted)
    return scenario(flyers, list(paired))


@pytest.mark.parametrize("compound", [0.0, 0.3])
def test_drafts_beat_annealing_where_it_is_crowded_and_give_one_plan_on_any_workers(compound, monkeypatch):
    one, three = (solve(oversubscribed(compound), iterations=300, workers=workers) for workers in (1, 3))
    assert (one.observations, one.upper_bound) == (three.observations, three.upper_bound)
    assert one.gap < 0.12 + compound / 3
    monkeypatch.setattr(strategy, "_CROWDED_LEGS", 10**9)
    assert solve(oversubscribed(compound), iterations=300).value < one.value


def test_a_draft_finds_room_for_required_requests_that_earn_next_to_nothing():
    case = oversubscribed()
    needed = [each.model_copy(update={"required": True, "value": 0.01}) for each in case.requests[:12]]
    prepared = prepare(case.model_copy(update={"requests": (*needed, *case.requests[12:])}))
    drafter, draft = drafted(prepared)
    assert (drafter.options_in(draft)[:12] >= 0).all()


def test_a_search_resumed_within_a_draft_ends_as_if_undisturbed(monkeypatch):
    monkeypatch.setattr(loop, "_REPORT_S", 0)
    case, options, snapshots = oversubscribed(0.3), Options(iterations=100), []
    undisturbed = run(case, options, Threads(1), Control(on_snapshot=snapshots.append))
    for snapshot in snapshots[:: len(snapshots) // 4]:
        resumed = run(case, options, Threads(1), Control(resume=snapshot.checkpoint()))
        assert (resumed.observations, resumed.upper_bound) == (undisturbed.observations, undisturbed.upper_bound)
