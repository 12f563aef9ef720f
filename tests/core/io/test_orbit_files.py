import json
import math
from datetime import UTC, datetime

import numpy as np
import pytest
from sgp4.api import Satrec

from samples import KEPLERIAN, LINE1, LINE2, OMM, OMM_CSV, OMM_KVN, OMM_XML, OTHER1, OTHER2, TLE, workbook
from skyroster import InputError
from skyroster.astro.orbits import Propagator


def omm(**changes):
    return json.dumps([OMM | changes])


def gist(entries):
    return [(entry.id, entry.name, entry.orbit) for entry in entries]


SETS = [("ALPHA", LINE1, LINE2), ("BETA", OTHER1, OTHER2)]
TLE_SAVED_AS = {
    "0 before names": TLE.replace("ALPHA", "0 ALPHA").replace("BETA", "0 BETA"),
    "padded": TLE.replace("\n", "      \n  "),
    "Windows": TLE.replace("\n", "\r\n"),
    "old Mac": TLE.replace("\n", "\r"),
    "UTF-16": TLE.encode("utf-16"),
    "blank lines": TLE.replace("\n", "\n\n"),
    "header and footer": f"Element sets of 29 March 2026\n-----\n{TLE}2 satellites listed\n",
    "non-breaking spaces": TLE.replace(" ", "\xa0"),
    "non-breaking spaces in Windows-1252": TLE.replace(" ", "\xa0").encode("cp1252"),
    "Unicode minus": TLE.replace("-", "−"),
    "no checksums": TLE.replace(LINE1, LINE1[:68]).replace(LINE2, LINE2[:68]),
    "notes after the lines": TLE.replace(LINE1, LINE1[:68] + "  # new").replace(
        LINE2, LINE2 + "   0.0  1440.0  120.00"
    ),
    "records": json.dumps([{"name": name, "line1": one, "line2": two} for name, one, two in SETS]),
    "records under any keys": json.dumps({"member": [{"name": name, "p": one, "q": two} for name, one, two in SETS]}),
    "both lines in one key": json.dumps([{"info": {"satname": name}, "tle": "\r\n".join(two)} for name, *two in SETS]),
    "lists by name": json.dumps({name: lines for name, *lines in SETS}),
    "a list of lines": json.dumps(TLE.splitlines()),
    "CSV": "OBJECT_NAME,TLE_LINE1,TLE_LINE2\n" + "\n".join(map(",".join, SETS)),
    "CSV without a header": "\n".join(map(",".join, SETS)),
    "CSV with both lines in one cell": "name,tle\n" + "".join(f'{name},"{one}\n{two}"\n' for name, one, two in SETS),
    "xlsx": workbook(Fleet=[["Satellite", "Line 1", "Line 2"], *SETS]),
}
OMM_SAVED_AS = {
    "one object": json.dumps(OMM),
    "wrapped": json.dumps({"count": 1, "data": [OMM]}),
    "quoted numbers": json.dumps([{key: str(value) for key, value in OMM.items()}]),
    "lower case": json.dumps([{key.lower(): value for key, value in OMM.items()}]),
    "extra and null keys": omm(DECAY_DATE=None, SEMIMAJOR_AXIS="6998.1", OBJECT_ID="", REF_FRAME="TEME"),
    "epoch with Z": omm(EPOCH="2026-03-29T22:59:59.999712Z"),
    "epoch with a space": omm(EPOCH="2026-03-29 22:59:59.999712"),
    "day of the year": omm(EPOCH="2026-088T22:59:59.999712"),
    "whole numbers with a point": omm(NORAD_CAT_ID="99901.0", EPHEMERIS_TYPE="0.0"),
    "in sections": json.dumps({"metadata": {"OBJECT_NAME": "ALPHA"}, "data": {"elements": OMM}}),
    "with its TLE": omm(TLE_LINE1=LINE1, TLE_LINE2=LINE2),
    "CSV": OMM_CSV,
    "XML": OMM_XML,
    "XML with a namespace": OMM_XML.replace("<omm>", '<omm xmlns="urn:ccsds:schema:ndmxml">'),
    "KVN": OMM_KVN,
    "KVN with units and comments": OMM_KVN.replace("97.8677", "97.8677 [deg]\nCOMMENT a = b\nCOMMENT a = c"),
}


def test_a_tle_file_gives_numbers_names_and_lines(read):
    found = [(entry.id, entry.name, entry.orbit.tle.line2) for entry in read.orbits(TLE)]
    assert found == [("99901", "ALPHA", LINE2), ("99902", "BETA", OTHER2)]


@pytest.mark.parametrize("how", TLE_SAVED_AS)
def test_however_it_is_saved_a_tle_file_gives_the_same_satellites(read, how):
    assert gist(read.orbits(TLE_SAVED_AS[how])) == gist(read.orbits(TLE))


