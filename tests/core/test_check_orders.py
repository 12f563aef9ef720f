"""The checker's rules 7 to 10, on cases that are worked by hand. The satellite flies north, at 600 km."""

import math

import pytest

from builders import (
    aimed_at,
    at,
    beside_track,
    is_valid,
    look,
    only_violation,
    orbit,
    plan,
    request,
    satellite,
    scenario,
)
from skyroster import Plan, check
from skyroster.check import observations, survey

SAT = satellite()
POLAR = satellite(orbit=orbit(inclination_deg=90))
LOOK = (look("A", "S1", 100, 1),)


def aimed(roll_deg=0, pitch_deg=0, sat=SAT, **fields):
    """A second's look at 100 s starts with this attitude, and ends with 0.7° less pitch."""
    return scenario([sat], [request("A", **aimed_at(sat, 100, roll_deg, pitch_deg), duration_s=1, **fields)])


def found(case, looks):
    return survey(case, Plan(observations=looks)).found


class TestGeometry:
    def test_the_horizon_is_geodetic(self):
        # At 45° north, up leans 0.19° to the north of the radius: a satellite low in the south is lower than it seems.
        sat = satellite(pointing={}, orbit=orbit(inclination_deg=90, anomaly_deg=15))
        lon_deg = beside_track(sat, 100)["lon_deg"]
        cases = (
            scenario([sat], [request("A", lat_deg=45 + k / 20, lon_deg=lon_deg, duration_s=1)]) for k in range(-10, 20)
        )
        case = next(each for each in cases if found(each, LOOK).incidence_deg[0] > 90.02)
        assert found(case, LOOK).incidence_deg[0] < 90.1
        assert "below the horizon" in only_violation(case, LOOK)

    def test_incidence_exceeds_off_nadir_by_the_curve_of_the_earth(self):
        expected_deg = math.degrees(math.asin(math.sin(math.radians(30)) * 6978 / 6378))
        assert found(aimed(30), LOOK).incidence_deg == pytest.approx([expected_deg], abs=0.05)

    @pytest.mark.parametrize(("roll_deg", "pitch_deg", "azimuth_deg"), [(30, 0, 270), (-30, 0, 90), (0, 30, 180)])
    def test_azimuth_is_the_satellites_bearing_from_the_target(self, roll_deg, pitch_deg, azimuth_deg):
        assert found(aimed(roll_deg, pitch_deg, POLAR), LOOK).azimuth_deg == pytest.approx([azimuth_deg], abs=0.6)

    @pytest.mark.parametrize(
        ("key", "good", "bad", "words"),
        [
            ("min_off_nadir_deg", 29.9, 30.1, "points 30.000° off nadir; the request needs at least 30.1°"),
            ("min_incidence_deg", 33, 33.3, "the request needs at least 33.3°"),
            ("max_incidence_deg", 33.3, 33, "beyond the request's limit of 33°"),
            ("min_sun_elevation_deg", 75, 86, "the request needs at least 86°"),
            ("side", "right", "left", "the request asks for a look to the left"),
            ("direction", "ascending", "descending", "not taken while descending"),
            ("azimuth", {"from_deg": 240, "to_deg": 30}, {"from_deg": 30, "to_deg": 240}, "sector, from 30° to 240°"),
            ("azimuth", {"from_deg": 0, "to_deg": 360}, {"from_deg": 350, "to_deg": 10}, "sector, from 350° to 10°"),
        ],
    )
    def test_a_request_has_its_limits(self, key, good, bad, words):
        assert is_valid(aimed(30, **{key: good}), LOOK)
        assert words in only_violation(aimed(30, **{key: bad}), LOOK)

    @pytest.mark.parametrize("roll_deg", [-10, 10])
    def test_pitch_does_not_make_up_for_too_little_roll(self, roll_deg):
        assert is_valid(aimed(roll_deg, 25, satellite(pointing={"min_roll_deg": 9.9})), LOOK)
        assert "needs at least 15°" in only_violation(
            aimed(roll_deg, 25, satellite(pointing={"min_roll_deg": 15})), LOOK
        )

    def test_a_satellite_may_look_to_one_side_only(self):
        sat = satellite(pointing={"side": "left"})
        assert is_valid(aimed(-20, sat=sat), LOOK)
        assert "the satellite looks only to the left" in only_violation(aimed(20, sat=sat), LOOK)

    def test_the_direction_holds_to_the_end_of_a_look(self):
        sat = satellite(orbit=orbit(anomaly_deg=90, behind_s=100))
        case = scenario([sat], [request("A", sat, duration_s=20, direction="ascending")])
        assert is_valid(case, [look("A", "S1", 70, 20)])
        assert "not taken while ascending" in only_violation(case, [look("A", "S1", 90, 20)])

    def test_only_the_satellites_listed_may_serve(self):
        case = scenario([SAT, satellite("S2")], [request("A", SAT, satellites=["S2"])])
        assert is_valid(case, [look("A", "S2", 100)])
        assert "not by one of the satellites" in only_violation(case, [look("A", "S1", 100)])

    def test_history_is_not_held_to_the_order(self):
        assert is_valid(aimed(30, side="left", max_incidence_deg=10), LOOK, frozen_before=at(101), value=1)


