from collections import Counter
from statistics import mean, stdev

import pytest

from skyroster import InputError
from skyroster.io.paper_cases import paper_case


def test_the_fleet_is_table_3():
    fleet = paper_case("C1").satellites
    last = fleet[-1].orbit.keplerian
    assert Counter(satellite.payload for satellite in fleet) == {"optical": 6, "infrared": 6, "sar": 6}
    assert (last.semi_major_axis_km, last.inclination_deg, last.raan_deg) == (6678.14, 130, 175)


def test_the_requests_follow_section_3_1():
    requests = paper_case("c8", 1).requests
    assert sorted(Counter(request.looks for request in requests).values()) == [320, 320, 320, 2240]
    assert all(20 <= request.lat_deg <= 50 and 60 <= request.lon_deg <= 120 for request in requests)
    for compound, low, high in ((False, 0, 10), (True, 10, 25)):
        values = [request.value for request in requests if request.compound == compound]
        assert low < min(values) < max(values) <= high
        assert (mean(values), stdev(values)) == pytest.approx(((low + high) / 2, (high - low) / 6), rel=0.06)


def test_the_seed_decides_the_case():
    assert paper_case("C1", 1) == paper_case("C1", 1) != paper_case("C1", 2)


def test_an_unknown_case_is_refused():
    with pytest.raises(InputError, match="C1 to C8"):
        paper_case("C9")
