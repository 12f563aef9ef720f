"""A hand-built case for each reason and each kind of sentence."""

import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from builders import aimed_at, at, battery, look, orbit, plan, random_scenario, request, satellite, scenario, span
from skyroster.astro.frames import site_fixed
from skyroster.astro.orbits import Propagator
from skyroster.check.geometry import view
from skyroster_coordinator import opportunities, solve
from skyroster_coordinator.reasons import Explainer
from skyroster_workers.problem.assemble import prepare
from skyroster_workers.schedule.state import Solution

SAT = satellite("S1")
PAIR = ["optical", "sar"]


def radar(behind_s=30, **fields):
    return satellite("S2", **{"payload": "sar", "orbit": orbit(behind_s=behind_s), **fields})


def pinned(id, start_s=100, **fields):
    """Under the track, with just one start."""
    return request(id, SAT, start_s, earliest=at(start_s), latest=at(start_s + 5), **fields)


def why(case, flown=None, now_s=None):
    """The reason and the sentence of request A."""
    replan = {} if now_s is None else {"previous": plan(case, flown or []), "now": at(now_s)}
    (entry,) = [each for each in solve(case, iterations=50, workers=1, **replan).unplanned if each.request_id == "A"]
    return entry.reason, entry.detail


def hidden(fleet, wanted, **fields):
    reason, detail = why(scenario(fleet, [wanted], **fields))
    assert reason == "not_visible"
    return detail


def figure(detail, pattern):
    return float(re.search(pattern.replace("#", r"(-?[\d,.]+)"), detail)[1].replace(",", ""))


def dense(case, sat, wanted, step_s=0.25):
    """The checker's view of a target, and the Sun's elevation there, all through the horizon."""
    times = np.arange(case.horizon.start.timestamp(), case.horizon.end.timestamp() + 1e-3, step_s)
    site = site_fixed(*np.array([[wanted.lat_deg], [wanted.lon_deg], [wanted.alt_m]]))
    seen = view(Propagator(sat.orbit), site, times)
    return seen, seen.sun_elevation_deg


def test_no_satellites():
    assert hidden([], request("A", SAT)) == "The scenario has no satellites."


def test_no_such_payload():
    assert hidden([SAT], request("A", SAT, looks=["sar"])) == "No satellite carries sar: the fleet has optical."


def test_never_above_the_horizon():
    assert "ever rises above its horizon" in hidden([SAT], request("A", SAT, right_km=4000))


def test_beyond_the_off_nadir_limit_names_the_best_pass():
    narrow = satellite(pointing={"max_off_nadir_deg": 30})
    further = satellite("S2", pointing={"max_off_nadir_deg": 30}, orbit=orbit(raan_deg=-2))
    detail = hidden([further, narrow], request("A", **aimed_at(narrow, 100, roll_deg=41)))
    assert figure(detail, r"off-nadir angle of #° against a limit of 30° \(S1 at") == pytest.approx(41, abs=0.15)


def test_beyond_the_requests_own_limit():
    detail = hidden([SAT], request("A", **aimed_at(SAT, 100, roll_deg=35), max_off_nadir_deg=25))
    assert figure(detail, "#° against its own limit of 25°") == pytest.approx(35, abs=0.15)


def test_beyond_the_roll_limit():
    stiff = satellite(pointing={"max_roll_deg": 20, "max_pitch_deg": 20})
    detail = hidden([stiff], request("A", **aimed_at(stiff, 100, roll_deg=-33)))
    assert figure(detail, "a roll of #° against a limit of 20°") == pytest.approx(33, abs=0.2)


def test_beyond_the_pitch_limit():
    stiff = satellite(pointing={"max_roll_deg": 20, "max_pitch_deg": 10})
    detail = hidden([stiff], request("A", **aimed_at(stiff, 0, pitch_deg=-25)))
    assert "a pitch of 25.0° against a limit of 10° (S1 at 2026-03-20T12:00:00Z)" in detail


def test_below_the_minimum_off_nadir():
    sideways = satellite(pointing={"min_off_nadir_deg": 15, "max_pitch_deg": 5})
    detail = hidden([sideways], request("A", **aimed_at(sideways, 100, roll_deg=6)))
    assert figure(detail, "#° against a minimum of 15°") == pytest.approx(6, abs=0.1)


def test_a_near_miss_has_the_digits_to_show_it():
    narrow = satellite(pointing={"max_off_nadir_deg": 30})
    detail = hidden([narrow], request("A", **aimed_at(narrow, 0, pitch_deg=-30.02)))
    assert "30.02° against a limit of 30°" in detail


