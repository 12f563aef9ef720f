import random

import pytest

from builders import (
    TRAPEZOID,
    aimed_at,
    at,
    battery,
    look,
    orbit,
    plan,
    random_scenario,
    request,
    satellite,
    scenario,
    span,
)
from skyroster import InputError, check
from skyroster.model.scenario import Orbit, Span
from skyroster_coordinator import solve


def changed(case, **fields):
    return case.model_copy(update=fields)


def replan(case, previous, now_s=None, **options):
    return solve(case, previous=previous, now=None if now_s is None else at(now_s), iterations=10, workers=1, **options)


def starts(planned):
    return {each.request_id: (each.start - at(0)).total_seconds() for each in planned.observations}


def past(planned, now_s):
    return [each for each in planned.observations if each.start < at(now_s)]


@pytest.mark.parametrize("algorithm", ["hvnsa-plus", "hvnsa-dcf"])
def test_with_nothing_changed_a_replan_never_earns_less_and_moves_only_for_gain(algorithm):
    for seed in range(50):
        case = random_scenario(seed, requests=12)
        old = solve(case, iterations=10, workers=1)
        moments = [(each.start - at(0)).total_seconds() + 1 for each in old.observations]
        new = replan(case, old, random.Random(seed).choice([None, *moments]), algorithm=algorithm)
        assert new.value > old.value + 1e-9 or set(new.observations) == set(old.observations), seed


def test_after_any_change_a_replan_is_valid_and_leaves_the_past_alone():
    for seed in range(80):
        rng, full = random.Random(seed), random_scenario(seed, requests=14, satellites=3)
        old = solve(changed(full, requests=full.requests[:10]), iterations=4, workers=1)
        now_s = rng.choice([0, *starts(old).values()]) + 0.5
        down = changed(full.satellites[0], unavailable=(Span.from_dict(span(now_s, 9999)),))
        elements = full.satellites[1].orbit.keplerian
        nudged = changed(elements, true_anomaly_deg=elements.true_anomaly_deg + 0.05)
        fleet = (down, changed(full.satellites[1], orbit=Orbit(keplerian=nudged)), *full.satellites[2 : 2 + seed % 2])
        case = changed(full, satellites=fleet, requests=full.requests[2:])
        new = replan(case, old, now_s)
        assert check(case, new).violations == ()
        assert (past(new, now_s), new.frozen_before) == (past(old, now_s), at(now_s))


def test_history_stays_where_fresh_elements_forbid_it():
    flyer = satellite()
    case = scenario([flyer], [request("A", flyer, 100)])
    old = plan(case, [look("A", "S1", 100)])
    new = replan(changed(case, satellites=(satellite(orbit=orbit(behind_s=400)),)), old, 200)
    assert (new.observations, new.value) == (old.observations, 1)


def test_the_first_new_look_turns_from_the_last_one_flown():
    flyer = satellite(pointing={"max_off_nadir_deg": 60})
    left, right = (request(name, **aimed_at(flyer, 110, roll)) for name, roll in (("left", -35), ("right", 34)))
    case = scenario([flyer], [left, right])
    # 69° at 3°/s, and 20 s: the turn takes about 43 s from the end at 105 s.
    assert starts(replan(case, plan(case, [look("left", "S1", 100)]), 101))["right"] in (148, 149)


def test_charge_carries_on_from_history_even_if_its_request_was_withdrawn():
    flyer = satellite(battery=battery(capacity_wh=12, imaging_w=3600))
    wanted = [request(f"R{time_s}", flyer, time_s, value=time_s) for time_s in (100, 300, 500)]
    old = plan(scenario([flyer], wanted), [look("R100", "S1", 100)])
    for requests in wanted, wanted[1:]:
        assert set(starts(replan(scenario([flyer], requests), old, 150))) == {"R100", "R500"}


@pytest.fixture
def half_flown():
    fleet = [satellite("A"), satellite("B", payload="sar", orbit=orbit(behind_s=300), slew=TRAPEZOID)]
    case = scenario(fleet, [request("pair", fleet[0], 100, looks=["optical", "sar"], value=10)], length_s=1200)
    return case, plan(case, [look("pair", "A", 100), look("pair", "B", 400)])


