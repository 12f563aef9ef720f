"""Orders, stations and equipment, from columns and from options."""

import re
import warnings
from pathlib import Path

import pytest

from gribs import message
from samples import CSV, LINE1, LINE2, OTHER1, OTHER2, feature, geojson
from skyroster import InputError, Scenario, build_scenario

MANUAL = Path(__file__).parents[3] / "docs" / "manual" / "orders.md"
STATIONS = "Station,Latitude,Longitude,Mask (deg),Antennas,Set-up (min)\nNorth,78,15,5,2,3\nSouth,-72,2,,,\n"
SQUARE = "POLYGON ((8 47, 8.3 47, 8.3 47.2, 8 47.2, 8 47))"


class Build:
    """Builds from an optical ALPHA (99901) and a radar BETA (99902). Text of several lines stands for a file."""

    def __call__(self, targets=CSV, **options):
        for name, content in ({"targets": targets} | options).items():
            if isinstance(content, bytes) or "\n" in str(content):
                options[name] = Path(name)
                options[name].write_bytes(content if isinstance(content, bytes) else content.encode())
        with warnings.catch_warnings(record=True, action="always") as caught:
            scenario = build_scenario(
                **{"orbits": {"optical": "a.tle", "sar": "b.tle"}, "start": "2026-03-30"} | options
            )
        self.warnings = "\n".join(str(each.message) for each in caught)
        return scenario

    def request(self, header, cells, **options):
        [request] = self(f"lat,lon,value,{header}\n1,2,3,{cells}", **options).requests
        return request.to_dict()


@pytest.fixture
def build(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.tle").write_text(f"ALPHA\n{LINE1}\n{LINE2}")
    Path("b.tle").write_text(f"BETA\n{OTHER1}\n{OTHER2}")
    return Build()


def stereo(views, least, most):
    return {"stereo": {"views": views, "min_convergence_deg": least, "max_convergence_deg": most}}


INCIDENCE = {"min_incidence_deg": 25, "max_incidence_deg": 40}
SECTOR = {"azimuth": {"from_deg": 240, "to_deg": 30}}


@pytest.mark.parametrize(
    ("header", "cells", "options", "expected"),
    [
        ("Min incidence (deg),incidence_max", "25,40", {"min_incidence": 25, "max_incidence": "40"}, INCIDENCE),
        ("incidence angle", "25-40", {"min_incidence": 25, "max_incidence": 40}, INCIDENCE),
        ("azimuth_from,azimuth_to", "-120,30", {"azimuth": (240, 30)}, SECTOR),
        ("azimuth", "240–30", {"azimuth": "240,30"}, SECTOR),
        ("Look side", "R", {"target_side": "right"}, {"side": "right"}),
        ("direction", "ASC", {"direction": "ascending"}, {"direction": "ascending"}),
        ("min_off_nadir_deg", "10", {"target_min_off_nadir": 10}, {"min_off_nadir_deg": 10}),
        ("min_sun_elevation", "35", {"target_min_sun_elevation": 35}, {"min_sun_elevation_deg": 35}),
        ("satellites", "beta; 99901", {"satellites": ["BETA", "al*"]}, {"satellites": ["99902", "99901"]}),
        ("Max cloud (%)", "20", {"max_cloud": "20%"}, {"max_cloud": 0.2}),
        ("max_cloud", "20", {"max_cloud": 0.2}, {"max_cloud": 0.2}),
        ("stereo", "yes", {"stereo": 2}, stereo(2, 15, 35)),
        ("stereo", "1", {"stereo": True}, stereo(2, 15, 35)),
        ("stereo", "tri-stereo", {"stereo": "3"}, stereo(3, 10, 20)),
        ("convergence", "20-30", {"stereo": 2, "convergence": (20, 30)}, stereo(2, 20, 30)),
        ("Deliver by", "2026-03-30", {"deliver_by": "2026-03-31T00:00Z"}, {"deliver_by": "2026-03-31T00:00:00Z"}),
        ("group", "Coast", {"group": "Coast"}, {"group": "Coast"}),
    ],
)
def test_a_column_and_its_option_order_the_same(build, header, cells, options, expected):
    assert build.request(header, cells).items() >= expected.items()
    assert build.request("name", "A", **options).items() >= expected.items()


def test_a_row_can_decline_what_an_option_orders(build):
    request = build.request("stereo,every,direction", "no,0,any", stereo=2, every=6, direction="ascending")
    assert not request.keys() & {"stereo", "earliest", "direction"}


def test_among_counts_of_views_one_is_a_single_look(build):
    assert [each.look_count for each in build("lat,lon,stereo\n1,2,1\n3,4,3").requests] == [1, 3]


def test_a_cloud_column_holds_for_the_whole_horizon_and_hinders_optical_only(build):
    scenario = build("lat,lon,cloud\n1,2,35%")
    assert scenario.requests[0].cover_at(scenario.horizon.end) == pytest.approx(0.35)
    assert [each.needs_clear_sky for each in scenario.satellites] == [True, False]


def test_a_forecast_gives_each_target_its_cover(build):
    scenario = build(cloud=message(40, 0), needs_clear_sky=["optical=no", "sar=yes"])
    assert [each.cover_at(scenario.horizon.start) for each in scenario.requests] == [0.4, 0.4]
    assert [each.needs_clear_sky for each in scenario.satellites] == [False, True]


def test_repeats_keep_their_ids_and_times_as_the_horizon_rolls_on(build):
    first, later = (
        build("id,lat,lon\nport,1,2", every=6, start=start).requests for start in ("2026-03-30", "2026-03-30 07:00")
    )
    assert [each.id for each in first] == [f"port@20260330T{hour:02}00Z" for hour in (0, 6, 12, 18)]
    assert [(each.earliest.hour, each.latest.hour, each.group) for each in first[:2]] == [
        (0, 6, "port"),
        (6, 12, "port"),
    ]
    assert (later[:3], len(later)) == (first[1:], 5)


def test_repeats_run_from_a_rows_earliest_to_its_latest(build):
    requests = build("lat,lon,start,end,every (min)\n1,2,2026-03-29 23:00,2026-03-30 02:45,90").requests
    assert [f"{each.earliest:%H:%M} {each.latest:%H:%M}" for each in requests] == [
        "23:00 00:30",
        "00:30 02:00",
        "02:00 02:45",
    ]


def test_an_area_is_cut_once_and_repeated_in_one_group(build):
    content = f'name,value,wkt\nLake,12,"{SQUARE}"\nPier,1,POINT (1 2)'
    *strips, pier = build(content, swath=10).requests
    assert (sum(each.value for each in strips), pier.strip) == (pytest.approx(12), None)
    repeated = [each for each in build(content, swath=10, every=12).requests if each.group == "Lake"]
    assert [each.strip for each in repeated] == [each.strip for each in strips for _ in range(2)]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, {"min_off_nadir_deg": 15, "max_off_nadir_deg": 45, "min_roll_deg": 15, "max_pitch_deg": 15}),
        (
            {"max_roll": "optical=20"},
            {"min_off_nadir_deg": 15, "max_off_nadir_deg": 45, "min_roll_deg": 15, "max_pitch_deg": 15},
        ),
        ({"max_off_nadir": {"sar": 50}}, {"min_off_nadir_deg": 15, "max_off_nadir_deg": 50}),
        (
            {"side": "sar=right", "min_roll": 20},
            {"min_off_nadir_deg": 15, "max_off_nadir_deg": 45, "min_roll_deg": 20, "side": "right"},
        ),
    ],
)
def test_a_radar_looks_sideways_unless_its_pointing_is_given(build, options, expected):
    assert build(**options).satellites[1].pointing.to_dict() == expected


