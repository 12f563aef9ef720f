"""The checker, on cases that are worked by hand."""

import math

import numpy as np
import pytest

from builders import (
    TRAPEZOID,
    aimed_at,
    at,
    battery,
    is_valid,
    look,
    only_violation,
    orbit,
    plan,
    request,
    satellite,
    scenario,
    span,
)
from skyroster import check
from skyroster.check import attitudes, charge_curves

SAT = satellite()


def overhead(sat=SAT, **fields):
    return scenario([sat], [request("A", sat, at_s=100, **fields)])


def test_a_valid_plan_is_true_and_has_its_value():
    case = overhead(value=7.5)
    verdict = check(case, plan(case, [look("A", "S1", 98)]))
    assert (bool(verdict), verdict.valid, verdict.value, verdict.violations) == (True, True, 7.5, ())


def test_an_empty_plan_of_an_empty_scenario_is_valid():
    assert is_valid(scenario(), [])


def test_a_violation_names_the_request_the_satellite_and_the_time():
    violation = only_violation(overhead(), [look("A", "S1", 98, duration_s=6)])
    assert violation == "The look at A by S1 at 2026-03-20T12:01:38Z lasts 6 s, not 5 s."


class TestTimes:
    def test_a_look_starts_on_the_grid(self):
        case = scenario([SAT], [request("A", SAT)], step_s=5)
        assert is_valid(case, [look("A", "S1", 95)])
        assert "off the 5 s grid" in only_violation(case, [look("A", "S1", 96)])

    def test_a_duration_is_rounded_up_to_whole_steps(self):
        case = scenario([SAT], [request("A", SAT, duration_s=5.5)], step_s=5)
        assert is_valid(case, [look("A", "S1", 95, 10)])
        assert "lasts 5 s, not 10 s" in only_violation(case, [look("A", "S1", 95, 5)])

    def test_a_look_that_runs_backwards_is_refused(self):
        assert "lasts -5 s" in only_violation(overhead(), [look("A", "S1", 98, -5)])

    def test_a_look_ends_inside_the_horizon(self):
        case = scenario([SAT], [request("A", SAT)], length_s=103)
        assert is_valid(case, [look("A", "S1", 98)])
        assert "not inside the horizon" in only_violation(case, [look("A", "S1", 99)])

    def test_a_look_starts_inside_the_horizon(self):
        case = scenario([SAT], [request("A", SAT, at_s=0)])
        assert "not inside the horizon" in only_violation(case, [look("A", "S1", -1)])

    def test_a_look_keeps_to_the_times_of_its_request(self):
        case = overhead(earliest=at(98), latest=at(103))
        assert is_valid(case, [look("A", "S1", 98)])
        assert "earliest" in only_violation(case, [look("A", "S1", 97)])
        assert "latest" in only_violation(case, [look("A", "S1", 99)])

    def test_a_look_may_touch_an_outage_but_not_overlap_it(self):
        case = overhead(satellite(unavailable=[span(100, 102)]))
        assert [is_valid(case, [look("A", "S1", start)]) for start in (95, 96, 101, 102)] == [True, False, False, True]
        assert "unavailable" in only_violation(case, [look("A", "S1", 98)])