TIERS = [{"from_deg": 0, "factor": 1}, {"from_deg": 10, "factor": 0.8}, {"from_deg": 20, "factor": 0.5}]
GRADED = satellite(quality=TIERS, needs_clear_sky=True)


def cloud(**covers):
    return [{"start": at(int(name[1:])), "cover": cover} for name, cover in covers.items()]


def earned(case, looks=LOOK, **fields):
    verdict = check(case, plan(case, looks, **fields))
    assert verdict.violations == ()
    return verdict.value


class TestQuality:
    @pytest.mark.parametrize(("roll_deg", "value"), [(9.9, 10), (10.1, 8), (-25, 5)])
    def test_a_look_earns_the_factor_of_its_tier(self, roll_deg, value):
        assert earned(aimed(roll_deg, sat=GRADED, value=10)) == value

    def test_the_greatest_angle_of_the_look_counts(self):
        assert earned(aimed(0, -9.6, GRADED, value=10)) == 8

    def test_at_a_tiers_very_edge_either_value_may_be_claimed(self):
        case = aimed(0, 10.0002, GRADED, value=10)
        assert [is_valid(case, LOOK, value=value) for value in (7.9, 8, 10, 10.1)] == [False, True, True, False]

    @pytest.mark.parametrize(
        ("forecast", "value"),
        [(cloud(s0=0.5, s100=0.25), 6), (cloud(s0=0.5, s101=0.25), 4), (cloud(s200=0.75, s300=0), 2)],
    )
    def test_the_cover_at_the_start_takes_its_share(self, forecast, value):
        assert earned(aimed(15, sat=GRADED, value=10, cloud=forecast)) == pytest.approx(value)

    def test_a_radar_sees_through_cloud(self):
        assert earned(aimed(value=10, cloud=cloud(s0=1), max_cloud=0)) == 10

    def test_no_look_is_taken_above_the_greatest_cover(self):
        assert is_valid(aimed(sat=GRADED, cloud=cloud(s0=0.5), max_cloud=0.5), LOOK)
        assert "cover of 0.6" in only_violation(aimed(sat=GRADED, cloud=cloud(s0=0.6), max_cloud=0.5), LOOK)

    def test_history_under_cloud_is_no_fault_but_earns_less(self):
        assert earned(aimed(sat=GRADED, cloud=cloud(s0=0.75), max_cloud=0.5), frozen_before=at(200)) == 0.25

    def test_a_pair_takes_the_worse_of_its_factors(self):
        wanted = request("A", **aimed_at(SAT, 100, 15), value=10, looks=["any", "any"], cloud=cloud(s0=0.5))
        case = scenario([GRADED, satellite("S2", quality=TIERS)], [wanted])
        assert earned(case, [look("A", "S1", 100), look("A", "S2", 100)]) == 10 * 2 * 0.8 * 0.5

    def test_a_planned_look_states_its_angles_and_factor(self):
        case = aimed(12, -7, GRADED, cloud=cloud(s0=0.5))
        (stated,) = observations([survey(case, Plan(observations=LOOK))])
        off_nadir_deg = math.degrees(math.acos(math.cos(math.radians(12)) * math.cos(math.radians(7))))
        assert (stated.roll_deg, stated.pitch_deg, stated.factor) == (12, -7, 0.4)
        assert stated.off_nadir_deg == pytest.approx(off_nadir_deg, abs=1e-4)


