"""Which starts of a satellite's windows make stereo sets (rule 9)."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from skyroster.model.scenario import STEREO_SPAN_S
from skyroster_workers.visibility.runs import keyed, table_of
from skyroster_workers.visibility.sight import Table
from skyroster_workers.visibility.stereo_sets import RANGE, VIEW, Starts
from skyroster_workers.visibility.windows import Geometry

_PIECES = 4
"""A window longer than this many pieces of twice STEREO_SPAN_S is searched only in them, and in one around nadir."""
_STARTS_AT_ONCE = 200_000


class StereoViews(NamedTuple):
    """VIEWs in order of box, and then of view. A box's rows are all of one request."""

    boxes: Table
    """Any starts within a box's ranges satisfy rule 9, and the satellite has time to turn between some of them."""
    covers: Table
    """Here a box is a whole pass, and may have several rows for a view. Every valid set lies within one."""
    nearest: Table
    """For each pass with a box, the flyable set nearest to nadir, as a box of single starts."""


def stereo_views(
    geometry: Geometry, index: int, windows: Table, flown: Mapping[int, Sequence[int]] | None = None
) -> StereoViews:
    """For one satellite's windows, of which those of other kinds of request are passed over.

    `flown` gives the starts of the views that this satellite has already taken of a request, in steps and in order.
    Such a request gets rows only for the views that are left.
    """
    tables = [[np.empty(0, VIEW)] for _ in StereoViews._fields]
    for views, ranges in _batches(geometry, index, windows, flown or {}):
        starts = Starts(geometry, index, _pieces(geometry, index, ranges), views)
        boxes, nearest = starts.boxes()
        for parts, found in zip(tables, (boxes, _covers(starts, ranges, geometry.step_s), nearest), strict=True):
            if len(rows := found[found["window"] >= 0]):
                rows["box"] = np.unique(rows["box"], return_inverse=True)[1] + parts[-1]["box"].max(initial=-1) + 1
                parts.append(rows)
    return StereoViews(*map(np.concatenate, tables))


def _batches(
    geometry: Geometry, index: int, windows: Table, flown: Mapping[int, Sequence[int]]
) -> Iterator[tuple[int, Table]]:
    """The number of views, and RANGEs of whole requests in order of time."""
    requests, owners = np.unique(windows["request"], return_inverse=True)
    orders = [geometry.scenario.requests[request].stereo for request in requests.tolist()]
    trajectory = geometry.trajectory(index)
    widest_deg = math.degrees(trajectory.sight_rad_s * STEREO_SPAN_S)
    counts = np.array([o.views if o and o.min_convergence_deg <= widest_deg else 0 for o in orders], np.int64)
    for views in np.unique(counts[counts > 0]).tolist():
        places = np.flatnonzero(counts[owners] == views)
        own = windows[places]
        ranges = table_of(RANGE, own["request"], own["first"], own["last"], False, places, 0, 0, views - 1)
        for request in flown.keys() & set(requests[counts == views].tolist()):
            ranges["least_view"][ranges["request"] == request] = len(flown[request])
            past = np.array([(request, at, at, False, -1, 0, k, k) for k, at in enumerate(flown[request])], RANGE)
            ranges = np.concatenate([ranges, past[(past["first"] >= 0) & (past["first"] <= trajectory.last_step)]])
        ranges = ranges[np.argsort(keyed(ranges["request"], ranges["first"]))]
        gaps = keyed(ranges["request"], ranges["first"])[1:] - keyed(ranges["request"], ranges["last"])[:-1]
        ranges["pass_"][1:] = np.cumsum(gaps > STEREO_SPAN_S // geometry.step_s)
        sizes = np.minimum(ranges["last"] - ranges["first"] + 1, _longest(geometry.step_s))
        batch = np.cumsum(sizes)[np.searchsorted(ranges["pass_"], ranges["pass_"])] // _STARTS_AT_ONCE
        yield from ((views, part) for part in np.split(ranges, np.flatnonzero(np.diff(batch)) + 1))


def _longest(step_s: int) -> int:
    return (_PIECES + 1) * (2 * STEREO_SPAN_S // step_s + 1)


def _pieces(geometry: Geometry, index: int, ranges: Table) -> Table:
    """`ranges`, with pieces in place of each that lasts for hours. The pieces may overlap."""
    long = ranges["last"] - ranges["first"] > _longest(geometry.step_s)
    whole, half = ranges[long], STEREO_SPAN_S // geometry.step_s
    middles = np.linspace(whole["first"], whole["last"], _PIECES).astype(np.int64)
    middles = np.vstack([middles, geometry.nearest_starts(index, whole)[0]]).ravel()
    pieces = np.tile(whole, _PIECES + 1)
    pieces["first"] = np.maximum(pieces["first"], middles - half)
    pieces["last"] = np.minimum(pieces["last"], middles + half)
    return np.concatenate([ranges[~long], pieces])


def _covers(starts: Starts, ranges: Table, step_s: int) -> Table:
    """A pass that was searched only in pieces is covered by its whole windows."""
    sampled = ranges["pass_"][ranges["last"] - ranges["first"] > _longest(step_s)]
    rows, whole = starts.covers(), np.repeat(ranges[np.isin(ranges["pass_"], sampled)], starts.views)
    views = np.arange(len(whole)) % starts.views
    wide = table_of(VIEW, whole["pass_"], views, whole["window"], whole["first"], whole["last"])
    rows = np.concatenate([rows[~np.isin(rows["box"], sampled)], wide[views >= whole["least_view"]]])
    return rows[np.lexsort((rows["first"], rows["view"], rows["box"]))]
