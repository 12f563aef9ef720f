"""The geometry against Skyfield, with its own frames and the Sun of DE421. `pytest -s` prints the errors."""

from contextlib import closing
from datetime import timedelta
from importlib.resources import files

import numpy as np
import pytest
from sgp4.api import Satrec
from sgp4.exporter import export_tle
from skyfield.api import EarthSatellite, load, load_file, wgs84
from skyfield.framelib import itrs
from skyfield.sgp4lib import TEME

from builders import START, at, beside_track, contact, look, orbit, request, satellite, scenario, station, storage
from skyroster import Plan
from skyroster.astro.frames import gmst_rad, rotate_about_pole, shadow_clearance_km, site_fixed, sun_teme
from skyroster.astro.orbits import Propagator
from skyroster.check import attitudes, survey
from skyroster.check.battery import sunlit
from skyroster.check.stereo import convergence_deg
from skyroster.check.surveys import Taken

# TT is 69.184 s ahead of UTC, so this sets UT1 = UTC, as rule 1 does.
TIMESCALE = load.timescale(delta_t=69.184)
A_DAY = np.arange(0, 86400, 431.0)
A_YEAR = np.arange(0, 365 * 86400, 100_003.0)
ELEMENTS = {
    "sun-synchronous": (14.9, 0.001, 97.8, 40, 80, 200, 2e-4),
    "low and inclined": (15.5, 0.0005, 51.6, 300, 10, 20, 4e-4),
    "eccentric": (12.0, 0.12, 63.4, 170, 270, 100, 0.0),
}


def moments(seconds):
    return TIMESCALE.from_datetimes([at(second) for second in seconds])


def unix(seconds):
    return START.timestamp() + seconds


def assert_within(limit, name, errors):
    worst = np.abs(errors).max()
    print(f"{name}: {worst:.2g}")
    assert worst < limit


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


@pytest.fixture(scope="module")
def planets():
    with closing(load_file(str(files("skyfield_data") / "data" / "de421.bsp"))) as ephemeris:
        yield ephemeris


@pytest.fixture(scope="module", params=ELEMENTS)
def twins(request):
    """One orbit as our satellite and as Skyfield's, each from the same OMM."""
    names = ("mean_motion", "eccentricity", "inclination", "ra_of_asc_node", "arg_of_pericenter", "mean_anomaly")
    omm = dict(zip((*names, "bstar"), ELEMENTS[request.param], strict=True))
    epoch = START - timedelta(hours=30)
    fields = {
        **{name.upper(): value for name, value in omm.items()},
        **dict.fromkeys(("EPHEMERIS_TYPE", "ELEMENT_SET_NO", "REV_AT_EPOCH", "MEAN_MOTION_DOT", "MEAN_MOTION_DDOT"), 0),
        "EPOCH": f"{epoch:%Y-%m-%dT%H:%M:%S.%f}",
        "CLASSIFICATION_TYPE": "U",
        "OBJECT_ID": "2026-001A",
        "NORAD_CAT_ID": 90001,
    }
    return satellite(orbit={"omm": {"epoch": epoch, **omm}}), EarthSatellite.from_omm(TIMESCALE, fields)


def test_earth_fixed_positions_agree_to_a_millimetre(twins):
    ours, theirs = twins
    position, _ = Propagator(ours.orbit).state_teme(unix(A_DAY))
    errors_km = rotate_about_pole(position, -gmst_rad(unix(A_DAY))) - theirs.at(moments(A_DAY)).frame_xyz(itrs).km.T
    assert_within(1e-3, "position, m", 1000 * np.linalg.norm(errors_km, axis=1))


def test_a_tle_gives_the_same_positions(twins):
    line1, line2 = export_tle(twins[1].model)
    theirs = EarthSatellite.from_satrec(Satrec.twoline2rv(line1, line2), TIMESCALE)
    position, _ = Propagator(satellite(orbit={"tle": {"line1": line1, "line2": line2}}).orbit).state_teme(unix(A_DAY))
    assert_within(1e-3, "position, m", 1000 * (position - theirs.at(moments(A_DAY)).frame_xyz(TEME).km.T))


def test_keplerian_elements_are_near_the_osculating_ones():
    (position,), _ = Propagator(
        satellite(orbit=orbit(inclination_deg=60, raan_deg=90, anomaly_deg=90)).orbit
    ).state_teme(unix(np.zeros(1)))
    # A quarter turn past a node on the y axis. Mean elements differ from osculating ones by some kilometres.
    assert position == pytest.approx(6978.137 * np.array([-0.5, 0, 3**0.5 / 2]), abs=15)


