"""Planning with storage, stations and deadlines. A second of a look makes 1 Gbit, which a second of contact sends."""

import random

import pytest

import brute
from builders import START, at, battery, random_scenario, request, satellite, scenario, span, station, storage, tiny
from skyroster import InputError, check
from skyroster.check import survey
from skyroster_coordinator import solve

QUICK = {"iterations": 20, "workers": 1}


def seconds(time):
    return (time - START).total_seconds()


def spans(plan):
    return [(each.satellite_id, seconds(each.start), seconds(each.end)) for each in plan.contacts]


def delivered(plan):
    return {look.request_id: look.delivered and seconds(look.delivered) for look in plan.observations}


def details(plan):
    return {entry.request_id: entry.detail for entry in plan.unplanned}


def pinned(id, sat, start_s, duration_s, **fields):
    """A request with only one start."""
    times = {"earliest": at(start_s), "latest": at(start_s + duration_s)}
    return request(id, sat, start_s + duration_s / 2, duration_s=duration_s, **times, **fields)


def booked(sat, start_s, end_s, id="G", also=(), **fields):
    """A station that is open for just that long."""
    bookings = [{"satellite_id": each.id, **span(start_s, end_s)} for each in (sat, *also)]
    return station(id, sat, (start_s + end_s) / 2, booked=bookings, **fields)


def twins(**fields):
    return [satellite(id, payload=id, storage=storage(**fields)) for id in ("S1", "S2")]


def test_an_urgent_look_interrupts_the_download_of_another():
    sat = satellite(storage=storage(downlink_gbit_s=0.25, final_gbit=0))
    requests = [pinned("bulk", sat, 100, 30), pinned("urgent", sat, 240, 5, deliver_by=at(265))]
    plan = solve(scenario([sat], requests, stations=[booked(sat, 200, 500)]), **QUICK)
    assert delivered(plan) == {"bulk": 340, "urgent": 265}
    assert spans(plan) == [("S1", 200, 340)]


def test_two_satellites_split_a_pass_over_one_antenna():
    one, other = twins(downlink_gbit_s=0.5, final_gbit=0)
    requests = [pinned("A", one, 100, 20, looks=["S1"]), pinned("B", other, 100, 30, looks=["S2"], deliver_by=at(370))]
    case = scenario([one, other], requests, stations=[booked(one, 300, 450, also=[other], setup_s=40)])
    plan = solve(case, **QUICK)
    assert plan.value == 2
    assert [(id, end - start) for id, start, end in spans(plan)] == [("S2", 60), ("S1", 40)]


@pytest.mark.parametrize(("antennas", "value"), [(1, 3), (2, 5)])
def test_an_antenna_that_cannot_serve_both_goes_to_the_dearer_data(antennas, value):
    one, other = twins(final_gbit=0)
    requests = [pinned("A", one, 100, 30, looks=["S1"], value=2), pinned("B", other, 100, 30, looks=["S2"], value=3)]
    ground = booked(one, 300, 370, also=[other], setup_s=20, antennas=antennas)
    assert solve(scenario([one, other], requests, stations=[ground]), **QUICK).value == value


def test_a_full_store_keeps_the_dearest_looks_and_says_until_when():
    sat = satellite(storage=storage(capacity_gbit=25))
    times = {"A": (60, 3), "B": (120, 1), "C": (180, 2), "D": (400, 1)}
    requests = [pinned(id, sat, start_s, 10, value=value) for id, (start_s, value) in times.items()]
    plan = solve(scenario([sat], requests, stations=[booked(sat, 300, 350)]), **QUICK)
    assert delivered(plan) == {"A": 310, "C": 320, "D": None}
    assert "storage of 25 Gbit is too full from 2026-03-20T12:03:00Z until its turn at G" in details(plan)["B"]
    assert plan.upper_bound < 7


def test_a_deadline_before_any_contact_names_the_earliest_delivery():
    sat = satellite(storage=storage(downlink_gbit_s=0.5))
    case = scenario([sat], [pinned("A", sat, 100, 10, deliver_by=at(250))], stations=[booked(sat, 300, 400)])
    plan = solve(case, **QUICK)
    assert (plan.value, plan.upper_bound, plan.contacts) == (0, 0, ())
    assert details(plan)["A"].endswith("the earliest delivery that is possible is 2026-03-20T12:05:20Z.")


def test_a_contact_is_trimmed_no_further_than_the_station_allows():
    sat = satellite(storage=storage())
    case = scenario([sat], [pinned("A", sat, 100, 10)], stations=[booked(sat, 300, 500, min_contact_s=45)])
    assert spans(solve(case, **QUICK)) == [("S1", 300, 345)]


def test_a_contact_makes_way_for_a_look_under_a_guard():
    sat = satellite(storage=storage(guard_s=15, final_gbit=0))
    case = scenario([sat], [pinned("A", sat, 310, 20)], stations=[booked(sat, 300, 365)])
    assert spans(solve(case, **QUICK)) == [("S1", 345, 365)]


def test_a_contact_takes_only_the_energy_that_looks_can_spare():
    power = battery(capacity_wh=32, imaging_w=3600, downlink_w=3600)
    sat = satellite(storage=storage(final_gbit=0), battery=power)
    requests = [pinned("A", sat, 100, 15, value=2), pinned("B", sat, 160, 10)]
    plan = solve(scenario([sat], requests, stations=[booked(sat, 300, 500)]), **QUICK)
    assert (plan.value, [end - start for _, start, end in spans(plan)]) == (2, [15])


def test_the_papers_algorithms_refuse_storage():
    with pytest.raises(InputError, match="storage"):
        solve(tiny.tiny_storage(0), algorithm="hvnsa-dcf")


