"""What goes into the report's file. How it behaves is in test_report_browser.py."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import operations_day as day
from builders import at, battery, beside_track, look, plan, request, satellite, scenario
from skyroster_client.cli import report as command
from skyroster_client.report.coastlines import coastlines
from skyroster_client.report.curves import extremes
from skyroster_client.report.map import cut_at_edge, map_data, western_edge

SAT = satellite(battery=battery(imaging_w=3600))
CASE = scenario([SAT], [request("A", SAT, value=1234.5), request("B", SAT)], name="Floods & <fires>")
LOOKS = [look("A", "S1", 98)]


@pytest.fixture
def report(cli):
    def run(made, *flags, output="report.html", case=CASE):
        case.save("scenario.json")
        made.save("plan.json")
        return cli("report", "scenario.json", "plan.json", "-o", output, *flags)

    return run


def page_data():
    return json.loads(re.search('type="application/json">(.*?)</script>', Path("report.html").read_text())[1])


def visible_text():
    body = Path("report.html").read_text().partition("<body>")[2].partition("<script")[0]
    return " ".join(re.sub("<[^>]*>", " ", body).split())


@pytest.mark.parametrize(
    ("upper_bound", "words"),
    [
        (1300.001, "≤ 5.1% the best possible is at most 1,300.01"),
        (1234.5, "Optimal"),
        (None, "– this plan carries no bound"),
    ],
)
def test_the_headline_needs_no_script(report, upper_bound, words):
    assert report(plan(CASE, LOOKS, upper_bound=upper_bound)) == (0, "Wrote report.html\n", "")
    assert "Floods &amp; &lt;fires&gt;" in visible_text()
    assert f"Value 1,234.50 from 1 look Proved gap {words}" in visible_text()
    assert "Requests done 1 of 2 1 of 2 simple Left out 1 1 outcompeted" in visible_text()


def test_an_invalid_plan_is_drawn_with_its_true_value_and_its_violations(report):
    code, _, err = report(plan(CASE, LOOKS, value=5000, upper_bound=5000))
    assert code == 1
    assert "claims a value of 5000" in err
    for words in ("Invalid plan", "Value 1,234.50", "none for an invalid plan", "1 violation The plan claims"):
        assert words in visible_text()


def test_angles_and_charge_are_worked_out_even_if_the_plan_has_none(report):
    report(plan(CASE, LOOKS))
    data = page_data()
    # Two seconds before overhead is 14 km short of it, from 600 km up.
    assert data["looks"]["pitch_deg"] == [1.3]
    assert min(data["satellites"][0]["charge"]["level"]) == 95


def test_the_headline_tells_of_data_delivery_cloud_and_areas(report):
    assert report(day.day(), "--no-windows", case=day.CASE).code == 0
    for words in ("60 Gbit taken 45 Gbit sent", "5 min at the median", "1.8 images expected", "0 of 1 wholly covered"):
        assert words in visible_text()
    assert "2 of 3 simple 1 of 2 strip 1 of 1 stereo" in visible_text()


def test_a_request_left_out_comes_with_its_windows_unless_they_are_declined(report):
    report(plan(CASE, LOOKS))
    ((request_id, ((satellite_id, start_s, end_s),)),) = page_data()["windows"]
    # It is overhead at 100 s, and 45° from nadir is about 630 km away, at 6.9 km a second.
    assert (request_id, satellite_id, start_s, end_s) == ("B", "S1", pytest.approx(8, abs=3), pytest.approx(192, abs=3))
    report(plan(CASE, LOOKS), "--no-windows")
    assert page_data()["windows"] == []


@pytest.mark.parametrize(("now_s", "starts"), [(150, [150]), (300, [])])
def test_a_replan_shows_only_what_is_left_of_a_window(report, now_s, starts):
    report(plan(CASE, LOOKS, frozen_before=at(now_s)))
    assert [start_s for _, start_s, _ in page_data()["windows"][0][1]] == starts


def test_when_windows_are_too_many_the_requests_that_matter_most_get_theirs(monkeypatch):
    monkeypatch.setattr(command, "_MOST_WINDOWS", 3)
    wanted = [request(f"worth {value}", SAT, value=value) for value in (1, 4, 2, 3)]
    case = scenario([SAT], [*wanted, request("required", SAT, required=True)])
    found = command.left_out_windows(case, plan(case, changes={"dropped": ["worth 2"]}))
    assert [each.request_id for each in found] == ["required", "worth 2", "worth 4"]


def test_the_report_never_replaces_the_plan(report):
    assert report(plan(CASE, LOOKS), output="plan.json").code == 2
    assert json.loads(Path("plan.json").read_text())["value"] == 1234.5


@pytest.mark.parametrize("sign", [1, -1])
def test_a_line_leaves_the_map_and_comes_back_at_the_same_latitude(sign):
    cut = cut_at_edge(np.array([[179.0 * sign, 10], [-177 * sign, 14]]), west=-180)
    expected = [[179 * sign, 10], [180 * sign, 11], [np.nan, np.nan], [-180 * sign, 11], [-177 * sign, 14]]
    np.testing.assert_allclose(cut, expected)


@pytest.mark.parametrize(
    ("longitudes", "west"),
    [([], -180), ([10, 100], -180), ([-10, 10], -180), ([350, 10], -180), ([177, -172], 0), ([-120, -5, 5, 140], -180)],
)
def test_the_map_is_centred_on_the_pacific_only_for_targets_around_it(longitudes, west):
    assert western_edge(np.array(longitudes)) == west


@pytest.mark.parametrize("longitudes", [(0, 10), (177, -172)])
def test_no_ground_track_streaks_across_the_map(longitudes):
    targets = [request(f"R{lon}", lat_deg=0, lon_deg=lon) for lon in longitudes]
    drawn = map_data(scenario([SAT], targets, length_s=86400))
    lon = np.array(drawn["tracks"][0]["lon"], dtype=float)
    assert np.isnan(lon).sum() >= 14
    assert np.nanmax(np.abs(np.diff(lon))) < 30
    assert (np.nanmin(lon), np.nanmax(lon)) == (drawn["west"], drawn["west"] + 360)


def test_the_tracks_of_a_very_large_fleet_end_early():
    fleet = [satellite(f"S{number}") for number in range(200)]
    drawn = json.loads(json.dumps(map_data(scenario(fleet, length_s=86400)), allow_nan=False))
    assert drawn["tracks_until_s"] == drawn["tracks"][0]["t"][-1] == 75_000


def test_a_ground_track_passes_over_the_place_beneath_the_satellite():
    (track,) = map_data(scenario([SAT], length_s=900))["tracks"]
    assert {"lat_deg": track["lat"][-1], "lon_deg": track["lon"][-1]} == pytest.approx(beside_track(SAT, 900), abs=0.01)


def test_the_coastlines_reach_known_capes():
    lon, lat = coastlines().T
    for cape_lon, cape_lat in ((20.0, -34.83), (142.53, -10.69), (-169.66, 66.08)):  # Agulhas, York and Dezhnev.
        assert np.nanmin(np.hypot(lon - cape_lon, lat - cape_lat)) < 0.15


def test_a_thinned_curve_keeps_its_lowest_point():
    values = np.random.default_rng(0).random(10_000)
    kept = extremes(values, buckets=20)
    assert len(kept) <= 42
    assert {0, values.argmin(), values.argmax(), 9999} <= set(kept)
