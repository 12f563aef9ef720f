import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest
import shapely
from skyfield.api import EarthSatellite, load
from skyfield.framelib import itrs

import builders
import operations_day as day
from samples import LINE1, LINE2

LEAD = builders.satellite("S1")
TRAIL = builders.satellite("S2", payload="sar", orbit=builders.orbit(behind_s=60))
CASE = builders.scenario(
    [LEAD, TRAIL],
    [
        builders.request("pair", LEAD, 100, value=10, looks=["optical", "sar"], name="Zürich <b>"),
        builders.request("a.b#c", **builders.aimed_at(LEAD, 200, roll_deg=-12), value=3, name="=1+1"),
        builders.request("far", lat_deg=5, lon_deg=190),
    ],
)
LOOKS = [builders.look("pair", "S2", 160), builders.look("a.b#c", "S1", 200), builders.look("pair", "S1", 100)]


@pytest.fixture
def export(cli):
    def run(format_, case=CASE, looks=LOOKS, code=0, **fields):
        case.save("scenario.json")
        builders.plan(case, looks, **fields).save("plan.json")
        outcome = cli("export", "scenario.json", "plan.json", "--format", format_, "-o", "out")
        assert outcome.code == code, outcome.err
        text = Path("out").read_text(encoding="utf-8-sig")
        return list(csv.DictReader(io.StringIO(text))) if format_ == "csv" else json.loads(text)

    return run


@pytest.fixture
def export_day(export):
    return lambda format_: export(format_, day.CASE, day.day().observations, contacts=[day.CONTACT])


def test_csv_is_each_satellites_timeline(export):
    rows = [(r["satellite_id"], r["start"], r["earned"], r["partner_id"], r["gap_s"]) for r in export("csv")]
    assert rows == [
        ("S1", "2026-03-20T12:01:40Z", "9.0", "S2", "60.0"),
        ("S1", "2026-03-20T12:03:20Z", "3.0", "", ""),
        ("S2", "2026-03-20T12:02:40Z", "9.0", "S1", "60.0"),
    ]


def test_csv_keeps_its_first_columns_in_place(export):
    first = (
        "satellite_id satellite_name payload start end duration_s slew_s request_id request_name lat_deg lon_deg "
        "roll_deg pitch_deg off_nadir_deg earned partner_id gap_s"
    )
    assert list(export("csv")[0])[:17] == first.split()


def test_csv_has_contacts_among_the_looks(export_day):
    rows = export_day("csv")
    assert [row["activity"] for row in rows] == ["look"] * 5 + ["contact"]
    assert [rows[-1][name] for name in ("station_name", "duration_s", "data_gbit")] == ["Gabès", "45.0", "45.0"]
    assert [row["delivered"][14:19] for row in rows] == ["08:10", "08:20", "08:30", "", "", ""]
    assert [float(row["earned"]) for row in rows] == [6, 1, 1, 3, 1, 0]
    assert {row["partner_id"] for row in rows} == {""}


def test_csv_scans_a_reversed_strip_from_its_far_end(export_day):
    row, strip = export_day("csv")[3], day.REQUESTS[3]
    assert (float(row["lat_deg"]), float(row["to_lat_deg"])) == (strip.strip.to_lat_deg, strip.lat_deg)


def test_a_failed_look_earns_nothing_and_its_second_try_earns_all(export):
    looks = [day.LOOKS[0].model_copy(update={"failed": True}), builders.look("A", "S1", 130)]
    rows = export("csv", day.CASE, day.day(looks).observations, contacts=[day.CONTACT], frozen_before=builders.at(110))
    told = [(row["status"], row["earned"], row["partner_id"]) for row in rows[:2]]
    assert told == [("failed", "0.0", ""), ("planned", "6.0", "")]