def test_in_reach_only_between_steps():
    detail = hidden([SAT], request("A", SAT, at_s=150), step_s=300)
    assert "only between two steps of the grid (S1 at 2026-03-20T12:02:30Z)" in detail


def test_dark_at_every_pass():
    dusk = satellite(orbit=orbit(anomaly_deg=90), min_sun_elevation_deg=10)
    wanted = request("A", dusk, at_s=200)
    seen, sun_deg = dense(scenario(), dusk, wanted)
    best = sun_deg[seen.off_nadir_deg <= 45].max()
    detail = hidden([dusk], wanted)
    assert figure(detail, "too dark .* at best at #° against a minimum of 10°") == pytest.approx(best, abs=0.06)


def test_a_look_longer_than_any_window():
    wanted = request("A", SAT, at_s=300, duration_s=400)
    in_view_s = np.count_nonzero(dense(scenario(), SAT, wanted, 1)[0].off_nadir_deg <= 45) - 1
    assert f"a look takes 400 s, and it is in view for at most {in_view_s} s" in hidden([SAT], wanted)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"duration_s": 700}, "a look takes 700 s, and the horizon only 600 s"),
        ({"earliest": at(100), "latest": at(103)}, "a look takes 5 s, and its own times hold only 3 s of the horizon"),
        ({"earliest": at(900)}, "its own times hold no step of the horizon"),
        ({"latest": at(-10)}, "its own times hold no step of the horizon"),
    ],
)
def test_no_time_for_a_look(fields, words):
    assert words in hidden([SAT], request("A", SAT, **fields))


def test_windows_outside_its_own_times():
    (window,) = opportunities(scenario([SAT], [request("A", SAT, at_s=300)]))[0].windows
    early = request("A", SAT, at_s=300, earliest=window.last_start + (at(20) - at(0)))
    assert re.search(r"outside its own times, and the nearest is S1 at \S+, 20 s too early", hidden([SAT], early))
    assert "5 s too late" in hidden([SAT], request("A", SAT, at_s=300, latest=window.first_start))


def test_an_outage():
    down = satellite(unavailable=[span(500, 550), span(0, 400)])
    words = "an outage, such as that of S1 from 2026-03-20T12:00:00Z to 2026-03-20T12:06:40Z"
    assert words in hidden([down], request("A", down))


def test_a_decayed_satellite():
    elements = {"epoch": at(-30 * 86400), "mean_motion": 16.3, "eccentricity": 0, "inclination": 50, "bstar": 0.01}
    gone = satellite(orbit={"omm": {**elements, "ra_of_asc_node": 0, "arg_of_pericenter": 0, "mean_anomaly": 0}})
    assert "every satellite that could take it has decayed (S1)" in hidden([gone], request("A", SAT))
    far = request("A", SAT, right_km=4000)
    assert hidden([gone, satellite("S2")], far).endswith("; S1 will have decayed before the horizon ends.")


@pytest.mark.parametrize("looks", [["any"], PAIR])
def test_all_windows_before_now(looks):
    case = scenario([SAT, radar(-80)], [request("A", SAT, looks=looks, latest=at(130))])
    words = "All its windows are past: the last chance was S1 at 2026-03-20T12:02:05Z."
    assert why(case, now_s=300) == ("not_visible", words)


def test_a_pair_whose_one_look_is_past():
    reason, detail = why(scenario([SAT, radar(300)], [request("A", SAT, looks=PAIR)]), now_s=300)
    assert reason == "no_pair"
    assert detail.startswith("All its optical windows are past: the last chance was S1 at")


def test_a_pair_without_its_second_payload():
    case = scenario([SAT], [request("A", SAT, looks=PAIR)])
    assert why(case) == ("no_pair", "No satellite carries sar: the fleet has optical.")


def test_a_pair_with_one_look_hidden():
    reason, detail = why(scenario([SAT, radar(unavailable=[span(0, 600)])], [request("A", SAT, looks=PAIR)]))
    assert reason == "no_pair"
    assert detail.startswith("Its sar look has no window: every chance falls in an outage, such as that of S2")


def test_a_pair_seen_by_one_satellite():
    case = scenario([SAT, radar(3000)], [request("A", SAT, looks=["any", "optical"])])
    assert why(case) == ("no_pair", "It needs two different satellites, and only S1 has a window.")


