"""Each request's `cloud` list, from the forecast at its place."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.orbits import Floats
from skyroster.errors import InputError
from skyroster.files import StrPath
from skyroster.io.cloud.forecast import Field, naming, read_forecast
from skyroster.model.faults import counted, listing, show
from skyroster.model.limits import MAX_CLOUD_ENTRIES, MAX_FILE_BYTES
from skyroster.model.scenario import Cloud, Horizon, Request
from skyroster.model.times import format_time

Levels = NDArray[np.int16]
"""Covers in thousandths, and -1 where there is none."""

_LEVELS = 1000
_SAMPLE_KM = 10
_SLACK = timedelta(hours=6)  # The longest step that is usual between a forecast's times.
_ENTRY_BYTES = 70


def add_cloud(
    requests: Sequence[Request], paths: Sequence[StrPath], horizon: Horizon
) -> tuple[list[Request], list[str]]:
    """The requests with the forecast's cover, and warnings. One that has a `cloud` of its own keeps it."""
    fields = read_forecast(paths)
    bare = [request for request in requests if not request.cloud]
    if not (fields and bare):
        return list(requests), []
    by_start = defaultdict(list)
    for field in _relevant(fields, horizon):
        by_start[field.start].append(field)
    starts, places = sorted(by_start), _Places(bare)
    levels = np.array([places.levels(by_start[start]) for start in starts])
    lists = _entries(starts, levels, _changes(starts, levels, bare, horizon))

    if len(longest := max(lists, key=len)) > MAX_CLOUD_ENTRIES:
        raise InputError(
            f"--cloud: the cover at {show(bare[lists.index(longest)].id)} changes {len(longest):,} times, "
            f"and the limit is {MAX_CLOUD_ENTRIES:,}. Give fewer times."
        )
    notes = list(_missed_times(fields, horizon))
    if missed := [request.id for request, cloud in zip(bare, lists, strict=True) if not cloud]:
        notes.append(
            f"The cloud forecast's region misses {len(missed):,} of {counted(len(bare), 'request')}, or has no value "
            f"there. They count as clear: {listing(missed, 5)}."
        )
    if places.faint:
        notes.append(f"{places.faint}: no cover is above 1%. If it holds shares and not percent, multiply it by 100.")
    if sum(map(len, lists)) * _ENTRY_BYTES > MAX_FILE_BYTES:
        notes.append(
            f"With this much cloud, a scenario file passes the limit of {MAX_FILE_BYTES >> 20} MiB and cannot be read. "
            "Give fewer times or targets."
        )
    clouded = (request.model_copy(update={"cloud": cloud}) for request, cloud in zip(bare, lists, strict=True))
    return [request if request.cloud else next(clouded) for request in requests], notes


def _relevant(fields: Sequence[Field], horizon: Horizon) -> Iterator[Field]:
    """Those within the horizon, and on each grid the last before it, or else the first of all."""
    starts = defaultdict(list)
    for field in fields:
        starts[field.grid_key].append(field.start)
    opening = {grid: max((t for t in its if t <= horizon.start), default=min(its)) for grid, its in starts.items()}
    for field in fields:
        if field.start == opening[field.grid_key] or horizon.start < field.start < horizon.end:
            yield field


class _Places:
    """Where the requests are: one sample for a point, and evenly spread ones for a strip."""

    def __init__(self, requests: Sequence[Request]) -> None:
        counts = np.array([math.ceil(request.length_km / _SAMPLE_KM) or 1 for request in requests])
        self._owners = np.repeat(np.arange(len(requests)), counts)
        share = (np.arange(counts.sum()) - (np.cumsum(counts) - counts)[self._owners] + 0.5) / counts[self._owners]
        lon, lat, to_lon, to_lat = np.array([_ends(request) for request in requests])[self._owners].T
        self._lon_deg, self._lat_deg = lon + share * ((to_lon - lon + 180) % 360 - 180), lat + share * (to_lat - lat)
        self._nearest: dict[bytes, NDArray[np.intp]] = {}
        self.faint: StrPath | None = None
        """A file that claims percent, but seems to hold shares."""

    def levels(self, fields: Sequence[Field]) -> Levels:
        """From fields of one time, the best that has a value at each place. An ensemble's members are averaged."""
        covers = np.full(len(self._owners), np.nan)
        for _, equals in groupby(sorted(fields, key=_rank, reverse=True), key=_rank):
            missing = np.isnan(covers)
            if missing.any():
                members = {field.member: field for field in equals}.values()
                covers = np.where(missing, sum(map(self._sampled, members)) / len(members), covers)
        known = ~np.isnan(covers)
        counts, sums = np.bincount(self._owners, known), np.bincount(self._owners, np.nan_to_num(covers))
        return np.where(counts, np.rint(sums / np.maximum(counts, 1) * _LEVELS), -1).astype(np.int16)

    def _sampled(self, field: Field) -> Floats:
        if field.grid_key not in self._nearest:
            with naming(field.path):
                self._nearest[field.grid_key] = field.grid.nearest(self._lon_deg, self._lat_deg)
        covers = field.covers()
        if field.overcast > 1 and not (covers > 0.0101).any() and ((covers > 0.001) & (covers < 0.009)).any():
            self.faint = field.path
        return covers[self._nearest[field.grid_key]]