class TestPointing:
    @pytest.mark.parametrize(
        ("limit", "aim", "words"),
        [
            ("max_pitch_deg", {"pitch_deg": 20}, "pitches 20.000°"),
            ("max_off_nadir_deg", {"pitch_deg": 20}, "points 20.000° off nadir"),
        ],
    )
    def test_a_limit_holds_to_a_thousandth_of_a_degree(self, limit, aim, words):
        def case(degrees):
            return scenario([satellite(pointing={limit: degrees})], [request("A", **aimed_at(SAT, 100, **aim))])

        assert is_valid(case(19.9992), [look("A", "S1", 100)])
        assert words in only_violation(case(19.9988), [look("A", "S1", 100)])

    @pytest.mark.parametrize("roll_deg", [-25, 25])
    def test_roll_is_limited_on_both_sides(self, roll_deg):
        case = scenario([satellite(pointing={"max_roll_deg": 24})], [request("A", **aimed_at(SAT, 100, roll_deg))])
        assert "rolls 25." in only_violation(case, [look("A", "S1", 100)])

    def test_a_limit_holds_at_the_very_end_of_a_look(self):
        sat = satellite(pointing={"max_pitch_deg": 20})
        case = scenario([sat], [request("A", **aimed_at(sat, 105, pitch_deg=-20.1))])
        assert is_valid(case, [look("A", "S1", 99)])
        assert "pitches 20.100°" in only_violation(case, [look("A", "S1", 100)])

    def test_a_radar_cannot_pass_through_nadir_in_the_middle_of_a_look(self):
        case = overhead(satellite(pointing={"min_off_nadir_deg": 5}), duration_s=30)
        assert "points 0.000° off nadir; the satellite needs at least 5°" in only_violation(
            case, [look("A", "S1", 85, 30)]
        )

    def test_a_request_has_its_own_off_nadir_limit(self):
        case = overhead(right_km=300, max_off_nadir_deg=20)
        assert "the request's limit of 20°" in only_violation(case, [look("A", "S1", 98)])

    def test_the_far_side_of_the_earth_is_hidden_though_near_nadir(self):
        case = overhead(right_km=20_000)
        assert "below the horizon" in only_violation(case, [look("A", "S1", 98)])

    def test_an_optical_satellite_needs_the_sun(self):
        assert is_valid(overhead(satellite(min_sun_elevation_deg=80)), [look("A", "S1", 98)])
        at_night = overhead(satellite(min_sun_elevation_deg=10, orbit=orbit(anomaly_deg=180)))
        assert "has the Sun at -83." in only_violation(at_night, [look("A", "S1", 98)])

    def test_a_satellite_takes_no_look_after_it_decays(self):
        elements = dict.fromkeys(("eccentricity", "ra_of_asc_node", "arg_of_pericenter", "mean_anomaly"), 0)
        falling = {"epoch": at(-30 * 86400), "mean_motion": 16.3, "inclination": 51, "bstar": 0.01, **elements}
        case = scenario([satellite(orbit={"omm": falling})], [request("A", lat_deg=0, lon_deg=0)])
        assert "decayed" in only_violation(case, [look("A", "S1", 98)])


def turn(sat, first, second, free_s):
    """Two looks that are `free_s` apart: the first ends at one attitude and the second starts at the other."""
    targets = [request("A", **aimed_at(sat, 100, *first)), request("B", **aimed_at(sat, 100 + free_s, *second))]
    return scenario([sat], targets), [look("A", "S1", 95), look("B", "S1", 100 + free_s)]


class TestSlews:
    @pytest.mark.parametrize(
        ("first", "second", "seconds"),
        [
            ((0, 0), (12, 0), 5 + 12 / 3),
            ((0, 0), (15, 0), 5 + 15 / 3),
            ((0, 0), (15.01, 0), 10 + 15.01 / 3),
            ((0, -10), (6, 20), 10 + 30 / 3),
            ((-21, 0), (21, 5), 15 + 42 / 3),
            ((33, 0), (-33, 0), 20 + 66 / 3),
        ],
    )
    def test_the_stepped_model_is_equation_9(self, first, second, seconds):
        case, looks = turn(SAT, first, second, 60)
        assert attitudes(case, looks).slew_s[1] == pytest.approx(seconds, abs=1e-3)

    def test_a_slew_must_fit_between_two_looks(self):
        assert is_valid(*turn(SAT, (0, 0), (12, 0), 9))
        assert "needs 9.00 s to slew from the look at A, and has 8 s" in only_violation(*turn(SAT, (0, 0), (12, 0), 8))

    @pytest.mark.parametrize(("degrees", "seconds"), [(2, 2 + 2 * math.sqrt(2 / 0.5)), (30, 2 + 30 / 2 + 2 / 0.5)])
    def test_the_first_trapezoid_turn_is_from_nadir(self, degrees, seconds):
        sat = satellite(slew=TRAPEZOID)
        case = scenario([sat], [request("A", **aimed_at(sat, 100, degrees))])
        assert attitudes(case, [look("A", "S1", 100)]).slew_s == pytest.approx([seconds], abs=2e-3)

    def test_the_trapezoid_turn_is_measured_in_inertial_space(self):
        # From nadir to nadir is no change of attitude, but in 50 s of a 5,801 s orbit nadir itself turns.
        case, looks = turn(satellite(slew=TRAPEZOID), (0, 0), (0, 0), 50)
        expected_s = 2 + 2 * math.sqrt(360 * 50 / 5801 / 0.5)
        assert attitudes(case, looks).slew_s[1] == pytest.approx(expected_s, abs=0.01)

    def test_the_first_slew_starts_with_the_horizon(self):
        case = scenario([SAT], [request("A", **aimed_at(SAT, 8, 12))])
        assert "needs 9.00 s to slew from nadir, and has 8 s" in only_violation(case, [look("A", "S1", 8)])

    def test_looks_cannot_overlap(self):
        assert "overlaps the look at A" in only_violation(*turn(SAT, (0, 0), (0, 0), -2))

    def test_attitudes_come_in_the_order_given(self):
        case, looks = turn(SAT, (0, 0), (12, -7), 30)
        found = attitudes(case, [looks[1], look("gone", "S1", 10), looks[0]])
        assert (found.roll_deg[0], found.pitch_deg[0]) == pytest.approx((12, -7), abs=1e-4)
        assert np.isnan(found.roll_deg[1])
        assert is_valid(case, looks[::-1])


