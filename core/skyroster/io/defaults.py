"""The options that give a column's value to every row that has none. Each is read as a cell of that column is."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any, Literal

from skyroster.io import columns, orbit_columns, stations, targets
from skyroster.io.columns import Fields
from skyroster.model.faults import show

Group = Literal["files", "time", "satellites", "targets", "stations"]

LAYOUTS = {"satellites": orbit_columns.LAYOUT, "targets": targets.LAYOUT, "stations": stations.LAYOUT}

# By group and name: the roles for which each gives a default, what it takes, and its help.
DEFAULTS: dict[Group, dict[str, tuple[str, str, str]]] = {
    "satellites": {
        "max_off_nadir": ("max_off_nadir_deg", "DEG", "default 30; sar 45; none if roll and pitch are both limited"),
        "min_off_nadir": ("min_off_nadir_deg", "DEG", "default none; sar 15"),
        "max_roll": ("max_roll_deg", "DEG", "default none"),
        "min_roll": ("min_roll_deg", "DEG", "default none; sar 15, if nothing else is said of its pointing"),
        "max_pitch": ("max_pitch_deg", "DEG", "default none; sar 15, if nothing else is said of its pointing"),
        "side": ("side", "SIDE", "left or right; default both"),
        "min_sun_elevation": (
            "min_sun_elevation_deg",
            "DEG",
            "default none; optical 10. Reaches sar and infrared only by name",
        ),
        "slew": ("slew", "MODEL", "trapezoid (default) or stepped"),
        "slew_rate": ("rate_deg_s", "DEG/S", "default 2"),
        "slew_accel": ("accel_deg_s2", "DEG/S2", "default 0.5"),
        "settle": ("settle_s", "S", "time to settle after a slew; default 2"),
        "quality": ("quality", "DEG:FACTOR,...", "the share of the value that is left from each off-nadir angle on"),
        "needs_clear_sky": ("needs_clear_sky", "YES|NO", "default: yes for optical and infrared, once cloud is given"),
        "battery": (
            "capacity_wh initial_wh idle_w imaging_w slew_w charge_w",
            "WH,WH,W,W,W,W",
            "capacity_wh, initial_wh, idle_w, imaging_w, slew_w, charge_w; default none",
        ),
        "downlink_power": ("downlink_w", "W", "drawn from the battery during a contact; default 0"),
        "storage": (
            "capacity_gbit imaging_gbit_s downlink_gbit_s",
            "CAPACITY,IMAGING,DOWNLINK",
            "in Gbit and Gbit/s; default none",
        ),
        "initial_storage": ("initial_gbit", "GBIT", "on board at the start; default 0"),
        "final_storage": ("final_gbit", "GBIT", "the most that may be left at the end; default any"),
        "guard": ("guard_s", "S", "the least time between a look and a contact; default: they may overlap"),
    },
    "targets": {
        "value": ("value", "N", "default 1"),
        "duration": ("duration_s", "S", "of each look; default 10"),
        "looks": ("looks", "A[+B]", "one payload, or two for compound requests, as in optical+sar; default any"),
        "group": ("group", "NAME", "ties requests together in the summary and the report"),
        "deliver_by": ("deliver_by", "TIME", "when the images must be on the ground"),
        "satellites": ("satellites", "A+B", "the names or ids of those that may serve; default all"),
        "min_incidence": ("min_incidence_deg", "DEG", "the satellite's angle from the vertical, at the target"),
        "max_incidence": ("max_incidence_deg", "DEG", "likewise"),
        "direction": ("direction", "DIRECTION", "ascending or descending"),
        "azimuth": (
            "azimuth_from_deg azimuth_to_deg",
            "FROM,TO",
            "the satellite's, from the target, clockwise from north",
        ),
        "target_side": ("side", "SIDE", "as --side, but a limit of the requests"),
        "target_min_off_nadir": ("min_off_nadir_deg", "DEG", "likewise"),
        "target_max_off_nadir": ("max_off_nadir_deg", "DEG", "likewise"),
        "target_min_sun_elevation": ("min_sun_elevation_deg", "DEG", "likewise"),
        "max_cloud": ("max_cloud", "SHARE", "the most cloud that a look may have, as in 0.2 or 20%"),
        "stereo": ("stereo", "2|3", "ask for this many views on one pass"),
        "convergence": (
            "min_convergence_deg max_convergence_deg",
            "MIN,MAX",
            "between one view and the next; default 15,35, and 10,20 for three",
        ),
        "every": ("every_h", "HOURS", "make a request for each such period"),
    },
    "stations": {
        "min_elevation": ("min_elevation_deg", "DEG", "the mask: the least elevation of a contact; default 10"),
        "antennas": ("antennas", "N", "default 1"),
        "setup": ("setup_s", "S", "how long before its start a contact takes an antenna; default 0"),
        "min_contact": ("min_contact_s", "S", "the shortest contact; default 0"),
    },
}


def several(given: Any) -> list[Any]:
    return [given] if isinstance(given, str | PathLike) or not isinstance(given, Iterable) else list(given)


def by_payload(given: Any) -> list[tuple[str | None, Any]]:
    """From the likes of 30, "sar=50", ["30", "sar=50"] or {"sar": 50}."""
    if isinstance(given, Mapping) and all(isinstance(key, str | None) for key in given):
        return [(payload and payload.lower(), setting) for payload, setting in given.items()]
    texts = several(given)
    if not all(isinstance(text, str) for text in texts):
        return [(None, given)]
    return [(payload.lower() or None, setting) for payload, _, setting in (text.rpartition("=") for text in texts)]


def fields_of(group: Group, roles: Sequence[str], given: Any) -> Fields:
    """Raises ValueError."""
    if given is None or str(given).lower() == "none":
        if group != "satellites" or roles[0] in ("slew", "rate_deg_s", "accel_deg_s2", "settle_s"):
            raise ValueError("is no limit that 'none' could lift; leave the option out")
        return dict.fromkeys(roles)
    values = [given] if len(roles) == 1 else given.split(",") if isinstance(given, str) else several(given)
    if len(values) != len(roles):
        raise ValueError(f"give the {len(roles)} numbers {','.join(roles)}, not {show(given)}")
    return {
        role: columns.read_alone(LAYOUTS[group].columns[role], each) for role, each in zip(roles, values, strict=True)
    }
