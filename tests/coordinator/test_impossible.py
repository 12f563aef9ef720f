"""A hand-built case for each way in which a request can be impossible."""

import re
from itertools import count

import numpy as np
import pytest

from builders import aimed_at, at, beside_track, look, orbit, plan, request, satellite, scenario, span
from dense import Looks, angle_deg, ordered_scenario
from skyroster.model.options import Options
from skyroster_coordinator import opportunities
from skyroster_coordinator.reasons.coarseness import grid_warnings
from skyroster_coordinator.reasons.impossible import impossible_reasons
from skyroster_workers.problem.history import History
from skyroster_workers.visibility import Geometry

SAT = satellite("S1")
PAIR = ["optical", "sar"]


def radar(behind_s=30, **fields):
    return satellite("S2", **{"payload": "sar", "orbit": orbit(behind_s=behind_s), **fields})


def why(case, flown=None, now_s=None):
    """The reason and the sentence of the first request."""
    history = History() if now_s is None else History.of(case, Options(previous=plan(case, flown or []), now=at(now_s)))
    return impossible_reasons(Geometry(case), history, [0])[0]


def hidden(fleet, wanted, **fields):
    reason, detail = why(scenario(fleet, [wanted], **fields))
    assert reason == "not_visible"
    return detail


def figure(detail, pattern):
    return float(re.search(pattern.replace("#", r"(-?[\d,.]+)"), detail)[1].replace(",", ""))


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
    wanted = request("A", **aimed_at(stiff, 100, roll_deg=-33))
    looks = Looks(scenario(), stiff, wanted)
    least = abs(looks.roll).max(axis=1)[abs(looks.pitch).max(axis=1) <= 20].min()
    assert figure(hidden([stiff], wanted), "a roll of #° against a limit of 20°") == pytest.approx(
        least + 0.05, abs=0.05
    )


def test_beyond_the_pitch_limit():
    stiff = satellite(pointing={"max_roll_deg": 20, "max_pitch_deg": 10})
    detail = hidden([stiff], request("A", **aimed_at(stiff, 5, pitch_deg=-24.95)))
    assert "a pitch of 25.0° against a limit of 10° (S1 at 2026-03-20T12:00:00Z)" in detail


def test_below_the_minimum_off_nadir():
    sideways = satellite(pointing={"min_off_nadir_deg": 15, "max_pitch_deg": 5})
    detail = hidden([sideways], request("A", **aimed_at(sideways, 100, roll_deg=6)))
    assert figure(detail, "#° against a minimum of 15°") == pytest.approx(6, abs=0.1)


def test_a_near_miss_has_the_digits_to_show_it():
    narrow = satellite(pointing={"max_off_nadir_deg": 30})
    detail = hidden([narrow], request("A", **aimed_at(narrow, 5, pitch_deg=-30.015)))
    assert "30.02° against a limit of 30°" in detail


def test_a_coarse_grid_is_blamed_if_a_fine_one_has_a_window():
    detail = hidden([SAT], request("A", SAT, at_s=150), step_s=300)
    assert "a step_s of 300 stretches its look from 5 s to 300 s, and a step_s of 1 would give it one (S1 at" in detail
    assert "step_s" not in hidden([SAT], request("A", SAT, at_s=150, right_km=900), step_s=5)


def test_dark_at_every_pass():
    dusk = satellite(orbit=orbit(anomaly_deg=90), min_sun_elevation_deg=10)
    wanted = request("A", dusk, at_s=200)
    looks = Looks(scenario(), dusk, wanted)
    best = looks.sun.min(axis=1)[looks.off_nadir.max(axis=1) <= 45].max() - 0.05
    detail = hidden([dusk], wanted)
    assert figure(detail, "darker scene, with the Sun at #° against a minimum of 10°") == pytest.approx(best, abs=0.06)


