"""When a satellite may be in contact with each ground station (rule 11)."""

import math

import numpy as np

from skyroster_workers.visibility.limits import MOST, Limit, limit_table
from skyroster_workers.visibility.runs import inside, table_of
from skyroster_workers.visibility.scan import RUN
from skyroster_workers.visibility.sight import INCIDENCE, Table
from skyroster_workers.visibility.survey import Survey, keeping_limits
from skyroster_workers.visibility.targets import places_table

STATION_WINDOW = np.dtype([("satellite", "i4"), ("station", "i4"), ("first", "i4"), ("last", "i4")])
"""A contact may start and end at any steps from `first` to `last`."""


def station_windows(survey: Survey, index: int) -> Table:
    """In order of station, and then of time. Only booked spans that overlap give rows that do."""
    satellite, stations = survey.scenario.satellites[index], survey.scenario.stations
    parts = [np.empty(0, STATION_WINDOW)]
    if not (satellite.storage and stations):
        return parts[0]
    in_view, free = _in_view(survey, index), survey.between(satellite.unavailable)
    for place, station in enumerate(stations):
        runs = inside(in_view[in_view["owner"] == place], free)[0]
        runs = inside(runs, survey.between(station.unavailable))[0] if station.unavailable else runs
        if station.booked:
            spans = [survey.steps_within(b.start, b.end) for b in station.booked if b.satellite_id == satellite.id]
            runs = inside(runs, _outermost(spans))[0]
        runs = runs[runs["last"] - runs["first"] >= max(1, math.ceil(station.min_contact_s / survey.step_s))]
        parts.append(table_of(STATION_WINDOW, index, place, runs["first"], runs["last"]))
    return np.concatenate(parts)


def _in_view(survey: Survey, index: int) -> Table:
    stations = survey.scenario.stations
    places = np.arange(len(stations))
    table = places_table(*np.array([(station.lat_deg, station.lon_deg, station.alt_m) for station in stations]).T)
    table["first_limit"], table["end_limit"] = places, places + 1
    masks = limit_table(Limit(INCIDENCE, MOST, 90 - station.min_elevation_deg) for station in stations)
    scene = survey.scene(index)._replace(targets=table, own_limits=masks)
    return keeping_limits(scene, places, table_of(RUN, places, 0, survey.trajectory(index).last_step))


def _outermost(spans: list[tuple[int, int]]) -> Table:
    """As RUNs in order, without those that lie inside another."""
    kept: list[tuple[int, int, int]] = []
    for first, last in sorted(spans, key=lambda span: (span[0], -span[1])):
        if not kept or last > kept[-1][2]:
            kept.append((0, first, last))
    return np.array(kept, RUN)
