"""The windows, pairs and stereo sets of requests, without planning."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from skyroster import InputError, Opportunities, Request, Scenario
from skyroster.astro.orbits import Floats
from skyroster.model.faults import listing, nearest, show
from skyroster.model.opportunities import Pair, StereoSet, Window
from skyroster_coordinator.reasons.impossible import impossible_reasons
from skyroster_workers.demands.compound import find_pairs, tiers_of
from skyroster_workers.machine import usable_cores
from skyroster_workers.problem.history import History
from skyroster_workers.problem.tables import Indices, Table
from skyroster_workers.visibility import Geometry, warm_up
from skyroster_workers.visibility.angles import arccos_deg
from skyroster_workers.visibility.runs import least_of_each
from skyroster_workers.visibility.stereo import stereo_views


def opportunities(scenario: Scenario, request_ids: Iterable[str] = ()) -> list[Opportunities]:
    """The windows, in order of time, pairs and stereo sets of the given requests, or of all. Others play no part."""
    scenario = scenario.model_copy(update={"requests": _chosen(scenario, request_ids)})
    warm_up()
    geometry = Geometry(scenario)
    seen = geometry.windows(usable_cores())
    seen = seen[np.lexsort((seen["reversed"], seen["satellite"], seen["first"], seen["request"]))]
    cuts = np.searchsorted(seen["request"], np.arange(len(scenario.requests) + 1)).tolist()
    described, sets = dict[int, Window](), defaultdict(list)
    for index in np.unique(seen["satellite"]).tolist():
        places = np.flatnonzero(seen["satellite"] == index)
        described.update(zip(places.tolist(), _described(geometry, index, seen[places]), strict=True))
        for request, found in _stereo_sets(geometry, index, seen[places]):
            sets[request].append(found)
    windows = [tuple(described[place] for place in range(begin, end)) for begin, end in pairwise(cuts)]
    pairs = _pairs(scenario, seen, cuts)
    doubtful = [
        k
        for k, request in enumerate(scenario.requests)
        if not any(each.factor for each in (sets[k] if request.stereo else windows[k]))
        or (request.compound and not pairs[k])
    ]
    reasons = impossible_reasons(geometry, History(), doubtful)
    return [
        Opportunities(
            request_id=request.id,
            windows=windows[k],
            pairs=tuple(pairs[k]),
            stereo_sets=tuple(sorted(sets[k], key=lambda found: found.starts)),
            detail=reasons[k][1] if k in reasons else "",
        )
        for k, request in enumerate(scenario.requests)
    ]


def _chosen(scenario: Scenario, request_ids: Iterable[str]) -> tuple[Request, ...]:
    ids = list(dict.fromkeys([request_ids] if isinstance(request_ids, str) else request_ids))
    known = {request.id: request for request in scenario.requests}
    if unknown := [id_ for id_ in ids if id_ not in known]:
        meant = nearest(str(unknown[0]), known)
        fix = f"Did you mean {show(meant)}?" if meant else "Give ids from its requests, or none for all."
        raise InputError(f"request_ids: the scenario has no request {listing([*map(show, unknown)], 3)}. {fix}")
    return tuple(known[id_] for id_ in ids) or scenario.requests


def _described(geometry: Geometry, index: int, windows: Table) -> list[Window]:
    starts, factors = _best_starts(geometry, index, windows)
    seen = geometry.angles(index, geometry.targets_of(windows), starts)
    figures = {
        "off_nadir_deg": seen.off_nadir_deg.round(4),
        "roll_deg": seen.roll_deg.round(4),
        "pitch_deg": seen.pitch_deg.round(4),
        "sun_elevation_deg": seen.sun_deg.round(2),
        "incidence_deg": seen.incidence_deg.round(4),
        "azimuth_deg": seen.azimuth_deg.round(4),
        "factor": factors.round(6),
    }
    rows = windows[["first", "last", "reversed"]].tolist(), starts.tolist(), np.array([*figures.values()]).T.tolist()
    return [
        Window(
            satellite_id=geometry.scenario.satellites[index].id,
            first_start=geometry.time_of(first),
            last_start=geometry.time_of(last),
            best_start=geometry.time_of(best),
            reversed=reverse,
            **dict(zip(figures, values, strict=True)),
        )
        for (first, last, reverse), best, values in zip(*rows, strict=True)
    ]


def _best_starts(geometry: Geometry, index: int, windows: Table) -> tuple[Indices, Floats]:
    """Of each window's starts with the best factor, the one that starts nearest to nadir; and that factor."""
    grades, ranges, factors = geometry.graded(index, windows), windows.copy(), np.zeros(len(windows))
    best = grades[least_of_each(grades["window"], -grades["factor"])]
    ranges["first"][best["window"]], ranges["last"][best["window"]] = best["first"], best["last"]
    factors[best["window"]] = best["factor"]
    return geometry.nearest_starts(index, ranges, throughout=False)[0], factors


def _stereo_sets(geometry: Geometry, index: int, windows: Table) -> Iterator[tuple[int, StereoSet]]:
    """Each with its request."""
    views = stereo_views(geometry, index, windows).nearest
    looks = windows[views["window"]]
    looks["first"] = looks["last"] = views["first"]
    sights, factors = (
        geometry.angles(index, looks["request"], looks["first"]).fixed,
        _best_starts(geometry, index, looks)[1],
    )
    to_next_deg = arccos_deg(np.sum(sights[:-1] * sights[1:], axis=1)).round(4)
    for begin, end in pairwise([*np.flatnonzero(views["view"] == 0).tolist(), len(views)]):
        found = StereoSet(
            satellite_id=geometry.scenario.satellites[index].id,
            starts=tuple(map(geometry.time_of, looks["first"][begin:end].tolist())),
            convergences_deg=tuple(to_next_deg[begin : end - 1].tolist()),
            factor=float(factors[begin:end].min()),
        )
        yield int(looks["request"][begin]), found


def _pairs(scenario: Scenario, seen: Table, cuts: list[int]) -> list[list[Pair]]:
    """For each request. A bonus need not fall with the gap, so every tier that a pair can reach is compared."""
    found, tiers = find_pairs(scenario, seen), tiers_of(scenario)
    one, other = seen[found.first], seen[found.second]
    widest = np.maximum(other["last"] - one["first"], one["last"] - other["first"])
    lowest, highest = (np.searchsorted(tiers["max_gap"], gap) for gap in (found.min_gap, widest))
    factors, step_s = tiers["factor"].tolist(), scenario.horizon.step_s
    pairs: list[list[Pair]] = [[] for _ in scenario.requests]
    rows = np.stack([one["request"], *found, lowest, highest], axis=1).tolist()
    for k, first, second, gap, lo, hi in rows:
        factor = max(factors[lo : hi + 1])
        pairs[k].append(Pair(first=first - cuts[k], second=second - cuts[k], min_gap_s=gap * step_s, factor=factor))
    return pairs