def test_geojson_draws_footprints_stations_and_contacts(export_day):
    features = {feature["id"]: feature for feature in export_day("geojson")["features"]}
    ground = shapely.geometry.shape(features["park/1"]["geometry"])
    near, far = (builders.beside_track(day.SAT, 305, right_km) for right_km in (9, 11))
    assert [ground.contains(shapely.Point(each["lon_deg"], each["lat_deg"])) for each in (near, far)] == [True, False]
    assert features["contact/1"]["geometry"] == features["station/G"]["geometry"]
    assert [features["station/G"]["properties"][name] for name in ("contacts", "data_gbit")] == [1, 45]
    assert features["A"]["properties"]["look1_factor"] == 0.75


def test_czml_joins_satellite_and_station_during_a_contact(export_day):
    packets = {packet["id"]: packet for packet in export_day("czml")}
    assert packets["contact/1"]["availability"] == "2026-03-20T12:08:00Z/2026-03-20T12:08:45Z"
    ends = packets["contact/1"]["polyline"]["positions"]["references"]
    assert [packets[end.removesuffix("#position")]["name"] for end in ends] == ["Pioneer", "Gabès"]


def test_czml_follows_the_aim_along_a_strip(export_day):
    packets, strip = {packet["id"]: packet for packet in export_day("czml")}, day.REQUESTS[3]
    assert packets["look/4"]["polyline"]["positions"]["references"][1] == "look/4#position"
    assert packets["look/4"]["position"]["cartographicDegrees"][4:7] == [10, strip.lon_deg, strip.lat_deg]
    assert len(packets["footprint/1/park/1"]["polygon"]["positions"]["cartographicDegrees"]) >= 12


def test_csv_keeps_formulas_as_text_and_numbers_as_numbers(export):
    row = export("csv")[1]
    assert (row["request_name"], row["roll_deg"]) == ("'=1+1", "-12.0")


def test_geojson_has_each_request_with_its_outcome(export):
    pair, _, far = export("geojson")["features"]
    assert [pair["properties"][key] for key in ("outcome", "earned", "look2_satellite_id")] == ["planned", 18, "S2"]
    assert (far["geometry"]["coordinates"], far["properties"]["outcome"]) == ([-170, 5], "outcompeted")


def test_czml_joins_satellite_and_target_during_each_look(export):
    packets = {packet["id"]: packet for packet in export("czml")}
    look = packets["look/2"]
    assert next(iter(packets)) == "document"
    assert look["availability"] == "2026-03-20T12:03:20Z/2026-03-20T12:03:25Z"
    assert look["polyline"]["positions"]["references"] == ["satellite/S1#position", r"request/a\.b\#c#position"]
    assert "Zürich &lt;b&gt;" in packets["request/pair"]["description"]


def test_czml_positions_agree_with_skyfield(export):
    case = builders.scenario([builders.satellite(orbit={"tle": {"line1": LINE1, "line2": LINE2}})])
    samples = np.reshape(export("czml", case, [])[1]["position"]["cartesian"], (-1, 4))
    times = load.timescale().from_datetimes([builders.at(seconds) for seconds in samples[:, 0]])
    # Skyfield knows UT1, which the model takes as UTC: up to 0.9 s, or 460 m.
    assert samples[:, 1:] == pytest.approx(EarthSatellite(LINE1, LINE2).at(times).frame_xyz(itrs).m.T, abs=460)


def test_aeossp_lists_the_benchmarks_actions(export):
    assert export("aeossp")["actions"][0] == {
        "type": "observation",
        "satellite_id": "S1",
        "task_id": "pair",
        "start_time": "2026-03-20T12:01:40Z",
        "end_time": "2026-03-20T12:01:45Z",
    }


@pytest.mark.parametrize("format_", ["csv", "geojson", "czml", "aeossp"])
def test_history_whose_request_or_station_is_gone_is_no_obstacle(export, format_):
    contacts = [{"satellite_id": "S1", "station_id": "closed", **builders.span(30, 40)}]
    assert export(format_, looks=[builders.look("gone", "S1", 20)], contacts=contacts, frozen_before=builders.at(50))


def test_an_invalid_plan_is_exported_but_exits_with_1(export):
    assert len(export("csv", looks=[builders.look("far", "S1", 20)], code=1)) == 1
