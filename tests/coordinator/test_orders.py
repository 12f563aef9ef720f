"""Each kind of order, planned: hand-worked cases, and random ones that must pass the checker."""

import pytest

from builders import TRAPEZOID, aimed_at, at, look, orbit, plan, random_scenario, request, satellite, scenario
from skyroster import InputError, Scenario
from skyroster_coordinator import solve

EVERYTHING = {"geometry": True, "quality": True, "cloud": True, "stereo": True, "strip": True}
STEREO = {"min_convergence_deg": 20, "max_convergence_deg": 35}


def planned(case, **options):
    return solve(case, **{"iterations": 5, "workers": 1, **options})


def starts(found):
    return [(each.start - at(0)).total_seconds() for each in found.observations]


def test_a_lone_look_is_taken_as_the_satellite_passes_overhead():
    flyer = satellite()
    (only,) = planned(scenario([flyer], [request("A", flyer, 200)])).observations
    assert only.start == at(200) and only.off_nadir_deg < 0.5


def test_a_look_goes_to_the_satellite_that_passes_nearest():
    far, near = satellite("far"), satellite("near", orbit=orbit(behind_s=200, raan_deg=2))
    found = planned(scenario([far, near], [request("A", near, 300)]), iterations=1)
    assert [each.satellite_id for each in found.observations] == ["near"]


def test_two_looks_that_want_one_moment_share_the_difference():
    flyer = satellite()
    found = planned(scenario([flyer], [request("A", flyer, 200), request("B", flyer, 200)]))
    first, second = starts(found)
    assert first < 200 < second and second - first <= 12


def test_straightening_keeps_the_bonus_of_a_pair():
    fleet = [satellite("A"), satellite("B", payload="sar", orbit=orbit(behind_s=90))]
    found = planned(scenario(fleet, [request("pair", fleet[0], 200, looks=["optical", "sar"], value=10)]))
    first, second = starts(found)
    assert (found.value, second - first) == (20, 49)


def test_a_look_waits_for_its_best_quality():
    flyer = satellite(quality=[{"from_deg": 0, "factor": 1.0}, {"from_deg": 10, "factor": 0.5}])
    wanted = [request("over", flyer, 100, value=4), request("aside", **aimed_at(flyer, 400, 20), value=4)]
    found = planned(scenario([flyer], wanted))
    assert (found.value, found.upper_bound, [each.factor for each in found.observations]) == (6, 6, [1, 0.5])


def test_a_look_waits_for_the_cloud_to_clear():
    flyer = satellite(needs_clear_sky=True)
    cloud = [{"start": at(0), "cover": 0.8}, {"start": at(220), "cover": 0.25}]
    found = planned(scenario([flyer], [request("A", flyer, 200, value=4, cloud=cloud)]))
    assert (found.value, starts(found)) == (3, [220])


@pytest.mark.parametrize("views", [2, 3])
def test_stereo_is_planned_whole_with_other_looks_between_its_views(views):
    flyer = satellite(pointing={"max_off_nadir_deg": 45})
    between = request("B", flyer, 200, duration_s=1)
    wanted = [request("A", flyer, 200, value=5, duration_s=2, stereo={**STEREO, "views": views}), between]
    found = planned(scenario([flyer], wanted))
    assert (found.value, len(found.observations)) == (6, views + 1)


def test_a_stereo_set_that_is_partly_flown_is_finished():
    flyer = satellite(pointing={"max_off_nadir_deg": 45})
    case = scenario([flyer], [request("A", flyer, 200, value=5, stereo=STEREO)])
    old = plan(case, [look("A", "S1", 180)], frozen_before=at(181))
    new = planned(case, previous=old)
    assert (new.value, starts(new)[0], len(new.observations)) == (5, 180, 2)


def test_a_strip_is_scanned_the_way_round_that_fits_the_pointing_limits():
    flyer = satellite(pointing={"max_pitch_deg": 8, "max_roll_deg": 30})
    early, late = aimed_at(flyer, 200), aimed_at(flyer, 230)
    for start, end, backwards in (early, late, False), (late, early, True):
        strip = {"to_lat_deg": end["lat_deg"], "to_lon_deg": end["lon_deg"], "width_km": 10}
        (only,) = planned(scenario([flyer], [request("A", **start, duration_s=30, strip=strip)])).observations
        assert only.reversed == backwards


@pytest.mark.parametrize("algorithm", ["hvnsa-plus", "greedy"])
def test_random_orders_are_planned_and_replanned_validly(algorithm):
    """`solve` raises if its plan fails the checker."""
    for seed in range(15):
        case = random_scenario(seed, requests=12, **EVERYTHING)
        old = planned(case, algorithm=algorithm, iterations=3)
        for each in old.observations[len(old.observations) // 2 :][:1]:
            new = planned(case, algorithm=algorithm, iterations=2, previous=old, now=each.start)
            assert new.value >= old.value - 1e-9, seed
            assert algorithm == "greedy" or new.upper_bound >= new.value


def test_the_papers_algorithm_plans_quality_cloud_and_strips_and_names_what_it_cannot():
    case = random_scenario(2, requests=12, **EVERYTHING | {"stereo": False})
    assert planned(case, algorithm="hvnsa-dcf").value > 0
    flyer = satellite()
    with pytest.raises(InputError, match="hvnsa-dcf cannot plan stereo"):
        planned(scenario([flyer], [request("A", flyer, stereo=STEREO)]), algorithm="hvnsa-dcf")


def test_pairs_in_windows_of_hours_are_spread_through_them():
    data = scenario([satellite("A"), satellite("B", payload="sar", slew=TRAPEZOID)], length_s=7200).to_dict()
    for each, longitude in zip(data["satellites"], (0, 5), strict=True):
        elements = {"epoch": at(0), "semi_major_axis_km": 42164, "inclination_deg": 0, "raan_deg": longitude}
        each |= {"orbit": {"keplerian": elements}, "min_sun_elevation_deg": None}
    pair = {"lon_deg": 0, "value": 1, "duration_s": 10, "looks": ["optical", "sar"]}
    data["requests"] = [{"id": f"R{k}", "lat_deg": k - 40, **pair} for k in range(80)]
    assert planned(Scenario.from_dict(data), iterations=30).value == 160
