import json

import numpy as np
import pytest

from builders import at, look, orbit, plan, random_scenario, request, satellite, scenario
from dense import Looks, angle_deg, ordered_scenario
from skyroster import InputError, Opportunities, check
from skyroster.check import attitudes
from skyroster.model.wire import from_message, to_message
from skyroster.v1 import opportunities_pb2
from skyroster_coordinator import opportunities

SAT = satellite("S1")
RADAR = satellite("S2", payload="sar", orbit=orbit(behind_s=250))
CASE = scenario(
    [RADAR, SAT],
    [request("A", SAT, 150, 100, looks=["optical", "sar"]), request("B", SAT, 150), request("far", SAT, 150, 4000)],
)


def seconds(time):
    return (time - at(0)).total_seconds()


def test_a_window_holds_exactly_the_starts_that_the_checker_accepts():
    window = opportunities(CASE, ["B"])[0].windows[0]
    first, last = seconds(window.first_start), seconds(window.last_start)
    verdicts = [check(CASE, plan(CASE, [look("B", "S1", start)])).valid for start in (first - 1, first, last, last + 1)]
    assert verdicts == [False, True, True, False]


def test_the_best_start_is_the_nearest_to_nadir_and_has_the_checkers_angles():
    for case in map(random_scenario, range(12)):
        for found in opportunities(case):
            for window in found.windows:
                starts = np.arange(seconds(window.first_start), seconds(window.last_start) + 1, case.horizon.step_s)
                seen = attitudes(case, [look(found.request_id, window.satellite_id, start) for start in starts])
                best = starts.tolist().index(seconds(window.best_start))
                expected = seen.off_nadir_deg.min(), seen.roll_deg[best], seen.pitch_deg[best]
                assert (window.off_nadir_deg, window.roll_deg, window.pitch_deg) == pytest.approx(expected, abs=1e-3)


def test_the_sun_stands_high_at_noon_near_the_equator():
    assert opportunities(CASE, ["B"])[0].windows[0].sun_elevation_deg == pytest.approx(90 - 360 * 150 / 5800, abs=0.5)


def test_a_pair_has_its_smallest_gap_and_that_gaps_bonus():
    (found,) = opportunities(CASE, ["A"])
    (optical, sar), (pair,) = found.windows, found.pairs
    assert (pair.first, pair.second, optical.satellite_id) == (0, 1, "S1")
    assert pair.min_gap_s == (sar.first_start - optical.last_start).total_seconds()
    assert pair.factor == CASE.pairing.factor(pair.min_gap_s)


def test_a_bonus_that_rises_with_the_gap_counts_as_far_as_the_windows_reach():
    tiers = [{"from_s": from_s, "factor": factor} for from_s, factor in ((0, 1), (300, 3), (900, 5))]
    case = scenario(CASE.satellites, CASE.requests, pairing={"bonus": tiers})
    assert opportunities(case, ["A"])[0].pairs[0].factor == 3


def test_requests_come_once_each_in_the_order_asked():
    assert [each.request_id for each in opportunities(CASE, ["far", "A", "far"])] == ["far", "A"]
    assert [each.request_id for each in opportunities(CASE, "far")] == ["far"]
    assert [(each.request_id, bool(each.detail)) for each in opportunities(CASE)] == [("A", 0), ("B", 0), ("far", 1)]


def test_an_empty_scenario_has_none():
    assert opportunities(scenario()) == opportunities(scenario([SAT])) == []


def test_an_unknown_id_is_refused_with_the_nearest():
    with pytest.raises(InputError, match=r"no request 'fra'\. Did you mean 'far'\?"):
        opportunities(CASE, ["A", "fra"])


def test_the_command_prints_tables(cli):
    CASE.save("case.json")
    code, out, _ = cli("opportunities", "case.json", "A", "far")
    lines = out.splitlines()
    assert code == 0
    assert lines[0] == "A: 2 windows, 1 pair."
    assert lines[2].split()[:2] == ["1", "S1"]
    assert lines[5].split()[:3] == ["1", "+", "2"]
    assert lines[-1].startswith("far: 0 windows. It has no window")


def test_the_command_prints_json_lines(cli):
    CASE.save("case.json")
    lines = cli("opportunities", "case.json", "--json").out.splitlines()
    assert [*map(json.loads, lines)] == [each.to_dict() for each in opportunities(CASE)]


def test_the_command_names_the_file_that_lacks_an_id(cli):
    CASE.save("case.json")
    code, _, err = cli("opportunities", "case.json", "nowhere")
    assert code == 2
    assert "case.json: the scenario has no request 'nowhere'" in err


def test_the_best_start_has_the_best_factor_and_the_angles_of_dense_sampling():
    reverses = 0
    for case in map(ordered_scenario, range(12)):
        fleet = {each.id: each for each in case.satellites}
        for wanted, found in zip(case.requests, opportunities(case), strict=True):
            for window in found.windows:
                looks = Looks(case, fleet[window.satellite_id], wanted, window.reversed)
                times = window.first_start, window.best_start, window.last_start
                first, best, last = (int(seconds(time)) // case.horizon.step_s for time in times)
                assert window.factor == pytest.approx(looks.factors[best]) == looks.factors[first : last + 1].max()
                expected = looks.incidence[best, 0], looks.azimuth[best, 0]
                assert (window.incidence_deg, window.azimuth_deg) == pytest.approx(expected, abs=1e-3)
                reverses += window.reversed
    assert reverses > 5


ORDERS = scenario(
    [satellite(quality=[{"from_deg": 0, "factor": 1}, {"from_deg": 12, "factor": 0.8}])],
    [
        request("three", SAT, 200, stereo={"views": 3, "min_convergence_deg": 18, "max_convergence_deg": 25}),
        request("strip", lat_deg=10, lon_deg=0, strip={"to_lat_deg": 10.3, "to_lon_deg": 0, "width_km": 9}),
    ],
)


def test_a_stereo_set_passes_the_checker_and_earns_its_factor():
    (found,) = opportunities(ORDERS)[0].stereo_sets
    starts = [int(seconds(start)) for start in found.starts]
    flown = plan(ORDERS, [look("three", "S1", start) for start in starts])
    assert check(ORDERS, flown).valid
    assert flown.value == found.factor == 0.8
    sky = Looks(ORDERS, SAT, ORDERS.requests[0]).sky[starts, 0]
    assert found.convergences_deg == pytest.approx(angle_deg(sky[:-1], sky[1:]), abs=1e-3)


def test_stereo_sets_and_reversed_strips_survive_the_wire():
    for found in opportunities(ORDERS):
        assert from_message(to_message(found, opportunities_pb2.Opportunities()), Opportunities) == found


def test_the_command_prints_stereo_sets_and_the_way_of_a_scan(cli):
    ORDERS.save("case.json")
    lines = cli("opportunities", "case.json").out.splitlines()
    assert lines[0] == "three: 1 window, 1 stereo set."
    assert lines[3].split() == ["STEREO", "BY", "STARTS", "CONVERGENCE", "FACTOR"]
    assert sorted(line.split()[-1] for line in lines[-2:]) == ["forward", "reversed"]
