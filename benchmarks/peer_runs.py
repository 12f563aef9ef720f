"""Giving brahe and CP-SAT the same work as ours."""

import json
import subprocess
import tempfile
import time
from collections import defaultdict
from itertools import product
from typing import Any

import numpy as np

from peer_problem import PEERS, PYTHON, Attitudes, Window, checked_value, passes
from skyroster import Opportunities, Scenario
from skyroster.astro.orbits import _as_omm
from skyroster.model.scenario import Pointing
from skyroster_coordinator import opportunities
from skyroster_workers.machine import usable_cores
from skyroster_workers.visibility import Geometry

NONE = -1

CP_SAT_WINDOWS = 4
"""Of a simple request: the least crowded ones. More would only make the model too large to search."""


def _peer(script: str, *arguments: object, job: Any = None) -> Any:
    command = [str(PYTHON), str(PEERS / script), *map(str, arguments)]
    return json.loads(
        subprocess.run(command, input=json.dumps(job), text=True, stdout=subprocess.PIPE, check=True).stdout
    )


def windows_against_brahe(scenario: Scenario, sample: int) -> tuple[float, float, int, int]:
    """CPU seconds for each satellite and target, ours and brahe's, then the windows that each finds in the sample.

    brahe has no roll and pitch limits, so both search a cone of 48°, for any payload.
    """
    fleet = tuple(s.model_copy(update={"pointing": Pointing(max_off_nadir_deg=48)}) for s in scenario.satellites)
    wanted = tuple(r.model_copy(update={"looks": ("any",), "duration_s": 1}) for r in scenario.requests)
    began = time.process_time()
    windows = Geometry(scenario.model_copy(update={"satellites": fleet, "requests": wanted})).windows()
    ours_s = (time.process_time() - began) / len(fleet) / len(wanted)

    names = {"raan": "ra_of_asc_node"}
    keys = "mean_motion", "eccentricity", "inclination", "raan", "arg_of_pericenter", "mean_anomaly"
    orbits = [_as_omm(s.orbit.keplerian) for s in fleet if s.orbit.keplerian]
    job = {
        "start": list(scenario.horizon.start.timetuple()[:6]),
        "length_s": (scenario.horizon.end - scenario.horizon.start).total_seconds(),
        "orbits": [{key: getattr(omm, names.get(key, key)) for key in keys} for omm in orbits],
        "places": [(request.lat_deg, request.lon_deg) for request in wanted[:sample]],
        "max_off_nadir_deg": 48,
    }
    theirs = _peer("brahe_access.py", job=job)
    return ours_s, theirs["cpu_s"] / len(fleet) / sample, int(np.sum(windows["request"] < sample)), theirs["windows"]


