import numpy as np
import pytest

import brute
from builders import START, orbit, random_scenario, request, satellite, scenario
from skyroster.io.paper_cases import paper_case
from skyroster_workers.visibility import Geometry


def assert_equals_dense_sampling(case):
    geometry, starts = Geometry(case), 0
    for index, flyer in enumerate(case.satellites):
        windows = np.sort(geometry.windows_of(index), order="first")
        for place, view in enumerate(brute.views(case, flyer)):
            own = windows[windows["request"] == place]
            runs = [run for run in np.split(view.starts, np.flatnonzero(np.diff(view.starts) > 1) + 1) if len(run)]
            assert own[["first", "last"]].tolist() == [(run[0], run[-1]) for run in runs]
            starts += len(view.starts)
    return starts


def scattered(count, seed=0, **fields):
    random = np.random.default_rng(seed)
    places = [
        (90, 0),
        (-90, 0),
        (0, 180),
        (20, 10),
        *zip(random.uniform(-80, 80, count), random.uniform(0, 360, count), strict=True),
    ]
    return [request(f"R{k}", lat_deg=lat, lon_deg=lon, **fields) for k, (lat, lon) in enumerate(places)]


def test_a_day_of_the_papers_fleet_equals_one_second_sampling():
    case = paper_case("C1", 0)
    case = case.model_copy(update={"satellites": case.satellites[::5], "requests": case.requests[::50]})
    assert assert_equals_dense_sampling(case) > 1000


def test_every_rule_on_random_scenarios_equals_dense_sampling():
    assert sum(assert_equals_dense_sampling(random_scenario(seed)) for seed in range(120)) > 10_000


@pytest.mark.parametrize(
    ("axis_km", "eccentricity", "inclination_deg", "pointing"),
    [
        pytest.param(42164, 0.0002, 0.05, {"max_off_nadir_deg": 7}, id="geostationary"),
        pytest.param(42164, 0.01, 30, {}, id="inclined geosynchronous, to the horizon"),
        pytest.param(26560, 0.73, 63.4, {"max_roll_deg": 8, "max_pitch_deg": 25}, id="Molniya"),
        pytest.param(7600, 0.12, 98, {"min_off_nadir_deg": 20, "max_off_nadir_deg": 50}, id="eccentric radar"),
        pytest.param(6900, 0, 90, {}, id="over the poles, to the horizon"),
    ],
)
def test_unusual_orbits_equal_dense_sampling(axis_km, eccentricity, inclination_deg, pointing):
    elements = {"semi_major_axis_km": axis_km, "eccentricity": eccentricity, "inclination_deg": inclination_deg}
    flyer = satellite(orbit={"keplerian": {"epoch": START, **elements}}, pointing=pointing, min_sun_elevation_deg=-5)
    assert assert_equals_dense_sampling(scenario([flyer], scattered(16), length_s=50_000, step_s=3)) > 50


def test_a_step_longer_than_the_knots_equals_dense_sampling():
    case = scenario([satellite(pointing={})], scattered(30), length_s=86_400, step_s=97)
    assert assert_equals_dense_sampling(case) > 50


def test_a_look_exactly_as_long_as_the_view_has_one_start():
    flyer = satellite(orbit=orbit(), pointing={"max_off_nadir_deg": 20})
    (window,) = Geometry(scenario([flyer], [request("A", flyer, duration_s=1)])).windows()
    view_s = int(window["last"] - window["first"]) + 1
    exact, too_long = (request(name, flyer, duration_s=view_s + more) for name, more in (("A", 0), ("B", 0.5)))
    assert Geometry(scenario([flyer], [exact, too_long])).windows().tolist() == [
        (0, 0, window["first"], window["first"])
    ]


def test_the_horizon_cuts_a_window_at_both_ends():
    flyer = satellite()
    assert Geometry(scenario([flyer], [request("A", flyer, at_s=10)], length_s=20)).windows().tolist() == [
        (0, 0, 0, 15)
    ]
