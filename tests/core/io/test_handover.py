"""A scenario that starts where a hand-made plan leaves off."""

import pytest

from builders import at, battery, contact, look, orbit, plan, request, satellite, scenario, station, storage
from skyroster import InputError, Scenario, build_scenario, check
from skyroster.io.handover import start_after

SAT = satellite(battery=battery(idle_w=36, imaging_w=720), storage=storage(initial_gbit=4))
EARLY, LATE = request("early", SAT, 100), request("late", SAT, 500)
OLD = scenario([SAT], [EARLY, LATE, request("never", SAT, 300, 3000)], stations=[station("G", SAT, 300, setup_s=60)])
PLAN = plan(OLD, [look("early", "S1", 100), look("late", "S1", 500)], contacts=[contact("S1", "G", 300, 307)])


def after(start_s, old=OLD, old_plan=PLAN, **changes):
    horizon = {"start": at(start_s), "end": at(start_s + 600)}
    new, warnings = start_after(
        Scenario.from_dict(dict(old) | {"horizon": horizon, "done": ()} | changes), old, old_plan
    )
    return new, "\n".join(warnings)


def ids(case):
    return [each.id for each in case.requests]


def outages(item):
    return [(span.start, span.end) for span in item.unavailable]


def test_the_hand_made_plan_is_valid():
    assert not check(OLD, PLAN).violations


# Idling draws 0.01 Wh a second and a look 1 Wh. A look makes 5 Gbit, and the contact sends 1 Gbit a second.
@pytest.mark.parametrize(
    ("start_s", "charge_wh", "data_gbit", "left"),
    [
        (0, 100, 4, ["early", "late", "never"]),
        (100, 99, 4, ["early", "late", "never"]),
        (102, 97.98, 9, ["late", "never"]),
        (303, 95.97, 6, ["late", "never"]),
        (600, 92, 7, ["never"]),
        (1600, 82, 7, ["never"]),
    ],
)
def test_what_starts_before_the_new_horizon_is_flown(start_s, charge_wh, data_gbit, left):
    new, warnings = after(start_s)
    [sat] = new.satellites
    assert (sat.battery.initial_wh, sat.storage.initial_gbit) == pytest.approx((charge_wh, data_gbit))
    assert (ids(new), warnings) == (left, "")


def test_a_satellite_is_left_time_to_end_its_look_and_turn_from_any_attitude():
    assert outages(after(102)[0].satellites[0]) == [(at(102), at(105 + 180 / 3 + 20))]
    assert outages(after(185)[0].satellites[0]) == []


def test_the_guard_time_holds_across_the_seam():
    guarded = satellite(storage=storage(guard_s=30))
    assert outages(after(310, satellites=[guarded])[0].satellites[0]) == [(at(310), at(337))]


@pytest.mark.parametrize(("start_s", "expected"), [(303, [(at(303), at(363))]), (320, [(at(320), at(367))]), (367, [])])
def test_an_antenna_is_left_time_to_be_set_up(start_s, expected):
    assert outages(after(start_s)[0].stations[0]) == expected


def test_a_failed_look_keeps_its_data_and_its_request():
    new, _ = after(600, old_plan=plan(OLD, [look("early", "S1", 100, failed=True)], frozen_before=at(200)))
    assert ("early" in ids(new), new.satellites[0].storage.initial_gbit) == (True, 9)


def test_a_pair_that_the_start_divides_is_planned_afresh():
    pair = request("pair", SAT, 100, looks=["any", "any"])
    old = scenario([SAT, satellite("S2", orbit=orbit(behind_s=60))], [pair])
    flown = plan(old, [look("pair", "S1", 100), look("pair", "S2", 160)])
    new, warnings = after(130, old, flown)
    assert (ids(new), "Partly flown" in warnings) == (["pair"], True)
    assert ids(after(161, old, flown)[0]) == []


def test_a_deadline_still_on_board_is_warned_of_with_the_time_that_would_keep_it():
    old = scenario([SAT], [request("urgent", SAT, 100, deliver_by=at(400))], stations=OLD.stations)
    flown = plan(old, [look("urgent", "S1", 100)], contacts=[contact("S1", "G", 300, 307)])
    new, warnings = after(200, old, flown)
    assert (ids(new), "down by 2026-03-20T12:05:05Z" in warnings) == ([], True)
    assert after(305, old, flown)[1] == ""


def test_a_request_done_two_horizons_ago_does_not_come_back():
    second, _ = after(200)
    third, _ = after(800, second, plan(second, [look("late", "S1", 500)]), requests=OLD.requests)
    assert (ids(third), third.done) == (["never"], ("early", "late"))


def test_a_request_flown_before_it_left_the_old_scenario_is_done():
    old = scenario([SAT], [LATE])
    flown = plan(old, [look("early", "S1", 100)], frozen_before=at(200))
    assert ids(after(600, old, flown, requests=[EARLY, LATE])[0]) == ["late"]


def test_an_area_that_is_cut_differently_is_planned_afresh():
    def strips(lat):
        strip = {"to_lat_deg": lat + 0.1, "to_lon_deg": 0, "width_km": 5}
        return [request(f"park/{n}", lat_deg=lat, lon_deg=0, strip=strip) for n in (1, 2)]

    old = scenario([SAT], strips(10)[1:], done=["park/1"])
    assert ids(after(600, old, plan(old), requests=strips(10))[0]) == ["park/2"]
    new, warnings = after(600, old, plan(old), requests=strips(11))
    assert (ids(new), "afresh: park" in warnings) == (["park/1", "park/2"], True)


def test_a_plan_that_cannot_be_flown_is_warned_of():
    assert "not valid for the old scenario" in after(600, old_plan=plan(OLD, [look("early", "S1", 400)]))[1]


def test_a_plan_of_another_fleet_is_refused():
    with pytest.raises(InputError, match=r"--after: the plan has satellites .*S9"):
        build_scenario(after=(OLD, plan(OLD, [look("early", "S9", 100)])))


def test_a_start_before_the_old_horizon_is_refused():
    with pytest.raises(InputError, match="must not come before"):
        after(-1)


def test_without_files_the_old_scenario_carries_on_from_its_end():
    new = build_scenario(after=(OLD, PLAN), hours=1)
    assert new == after(600, horizon={"start": at(600), "end": at(4200)})[0]


def test_the_command_adds_new_targets_to_the_old_scenarios(cli, tmp_path):
    OLD.save("old.json")
    PLAN.save("plan.json")
    (tmp_path / "new.csv").write_text("id,lat,lon,value\nnew,1,2,3\nearly,1,2,3\n")
    command = ["scenario", "--after", "old.json", "plan.json", "-o", "next.json", "--targets", "new.csv"]
    assert "no longer among the targets: 1 request (never)" in cli(*command).err
    assert cli(*command, "old.json").err == ""
    assert ids(Scenario.load("next.json")) == ["never", "new"]