def test_a_pair_gets_the_smallest_gap_between_the_right_payloads():
    fleet = [SAT, satellite("S3", orbit=orbit(behind_s=-40)), radar(400)]
    case = scenario(fleet, [request("A", SAT, looks=PAIR)], pairing={"max_gap_s": 60})
    _, optical, sar = opportunities(case)[0].windows
    reason, detail = why(case)
    assert reason == "no_pair"
    gap_s = figure(detail, r"smallest gap on offer is # s against a limit of 60 s \(S1 at \S+, then S2 at")
    assert gap_s == (sar.first_start - optical.last_start).total_seconds()


def test_outcompeted_names_those_in_its_way_and_no_others():
    wanted = request("A", SAT, earliest=at(100), latest=at(120), duration_s=20)
    case = scenario([SAT], [wanted, pinned("B", 100, value=3), pinned("C", 118, value=2), pinned("D", 160)])
    words = "In its only window, the time of S1 around 2026-03-20T12:01:40Z went to B (value 3) and C (value 2)."
    assert why(case) == ("outcompeted", words)


def test_outcompeted_names_the_cheapest_of_its_windows():
    rivals = [pinned("B", value=9, looks=["optical"]), pinned("C", value=2, looks=["sar"])]
    _, detail = why(scenario([SAT, radar(10)], [pinned("A"), *rivals]))
    assert detail == "In the best of its 2 windows, the time of S2 around 2026-03-20T12:01:40Z went to C (value 2)."


def test_an_outcompeted_pair_names_the_look_that_is_blocked():
    _, detail = why(scenario([SAT, radar(10)], [pinned("A", looks=PAIR), pinned("B", value=9, looks=["sar"])]))
    assert detail == "In its only pair, the time of S2 around 2026-03-20T12:01:40Z went to B (value 9)."


def test_energy_went_to_others():
    weak = satellite(battery=battery(capacity_wh=8, imaging_w=3600))
    reason, detail = why(scenario([weak], [pinned("A"), pinned("B", 300, value=2)]))
    assert reason == "outcompeted"
    assert detail.endswith("S1 has time at 2026-03-20T12:01:40Z, but its energy went to B (value 2).")


def test_a_battery_too_weak_for_it_alone():
    weak = satellite(battery=battery(capacity_wh=4, imaging_w=3600))
    _, detail = why(scenario([weak], [pinned("A")]))
    assert detail.endswith("the battery of S1 cannot supply a look at 2026-03-20T12:01:40Z, even with no other.")


def test_too_soon_to_turn_from_nadir():
    _, detail = why(scenario([SAT], [pinned("A", 2)]))
    assert detail.endswith("S1 would have to start by 2026-03-20T12:00:02Z, too soon to turn from nadir.")


def test_room_that_the_search_left_is_admitted():
    prepared = prepare(scenario([SAT], [pinned("A")]))
    (entry,) = Explainer(prepared).unplanned(Solution.empty(prepared.problem))
    assert "there is room (S1 at 2026-03-20T12:01:40Z), which the search did not use" in entry.detail


def test_a_required_request_names_the_required_one_in_its_way():
    wanted = request("A", SAT, earliest=at(100), latest=at(120), duration_s=20, required=True)
    _, detail = why(scenario([SAT], [wanted, pinned("B", value=5, required=True), pinned("C", 118)]))
    assert detail.endswith("went to B (required).")


def test_a_required_request_names_the_required_one_that_took_the_energy():
    weak = satellite(battery=battery(capacity_wh=8, imaging_w=3600))
    cheap = request("C", SAT, earliest=at(100), latest=at(101), duration_s=1)
    _, detail = why(scenario([weak], [pinned("A", required=True), pinned("B", 300, value=2, required=True), cheap]))
    assert detail.endswith("its energy went to B (required).")


def test_a_required_request_names_the_history_in_its_way():
    case = scenario([SAT], [pinned("A", 107, required=True), pinned("B")])
    _, detail = why(case, [look("B", "S1", 100)], now_s=101)
    assert detail.endswith("too soon to turn from its flown look at B, which ends at 2026-03-20T12:01:45Z.")


def test_history_that_emptied_the_battery_is_named():
    weak = satellite(battery=battery(capacity_wh=8, imaging_w=3600))
    _, detail = why(scenario([weak], [pinned("A", 300, required=True), pinned("B")]), [look("B", "S1", 100)], 200)
    assert detail.endswith("even with none but those flown, of which the last was for B.")


