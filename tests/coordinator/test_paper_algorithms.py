"""HVNSA-DCF and its rivals on the loop: scores, acceptance, ablations, validity and repeatability."""

import functools
import math
from pathlib import Path

import numpy as np
import pytest

from builders import at, random_scenario, request, satellite, scenario
from skyroster import InputError, check
from skyroster.io.paper_cases import paper_case
from skyroster_coordinator import solve
from skyroster_coordinator.algorithms import ALGORITHMS
from skyroster_coordinator.algorithms.base import Budget, Setup
from skyroster_coordinator.algorithms.paper.dcf import metropolis
from skyroster_coordinator.algorithms.paper.scores import Scores, roulette
from skyroster_coordinator.algorithms.paper.settings import ScoreSettings
from skyroster_coordinator.solve import checkpoint
from skyroster_workers.problem.objective import value_of
from skyroster_workers.problem.prepared import prepare
from skyroster_workers.problem.tables import NONE

SEARCHES = ["hvnsa-dcf", "vns", "ialns-tsf", "ehe-dcf"]
ALL = ["greedy", *SEARCHES]


@functools.cache
def prepared():
    return prepare(paper_case("C3"))


def crowded():
    return prepared().problem


def start(name="hvnsa-dcf", **settings):
    kind = ALGORITHMS[name]
    return kind(Setup(prepared(), kind.Settings.from_dict(settings), 3, Budget(None, 0.0)))


def advance(algorithm, rounds=1):
    """Run some rounds. Returns the first call of each."""
    firsts = []
    for _ in range(rounds):
        calls = algorithm.allocate()
        algorithm.merge([call(algorithm.shared) for call in calls])
        algorithm.state.round += 1
        firsts.append(calls[0])
    return firsts


def orders_of(calls):
    return [call.keywords["orders"] for call in calls if "orders" in call.keywords]


def first_allocation(**settings):
    algorithm = start(**settings)
    advance(algorithm)
    return algorithm.state.allocation


@pytest.mark.parametrize(
    ("gain", "behind", "accepted", "instant"),
    [
        (6, 0, True, 1.0 * math.log(4) + 0.5 * math.log(4)),  # Each history is (6, 2): σ is 2.
        (6, 8, True, 0.8 * math.log(4)),
        (-6, 0, True, 0.3 * math.log(2.5)),  # (-6, 2): σ is 4.
        (-6, 0, False, 0.1 * math.log(2.5)),
    ],
    ids=["new best", "better", "accepted", "rejected"],
)
def test_instant_scores(gain, behind, accepted, instant):
    settings, used = ScoreSettings(history_weight=0, score_step=0.5), np.array([True, False])
    before = Scores.initial(2, settings).updated(settings, used, np.array([2.0, 0]), 0, True)
    after = before.updated(settings, used, np.array([gain, 0.0]), behind, accepted)
    assert after.scores == pytest.approx([(before.scores[0] + instant) / 2, 1])


def test_history_counts_recent_gains_most():
    settings = ScoreSettings(best_gain_weight=0, best_record_weight=0, score_step=1, history_decay=0.5)
    scores = Scores.initial(1, settings)
    for gain in 2.0, 8.0:
        scores = scores.updated(settings, np.array([True]), np.array([gain]), 0, True)
    assert scores.scores == pytest.approx([0.1 * (1 + 0.5) * math.log(1 + (8 + 0.5 * 2) / 1.5 / 3)])


def test_a_useless_neighbourhood_keeps_the_least_score():
    settings = ScoreSettings()
    scores = Scores.initial(1, settings)
    for _ in range(60):
        scores = scores.updated(settings, np.array([True]), np.zeros(1), 0, True)
    assert scores.scores == [settings.min_score]


def test_neighbourhoods_are_drawn_in_proportion_to_their_scores():
    draws = roulette(np.random.default_rng(0), np.array([1.0, 3.0, 4.0]), 8000)
    assert np.bincount(draws) / 8000 == pytest.approx([1 / 8, 3 / 8, 4 / 8], abs=0.02)