@pytest.mark.parametrize(
    ("before_first", "before_second", "names"),
    [
        ("", "", [None, None]),
        ("Element sets of 29 March 2026\n", "", [None, None]),
        ("ALPHA\n", "", ["ALPHA", None]),
        ("", "BETA\n", [None, "BETA"]),
        ("1 HOPE\n", "2 99902 B\n", ["1 HOPE", "2 99902 B"]),
        ("Element sets of 29 March 2026\n\n", "# old\n", [None, None]),
    ],
)
def test_names_are_optional_and_told_from_element_lines_by_shape(read, before_first, before_second, names):
    entries = read.orbits(f"{before_first}{LINE1}\n{LINE2}\n{before_second}{OTHER1}\n{OTHER2}")
    assert [entry.name for entry in entries] == names


@pytest.mark.parametrize(("number", "id_"), [("T0000", "270000"), ("A0001", "100001"), ("00005", "5"), ("    5", "5")])
def test_the_id_is_the_catalogue_number(read, number, id_):
    assert read.orbits(f"{LINE1[:68]}\n{LINE2[:68]}".replace("99901", number))[0].id == id_


@pytest.mark.parametrize("how", OMM_SAVED_AS)
def test_however_it_is_saved_an_omm_gives_the_same_satellite(read, how):
    assert gist(read.orbits(OMM_SAVED_AS[how])) == gist(read.orbits(omm()))


def test_the_standards_other_keys_give_no_warning(read):
    read.orbits(omm(REV_AT_EPOCH=57175, MEAN_MOTION_DOT=1e-5, CREATION_DATE="2026-03-30T01:00:00", ELEMENT_SET_NO=999))
    assert not read.warnings


def test_an_omm_flies_where_its_tle_does(read):
    times = datetime(2026, 3, 31, tzinfo=UTC).timestamp() + np.arange(0, 6000, 600.0)
    by_omm, by_tle = (Propagator(read.orbits(text)[0].orbit).state_teme(times)[0] for text in (omm(), TLE))
    assert by_omm == pytest.approx(by_tle, abs=1e-3)


def test_an_omm_keeps_a_nine_digit_number(read):
    [entry] = read.orbits(omm(NORAD_CAT_ID=799_500_123))
    assert (entry.id, entry.orbit.tle) == ("799500123", None)


def test_a_kvn_file_may_hold_several_messages(read):
    assert [entry.id for entry in read.orbits(OMM_KVN + OMM_KVN.replace("99901", "7"))] == ["99901", "7"]


def test_keplerian_elements_are_read_from_a_table(read):
    for content in (KEPLERIAN, workbook(Fleet=[line.split(",") for line in KEPLERIAN.splitlines()])):
        [entry] = read.orbits(content)
        elements = entry.orbit.keplerian
        assert (entry.id, entry.equipment) == ("K1", {"payload": "sar"})
        assert (elements.semi_major_axis_km, elements.inclination_deg, elements.raan_deg) == (7078.1, 98.19, 165)


def test_a_designers_table_may_give_altitude_and_mean_anomaly(read):
    start = datetime(2026, 1, 1, tzinfo=UTC)
    # An eccentric anomaly of 90° at e = 0.5 is a true anomaly of 120°.
    table = f"Name,Altitude (km),e,i (rad),M\nA,9000,0.5,{math.pi / 2},{90 - math.degrees(0.5)}\nA,500,0,1,0\n"
    first, second = read.orbits(table, start)
    elements = first.orbit.keplerian
    assert (first.id, second.id, elements.epoch) == ("A", "A-2", start)
    assert (elements.semi_major_axis_km, elements.inclination_deg, elements.true_anomaly_deg) == (15378.137, 90, 120)


@pytest.mark.parametrize("header", ["Ω,ω", "Ω (deg),ω (deg)", "Omega,omega", "RAAN,Arg. of Perigee"])
@pytest.mark.parametrize("as_json", [False, True])
def test_the_node_and_the_perigee_are_told_apart(read, header, as_json):
    record = dict(zip(["epoch", "a", "i", *header.split(",")], ["2026-01-01", "7000", "98", "110", "30"], strict=True))
    [entry] = read.orbits(json.dumps([record]) if as_json else f"{','.join(record)}\n{','.join(record.values())}")
    assert (entry.orbit.keplerian.raan_deg, entry.orbit.keplerian.arg_perigee_deg) == (110, 30)


@pytest.mark.parametrize(
    "content",
    [
        "epoch,altitude (m),inclination\n2026-01-01,621863,90",
        "EPOCH = 2026-01-01\nSEMI_MAJOR_AXIS = 7000000 [m]\nINCLINATION = 1.5707963268 [rad]",
    ],
)
def test_stated_units_of_elements_are_converted(read, content):
    elements = read.orbits(content)[0].orbit.keplerian
    assert (elements.semi_major_axis_km, elements.inclination_deg) == pytest.approx((7000, 90))


@pytest.mark.parametrize(
    ("term", "bstar"), [(" 87000-10", 0.87e-10), ("-87000-10", -0.87e-10), (" -8700-10", -0.87e-10)]
)
def test_a_drag_term_may_have_two_digits_in_its_exponent(read, term, bstar):
    [entry] = read.orbits(f"{LINE1[:52]}{term}{LINE1[61:68]}\n{LINE2}")
    assert Satrec.twoline2rv(entry.orbit.tle.line1, LINE2).bstar == pytest.approx(bstar, abs=1e-15)