class TestBattery:
    LOOKS = (look("A", "S1", 100),)

    def case(self, length_s=600, **fields):
        sat = satellite(battery=battery(**fields))
        return scenario([sat], [request("A", **aimed_at(sat, 100, 12))], length_s=length_s)

    def test_each_load_is_drawn_for_its_own_time(self):
        case = self.case(idle_w=36, slew_w=800, imaging_w=3600)
        ((_, curve),) = charge_curves(case, self.LOOKS)
        # 0.01 Wh each second; 2 Wh in the slew's 9 s; 5 Wh in the look.
        expected = [100, 100 - 0.91, 100 - 1 - 2, 100 - 1.05 - 7, 100 - 6 - 7]
        assert np.interp(at(0).timestamp() + np.array([0, 91, 100, 105, 600]), *curve) == pytest.approx(
            expected, abs=0.01
        )

    def test_the_charge_may_fall_half_a_watt_hour_short_and_no_more(self):
        assert is_valid(self.case(initial_wh=4.55, imaging_w=3600), self.LOOKS)
        assert "0.6 Wh short" in only_violation(self.case(initial_wh=4.4, imaging_w=3600), self.LOOKS)

    def test_a_full_battery_stores_no_more(self):
        # By the look 10 Wh have come in, and the look takes 5.5 Wh net.
        loads = {"initial_wh": 0, "charge_w": 360, "imaging_w": 4320}
        assert is_valid(self.case(capacity_wh=6, **loads), self.LOOKS)
        assert "1.5 Wh short" in only_violation(self.case(capacity_wh=4, **loads), self.LOOKS)

    def test_nothing_comes_in_within_the_shadow(self):
        case = self.case(length_s=5801, capacity_wh=9000, initial_wh=0, charge_w=3600)
        sunlit_s = 5801 * (1 - math.asin(6378.137 / 6978.137) / math.pi)
        ((_, curve),) = charge_curves(case, [])
        assert curve.charge_wh[-1] == pytest.approx(sunlit_s, abs=15)

    def test_the_battery_must_last_after_the_last_look(self):
        assert "empty by 2026-03-20T12:05:10Z" in only_violation(self.case(initial_wh=3.05, idle_w=36), self.LOOKS)

    def test_a_satellite_without_looks_is_not_judged(self):
        assert is_valid(self.case(initial_wh=0, idle_w=1000), [])


def pair(looks=("optical", "sar"), behind_s=60, **fields):
    fleet = [SAT, satellite("S2", payload="SAR", orbit=orbit(behind_s=behind_s))]
    return scenario(fleet, [request("A", SAT, value=10, looks=looks)], **fields)


def both(gap_s):
    return [look("A", "S1", 100), look("A", "S2", 100 + gap_s)]


