"""The paper's factors, trimming, conflict rule and neighbourhoods, on cases worked by hand."""

import math

import numpy as np
import pytest

from builders import at, battery, orbit, random_scenario, request, satellite, scenario
from skyroster_workers.paper import calls, factors
from skyroster_workers.paper.baselines.calls import solve_exactly
from skyroster_workers.paper.catalog import VISIT, Catalog, Rosters, Shared
from skyroster_workers.problem.prepared import prepare
from skyroster_workers.problem.tables import NONE
from skyroster_workers.rng import new_rng
from skyroster_workers.rules.slews import first_opening, first_start
from skyroster_workers.schedule.state import Solution

SAT = satellite("S1")
RADAR = satellite("S2", payload="sar", orbit=orbit(behind_s=300))


def shared_of(case):
    problem = prepare(case).problem
    return Shared(problem, calls.catalog_of(problem, 0.075))


def ints(*values):
    return np.array(values, np.int32)


def catalog(*rows):
    """Of visits given as (lo, end, aim)."""
    visits = np.array([(0, 0, 0, lo, end - 5, end, *aim) for lo, end, aim in rows], VISIT)
    return Catalog(visits, np.empty(0), np.exp(-0.075 * np.arange(400)))


def test_overlap_is_summed_as_a_share_of_the_candidates_leg():
    book = catalog(*((lo, end, (0, 0, 0)) for lo, end in [(100, 200), (50, 130), (150, 170), (200, 300)]))
    assert factors.overlap_factor(book, book.visits[0], ints(1, 2, 3)) == pytest.approx((30 + 20 + 0) / 100)


def test_attitude_is_the_wider_of_roll_and_pitch_fading_both_ways_in_time():
    book = catalog((100, 200, (10, 40, 0)), (90, 200, (-20, 45, 0)), (120, 200, (12, 32, 0)))
    expected = 30 * math.exp(-0.75) + 8 * math.exp(-1.5)
    assert factors.attitude_factor(book, True, book.visits[0], ints(1, 2)) == pytest.approx(expected)


def test_attitude_under_the_trapezoid_slew_is_in_degrees_too():
    book = catalog((100, 200, (1, 0, 0)), (100, 200, (0, 1, 0)))
    assert factors.attitude_factor(book, False, book.visits[0], ints(1)) == pytest.approx(90)


@pytest.mark.parametrize(
    ("rows", "merits"),
    [
        ([(1, 3, 10), (3, 1, 30)], [0.2 * 0.75 + 0.5 * 0.25 + 0.3 * 0.75, 0.2 * 0.25 + 0.5 * 0.75 + 0.3 * 0.25]),
        ([(0, 0, 0), (0, 0, 0)], [1, 1]),
        ([(4, 2, 9)], [1]),
    ],
    ids=["reversed shares", "all zero", "one candidate"],
)
def test_merit(rows, merits):
    table = np.array([(*row, 0) for row in rows], float)
    factors.weigh(table, len(rows), (0.2, 0.5, 0.3))
    assert table[:, factors.MERIT] == pytest.approx(merits)


@pytest.mark.filterwarnings("ignore:overflow")  # The generator wraps round, as it should.
def test_roulette_draws_in_proportion_to_merit():
    table, rng = np.array([[0, 0, 0, merit] for merit in (1, 0, 3)], float), new_rng(1)
    draws = [factors.spin(table, 3, rng) for _ in range(4000)]
    assert np.bincount(draws) / 4000 == pytest.approx([0.25, 0, 0.75], abs=0.03)


def test_allocation_avoids_the_pass_that_is_taken():
    wanted = [request("radar", SAT, 200, looks=["sar"]), request("either", SAT, 200, 30)]
    shared = shared_of(scenario([RADAR, SAT], wanted, length_s=900))
    rule = factors.Rule((0.2, 0.5, 0.3), True, 1.0, np.ones(3))
    for seed in range(10):
        chosen = calls.allocate(shared, ints(0, NONE), ints(1), rule, new_rng(seed))
        assert shared.catalog.visits["pass_"][2 * chosen].tolist() == [0, 1]