def test_metropolis_accepts_a_loss_of_one_temperature_once_in_e():
    assert metropolis(-2, 2, 0.36)
    assert not metropolis(-2, 2, 0.37)
    assert metropolis(0, 0, 0.99)
    assert not metropolis(-1e-9, 0, 0)


def test_a_removed_request_stays_out_for_two_iterations():
    algorithm, held = start(reallocate=False), []
    for _ in range(60):
        advance(algorithm)
        held.append(algorithm.state.current.assignments["option"] != NONE)
    held = np.array(held)
    removed = held[:-4] & ~held[1:-3]
    assert not (removed & (held[2:-2] | held[3:-1])).any()
    assert (removed & held[4:]).any()


def test_e2_trims_without_regard_to_conflict():
    plain, careful = start(trim_by_conflict=False).shared.catalog.visits, start().shared.catalog.visits
    differ = (plain["lo"] != careful["lo"]) | (plain["hi"] != careful["hi"])
    assert differ.any()
    assert (plain["lo"] <= careful["lo"]).all()
    assert (crowded().options["legs"][:, 1].repeat(2)[differ] != NONE).all()


def test_e3_never_returns_to_allocation():
    def allocations(**settings):
        return 100 - len(orders_of(advance(start(stall_iterations=2, **settings), 100)))

    assert allocations(reallocate=False) == 1 < allocations()


def test_e4_allocates_by_the_greatest_merit():
    alone = prepare(scenario([satellite("S1"), satellite("S2")], [request("A", satellite())]))

    def chosen(**settings):
        kind = ALGORITHMS["hvnsa-dcf"]
        runs = [kind(Setup(alone, kind.Settings(**settings), seed, Budget(None, 0.0))) for seed in range(12)]
        return {int(advance(run)[0].keywords["options"][0]) for run in runs}

    assert chosen(roulette_allocation=False) == {0}
    assert chosen() == {0, 1}


@pytest.mark.parametrize("number", range(1, 7))
def test_e5_to_e10_each_leave_out_one_neighbourhood(number):
    orders = orders_of(advance(start(**{f"n{number}": False}), 5))
    assert set(np.concatenate(orders) + 1) == {1, 2, 3, 4, 5, 6} - {number}


def test_e11_takes_the_neighbourhoods_in_turn_and_goes_back_after_a_gain():
    algorithm, expected, seen = start(adaptive_scores=False, reallocate=False, start_temperature=0), 0, set()
    advance(algorithm)
    for _ in range(150):
        before = algorithm.state.current.score
        assert set(orders_of(advance(algorithm))[0]) == {expected}
        seen.add(expected)
        expected = 0 if algorithm.state.current.score > before + 1e-6 else (expected + 1) % 6
    assert len(seen) > 2
    assert (algorithm.state.scores.scores == 1).all()


@pytest.mark.parametrize("name", ["load_weight", "overlap_weight", "attitude_weight"])
def test_each_allocation_weight_changes_the_allocation(name):
    assert (first_allocation(**{name: 0.9}) != first_allocation()).any()


@pytest.mark.parametrize("name", ["trim_overlap_weight", "trim_attitude_weight"])
def test_each_trimming_weight_changes_the_cuts(name):
    assert (start(**{name: 0.05}).shared.catalog.visits != start().shared.catalog.visits).any()


def test_without_sharing_a_request_stays_on_the_pass_it_was_allocated_to():
    algorithm = start(share_unplanned=False, reallocate=False)
    advance(algorithm, 20)
    held = algorithm.state.current.assignments["option"]
    assert (held == first_allocation())[held != NONE].all()


def test_vns_never_accepts_a_loss():
    algorithm = start("vns")
    for _ in range(100):
        before = algorithm.state.current.score
        advance(algorithm)
        assert algorithm.state.current.score >= before


def test_leaving_out_every_neighbourhood_is_refused():
    with pytest.raises(InputError, match="leave at least one on"):
        solve(scenario(), algorithm="hvnsa-dcf", settings={f"n{k}": False for k in range(1, 7)})