class TestValue:
    @pytest.mark.parametrize(("gap_s", "value"), [(49, 20), (50, 18), (99, 18), (100, 16)])
    def test_a_pair_earns_the_bonus_of_its_gap(self, gap_s, value):
        case = pair()
        assert check(case, plan(case, both(gap_s), value=value))

    @pytest.mark.parametrize("wanted", [("sar", "Optical"), ("any", "optical"), ("ANY", "any")])
    def test_payloads_match_in_either_order_and_any_case(self, wanted):
        assert is_valid(pair(wanted), both(60))

    def test_a_pair_needs_the_payloads_asked_for(self):
        violation = only_violation(pair(("optical", "optical")), both(60))
        assert "asks for optical and optical and gets optical (S1) and SAR (S2)" in violation

    def test_a_simple_request_needs_the_payload_asked_for(self):
        assert "asks for sar and gets optical" in only_violation(overhead(looks=["sar"]), [look("A", "S1", 98)])

    def test_a_pair_needs_two_satellites(self):
        looks = [look("A", "S1", 80), look("A", "S1", 115)]
        assert "needs two satellites" in only_violation(pair(("any", "any")), looks)

    def test_a_pair_keeps_within_the_longest_gap(self):
        case = pair(pairing={"max_gap_s": 60})
        assert is_valid(case, both(60))
        assert "61 s apart" in only_violation(case, both(61))

    def test_half_a_pair_is_refused(self):
        assert "asks for two looks and has 1" in only_violation(pair(), both(60)[:1])

    def test_a_simple_request_is_taken_once(self):
        assert "asks for one look and has 2" in only_violation(pair(["any"]), both(60))

    @pytest.mark.parametrize(("ids", "kind"), [(("B", "S1"), "request"), (("A", "S9"), "satellite")])
    def test_ids_must_be_in_the_scenario(self, ids, kind):
        unplanned = [{"request_id": "A", "reason": "outcompeted"}]
        assert f"names a {kind}" in only_violation(overhead(), [look(*ids, 98)], unplanned=unplanned)

    def test_the_claimed_value_must_be_true(self):
        assert is_valid(pair(), both(60), value=18.00001)
        assert "claims a value of 18.001 and earns 18" in only_violation(pair(), both(60), value=18.001)

    def test_the_bound_cannot_be_below_the_value(self):
        assert is_valid(pair(), both(60), upper_bound=18)
        assert "upper bound" in only_violation(pair(), both(60), upper_bound=17.99)

    @pytest.mark.parametrize(
        ("listed", "words"), [("", "omits"), ("AB", "fulfils: A"), ("BC", "not in the scenario: C"), ("BB", "once: B")]
    )
    def test_unplanned_is_exactly_what_is_left_out(self, listed, words):
        case = scenario([SAT], [request("A", SAT), request("B", SAT)])
        unplanned = [{"request_id": id_, "reason": "outcompeted"} for id_ in listed]
        assert words in only_violation(case, [look("A", "S1", 98)], unplanned=unplanned)


class TestHistory:
    LOST = ({"request_id": "A", "reason": "lost"},)

    def test_history_is_not_judged_on_pointing_or_slews(self):
        looks = [look("A", "S1", 1)]
        assert is_valid(overhead(), looks, frozen_before=at(2), value=1)
        assert not is_valid(overhead(), looks, frozen_before=at(1))

    def test_history_may_name_what_has_left_the_scenario(self):
        assert is_valid(scenario([SAT]), [look("gone", "S1", 10), look("gone", "S9", 10)], frozen_before=at(50))

    def test_attitude_carries_on_from_history(self):
        assert "slew from the look at A" in only_violation(*turn(SAT, (0, 0), (12, 0), 8), frozen_before=at(100))

    def test_charge_carries_on_from_history(self):
        case = overhead(satellite(battery=battery(initial_wh=2, imaging_w=3600)))
        assert "battery" in only_violation(case, [look("A", "S1", 98)], frozen_before=at(200))

    def test_half_a_pair_in_history_is_lost_and_earns_nothing(self):
        assert is_valid(pair(), both(60)[:1], frozen_before=at(120), unplanned=self.LOST, value=0)
        assert "omits" in only_violation(pair(), both(60)[:1], frozen_before=at(120))

    def test_a_pair_may_be_finished_after_history(self):
        assert is_valid(pair(), both(60), frozen_before=at(120), value=18)

    def test_half_a_pair_after_history_is_still_refused(self):
        assert "has 1" in only_violation(pair(), both(60)[1:], frozen_before=at(120), unplanned=self.LOST)