def trimmed(*singles, by_conflict=True):
    """The (lo, hi) of a pair whose legs are 300 s apart, with a greatest gap of 300 s; and the whole legs."""
    pair = request("pair", SAT, 200, looks=["optical", "sar"])
    shared = shared_of(scenario([SAT, RADAR], [pair, *singles], length_s=900, pairing={"max_gap_s": 300}))
    if by_conflict:
        calls.trim(shared, 0.6, 0.4)
    visits = shared.catalog.visits[:2]
    return visits[["lo", "hi"]].tolist(), shared.problem.legs[visits["leg"]][["first", "last"]].tolist()


def test_plain_trimming_takes_the_end_off_the_later_leg():
    (early, late), (whole_early, whole_late) = trimmed(by_conflict=False)
    cut = max(whole_early[0], whole_late[0] - 300)
    assert (early, late) == ((cut, whole_early[1]), (whole_late[0], cut + 300))


def test_trimming_by_conflict_cuts_away_the_crowded_part():
    crowd = [request(f"R{k}", SAT, 130, 40 * k, looks=["optical"], latest=at(170)) for k in range(1, 4)]
    (early, late), _ = trimmed(*crowd)
    assert early[0] >= 170
    assert late[1] - early[0] == 300


def fixed(id, at_s, value, right_km=0, **fields):
    """A request for the optical satellite that can start at one time only."""
    times = {"earliest": at(at_s), "latest": at(at_s + fields.get("duration_s", 5))}
    return request(id, SAT, at_s, right_km, value=value, looks=["optical"], **times, **fields)


def after_move(planned, waiting, neighbourhood, *, fleet=(SAT,), tabu=(), seed=0):
    """The ids that are planned after a move in the first pass, and the number of looks."""
    wanted = [*planned, *waiting]
    shared = shared_of(scenario(fleet, wanted, length_s=900))
    assert len(shared.problem.options) == len(wanted)
    (before,) = calls.build(shared, solution=Solution.empty(shared.problem), options=ints(*range(len(planned))))
    assert np.count_nonzero(before.assignments["option"] != NONE) == len(planned)
    orders = np.full(len(shared.problem.passes), NONE, np.int32)
    orders[0] = neighbourhood - 1
    after, _ = calls.search(
        shared,
        solution=before,
        roster=Rosters(shared).of(np.arange(len(wanted))),
        orders=orders,
        tabu=np.array([each.id in tabu for each in wanted]),
        rng=new_rng(seed).repeat(len(orders)),
    )
    held = {each.id for each, option in zip(wanted, after.assignments["option"], strict=True) if option != NONE}
    return held, len(after.looks)


@pytest.mark.parametrize(("value", "kept"), [(6, "new"), (5, "old"), (4, "old")])
def test_only_the_most_valuable_of_a_conflict_stays(value, kept):
    assert after_move([fixed("old", 200, 5)], [fixed("new", 202, value)], 1)[0] == {kept}


@pytest.mark.parametrize(("value", "kept"), [(6, {"long", "far"}), (4.5, {"A", "B", "far"})])
def test_a_newcomer_must_outweigh_each_request_in_its_way(value, kept):
    planned = [fixed("A", 200, 4), fixed("B", 220, 5), fixed("far", 290, 1)]
    assert after_move(planned, [fixed("long", 200, value, duration_s=25)], 1)[0] == kept


def test_a_required_request_displaces_a_more_valuable_one():
    assert after_move([fixed("old", 200, 50)], [fixed("new", 202, 1, required=True)], 1)[0] == {"new"}


def test_a_compound_request_comes_and_goes_on_both_its_passes():
    pair, fleet = request("pair", SAT, 200, looks=["optical", "sar"], value=5, earliest=at(235)), (SAT, RADAR)
    assert after_move([pair], [fixed("long", 230, 20, duration_s=40)], 1, fleet=fleet) == ({"long"}, 1)
    assert after_move([fixed("long", 230, 2, duration_s=40)], [pair], 1, fleet=fleet) == ({"pair"}, 2)


