import numpy as np
import pytest
from sgp4.api import Satrec
from skyfield.api import EarthSatellite, load, wgs84

from builders import START, at, beside_track, satellite, scenario, span
from skyroster_workers.visibility import Geometry

STORAGE = {"capacity_gbit": 100, "imaging_gbit_s": 1, "downlink_gbit_s": 1}
SAT = satellite(storage=STORAGE)
UNDER = {"id": "G", **beside_track(SAT, 300)}


def spans(flyer=SAT, step_s=1, **fields):
    case = scenario([flyer, satellite("S2")], stations=[{**UNDER, **fields}], step_s=step_s)
    return Geometry(case).station_windows(0)[["first", "last"]].tolist()


def test_rise_and_set_are_skyfields_to_a_second():
    record = Satrec()
    record.sgp4init(1, "i", 1, START.timestamp() / 86400 + 7306, 1e-4, 0, 0, 0.01, 0, np.radians(97.8), 0, 0.064, 0)
    angles = {"inclination": 97.8, "ra_of_asc_node": 0, "arg_of_pericenter": 0, "mean_anomaly": 0}
    omm = {"epoch": START, "mean_motion": 0.064 * 1440 / (2 * np.pi), "eccentricity": 0.01, "bstar": 1e-4, **angles}
    sites = [(78.23, 15.41, 500, 10), (-72.0, 2.5, 1300, 0), (35.0, -117.0, 2000, -1), (-25.9, 27.7, 0, 25)]
    keys = "lat_deg", "lon_deg", "alt_m", "min_elevation_deg"
    stations = [{"id": f"G{k}", **dict(zip(keys, site, strict=True))} for k, site in enumerate(sites)]
    case = scenario([satellite(orbit={"omm": omm}, storage=STORAGE)], stations=stations, length_s=86_400)
    windows, timescale = Geometry(case).station_windows(0), load.timescale(delta_t=69.184)  # UT1 = UTC
    twin, day = EarthSatellite.from_satrec(record, timescale), timescale.from_datetimes([at(0), at(86_400)])
    for place, (*position, mask_deg) in enumerate(sites):
        times, events = twin.find_events(wgs84.latlon(*position), day[0], day[1], mask_deg)
        rises, sets = ((times.tt[events == kind] - day.tt[0]) * 86_400 for kind in (0, 2))
        own = windows[windows["station"] == place]
        assert len(own) >= 1
        # Skyfield's times are up to half a second late, and ours are rounded inwards to the grid.
        assert own["first"] == pytest.approx(rises + 0.25, abs=0.76)
        assert own["last"] == pytest.approx(sets - 0.75, abs=0.76)


def test_a_satellite_without_storage_has_none():
    assert spans(satellite()) == []


def test_the_outages_of_both_cut_a_window():
    ((rise, set_),) = spans()
    down = satellite(storage=STORAGE, unavailable=[span(200, 250.5)])
    assert spans(down, unavailable=[span(399.5, 420)]) == [(rise, 200), (251, 399), (420, set_)]


def test_bookings_that_abut_stay_apart_and_those_of_others_do_not_count():
    times = ("S1", 300, 400), ("S1", 200, 300), ("S1", 210, 220), ("S2", 400, 500)
    booked = [{"satellite_id": id_, **span(start, end)} for id_, start, end in times]
    assert spans(booked=booked) == [(200, 300), (300, 400)]
    assert spans(booked=booked[-1:]) == []


def test_a_window_shorter_than_the_least_contact_is_left_out():
    booked = [{"satellite_id": "S1", **span(*times)} for times in ((200, 260), (300, 364))]
    assert spans(booked=booked, min_contact_s=60, step_s=5) == [(40, 52), (60, 72)]
    assert spans(booked=booked, min_contact_s=61, step_s=5) == []