@pytest.mark.parametrize("quality", ["optical=0:1,18:0.85", "optical=18:0.85", {"optical": {0: 1, 18: 0.85}}])
def test_quality_tiers(build, quality):
    optical, radar = build(quality=quality).satellites
    assert ([(tier.from_deg, tier.factor) for tier in optical.quality], radar.quality) == ([(0, 1), (18, 0.85)], ())


def test_storage_from_options(build):
    optical, radar = build(storage={"sar": (900, 2, 0.6)}, guard=30, initial_storage=50, final_storage=150).satellites
    assert (optical.storage, list(radar.storage.to_dict().values())) == (None, [900, 2, 0.6, 50, 150, 30])


def test_equipment_from_columns(build):
    header = "epoch,a,i,payload,Capacity (Gbit),imaging_gbit_s,downlink_gbit_s,guard_s,quality"
    [own] = build(orbits=f"{header}\n2026-03-30,7000,98,Optical (VNIR),90,2,1,30,0:1 20:0.5").satellites
    assert (own.storage.capacity_gbit, own.storage.guard_s, own.quality_factor(25)) == (90, 30, 0.5)
    assert own.min_sun_elevation_deg == 10


def test_a_stations_row_counts_before_the_options(build):
    stations = build(stations=STATIONS, min_elevation=7, setup="1 min", min_contact=120).stations
    found = [(each.id, each.min_elevation_deg, each.antennas, each.setup_s, each.min_contact_s) for each in stations]
    assert found == [("North", 5, 2, 180, 120), ("South", 7, 1, 60, 120)]


def test_stations_of_several_files_get_distinct_ids_and_are_picked_by_name(build):
    Path("a.csv").write_text(STATIONS)
    Path("b.json").write_text(geojson(feature([20, 70], name="North")))
    assert [each.id for each in build(stations=["a.csv", "b.json"], only_stations="nor*").stations] == [
        "North",
        "North-2",
    ]


def test_bookings_go_to_their_stations(build):
    booked = "Ground station,Spacecraft,Date,AOS,LOS\nnorth,Beta,2026-03-30,08:00,08:10\n"
    north, south = build(stations=STATIONS, booked=booked, storage="9,1,1").stations
    assert north.to_dict()["booked"] == [
        {"satellite_id": "99902", "start": "2026-03-30T08:00:00Z", "end": "2026-03-30T08:10:00Z"}
    ]
    assert (south.booked, "free at all times: South" in build.warnings) == ((), True)
    assert [each.id for each in build(stations=STATIONS, booked=booked, only="ALPHA").stations] == ["South"]