def test_a_half_flown_pair_is_finished_by_another_satellite(half_flown):
    case, old = half_flown
    spare = satellite("C", payload="sar", orbit=orbit(behind_s=700))
    new = replan(changed(case, satellites=(case.satellites[0], spare)), old, 200)
    assert [each.satellite_id for each in new.observations] == ["A", "C"]
    assert (new.value, new.changes.moved) == (12, ("pair",))


def test_a_half_flown_pair_is_finished_before_a_dearer_request(half_flown):
    case, old = half_flown
    times = {"earliest": at(400), "latest": at(405), "looks": ["sar"], "value": 1000}
    fleet = (
        case.satellites[0],
        changed(case.satellites[1], unavailable=tuple(map(Span.from_dict, [span(0, 400), span(405, 1200)]))),
    )
    new = replan(
        changed(case, satellites=fleet, requests=(*case.requests, request("dear", fleet[1], 400, **times))), old, 200
    )
    assert new.value == 14


def test_a_half_flown_pair_that_cannot_be_finished_is_lost(half_flown):
    case, old = half_flown
    new = replan(changed(case, satellites=case.satellites[:1]), old, 200)
    assert (new.value, [each.reason for each in new.unplanned]) == (0, ["lost"])
    assert (new.observations, new.changes.dropped) == (old.observations[:1], ("pair",))


def test_the_changes_name_what_was_added_dropped_and_moved_and_the_rest_keeps_its_time():
    flyer = satellite()
    kept, moved, withdrawn = (
        request(name, flyer, t) for name, t in (("kept", 100), ("moved", 400), ("withdrawn", 700))
    )
    before = scenario([flyer], [kept, moved, withdrawn], length_s=900)
    old = plan(before, [look("kept", "S1", 111), look("moved", "S1", 400), look("withdrawn", "S1", 700)])
    urgent = request("urgent", flyer, 400, earliest=at(400), latest=at(405))
    new = replan(changed(before, requests=(kept, moved, urgent)), old)
    assert (new.changes.added, new.changes.dropped, new.changes.moved) == (("urgent",), ("withdrawn",), ("moved",))
    (change,) = (each for each in new.changes.looks if each.request_id == "moved")
    assert (change.old_start, change.new_start, change.displaced_by) == (at(400), at(starts(new)["moved"]), ("urgent",))
    assert len(new.changes.looks) == 3
    assert starts(new)["kept"] == 111


def test_a_replan_of_a_replan_keeps_its_history(half_flown):
    case, old = half_flown
    first = replan(case, old, 200)
    assert replan(case, first).frozen_before == at(200)
    with pytest.raises(InputError, match="already history"):
        replan(case, first, 150)


def test_the_horizon_may_roll_past_history(half_flown):
    case, old = half_flown
    new = replan(changed(case, horizon=changed(case.horizon, start=at(250), end=at(2000))), old, 250)
    assert new.observations[0] == old.observations[0]
    assert new.value >= 14


def test_a_now_after_the_horizon_leaves_only_history(half_flown):
    case, old = half_flown
    assert replan(case, old, 1e8).observations == old.observations


def test_a_changed_duration_under_a_flown_look_is_refused(half_flown):
    case, old = half_flown
    with pytest.raises(InputError, match="history does not fit"):
        replan(changed(case, requests=(changed(case.requests[0], duration_s=30),)), old, 200)


def crowd(flyer, count, **fields):
    """Short looks, as close together as the slew allows."""
    return [request(f"R{k}", flyer, 100 + 2 * k, **{"duration_s": 3, **fields}) for k in range(count)]


@pytest.mark.parametrize("claim", [{"required": True}, {"value": 1000}])
def test_a_long_look_displaces_as_many_short_ones_as_it_must(claim):
    flyer = satellite()
    case = scenario([flyer], crowd(flyer, 24))
    long = request("long", flyer, 125, duration_s=50, earliest=at(100), latest=at(150), **claim)
    assert "long" in starts(replan(changed(case, requests=(*case.requests, long)), solve(case, iterations=10)))


def test_a_required_look_takes_the_energy_of_as_many_others_as_it_must():
    flyer = satellite(battery=battery(capacity_wh=25.5, imaging_w=3600))
    case = scenario([flyer], [request(f"R{k}", flyer, 100 + 200 * k, duration_s=3) for k in range(8)], length_s=2200)
    hungry = request("hungry", flyer, 2000, duration_s=21, required=True)
    new = replan(changed(case, requests=(*case.requests, hungry)), solve(case, iterations=10))
    assert "hungry" in starts(new) and len(new.observations) == 2