def _rank(field: Field) -> tuple[datetime, float, bool, bool, bytes]:
    """The newest run is best; then the finest grid, an instant before an average, and a whole before its members."""
    return field.run, -field.cell_km, field.start == field.end, field.member is None, field.grid_key


def _ends(request: Request) -> tuple[float, float, float, float]:
    lon, lat, strip = request.lon_deg, request.lat_deg, request.strip
    return (lon, lat, strip.to_lon_deg, strip.to_lat_deg) if strip else (lon, lat, lon, lat)


def _changes(
    starts: Sequence[datetime], levels: Levels, requests: Sequence[Request], horizon: Horizon
) -> NDArray[np.bool_]:
    """For each time and request, whether it needs an entry: the cover when it may first be imaged, and each change."""
    opens = np.array([max(request.earliest or horizon.start, horizon.start).timestamp() for request in requests])
    closes = np.array([(request.latest or horizon.end).timestamp() for request in requests])
    times, known = np.array([start.timestamp() for start in starts]), levels >= 0
    begun = known & (times[:, None] <= opens)
    first = np.where(begun.any(axis=0), len(times) - 1 - begun[::-1].argmax(axis=0), known.argmax(axis=0))
    needed, current = np.zeros_like(known), np.full(len(requests), -1)
    for at, (time, level) in enumerate(zip(times, levels, strict=True)):
        needed[at] = known[at] & ((at == first) | ((at > first) & (time < closes) & (level != current)))
        current = np.where(needed[at], level, current)
    return needed


def _entries(starts: Sequence[datetime], levels: Levels, needed: NDArray[np.bool_]) -> list[tuple[Cloud, ...]]:
    """Equal entries are one object, since there may be millions."""
    owners, times = np.nonzero(needed.T)
    codes, kinds = np.unique(times * (_LEVELS + 1) + levels[times, owners], return_inverse=True)
    made = np.empty(len(codes), dtype=object)
    for at, code in enumerate(codes.tolist()):
        time, level = divmod(code, _LEVELS + 1)
        made[at] = Cloud(start=starts[time], cover=level / _LEVELS)
    entries, counts = made[kinds].tolist(), needed.sum(axis=0)
    return [
        tuple(entries[end - count : end]) for end, count in zip(counts.cumsum().tolist(), counts.tolist(), strict=True)
    ]


def _missed_times(fields: Sequence[Field], horizon: Horizon) -> Iterator[str]:
    first, last = min(field.start for field in fields), max(field.end for field in fields)
    given = format_time(first) if first == last else f"{format_time(first)} to {format_time(last)}"
    spans = f"it is for {given}, and the horizon is {format_time(horizon.start)} to {format_time(horizon.end)}"
    gaps, reached = [], horizon.start
    for start, end in [*sorted((field.start, field.end) for field in fields), (horizon.end, horizon.end)]:
        gaps.append(min(start, horizon.end) - reached)
        reached = max(reached, end)
    if first >= horizon.end or last < horizon.start:
        yield f"The cloud forecast misses the horizon: {spans}. Its nearest time is used throughout."
    elif max(gaps) > _SLACK:
        hours = max(gaps) / timedelta(hours=1)
        yield f"The cloud forecast leaves {hours:.3g} hours of the horizon without a time: {spans}."