@pytest.mark.parametrize(("value", "kept"), [(6, "new"), (4, "old")])
def test_requests_that_a_battery_cannot_both_serve_are_in_conflict(value, kept):
    weak = satellite("S1", battery=battery(capacity_wh=9, imaging_w=3600))
    assert after_move([fixed("old", 200, 5)], [fixed("new", 240, value)], 1, fleet=[weak])[0] == {kept}


def test_n1_inserts_at_random():
    found = {min(after_move([], [fixed("A", 200, 1), fixed("B", 230, 9)], 1, seed=seed)[0]) for seed in range(8)}
    assert found == {"A", "B"}


def test_n2_inserts_the_most_valuable_that_can_go_in():
    waiting = [fixed("poor", 230, 2), fixed("blocked", 201, 8), fixed("rich", 260, 5)]
    assert after_move([fixed("old", 200, 9)], waiting, 2)[0] == {"old", "rich"}


def test_n3_replaces_at_random_even_at_a_loss():
    planned = [fixed("A", 200, 8), fixed("B", 230, 9)]
    found = {min(after_move(planned, [fixed("new", 260, 1)], 3, seed=seed)[0]) for seed in range(8)}
    assert found == {"A", "B"}


def test_n4_replaces_the_least_valuable_by_the_most():
    planned, waiting = [fixed("A", 200, 3), fixed("B", 220, 9)], [fixed("C", 240, 1), fixed("D", 260, 2)]
    assert after_move(planned, waiting, 4)[0] == {"B", "D"}


def test_a_replacement_that_fails_changes_nothing():
    assert after_move([fixed("A", 200, 3), fixed("B", 230, 9)], [fixed("C", 231, 5)], 4)[0] == {"A", "B"}


def test_n5_inserts_the_least_overlapping():
    assert after_move([fixed("old", 200, 1)], [fixed("over", 202, 9), fixed("clear", 230, 2)], 5)[0] == {"old", "clear"}


def test_n6_inserts_the_one_that_needs_least_turning():
    waiting = [fixed("aside", 240, 9, right_km=400), fixed("ahead", 240, 2, right_km=20)]
    assert after_move([fixed("old", 200, 1)], waiting, 6)[0] == {"old", "ahead"}


def test_a_tabu_request_is_not_inserted():
    assert after_move([], [fixed("A", 200, 9), fixed("B", 230, 1)], 2, tabu={"A"})[0] == {"B"}


def best_of_all_orders(problem, options, before=None, start=0):
    """Try every order of every subset, with each look as early as it can be."""
    best = 0.0
    for option in options:
        leg = problem.legs[problem.options[option]["legs"][0]]
        lo, hi = int(leg["first"]), int(leg["last"])
        if before is None:
            step = first_opening(problem, leg, lo, hi)
        else:
            step = first_start(problem, problem.satellites[0], before, start, leg, lo, hi)
        if step != NONE:
            rest = best_of_all_orders(problem, options - {option}, leg, step)
            best = max(best, problem.options[option]["worth"] + rest)
    return best


@pytest.mark.parametrize("slew", ["stepped", "trapezoid"])
def test_the_exact_solve_of_a_pass_equals_brute_force(slew):
    beyond_greedy = 0
    for seed in range(40):
        shared = shared_of(random_scenario(seed, satellites=1, requests=8, slew=slew, batteries=False, compound=0))
        problem, empty = shared.problem, Solution.empty(shared.problem)
        options = np.unique(problem.options["request"], return_index=True)[1].astype(np.int32)
        orders = np.arange(len(problem.passes), dtype=np.int32)
        roster = Rosters(shared).of(options)
        found, tally = solve_exactly(shared, solution=empty, roster=roster, orders=orders, max_labels=50_000)
        assert tally["capped"] == 0
        assert found.score == pytest.approx(best_of_all_orders(problem, set(options.tolist()))), seed
        by_value = options[np.argsort(-shared.catalog.worths[options])]
        beyond_greedy += found.score > calls.build(shared, solution=empty, options=by_value)[0].score + 1e-9
    assert beyond_greedy >= 3