def test_attitudes_agree_to_a_millionth_of_a_degree(twins):
    ours, theirs = twins
    rng = np.random.default_rng(1)
    places = [beside_track(ours, second + rng.uniform(-70, 70), rng.uniform(-500, 500)) for second in A_DAY]
    targets = [request(f"R{i}", **place, alt_m=rng.uniform(-400, 8000)) for i, place in enumerate(places)]
    looks = [look(target.id, "S1", second) for target, second in zip(targets, A_DAY, strict=True)]
    found = attitudes(scenario([ours], targets, length_s=86400), looks)

    times = moments(A_DAY)
    state = theirs.at(times)
    sites = wgs84.latlon(*np.array([(each.lat_deg, each.lon_deg, each.alt_m) for each in targets]).T)
    site_km = np.einsum("jin,jn->ni", itrs.rotation_at(times), sites.itrs_xyz.km)
    sight, down = unit(site_km - state.xyz.km.T), unit(-state.xyz.km.T)
    right = -unit(np.cross(state.xyz.km.T, state.velocity.km_per_s.T))
    x, y, z = (np.vecdot(sight, axis) for axis in (np.cross(right, down), right, down))
    assert_within(1e-6, "roll, degrees", found.roll_deg - np.degrees(np.arctan(y / z)))
    assert_within(1e-6, "pitch, degrees", found.pitch_deg - np.degrees(np.arcsin(x)))
    assert_within(1e-6, "off-nadir, degrees", found.off_nadir_deg - np.degrees(np.arccos(z)))


def test_incidence_azimuth_and_convergence_agree_to_a_millionth_of_a_degree(twins):
    ours, theirs = twins
    rng, errors = np.random.default_rng(2), []
    for second in A_DAY[::10]:
        target = request("A", ours, second, rng.choice([-1, 1]) * rng.uniform(100, 500), alt_m=rng.uniform(-400, 8000))
        seconds = second + np.array([-rng.uniform(5, 70), rng.uniform(5, 70)]).round()
        found = survey(scenario([ours], [target]), Plan(observations=[look("A", "S1", s) for s in seconds])).found
        views = [Taken("S1", 0, *angles, 0, 0) for angles in zip(found.incidence_deg, found.azimuth_deg, strict=True)]

        seen = (theirs - wgs84.latlon(target.lat_deg, target.lon_deg, target.alt_m)).at(moments(seconds))
        elevation, azimuth, _ = seen.altaz()
        between_deg = np.degrees(np.arccos(np.vecdot(*unit(seen.frame_xyz(itrs).km.T))))
        errors.append(
            [
                *(found.incidence_deg - 90 + elevation.degrees),
                *(found.azimuth_deg - azimuth.degrees),
                convergence_deg(*views) - between_deg,
            ]
        )
    assert_within(1e-6, "incidence, azimuth and convergence, degrees", errors)


def test_a_contact_may_last_from_rise_to_set_and_not_a_second_more(twins):
    ours, theirs = twins
    site = station("G", ours, 3000, 400, alt_m=500, min_elevation_deg=7)
    case = scenario(
        [ours.model_copy(update={"storage": satellite(storage=storage()).storage})], stations=[site], length_s=6000
    )
    times, _ = theirs.find_events(wgs84.latlon(site.lat_deg, site.lon_deg, 500), *moments([1000, 5000]), 7)
    rise_s, _, set_s = ((time - START).total_seconds() for time in times.utc_datetime())
    # Skyfield finds them to within half a second.
    first, last = np.ceil(rise_s), np.floor(set_s - 0.5)
    spans = (first, last), (np.ceil(rise_s - 0.5) - 1, last), (first, np.floor(set_s) + 1)
    faults = [len(survey(case, Plan(contacts=[contact("S1", "G", *each)])).violations) for each in spans]
    assert faults == [0, 1, 1]


@pytest.mark.parametrize(("lat", "lon"), [(0, 0), (28.2, 112.9), (-54.8, -68.3), (78.2, 15.6), (-17.7, 179.9)])
def test_the_elevation_of_the_sun_agrees_to_a_fiftieth_of_a_degree(planets, lat, lon):
    _, up = site_fixed(np.array(lat), np.array(lon), np.array(0))
    sines = np.vecdot(rotate_about_pole(up, gmst_rad(unix(A_YEAR))), sun_teme(unix(A_YEAR)))
    observer = planets["earth"] + wgs84.latlon(lat, lon)
    expected, _, _ = observer.at(moments(A_YEAR)).observe(planets["sun"]).apparent().altaz()
    assert_within(0.02, "Sun, degrees", np.degrees(np.arcsin(sines)) - expected.degrees)


def test_the_edges_of_the_shadow_agree_to_a_second(twins, planets):
    ours, theirs = twins
    seconds = np.arange(0, 15_000, 0.25)
    edges = np.flatnonzero(np.diff(sunlit(Propagator(ours.orbit), unix(seconds))))
    assert len(edges) >= 4
    errors_s = []
    for edge in seconds[edges] + 0.125:
        around = np.arange(-3, 3, 0.05)
        (flip,) = np.flatnonzero(np.diff(theirs.at(moments(edge + around)).is_sunlit(planets)))
        errors_s.append(around[flip] + 0.025)
    assert_within(1, "shadow edge, s", errors_s)


def test_the_coarse_survey_of_the_shadow_misses_nothing(twins):
    propagator, times = Propagator(twins[0].orbit), unix(np.arange(0, 30_000.0))
    assert (sunlit(propagator, times) == (shadow_clearance_km(propagator.state_teme(times)[0], times) >= 0)).all()