def test_ehe_says_when_its_cap_cut_a_solve_short():
    case = scenario(
        [satellite()], [request(f"R{k}", satellite(), 100, 40 * k, value=k, duration_s=25) for k in range(1, 9)]
    )

    def is_capped(max_labels):
        plan = solve(case, algorithm="ehe-dcf", iterations=3, settings={"max_labels": max_labels})
        return any("max_labels" in warning for warning in plan.warnings)

    assert is_capped(1)
    assert not is_capped(1_000_000)


@pytest.mark.parametrize("name", SEARCHES)
def test_a_search_improves_on_greedy_and_knows_its_value(name):
    greedy, search = start("greedy"), start(name)
    advance(greedy)
    advance(search, 30)
    assert search.state.best.score > 1.02 * greedy.state.best.score
    assert search.state.best.score == pytest.approx(value_of(crowded(), search.state.best))


@pytest.mark.parametrize("name", ALL)
def test_plans_of_random_scenarios_are_valid(name):
    for seed in range(30):
        case = random_scenario(seed, requests=[None, None, 30][seed % 3])
        settings = {"block_windows": 1 + 1000 * (seed % 2)}
        assert check(case, solve(case, algorithm=name, iterations=25, seed=seed, workers=1, settings=settings)), seed


@pytest.mark.parametrize("name", ALL)
def test_a_scenario_with_nothing_to_plan_ends_at_once(name):
    for case in scenario(), scenario([satellite()], [request("A", satellite(), right_km=4000)]):
        plan = solve(case, algorithm=name)
        assert (plan.value, plan.statistics.iterations) == (0, 1)


@pytest.mark.parametrize("name", ALL)
def test_a_time_limit_that_is_already_spent_still_gives_a_plan(name):
    plan = solve(paper_case("C1"), algorithm=name, time_limit_s=1e-3)
    assert plan.statistics.stopped_by == "time_limit"
    assert len(plan.unplanned) < 100


@pytest.mark.parametrize("name", ALL)
def test_a_required_request_is_planned_before_a_richer_one(name):
    sat, times = satellite(), {"earliest": at(100), "latest": at(108)}
    wanted = [request("rich", sat, value=100, **times), request("needed", sat, required=True, **times)]
    plan = solve(scenario([sat], wanted), algorithm=name, iterations=40)
    assert [look.request_id for look in plan.observations] == ["needed"]


@pytest.mark.parametrize("name", ALL)
def test_a_replan_is_valid_and_earns_no_less(name):
    for seed in range(10):
        case = random_scenario(seed, satellites=3, requests=20, compound=0.6, batteries=False)
        old = solve(case, algorithm="greedy", seed=seed)
        if old.observations:
            now = old.observations[len(old.observations) // 3].start
            new = solve(case, algorithm=name, iterations=25, previous=old, now=now)
            assert check(case, new), seed
            assert new.value >= old.value - 1e-9, seed


@pytest.mark.parametrize("name", ALL)
def test_workers_and_blocks_do_not_change_the_plan(name):
    case = paper_case("C2")
    one = solve(case, algorithm=name, iterations=15, seed=5, workers=1)
    two = solve(case, algorithm=name, iterations=15, seed=5, workers=2, settings={"block_windows": 2000})
    assert one.observations == two.observations


def test_a_large_problem_is_split_into_blocks():
    assert len(start(block_windows=len(crowded().legs) // 3 + 1).allocate()) == 3


@pytest.mark.parametrize("name", SEARCHES)
def test_a_resumed_search_equals_an_undisturbed_one(name):
    settings = {"stall_iterations": 1} if name == "hvnsa-dcf" else {}
    whole, resumed = start(name, **settings), start(name, **settings)
    advance(whole, 13)
    resumed.state = checkpoint.load(checkpoint.dump(whole.state), resumed.state)
    advance(whole, 20)
    advance(resumed, 20)
    for part in "best", "current":
        assert getattr(resumed.state, part).looks.tolist() == getattr(whole.state, part).looks.tolist()


@pytest.mark.parametrize("name", ALL)
def test_every_setting_is_documented(name):
    page = (Path(__file__).parents[2] / "docs/paper/paper.md").read_text()
    assert [field for field in ALGORITHMS[name].Settings.model_fields if f"`{field}`" not in page] == []
