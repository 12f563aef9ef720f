"""A hand-built case for each thing that can be in the way of a possible request."""

import math
import re
from concurrent.futures import ThreadPoolExecutor

from builders import at, battery, look, orbit, plan, random_scenario, request, satellite, scenario
from skyroster_coordinator import solve
from skyroster_coordinator.reasons.explainer import impossible_calls, outcompeted_calls
from skyroster_workers.problem.prepared import prepare
from skyroster_workers.schedule.state import Solution

SAT = satellite("S1")
PAIR = ["optical", "sar"]


def explained(prepared, seconds=math.inf):
    """The reasons and sentences of a plan without looks, in the scenario's order."""
    nothing = Solution.empty(prepared.outline)
    calls = [*impossible_calls(prepared, 2, seconds), *outcompeted_calls(prepared, nothing, 2, seconds)]
    return [entry for _, entry in sorted(item for call in calls for item in call(prepared).items())]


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
    ((_, detail),) = explained(prepared)
    assert "there is room (S1 at 2026-03-20T12:01:40Z), which the search did not use" in detail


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


def test_lost_to_a_required_request():
    wanted = request("A", SAT, looks=PAIR, latest=at(125))
    case = scenario([SAT, radar()], [wanted, pinned("B", 118, looks=["sar"], required=True)])
    reason, detail = why(case, [look("A", "S1", 100)], now_s=115)
    assert reason == "lost"
    assert re.fullmatch(r"S1 looked at \S+ At the best chance of finishing it, .* went to B \(required\)\.", detail)


def test_without_time_the_reasons_stay_and_the_sentences_are_plain():
    wanted = [request("A", SAT, right_km=4000), request("B", SAT, looks=PAIR), request("C", SAT)]
    prepared = prepare(scenario([SAT], wanted))
    assert explained(prepared, seconds=0) == [
        ("not_visible", "It has no window."),
        ("no_pair", "It has windows, but no two that fit together."),
        ("outcompeted", "It has 1 window, but no place in this plan."),
    ]


def test_threads_may_explain_at_once():
    prepared = prepare(random_scenario(3, requests=200, batteries=True))
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(explained, [prepared] * 8)) == [explained(prepared)] * 8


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