def test_the_turn_after_history_draws_only_the_charge_that_it_needs():
    flyer = satellite(slew=TRAPEZOID, battery=battery(capacity_wh=8, slew_w=360))
    case = scenario([flyer], [request("A", flyer, 100), request("B", flyer, 300)])
    flown = plan(changed(case, requests=case.requests[:1]), [look("A", "S1", 100)])
    assert set(starts(replan(case, flown, 150))) == {"A", "B"}


def test_withdrawing_flown_requests_leaves_the_battery_about_as_it_was():
    flyer = satellite(slew=TRAPEZOID, battery=battery(capacity_wh=60, slew_w=360))
    case = scenario([flyer], [request(f"R{k}", flyer, 100 + 30 * k) for k in range(20)], length_s=1200)
    old = solve(case, iterations=5)
    ahead = tuple(each for each in case.requests if starts(old)[each.id] >= 350)
    assert replan(changed(case, requests=ahead), old, 350).value >= len(ahead) - 2


def test_another_planners_plan_that_dips_into_the_reserve_stands():
    flyer = satellite(battery=battery(capacity_wh=10.2, imaging_w=3600))
    case = scenario([flyer], [request("A", flyer, 100), request("B", flyer, 300)])
    old = plan(case, [look("A", "S1", 100), look("B", "S1", 300)])
    assert replan(case, old).observations == old.observations


@pytest.mark.parametrize(
    "slew", [{"stepped": {"rate_deg_s": 0.3}}, {"trapezoid": {"rate_deg_s": 0.3, "accel_deg_s2": 1}}]
)
def test_a_slew_slower_than_the_aims_drift_still_replans_validly(slew):
    flyer = satellite(slew=slew)
    for seed in range(25):
        rng = random.Random(seed)
        new = [request(name, flyer, rng.uniform(110, 260), rng.uniform(-100, 100)) for name in "BC"]
        case = scenario([flyer], [request("A", flyer, 100), *new])
        old = plan(case, [look("A", "S1", 100)])
        assert past(replan(case, old, 101), 101) == list(old.observations)


@pytest.fixture
def in_the_way():
    """A planned look, and a newcomer worth a tenth of it whose only time is the same."""
    flyer = satellite()
    old = request("old", flyer, 200, value=10)
    new = request("new", flyer, 200, earliest=at(200), latest=at(205))
    return scenario([flyer], [old, new]), plan(scenario([flyer], [old]), [look("old", "S1", 200)])


@pytest.mark.parametrize(("cost", "moves"), [(None, False), (0.11, False), (0.09, True), (0, True)])
def test_a_look_moves_only_if_the_gain_pays_the_change_cost(in_the_way, cost, moves):
    new = replan(*in_the_way, change_cost=cost)
    assert (new.value, new.changes.moved) == ((11, ("old",)) if moves else (10, ()))


def test_a_required_request_pays_any_change_cost(in_the_way):
    case, old = in_the_way
    case = changed(case, requests=(case.requests[0], changed(case.requests[1], required=True)))
    assert replan(case, old, change_cost=50).value == 11


def test_a_failed_look_stays_and_its_request_is_planned_again():
    fleet = [satellite("A"), satellite("B", orbit=orbit(behind_s=300))]
    case = scenario(fleet, [request("R", fleet[0], 100, value=3)])
    new = replan(case, plan(case, [look("R", "A", 100)]), 200, failed=["R"])
    assert [(each.satellite_id, each.failed) for each in new.observations] == [("A", True), ("B", False)]
    assert new.value == 3
    assert replan(case, new, 250).observations == new.observations


def test_only_a_flown_look_can_have_failed(half_flown):
    with pytest.raises(InputError, match="failed: the previous plan has no look before now"):
        replan(*half_flown, 50, failed=["pair"])


def test_a_previous_plan_of_other_requests_gets_a_warning(half_flown):
    case, old = half_flown
    other = changed(case, requests=(request("other", case.satellites[0], 700),))
    assert "Is it the right file?" in replan(other, old, 50).warnings[-1]