def test_a_row_for_satellites_that_are_left_out_is_skipped(build):
    assert len(build("lat,lon,satellites\n1,2,BETA\n3,4,", only="ALPHA").requests) == 1
    assert "left out by --only: line 2" in build.warnings


def test_satellites_that_share_a_number_are_told_apart_by_where_they_are(build):
    elsewhere = LINE2[:68].replace("270.0000", "100.0000")
    satellites = build(orbits=f"{LINE1}\n{LINE2}\n{LINE1}\n{elsewhere}\n{LINE1}\n{LINE2}").satellites
    assert [each.id for each in satellites] == ["99901", "99901-2"]


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({"deliver_by": "2026-03-30", "storage": "sar=9,1,1"}, "deliver_by needs no contact on: 99901."),
        ({"storage": "sar=9,1,1"}, "the storage only fills: 99902."),
        ({"stations": STATIONS}, "the stations are not used"),
        ({"guard": 30}, "the options for it do nothing"),
        ({"max_cloud": 0.5}, "max_cloud does nothing"),
        ({"convergence": "10,20"}, "--convergence does nothing"),
        ({"orbits": "epoch,a,i,payload\n2026-03-30,7000,98,visible"}, "taken to see at night: 'visible'"),
    ],
)
def test_what_can_hardly_be_meant_is_warned_of(build, options, warning):
    build(**options)
    assert warning in build.warnings


def test_a_deadline_that_only_satellites_with_storage_can_serve_is_not_warned_of(build):
    build(deliver_by="2026-03-30", looks="sar", storage="sar=9,1,1", stations=STATIONS)
    assert build.warnings == ""


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"storage": "900,2"}, "--storage: give the 3 numbers"),
        ({"storage": "9,1,1", "initial_storage": 10}, "initial_gbit must not exceed"),
        ({"quality": "0:0.5,10:1"}, "the factor rises"),
        ({"quality": "high"}, "--quality: 'high' is not a list of tiers"),
        ({"stereo": 4}, "--stereo: must be 2, 3 or no"),
        ({"stereo": 2, "looks": "optical+sar"}, "a stereo request has one label"),
        ({"max_cloud": 20}, "max_cloud: must be at most 1"),
        ({"every": -1}, "is no period"),
        ({"every": "1 min", "hours": 744, "targets": "lat,lon\n" + "1,2\n" * 12}, "535,680 requests and the limit"),
        ({"satellites": "BETTA"}, "no satellite has the name or id 'BETTA'. Did you mean 'BETA'"),
        ({"targets": "lat,lon,azimuth_from\n1,2,30"}, "line 2: gives one end of a sector"),
        ({"targets": f'name,wkt\nLake,"{SQUARE}"'}, "line 2: is a Polygon. Give --swath"),
        ({"scan_rate": 3}, "need --swath"),
        ({"antennas": 2}, "need --stations"),
        ({"stations": STATIONS, "antennas": 1.5}, "antennas: must be a whole number"),
        ({"stations": STATIONS, "only_stations": "Nort"}, "matches no station.*Did you mean 'North'"),
        ({"stations": f'name,wkt\nLake,"{SQUARE}"'}, "a station is a point"),
        ({"stations": STATIONS, "booked": "station,start,end\nNorth,2026-03-30,2026-03-30"}, "--column satellite="),
        (
            {"stations": STATIONS, "booked": "station,sat,start,end\nWest,BETA,2026-03-30,2026-03-30"},
            "line 2: no station",
        ),
    ],
)
def test_bad_orders_are_refused_with_the_cause(build, options, fault):
    with pytest.raises(InputError, match=fault):
        build(**options)


@pytest.mark.parametrize("table", re.findall(r"```csv\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL))
def test_the_manuals_orders_are_read_whole(build, caplog, table):
    caplog.set_level("INFO")
    assert build(table, swath=15, stations=STATIONS, storage="9,1,1").requests
    assert (build.warnings, "not used" in caplog.text) == ("", False)


def test_a_misspelt_keyword_suggests_the_nearest(build):
    with pytest.raises(TypeError, match="did you mean 'swath'"):
        build(swath_km=10)


def test_the_command_takes_the_same_options(build, cli):
    expected = build(stations=STATIONS, storage=(900, 2, 0.6), stereo=3, every=12, column={"id": "name"})
    line = "--orbits a.tle sar=b.tle --targets targets --start 2026-03-30 --stations stations --storage 900,2,0.6"
    outcome = cli("scenario", *line.split(), "--stereo", 3, "--every", 12, "--column", "id=name", "-o", "out.json")
    assert Scenario.load("out.json") == expected
    assert "2 stations, 4 requests (0 compound, 4 stereo)" in outcome.out
    assert "'Mask (deg)' as min_elevation_deg" in outcome.err