@pytest.mark.parametrize("label", ["Optical.", "ＯＰＴＩＣＡＬ", "'optical'"])
def test_a_payload_is_known_however_it_is_typed(read, label):
    assert read.orbits(KEPLERIAN.replace("sar", label))[0].equipment == {"payload": "optical"}


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (KEPLERIAN.replace("165", "NaN"), "no raan_deg, so it is taken as 0"),
        ("epoch,a,i\n2026-01-01,7000,1.71", "radians"),
    ],
)
def test_doubtful_elements_are_warned_of(read, content, warning):
    read.orbits(content)
    assert warning in read.warnings


def test_an_unknown_column_of_keplerian_elements_is_named(read):
    read.orbits(KEPLERIAN.replace("raan_deg", "LTAN"))
    assert "not used: 'LTAN'" in read.warnings


REFUSED = {
    r"line 3: the checksum is '0' but": TLE.replace("97.8677", "97.8678"),
    r"line 2: .*collapsed": TLE.replace("A   26", "A 26"),
    r"line 3: columns 9–16 must hold the inclination": TLE.replace("  97.8677 ", " 97.8677  "),
    r"line 1 and line 2: .*two satellites, 99901 and 99902": f"{LINE1}\n{OTHER2}",
    r"line 1: .*swapped": f"{LINE2}\n{LINE1}",
    r"line 2: .*no line 2 after it": TLE.replace(LINE2 + "\n", ""),
    r"line 2: .*no line 1 before it": TLE.replace(LINE1 + "\n", ""),
    r"line 6: .*cut off": TLE[:-30],
    r"line 5: .*no line 2": TLE[:-66],
    r"no satellites .* 'No GP data found'": "No GP data found",
    r"there are no satellites in it": "[]",
    r"a web page": f"<html><body><pre>{TLE}</pre></body></html>",
    r"empty": "\n",
    r"item 1, mean_motion: is missing": json.dumps([OMM | {"MEAN_MOTION": None}, OMM]),
    r"item 1, eccentricity: must be less than 1": omm(ECCENTRICITY=1200),
    r"MEAN_ELEMENT_THEORY is 'DSST'": omm(MEAN_ELEMENT_THEORY="DSST"),
    r"TIME_SYSTEM is 'TAI'": omm(TIME_SYSTEM="TAI"),
    r"EPHEMERIS_TYPE is '4'": omm(EPHEMERIS_TYPE=4),
    r"line 1: EPHEMERIS_TYPE is '2'": f"{LINE1[:62]}2{LINE1[63:68]}\n{LINE2}",
    r"item 1: EPHEMERIS_TYPE is '2'": omm(EPHEMERIS_TYPE=2),
    r"CENTER_NAME is 'Moon'": "epoch,a,i,Central body\n2026-01-01,7000,98,Moon",
    r"CENTER_NAME is 'VENUS'": json.dumps({"metadata": {"CENTER_NAME": "VENUS"}, "data": OMM}),
    r"REF_FRAME is 'GCRF'": "<omm><segment><REF_FRAME>GCRF</REF_FRAME><EPOCH>2026-01-01</EPOCH>"
    "<SEMI_MAJOR_AXIS>7000</SEMI_MAJOR_AXIS><INCLINATION>98</INCLINATION></segment></omm>",
    r"'sma' is 7,078,137 km.*\(m\)": "epoch,sma,i\n2026-01-01,7078137,98",
    r"'height' is 550,000 km": "epoch,height,i\n2026-01-01,550000,98",
    r"'mean_motion \(rad/min\)' has a unit": OMM_CSV.replace("MEAN_MOTION", "mean_motion (rad/min)"),
    r"an ephemeris": "time,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s\n2026-01-01,7000,0,0,0,7.5,0",
    r"an ephemeris of": "CCSDS_OPM_VERS = 2.0\nEPOCH = 2026-01-01\nSEMI_MAJOR_AXIS = 7000\nINCLINATION = 98",
    r"an ephemeris of state": "<oem><segment><stateVector><EPOCH>2026-01-01</EPOCH></stateVector></segment></oem>",
    r"item 1, element line 2: the checksum": json.dumps([{"line1": LINE1, "line2": LINE2[:68] + "7"}]),
    r"line 11: has no =": OMM_KVN.replace("BSTAR =", "BSTAR"),
    r"no epoch.*--start": "a,i\n7000,98\n",
    r"line 2, semi_major_axis_km: must be more than 6,378": KEPLERIAN.replace("7078.1", "700"),
    r"line 3: the id 'K1' is already that of line 2": KEPLERIAN + KEPLERIAN.splitlines()[1],
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_faulty_file_is_refused_with_the_place_and_cause(read, message):
    with pytest.raises(InputError, match=message):
        read.orbits(REFUSED[message])