def cp_sat(scenario: Scenario, seconds: float, grid_s: int) -> float:
    """What CP-SAT earns on our windows, starting from a greedy plan. Building its model is not counted against it."""
    found = opportunities(scenario)
    looks: list[tuple[Window, int]] = []
    rivals, cliques = [], []
    for windows in _least_crowded(list(passes(scenario, found)), found):
        attitudes = Attitudes(scenario, windows)
        window, start = _candidates(attitudes, max(1, grid_s // scenario.horizon.step_s))
        own_rivals, own_cliques = _conflicts(attitudes, window, start)
        rivals += [len(looks) + own for own in own_rivals]
        cliques += [len(looks) + own for own in own_cliques]
        looks += [(windows[k], step) for k, step in zip(window.tolist(), start.tolist(), strict=True)]
    start = np.array([step for _, step in looks])
    request = np.unique([window.request.id for window, _ in looks], return_inverse=True)[1]
    ways, worth = _ways(scenario, found, looks, start)
    data = {
        "start": start,
        "request": request,
        "ways": ways,
        "worth": worth,
        "hint": _greedy(ways, worth, request, rivals),
    }
    for name, lists in ("rival", [own[own > k] for k, own in enumerate(rivals)]), ("clique", cliques):
        data |= {f"{name}s": np.concatenate(lists), f"{name}_cuts": np.cumsum([len(own) for own in lists])[:-1]}
    with tempfile.TemporaryDirectory() as folder:
        np.savez(f"{folder}/model.npz", **data, workers=usable_cores())
        chosen = _peer("cpsat_model.py", f"{folder}/model.npz", seconds)
    return checked_value(scenario, [looks[k] for k in chosen])


def _least_crowded(every: list[list[Window]], found: list[Opportunities]) -> list[list[Window]]:
    """The passes, with a few windows of each simple request, and those of a compound one that are in a pair."""
    kept = {(own.request_id, place) for own in found for pair in own.pairs for place in (pair.first, pair.second)}
    every = [[w for w in windows if not w.request.compound or (w.request.id, w.place) in kept] for windows in every]
    chance, ranked = np.random.default_rng(0), defaultdict(list)
    for windows in every:
        when = np.array([window.first for window in windows])
        load = np.cumsum([0, *(5 if window.request.compound else 1 for window in windows)])
        crowding = load[np.searchsorted(when, when + 60)] - load[np.searchsorted(when, when - 60)]
        for window, score in zip(windows, crowding * chance.uniform(0.3, 1, len(windows)), strict=True):
            ranked[window.request.id].append((score, window.place))
    kept |= {(id_, place) for id_, own in ranked.items() for _, place in sorted(own)[:CP_SAT_WINDOWS]}
    return [own for windows in every if (own := [w for w in windows if (w.request.id, w.place) in kept])]


def _candidates(pass_: Attitudes, every: int) -> tuple[np.ndarray, np.ndarray]:
    """Looks, as (window, start) in order of time: each `every` steps, and at each window's end."""
    spans = enumerate(zip(pass_.first.tolist(), pass_.last.tolist(), strict=True))
    start, window = np.array(sorted((step, k) for k, (lo, hi) in spans for step in (*range(lo, hi, every), hi))).T
    reached = pass_.slew_from_nadir(window, start) <= start
    return window[reached], start[reached]


def _conflicts(pass_: Attitudes, window: np.ndarray, start: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """For each look, those it cannot share a plan with; and sets of looks that all overlap, which tighten the model."""
    end = start + pass_.duration[window]
    follows = end[:, None] + pass_.slew(window[:, None], end[:, None], window, start) <= start
    clash = ~(follows | follows.T) & (window != window[:, None])
    busy_until = end + pass_.shortest
    cliques = [np.flatnonzero((start <= moment) & (moment < busy_until)) for moment in np.unique(busy_until - 1)[::3]]
    return [np.flatnonzero(line) for line in clash], cliques


def _ways(
    scenario: Scenario, found: list[Opportunities], looks: list[tuple[Window, int]], start: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The looks that fulfil a request, one or two in a row, and what they earn."""
    ways, worth, looks_in = [], [], defaultdict(list)
    for k, (window, _) in enumerate(looks):
        looks_in[window.request.id, window.place].append(k)
        if not window.request.compound:
            ways.append((k, NONE))
            worth.append(window.request.value)
    for request, own in zip(scenario.requests, found, strict=True):
        for pair in own.pairs:
            for one, other in product(looks_in[request.id, pair.first], looks_in[request.id, pair.second]):
                if (gap_s := abs(start[one] - start[other]) * scenario.horizon.step_s) <= scenario.pairing.max_gap_s:
                    ways.append((one, other))
                    worth.append(request.value * scenario.pairing.factor(gap_s))
    return np.array(ways), np.array(worth)


def _greedy(ways: np.ndarray, worth: np.ndarray, request: np.ndarray, rivals: list[np.ndarray]) -> np.ndarray:
    """The ways in falling order of worth, and among equals those with the fewest rivals."""
    degree = np.array([*map(len, rivals), 0])
    blocked, done, chosen = np.zeros(len(degree), bool), set(), []
    for k in np.lexsort((degree[ways].sum(axis=1), -worth)).tolist():
        if request[ways[k, 0]] not in done and not blocked[ways[k]].any():
            chosen.append(k)
            done.add(request[ways[k, 0]])
            for look in ways[k][ways[k] != NONE]:
                blocked[rivals[look]] = True
    return np.array(chosen)