def outage(case, start_s, id="G"):
    stations = [
        each.to_dict() | {"unavailable": [span(start_s, 9999)]} if each.id == id else each for each in case.stations
    ]
    return type(case).from_dict(case.to_dict() | {"stations": stations})


def test_an_outage_cuts_a_contact_short_and_loses_what_comes_down_late():
    sat = satellite(storage=storage(downlink_gbit_s=0.25))
    case = scenario([sat], [pinned("A", sat, 100, 20, deliver_by=at(400))], stations=[booked(sat, 300, 400)])
    plan = solve(outage(case, 340), previous=solve(case, **QUICK), now=at(320), **QUICK)
    assert spans(plan) == [("S1", 300, 340)]
    assert (plan.value, plan.unplanned[0].reason, delivered(plan)) == (0, "lost", {"A": None})


@pytest.mark.parametrize(("required", "served"), [(False, "S1"), (True, "S2")])
def test_a_flown_deadline_ranks_between_required_requests_and_new_value(required, served):
    one, other = twins()
    flown = pinned("flown", one, 100, 30, looks=["S1"], deliver_by=at(500))
    stations = [booked(one, 300, 340), booked(one, 420, 460, "H", also=[other], setup_s=20)]
    previous = solve(scenario([one, other], [flown], stations=stations[:1]), **QUICK)
    new = pinned("new", other, 250, 30, looks=["S2"], deliver_by=at(500), value=1000, required=required)
    plan = solve(
        outage(scenario([one, other], [flown, new], stations=stations), 0), previous=previous, now=at(200), **QUICK
    )
    assert [id for id, _, _ in spans(plan)] == [served]


def test_a_replan_drains_a_store_before_it_takes_new_value():
    one, other = twins(final_gbit=0)
    flown, new = pinned("flown", one, 100, 30, looks=["S1"]), pinned("new", other, 250, 30, looks=["S2"], value=1000)
    previous = solve(scenario([one, other], [flown], stations=[booked(one, 300, 340)]), **QUICK)
    case = scenario([one, other], [flown, new], stations=[booked(one, 420, 460, "H", also=[other], setup_s=20)])
    assert [id for id, _, _ in spans(solve(case, previous=previous, now=at(200), **QUICK))] == ["S1"]


def busy(seed, requests=14):
    rng = random.Random(seed)
    names = "deadlines", "guard", "booked", "final", "downlink_load", "tight_batteries", "stereo"
    switches = {name: rng.random() < 0.5 for name in names}
    return random_scenario(seed, requests=requests, spread_s=120, storage=True, stations=rng.randint(1, 3), **switches)


def test_a_replan_with_nothing_new_keeps_its_contacts():
    case = random_scenario(3, satellites=2, requests=12, batteries=False, storage=True, stations=2, final=True)
    previous = solve(case, **QUICK)
    assert previous.contacts
    assert solve(case, previous=previous, now=at(1), seed=1, **QUICK).contacts == previous.contacts


@pytest.mark.parametrize("seed", [*range(6), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(6, 80))])
def test_plans_and_replans_are_valid_and_hold_no_idle_contact(seed):
    case, rng = busy(seed, 14 if seed % 3 else 150), random.Random(seed)
    options = {"algorithm": "greedy"} if seed % 2 else {"iterations": 5}
    previous = solve(case, **options, workers=1)
    now_s = rng.choice([seconds(each.start) for each in (*previous.contacts, *previous.observations)] or [0]) + 2.5
    changed = outage(case, now_s + rng.uniform(-10, 30), "G1")
    failed = [look.request_id for look in previous.observations[:1] if seconds(look.start) < now_s and seed % 5 == 0]
    plan = solve(
        changed, previous=previous, now=at(now_s), failed=failed, change_cost=rng.choice([0, 0.2]), **options, workers=1
    )
    assert check(changed, plan).violations == ()
    for each, within in (previous, case), (plan, changed):
        sent = survey(within, each)
        begun = each.frozen_before or START
        assert all(
            gbit > 0 or contact.start < begun for contact, gbit in zip(sent.contacts, sent.sent_gbit, strict=True)
        )


@pytest.mark.parametrize(
    "family", [tiny.tiny_storage, tiny.tiny_deadline, tiny.tiny_guard, tiny.tiny_antenna, tiny.tiny_downlink_load]
)
@pytest.mark.parametrize("seeds", [range(3), pytest.param(range(3, 30), marks=pytest.mark.slow)])
def test_tiny_plans_are_nearly_always_the_best_and_their_bounds_are_true(family, seeds):
    missed = []
    for seed, case in zip(seeds, map(family, seeds), strict=True):
        plan = solve(case, **QUICK)
        missed += [seed] * (plan.value < brute.optimum(case, reserve_wh=1) - 1e-9)
        assert plan.upper_bound >= brute.optimum(case) - 1e-9
    assert len(missed) <= len(seeds) / 25, missed


@pytest.mark.parametrize(("family", "seed"), [(tiny.tiny_deadline, 29), (tiny.tiny_antenna, 15)])
def test_a_deal_for_looks_that_cannot_be_flown_is_made_again_without_them(family, seed):
    assert solve(family(seed), **QUICK).value == pytest.approx(brute.optimum(family(seed)))


def test_a_look_tries_both_sides_of_a_contact_that_cuts_its_window():
    assert solve(tiny.tiny_guard(19), **QUICK).value == pytest.approx(brute.optimum(tiny.tiny_guard(19)))


def test_the_plan_does_not_depend_on_the_number_of_workers():
    one, other = (solve(busy(3, 150), iterations=10, workers=workers) for workers in (1, 3))
    assert (one.observations, one.contacts, one.upper_bound) == (other.observations, other.contacts, other.upper_bound)
