import pytest

import builders
from samples import LINE1, LINE2
from skyroster.astro.health import orbit_warnings


def warnings_for(days_old, mean_motion=15.0, bstar=0.0):
    angles = {"inclination": 97, "ra_of_asc_node": 0, "arg_of_pericenter": 0, "mean_anomaly": 0}
    omm = {"epoch": builders.at(-days_old * 86400), "mean_motion": mean_motion, "eccentricity": 0.001, **angles}
    satellite = builders.satellite("S1", name="One", orbit={"omm": omm | {"bstar": bstar}})
    return orbit_warnings(builders.scenario([satellite], length_s=5 * 86400))


def test_fresh_elements_give_no_warning():
    assert warnings_for(13) == []


@pytest.mark.parametrize("days_old", [20, -25])
def test_elements_far_from_the_horizon_are_named_with_their_age(days_old):
    [warning] = warnings_for(days_old)
    assert "S1 (One) 20 days" in warning


@pytest.mark.parametrize(("days_old", "words"), [(0, "Decaying within"), (300, "Decayed before")])
def test_decay_is_warned_of(days_old, words):
    [warning] = warnings_for(days_old, mean_motion=16.3, bstar=0.002)
    assert warning.startswith(words)


def test_a_scenario_file_with_brouwer_elements_opens_with_a_warning():
    satellite = builders.satellite(orbit={"tle": {"line1": f"{LINE1[:62]}2{LINE1[63:68]}", "line2": LINE2}})
    assert "ephemeris type 2" in orbit_warnings(builders.scenario([satellite]))[-1]