def test_a_look_longer_than_any_window():
    wanted = request("A", SAT, at_s=300, duration_s=400)
    in_view_s = np.count_nonzero(Looks(scenario(), SAT, request("A", SAT, 300)).off_nadir[:, 0] <= 45) - 1
    assert f"it takes 400 s, and that pass keeps the limits for {in_view_s} s" in hidden([SAT], wanted)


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
    assert "a look 20 s before its earliest time (S1 at" in hidden([SAT], early)
    assert "ends 5 s after its latest time" in hidden([SAT], request("A", SAT, at_s=300, latest=window.first_start))


def test_an_outage():
    down = satellite(unavailable=[span(500, 550), span(0, 400)])
    words = "a look in the outage from 2026-03-20T12:00:00Z to 2026-03-20T12:06:40Z"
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
    assert re.match(r"Its sar look has no window: .* a look in the outage .* \(S2 at", detail)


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


def test_lost_since_the_request_changed():
    case = scenario([SAT, radar()], [request("A", SAT, looks=["sar", "infrared"])])
    assert why(case, [look("A", "S1", 100)], 110)[1].endswith("is not what it now asks for (sar and infrared).")


def test_lost_since_the_gap_was_narrowed():
    case = scenario([SAT, radar()], [request("A", SAT, looks=PAIR)], pairing={"max_gap_s": 20})
    _, detail = why(case, [look("A", "S1", 100), look("A", "S2", 130)], 200)
    assert detail.endswith("and S2 looked at 2026-03-20T12:02:10Z, a gap of 30 s against a limit of 20 s.")


@pytest.mark.parametrize("altitude_km", [500, 8000])
def test_the_best_off_nadir_angle_is_that_of_dense_sampling(altitude_km):
    keplerian = {**orbit(altitude_km=altitude_km, inclination_deg=60)["keplerian"], "eccentricity": altitude_km / 3e4}
    blind, rng = satellite(orbit={"keplerian": keplerian}, pointing={"max_off_nadir_deg": 0}), np.random.default_rng(1)
    wanted = [request(f"R{k}", lat_deg=rng.uniform(-90, 90), lon_deg=rng.uniform(-180, 180)) for k in range(12)]
    case = scenario([blind], wanted, length_s=2 * 3600)
    for each, found in zip(wanted, opportunities(case), strict=True):
        looks = Looks(case, blind, each)
        best = looks.off_nadir.max(axis=1)[looks.incidence.max(axis=1) <= 90].min(initial=np.inf) + 0.05
        stated = np.inf if "ever rises" in found.detail else figure(found.detail, "angle of #°")
        assert stated == pytest.approx(best, abs=0.1)


def test_a_near_miss_by_day_is_named_rather_than_a_pass_in_reach_by_night():
    day = satellite("S1", name="Dawn 1", pointing={"max_off_nadir_deg": 30}, min_sun_elevation_deg=10)
    wanted = request("A", **aimed_at(day, 100, roll_deg=30.2))
    night = satellite("S2", orbit=orbit(behind_s=43_000, raan_deg=179), min_sun_elevation_deg=10)
    unlit = scenario([night.model_copy(update={"min_sun_elevation_deg": None})], [wanted], length_s=44_000)
    assert opportunities(unlit)[0].windows[0].sun_elevation_deg < -60
    detail = hidden([night, day], wanted, length_s=44_000)
    assert "dark" not in detail
    assert figure(detail, r"angle of #° against a limit of 30° \(Dawn 1 \[S1\] at") == pytest.approx(30.25, abs=0.06)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"max_incidence_deg": 10}, r"an incidence of 2[01]\.\d° against its own limit of 10°"),
        ({"min_incidence_deg": 55}, r"an incidence of 49\.\d° against its own minimum of 55°"),
        ({"min_off_nadir_deg": 47}, r"an off-nadir angle of 4[34]\.\d° against its own minimum of 47°"),
        ({"min_sun_elevation_deg": 89}, r"the Sun at 71\.\d° against its own minimum of 89°"),
        ({"side": "left"}, r"a roll of 1\d\.\d° to the right, where it asks for the left side"),
        ({"direction": "descending"}, "an ascending pass, where its direction is descending"),
        ({"azimuth": {"from_deg": 80, "to_deg": 90}}, r"an azimuth \d+\.\d° outside its sector of 80° to 90°"),
        ({"satellites": ["S2"]}, "a satellite that is not among its satellites, S2"),
        ({"deliver_by": at(100)}, r"a look that ends 1\d\d s after its deliver_by"),
        ({"max_cloud": 0.3}, "a cloud cover of 45% against its max_cloud of 30%"),
    ],
)
def test_each_limit_of_an_order_is_named(fields, words):
    fleet = [satellite(needs_clear_sky=True), satellite("S2", orbit=orbit(anomaly_deg=180))]
    cloud = [{"start": at(0), "cover": 0.8}, {"start": at(330), "cover": 0.45}]
    assert re.search(words + r" \(S1 at", hidden(fleet, request("A", SAT, 300, 200, cloud=cloud, **fields)))