@pytest.mark.parametrize(
    ("second", "max_gap_s", "now_s", "words"),
    [
        (radar(), 60, 200, ", and its second look had to start by 2026-03-20T12:02:40Z, which is past."),
        (radar(), 1800, 400, ", and no window is left for its second look."),
        (
            radar(400),
            60,
            110,
            r", and the next chance of a second look is S2 at \S+, a gap of 3\d\d s against .* 60 s.",
        ),
        (radar(unavailable=[span(110, 600)]), 300, 110, ".* S2 is unavailable for the time that is left."),
        (satellite("S2"), 1800, 110, ", and no other satellite carries the payload for its second look."),
    ],
)
def test_lost_says_what_was_flown_and_why_it_cannot_be_finished(second, max_gap_s, now_s, words):
    case = scenario([SAT, second], [request("A", SAT, looks=PAIR)], pairing={"max_gap_s": max_gap_s})
    reason, detail = why(case, [look("A", "S1", 100)], now_s)
    assert reason == "lost"
    assert re.fullmatch("S1 looked at 2026-03-20T12:01:40Z" + words, detail)


def test_lost_to_a_required_request():
    wanted = request("A", SAT, looks=PAIR, latest=at(125))
    case = scenario([SAT, radar()], [wanted, pinned("B", 118, looks=["sar"], required=True)])
    reason, detail = why(case, [look("A", "S1", 100)], now_s=115)
    assert reason == "lost"
    assert re.fullmatch(r"S1 looked at \S+ At the best chance of a second look, .* went to B \(required\)\.", detail)


def test_lost_since_the_request_changed():
    case = scenario([SAT, radar()], [request("A", SAT, looks=["sar", "infrared"])])
    assert why(case, [look("A", "S1", 100)], 110)[1].endswith("is not what it now asks for (sar and infrared).")


def test_lost_since_the_gap_was_narrowed():
    case = scenario([SAT, radar()], [request("A", SAT, looks=PAIR)], pairing={"max_gap_s": 20})
    _, detail = why(case, [look("A", "S1", 100), look("A", "S2", 130)], 200)
    assert detail.endswith("and S2 looked at 2026-03-20T12:02:10Z, a gap of 30 s against a limit of 20 s.")


def test_without_time_the_reasons_stay_and_the_sentences_are_plain():
    wanted = [request("A", SAT, right_km=4000), request("B", SAT, looks=PAIR), request("C", SAT)]
    prepared = prepare(scenario([SAT], wanted))
    entries = Explainer(prepared, 1, 0).unplanned(Solution.empty(prepared.problem))
    assert [(each.reason, each.detail) for each in entries] == [
        ("not_visible", "It has no window."),
        ("no_pair", "It has windows, but no two that fit together."),
        ("outcompeted", "It has 1 window, but no place in this plan."),
    ]


def test_threads_may_share_an_explainer():
    prepared = prepare(random_scenario(3, requests=200, batteries=True))
    explainer, nothing = Explainer(prepared), Solution.empty(prepared.problem)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(explainer.unplanned, [nothing] * 8)) == [explainer.unplanned(nothing)] * 8


@pytest.mark.parametrize("altitude_km", [500, 8000])
def test_the_best_off_nadir_angle_is_that_of_dense_sampling(altitude_km):
    keplerian = {**orbit(altitude_km=altitude_km, inclination_deg=60)["keplerian"], "eccentricity": altitude_km / 3e4}
    blind, rng = satellite(orbit={"keplerian": keplerian}, pointing={"max_off_nadir_deg": 0}), np.random.default_rng(1)
    wanted = [request(f"R{k}", lat_deg=rng.uniform(-90, 90), lon_deg=rng.uniform(-180, 180)) for k in range(25)]
    case = scenario([blind], wanted, length_s=5 * 3600)
    for each, found in zip(wanted, opportunities(case), strict=True):
        seen, _ = dense(case, blind, each, 1)
        best = seen.off_nadir_deg[seen.incidence_deg <= 90].min(initial=np.inf)
        stated = np.inf if "ever rises" in found.detail else figure(found.detail, "angle of #°")
        assert stated == pytest.approx(best, abs=0.1)


def test_a_request_fits_once_the_rivals_named_are_withdrawn():
    tried = 0
    for seed in range(25):
        case = random_scenario(seed, satellites=1, requests=7, batteries=False, compound=0)
        found = solve(case, iterations=3, workers=1)
        for entry in found.unplanned:
            if rivals := set(re.findall(r"(R\d+) \(value", entry.detail)):
                kept = ({each.request_id for each in found.observations} - rivals) | {entry.request_id}
                part = case.model_copy(update={"requests": tuple(r for r in case.requests if r.id in kept)})
                assert not solve(part, iterations=50, workers=1).unplanned, (seed, entry)
                tried += 1
    assert tried > 10
