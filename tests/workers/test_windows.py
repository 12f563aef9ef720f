import numpy as np
import pytest

import brute
import dense
from builders import START, at, orbit, random_scenario, request, satellite, scenario, span
from skyroster.astro.frames import site_fixed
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
        (0, 0, window["first"], window["first"], False)
    ]


def test_the_horizon_cuts_a_window_at_both_ends():
    flyer = satellite()
    assert Geometry(scenario([flyer], [request("A", flyer, at_s=10)], length_s=20)).windows().tolist() == [
        (0, 0, 0, 15, False)
    ]


def each_way(case):
    """For each satellite, request and way of scanning: the planner's windows, and every look by dense sampling."""
    geometry = Geometry(case)
    for index, flyer in enumerate(case.satellites):
        windows = np.sort(geometry.windows_of(index), order="first")
        assert all(case.requests[k].strip for k in windows["request"][windows["reversed"]])
        for place, wanted in enumerate(case.requests):
            for reverse in [False, True] if wanted.strip else [False]:
                own = windows[(windows["request"] == place) & (windows["reversed"] == reverse)]
                yield geometry, index, own, dense.Looks(case, flyer, wanted, reverse)


def count_equal_starts(ways):
    starts = 0
    for _, _, windows, looks in ways:
        assert windows[["first", "last"]].tolist() == dense.runs(looks.starts()), looks.request
        starts += len(looks.starts())
    return starts


@pytest.fixture(scope="module")
def orders():
    return [way for seed in range(40) for way in each_way(dense.ordered_scenario(seed))]


def test_orders_on_random_scenarios_equal_dense_sampling(orders):
    assert count_equal_starts(orders) > 3000


@pytest.mark.parametrize("direction", ["ascending", "descending"])
def test_a_direction_cuts_the_window_at_the_top_of_an_eccentric_orbit(direction):
    flyer = satellite(orbit={"keplerian": {**orbit(anomaly_deg=75)["keplerian"], "eccentricity": 0.02}})
    free, directed = (request("A", flyer, at_s=250, **fields) for fields in ({}, {"direction": direction}))
    whole, part = (count_equal_starts(each_way(scenario([flyer], [each]))) for each in (free, directed))
    assert 0 < part < whole - 10


@pytest.mark.parametrize(("lat_deg", "lon_deg", "to"), [(88.5, 170, (89, -60)), (70, 179, (71, -178))])
def test_strips_by_a_pole_and_over_the_antimeridian_equal_dense_sampling(lat_deg, lon_deg, to):
    flyer = satellite(orbit=orbit(inclination_deg=90, anomaly_deg=60, raan_deg=180))
    strip = {"to_lat_deg": to[0], "to_lon_deg": to[1], "width_km": 10}
    wanted = request("A", lat_deg=lat_deg, lon_deg=lon_deg, strip=strip, duration_s=30)
    assert count_equal_starts(each_way(scenario([flyer], [wanted]))) > 100


def test_the_horizon_is_the_geodetic_one():
    """From a high orbit, the 0.19° between it and the geocentric horizon are minutes."""
    flyer = satellite(orbit=orbit(altitude_km=20_000, inclination_deg=90, anomaly_deg=-35), pointing={})
    case = scenario([flyer], [request("A", lat_deg=45, lon_deg=0)], length_s=1200)
    (window,) = Geometry(case).windows()
    incidence = dense.Looks(case, flyer, case.requests[0]).incidence[:, 0]
    assert incidence[window["first"] - 1] > 90 > incidence[window["first"]]


def test_an_outage_between_two_steps_parts_a_window():
    flyer = satellite(unavailable=[span(120, 130), span(100.2, 100.4), span(110, 125)])
    windows = Geometry(scenario([flyer], [request("A", flyer, earliest=at(90), latest=at(140))])).windows()
    assert windows[["first", "last"]].tolist() == [(90, 95), (101, 105), (130, 135)]


def test_the_best_grade_of_each_start_is_its_true_factor(orders):
    seen = set()
    for geometry, index, windows, looks in orders:
        best = np.zeros(len(looks.factors))
        for window, first, last, factor in geometry.graded(index, windows).tolist():
            assert windows["first"][window] <= first <= last <= windows["last"][window]
            assert factor > 0
            best[first : last + 1] = np.maximum(best[first : last + 1], factor)
        assert best[looks.starts()].tolist() == looks.factors[looks.starts()].tolist()
        seen |= set(best[looks.starts()].tolist())
    assert len(seen) >= 9


def test_the_nearest_start_has_the_least_greatest_off_nadir_angle(orders):
    tried = 0
    for geometry, index, windows, looks in orders:
        greatest = looks.off_nadir.max(axis=1)
        for window, start, angle in zip(windows, *geometry.nearest_starts(index, windows), strict=True):
            least = greatest[window["first"] : window["last"] + 1].min()
            assert (greatest[start], angle) == pytest.approx((least, least), abs=1e-4)
            tried += 1
    assert tried > 80


def test_a_strip_ends_where_its_reverse_starts():
    strip = request("A", lat_deg=10, lon_deg=20, strip={"to_lat_deg": 11, "to_lon_deg": 21, "width_km": 5})
    geometry = Geometry(scenario([], [request("P", lat_deg=12, lon_deg=22), strip]))
    near, far, point = site_fixed(np.array([10.0, 11, 12]), np.array([20.0, 21, 22]), 0)[0]
    starts, ends = geometry.aim_sites([1, 1, 0], [False, True, False])
    assert np.allclose([starts, ends], [[near, far, point], [far, near, point]], rtol=0, atol=1e-9)


def test_a_deadline_ends_the_windows_only_of_a_satellite_without_storage():
    fleet = [satellite(), satellite("S2", storage={"capacity_gbit": 9, "imaging_gbit_s": 1, "downlink_gbit_s": 1})]
    windows = Geometry(scenario(fleet, [request("A", fleet[0], deliver_by=at(110.5), latest=at(130))])).windows()
    assert windows["last"].tolist() == [105, 125]