def stereo(views=2, least=20, most=35, sat=SAT, at_s=100, others=()):
    angles = {"views": views, "min_convergence_deg": least, "max_convergence_deg": most}
    return scenario([sat, satellite("S2")], [request("A", sat, at_s, value=7, stereo=angles), *others], length_s=3000)


def views(*starts_s):
    return [look("A", "S1", start_s) for start_s in starts_s]


class TestStereo:
    """The satellite moves at 7.64 km/s over the ground's frame, so 20 s either side of overhead is 28.6°."""

    def test_a_pair_earns_its_value_without_a_bonus(self):
        assert earned(stereo(), views(80, 120)) == 7

    @pytest.mark.parametrize(("least", "most"), [(29, 35), (20, 28)])
    def test_the_convergence_is_within_its_range(self, least, most):
        assert "a convergence of 28." in only_violation(stereo(2, least, most), views(80, 120))

    def test_of_three_views_each_converges_with_the_next(self):
        assert earned(stereo(3), views(60, 100, 140)) == 7
        assert "a convergence of 14." in only_violation(stereo(3), views(60, 100, 120))

    def test_it_is_whole_or_not_at_all(self):
        assert "asks for three looks and has 2" in only_violation(stereo(3), views(80, 120))

    def test_one_satellite_takes_all_the_views(self):
        assert "from one satellite" in only_violation(stereo(), [look("A", "S1", 80), look("A", "S2", 120)])

    def test_the_views_start_within_ten_minutes(self):
        case = stereo(2, 0, 90, satellite(orbit=orbit(altitude_km=5000)), 1000)
        assert is_valid(case, views(700, 1300))
        assert "601 s apart" in only_violation(case, views(700, 1301))

    def test_another_look_may_come_between_the_views(self):
        assert earned(stereo(others=[request("B", SAT, 115)]), [*views(80, 120), look("B", "S1", 97)]) == 8

    def test_a_view_in_history_may_be_finished_or_lost(self):
        lost = [{"request_id": "A", "reason": "lost"}]
        assert earned(stereo(), views(80, 120), frozen_before=at(100)) == 7
        assert earned(stereo(), views(80), frozen_before=at(100), unplanned=lost) == 0


def strip(first, last, **fields):
    far = {"to_lat_deg": last["lat_deg"], "to_lon_deg": last["lon_deg"], "width_km": 10}
    return request("A", **first, strip=far, duration_s=20, **fields)


class TestStrips:
    def test_a_strip_under_the_track_is_at_nadir_only_one_way_round(self):
        sat = satellite(pointing={"max_off_nadir_deg": 1})
        south, north = aimed_at(sat, 100), aimed_at(sat, 120)
        forwards, backwards = [look("A", "S1", 100, 20)], [look("A", "S1", 100, 20, reversed=True)]
        case = scenario([sat], [strip(south, north)])
        assert is_valid(case, forwards)
        assert "points 13." in only_violation(case, backwards)
        assert is_valid(scenario([sat], [strip(north, south)]), backwards)

    def test_a_limit_holds_in_the_middle_of_a_strip(self):
        sat = satellite(pointing={"min_roll_deg": 5})
        case = scenario([sat], [strip(aimed_at(sat, 100, -10), aimed_at(sat, 120, 10))])
        assert "rolls 0.0" in only_violation(case, [look("A", "S1", 100, 20)])

    def test_the_next_slew_starts_from_the_far_end(self):
        wanted = [strip(aimed_at(SAT, 100, -6), aimed_at(SAT, 120, 9)), request("B", **aimed_at(SAT, 150, 12))]
        slews_s = found(scenario([SAT], wanted), [look("A", "S1", 100, 20), look("B", "S1", 150)]).slew_s
        assert slews_s == pytest.approx([5 + 6 / 3, 5 + 3 / 3], abs=1e-3)

    def test_a_strip_crosses_the_antimeridian_the_short_way(self):
        turn_deg = 180 - aimed_at(SAT, 110)["lon_deg"]
        sat = satellite(pointing={"max_off_nadir_deg": 1}, orbit=orbit(raan_deg=turn_deg))
        first, last = aimed_at(sat, 100), aimed_at(sat, 120)
        assert first["lon_deg"] * last["lon_deg"] < 0
        assert is_valid(scenario([sat], [strip(first, last)]), [look("A", "S1", 100, 20)])
