"""The columns of a table of satellites: their orbits, and what they carry."""

import re
from collections.abc import Mapping

from skyroster.io import cells
from skyroster.io.elements import holds_element_lines
from skyroster.io.headers import DEGREES, KILOMETRES, SECONDS, Column, Layout, angle, units
from skyroster.model.faults import show
from skyroster.model.scenario import Battery, Storage

_RATE = DEGREES | units({"s s2 sec per 2": 1})


def _tiers(cell: object) -> list[dict[str, float]]:
    """From the likes of "0:1, 18:0.85". Up to the first angle given, the factor is 1."""
    given = cell.items() if isinstance(cell, Mapping) else cell if isinstance(cell, list | tuple) else None
    if given is None:
        given = [tier.split(":") for tier in re.split(r"[,; ]+", re.sub(r" *: *", ":", str(cell).strip()))]
    pairs = [(each.get("from_deg"), each.get("factor")) if isinstance(each, dict) else each for each in given]
    if not pairs or not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs):
        raise ValueError(f"{show(cell)} is not a list of tiers; write it like 0:1,18:0.85")
    tiers = [{"from_deg": cells.number(a, small=True), "factor": cells.number(b, small=True)} for a, b in pairs]
    return [{"from_deg": 0.0, "factor": 1.0}] * (tiers[0]["from_deg"] > 0) + tiers


def _lines(cell: object) -> str:
    return "\n".join(map(cells.text, cell)) if isinstance(cell, list) else cells.text(cell)


def _line(number: int) -> Column:
    aliases = f"line{number} tle{number} tleline{number} l{number}"
    return Column(f"? {aliases}", telltale=lambda cell: holds_element_lines(cell) == str(number))


EQUIPMENT = {
    "payload": Column("payload | sensor sensortype payloadtype 载荷", parse=cells.keyword),
    "max_off_nadir_deg": angle("maxoffnadir"),
    "min_off_nadir_deg": angle("minoffnadir"),
    "max_roll_deg": angle("maxroll"),
    "min_roll_deg": angle("minroll"),
    "max_pitch_deg": angle("maxpitch"),
    "side": Column("lookside lookdirection ? side", parse=cells.side),
    "min_sun_elevation_deg": angle("minsunelevation"),
    "slew": Column("slew slewmodel", parse=cells.one_of(trapezoid="", stepped="", anything=False)),
    "rate_deg_s": Column("slewrate rate", "small", _RATE),
    "accel_deg_s2": Column("slewaccel accel", "small", _RATE),
    "settle_s": Column("settle settlingtime", "duration", SECONDS),
    "quality": Column("qualitytiers ? quality", parse=_tiers),
    "needs_clear_sky": Column("needsclearsky", parse=cells.answer),
    **{name: Column(name.replace("_", ""), "number") for name in Battery.model_fields | Storage.model_fields},
    "guard_s": Column("guard guardtime", "duration", SECONDS),
}
# What an orbit must say of itself, if it says anything, for SGP4 to read it rightly. Ephemeris types 2 and 3 have
# Brouwer's mean motion, where SGP4 expects Kozai's.
CONVENTIONS = {
    "center_name": ("centername centrename centralbody | center centre body", ("EARTH",)),
    "ref_frame": ("refframe referenceframe frame coordinatesystem", ("TEME", "TEME OF DATE", "TEMEOFDATE")),
    "time_system": ("timesystem timescale", ("UTC",)),
    "mean_element_theory": (
        "meanelementtheory theory propagator",
        ("SGP4", "SGP/SGP4", "SGP", "SDP4", "SGP4/SDP4", "TLE"),
    ),
    "ephemeris_type": ("ephemeristype", ("0", "1", "SGP", "SGP4")),
}
LAYOUT = Layout(
    {
        "id": Column("noradcatid norad noradid | id satelliteid satid 编号"),
        "name": Column(
            "objectname name 名称 | satellitename satname satellite sat spacecraft 卫星 | tle0 line0 tleline0"
        ),
        "designator": Column("objectid"),
        "epoch": Column("epoch 历元", "time"),
        "mean_motion": Column("meanmotion", "small", units({"rev/day rev revs per day d": 1})),
        "semi_major_axis_km": Column("semimajoraxis semimajor sma 半长轴 轨道半长轴 | a", "number", KILOMETRES),
        "altitude_km": Column("altitude alt meanaltitude 轨道高度 | height h", "number", KILOMETRES),
        "eccentricity": Column("eccentricity ecc 偏心率 | e", "small"),
        "inclination_deg": angle("inclination inc incl 倾角 轨道倾角 | i"),
        "raan_deg": angle(
            "raofascnode raan rightascension rightascensionofascendingnode rightascensionoftheascendingnode 升交点赤经 "
            "| ascendingnode ascnode node raofnode"
        ),
        "arg_perigee_deg": angle(
            "argofpericenter argperigee argofperigee argumentofperigee argumentofperiapsis argumentofpericenter "
            "argperiapsis argp argper aop 近地点幅角 | w"
        ),
        "true_anomaly_deg": angle("trueanomaly 真近点角 | ta nu ν θ f"),
        "mean_anomaly": angle("meananomaly 平近点角 | ma m m0"),
        "bstar": Column("bstar", "small"),
        "line1": _line(1),
        "line2": _line(2),
        "tle": Column("? tle", parse=_lines, telltale=lambda cell: len(holds_element_lines(cell)) > 1),
        **{role: Column(aliases) for role, (aliases, _) in CONVENTIONS.items()},
        **EQUIPMENT,
    },
    needs=[
        *(("inclination_deg", size) for size in ("mean_motion", "semi_major_axis_km", "altitude_km")),
        ("line1", "line2"),
        ("tle",),
    ],
)