def test_a_satellites_side_and_least_roll_are_named():
    wanted = request("A", **aimed_at(SAT, 100, roll_deg=-8))
    right, wide = (
        satellite(pointing={"max_pitch_deg": 5, **more}) for more in ({"side": "right"}, {"min_roll_deg": 15})
    )
    assert "to the left, where the satellite looks only to the right side" in hidden([right], wanted)
    assert figure(hidden([wide], wanted), "a roll of #° against a minimum of 15°") == pytest.approx(8, abs=0.2)


def test_the_orders_own_limit_is_named_beside_a_smaller_change_to_a_satellite():
    other = satellite("S2", pointing={"max_off_nadir_deg": 30})
    detail = hidden([SAT, other], request("A", **aimed_at(SAT, 100, roll_deg=31), satellites=["S2"]))
    assert re.search(r"limit of 30° \(S2 at \S+\. Another is to allow a satellite that is not among its", detail)


def test_the_change_that_is_named_gives_a_window():
    keys = {"an off-nadir angle": "off_nadir", "an incidence": "incidence", "a roll": "roll", "a pitch": "pitch"}
    tried = 0
    for case in (ordered_scenario(seed, 0.25) for seed in range(60)):
        for index, (_, detail) in impossible_reasons(Geometry(case), History(), range(len(case.requests))).items():
            pattern = r"one is to allow ([a-z -]+) of ([\d.]+)° against (its own|a) (\w+) of [\d.]+° \((\w+) at"
            if change := re.search(pattern, detail):
                angle, figure_deg, whose, kind, flyer_id = change.groups()
                update = {f"{'max' if kind == 'limit' else 'min'}_{keys[angle]}_deg": float(figure_deg)}
                wanted, (flyer,) = case.requests[index], (each for each in case.satellites if each.id == flyer_id)
                if whose == "a":
                    flyer = flyer.model_copy(update={"pointing": flyer.pointing.model_copy(update=update)})
                else:
                    wanted = wanted.model_copy(update=update)
                assert any(len(Looks(case, flyer, wanted, way).starts()) for way in (False, True)), detail
                tried += 1
    assert tried > 20


@pytest.mark.parametrize(("fields", "words"), [({}, "in every window"), ({"max_cloud": 0.5}, "at every pass")])
def test_full_cloud_earns_nothing(fields, words):
    wanted = request("A", SAT, cloud=[{"start": at(0), "cover": 1}], **fields)
    assert f"forecast is full cloud {words}" in hidden([satellite(needs_clear_sky=True)], wanted)


def test_a_strip_too_long_for_the_limits():
    narrow = satellite(pointing={"max_off_nadir_deg": 15})
    end = beside_track(SAT, 100, 240)
    strip = {"to_lat_deg": end["lat_deg"], "to_lon_deg": end["lon_deg"], "width_km": 10}
    detail = hidden([narrow], request("A", SAT, 100, -240, strip=strip, duration_s=40))
    assert 150 < figure(detail, r"strip is too long .* only # km of its 4[78]\d km") < 2 * 600 * np.tan(np.radians(15))


def test_a_look_longer_than_any_pass():
    detail = hidden([SAT], request("A", SAT, 700, duration_s=1000), length_s=1500)
    in_view_s = np.count_nonzero(Looks(scenario(length_s=1500), SAT, request("A", SAT, 700)).incidence[:, 0] <= 90) - 1
    assert f"a look takes 1,000 s, and no satellite is above its horizon for more than {in_view_s} s" in detail


