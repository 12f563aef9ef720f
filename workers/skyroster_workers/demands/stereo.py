"""Stereo requests (rule 9), for one satellite: an option for each set of views and each quality that it can have."""

from collections.abc import Iterator

import numpy as np

from skyroster.astro.orbits import Floats
from skyroster_workers.demands.options import Compiled, options_of
from skyroster_workers.problem.history import History
from skyroster_workers.problem.tables import Table, matches, ranges
from skyroster_workers.visibility.runs import keyed
from skyroster_workers.visibility.stereo import stereo_views
from skyroster_workers.visibility.windows import Geometry


def stereo_options(
    geometry: Geometry, history: History, index: int, values: Floats, windows: Table, runs: Table
) -> list[Compiled]:
    """`runs` are those of `windows`, in their order."""
    id_, flown, caps = geometry.scenario.satellites[index].id, {}, np.ones(len(runs))
    for request in history.flown.keys() & set(windows["request"].tolist()):
        looks = history.flown[request]
        flown[request] = [geometry.step_before(look.start) for look in looks]
        caps[runs["request"] == request] = history.factors[request] * all(look.satellite_id == id_ for look in looks)
    runs = runs.copy()
    runs["factor"] = np.minimum(runs["factor"], caps)
    boxes, covers, nearest = stereo_views(geometry, index, windows, flown)
    runs = runs[runs["factor"] > 0]
    sure = [part for views in (boxes, nearest) for part in _graded(values, views, runs, whole=False)]
    covering = list(_graded(values, covers, runs, whole=True))
    for part in sure:
        part.options["ceiling"] = 0
    for part in covering:
        part.options["worth"] = 0
    return sure + covering


def _graded(values: Floats, views: Table, runs: Table, whole: bool) -> Iterator[Compiled]:
    """An option for each box and factor. A leg is the `whole` of a view's starts that earn that, or the longest run."""
    rows, places = matches(views["window"], runs["window"])
    pieces, boxes = runs[places], views["box"][rows]
    pieces["nth"] = views["view"][rows]
    pieces["first"], pieces["last"] = (
        np.maximum(pieces["first"], views["first"][rows]),
        np.minimum(pieces["last"], views["last"][rows]),
    )
    pieces, boxes = pieces[pieces["first"] <= pieces["last"]], boxes[pieces["first"] <= pieces["last"]]
    if not len(pieces):
        return
    box_of_level, factors = np.unique(np.stack([boxes, pieces["factor"]]), axis=1)
    levels, places = matches(box_of_level, boxes)
    good = pieces["factor"][places] >= factors[levels]
    levels, pieces = levels[good], pieces[places[good]]
    order = np.lexsort((pieces["first"] - pieces["last"], pieces["nth"], levels))
    levels, pieces = levels[order], pieces[order]
    heads = np.flatnonzero(np.diff(keyed(levels, pieces["nth"]), prepend=-1))
    legs, levels = pieces[heads], levels[heads]
    if whole:
        legs["first"], legs["last"] = (
            np.minimum.reduceat(pieces["first"], heads),
            np.maximum.reduceat(pieces["last"], heads),
        )
    legs["factor"] = factors[levels]

    wanted = np.bincount(np.unique(keyed(views["box"], views["view"])) >> 32)[box_of_level.astype(np.int64)]
    begins, ends = ranges(levels, len(factors))
    for count in np.unique(wanted).tolist():
        first = begins[(wanted == count) & (ends - begins == count)]
        yield options_of(values, legs, *(first + k for k in range(count)))
