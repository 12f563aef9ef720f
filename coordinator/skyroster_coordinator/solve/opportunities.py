"""The windows and pairs of requests, without planning."""

from collections.abc import Iterable

import numpy as np

from skyroster import InputError, Opportunities, Request, Scenario
from skyroster.model.faults import listing, nearest, show
from skyroster.model.opportunities import Pair, Window
from skyroster_coordinator import reasons
from skyroster_coordinator.executors.base import usable_cores
from skyroster_coordinator.reasons.impossible import Impossible
from skyroster_workers import visibility
from skyroster_workers.demands.compound import find_pairs, tiers_of
from skyroster_workers.problem.history import History
from skyroster_workers.problem.tables import Table
from skyroster_workers.visibility.probe import Probe, View


def opportunities(scenario: Scenario, request_ids: Iterable[str] = ()) -> list[Opportunities]:
    """The windows, in order of time, and the pairs of the given requests, or of all. Other requests play no part."""
    scenario = scenario.model_copy(update={"requests": _chosen(scenario, request_ids)})
    visibility.warm_up()
    reasons.warm_up()
    probe, threads = Probe(scenario), usable_cores()
    seen = probe.windows(threads)
    seen = seen[np.lexsort((seen["satellite"], seen["first"], seen["request"]))]
    cuts = np.searchsorted(seen["request"], np.arange(len(scenario.requests) + 1)).tolist()
    windows, pairs = _described(probe, seen), _pairs(scenario, seen, cuts)
    impossible = [
        k
        for k, request in enumerate(scenario.requests)
        if cuts[k] == cuts[k + 1] or (request.compound and not pairs[k])
    ]
    details = Impossible(scenario, History(), seen).sentences(impossible, threads)
    return [
        Opportunities(
            request_id=request.id,
            windows=tuple(windows[cuts[k] : cuts[k + 1]]),
            pairs=tuple(pairs[k]),
            detail=details.get(k, ""),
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


def _described(probe: Probe, seen: Table) -> list[Window]:
    windows = {}
    for index, satellite in enumerate(probe.scenario.satellites):
        places = np.flatnonzero(seen["satellite"] == index)
        views = map(View._make, probe.best_views(index, seen[places]).tolist())
        for place, (_, _, first, last), view in zip(places.tolist(), seen[places].tolist(), views, strict=True):
            windows[place] = Window(
                satellite_id=satellite.id,
                first_start=probe.time_of(first),
                last_start=probe.time_of(last),
                best_start=probe.time_at(view.time_s),
                off_nadir_deg=round(view.off_nadir_deg, 4),
                roll_deg=round(view.roll_deg, 4),
                pitch_deg=round(view.pitch_deg, 4),
                sun_elevation_deg=round(view.sun_deg, 2),
            )
    return [windows[place] for place in range(len(seen))]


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