def stereo(least=20, most=35, views=2):
    return request("A", SAT, 300, stereo={"views": views, "min_convergence_deg": least, "max_convergence_deg": most})


@pytest.mark.parametrize("views", [2, 3])
def test_a_convergence_out_of_reach(views):
    case = scenario([satellite(pointing={"max_off_nadir_deg": 15})], [stereo(40, 50, views)])
    looks = Looks(case, case.satellites[0], case.requests[0])
    widest_deg = angle_deg(*looks.sky[looks.starts()[[0, -1]], 0]) / (views - 1)
    reason, detail = why(case)
    assert reason == "no_pair"
    assert figure(detail, "on offer is #°.* against a minimum of 40°") == pytest.approx(widest_deg - 0.05, abs=0.05)


def test_a_satellite_too_slow_for_stereo():
    slow = satellite(slew={"stepped": {"rate_deg_s": 0.3}})
    assert why(scenario([slow], [stereo()]))[1].startswith("No satellite can turn in time between views")


def test_a_convergence_narrower_than_a_look():
    assert "the length of a look" in why(scenario([SAT], [stereo(0.1, 0.2)]))[1]


@pytest.mark.parametrize(
    ("now_s", "words"),
    [
        (340, ", and no start that is left gives a convergence of 20° to 35° with time to turn."),
        (500, ", and no window is left on that pass."),
        (900, ". The rest had to start by 2026-03-20T12:14:10Z, which is past."),
    ],
)
def test_a_partly_flown_stereo_request(now_s, words):
    sentence = "S1 looked at 2026-03-20T12:04:10Z, which is 1 of its 2 views" + words
    assert why(scenario([SAT], [stereo()], length_s=1000), [look("A", "S1", 250)], now_s) == ("lost", sentence)


def test_requests_that_are_possible_are_left_out():
    wanted = [stereo(), request("B", SAT), request("C", SAT, looks=PAIR), request("D", SAT, right_km=4000)]
    case = scenario([SAT, radar()], wanted)
    assert list(impossible_reasons(Geometry(case), History(), range(4))) == [3]
    begun = History.of(case, Options(previous=plan(case, [look("A", "S1", 250)]), now=at(260)))
    assert impossible_reasons(Geometry(case), begun, [0]) == {}


def test_a_failed_look_is_mentioned():
    failed = look("A", "S1", 100).model_copy(update={"failed": True})
    ((reason, detail),) = impossible_reasons(
        Geometry(scenario([SAT], [request("A", SAT)])), History(at(400), (failed,)), [0]
    ).values()
    assert reason == "not_visible"
    assert detail.startswith("The look by S1 at 2026-03-20T12:01:40Z failed. All its windows are past")


def test_a_stop_at_any_moment_leaves_the_reasons_right():
    case = scenario([SAT], [request("A", SAT, right_km=900), request("B", SAT, looks=["any", "any"])])
    geometry, sentences = Geometry(case), set()
    for calls in range(15):
        asked = count()
        found = impossible_reasons(geometry, History(), [0, 1], should_stop=lambda: next(asked) >= calls)  # noqa: B023
        assert [reason for reason, _ in found.values()] == ["not_visible", "no_pair"]
        assert next(asked) <= calls + 1
        sentences.add(found[0][1])
    assert min(sentences, key=len) == "It has no window."
    assert len(sentences) == 2


def test_a_grid_that_stretches_looks_gets_a_warning():
    wanted = [request(id_, SAT, duration_s=duration_s) for id_, duration_s in (("A", 10), ("B", 25), ("C", 300))]
    (warning,) = grid_warnings(scenario([SAT], wanted, step_s=300))
    assert "the looks of 2 of the 3 requests, at worst from 10 s to 300 s" in warning
    assert warning.endswith("step_s to 5 or less.")
    assert grid_warnings(scenario([SAT], wanted, step_s=3)) == []
