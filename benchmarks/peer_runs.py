"""Giving the peers the same work. They run in an environment of their own, as OR-Tools needs an older protobuf."""

import json
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from skyroster import Observation, Plan, Scenario, check
from skyroster.astro.orbits import _as_omm
from skyroster.model.scenario import Pointing
from skyroster_coordinator.executors.base import usable_cores
from skyroster_coordinator.solve.result import observations_of
from skyroster_workers.problem.assemble import prepare
from skyroster_workers.problem.tables import NONE, Problem, spread
from skyroster_workers.schedule.state import LOOK, Solution
from skyroster_workers.visibility import Geometry

PEERS = Path(__file__).parent / "peers"
PYTHON = Path(__file__).parent.parent / ".venv-peers/bin/python"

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
    prepared = prepare(scenario, threads=usable_cores())
    problem = prepared.problem
    window, start = _candidates(problem, max(1, grid_s // scenario.horizon.step_s))
    rivals, cliques = _conflicts(problem, window, start)
    ways, worth = _ways(problem, window, start)
    request = problem.windows["request"][window]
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

    looks = np.zeros(len(chosen), LOOK)
    looks["window"], looks["earliest"] = window[chosen], start[chosen]
    return checked_value(scenario, observations_of(prepared, Solution(looks, np.empty(0))))


def checked_value(scenario: Scenario, observations: Sequence[Observation]) -> float:
    done = {look.request_id for look in observations}
    left = [{"request_id": r.id, "reason": "outcompeted"} for r in scenario.requests if r.id not in done]
    plan = Plan.from_dict({"observations": observations, "unplanned": left})
    verdict = check(scenario, plan.model_copy(update={"value": check(scenario, plan).value}))
    assert verdict.valid, verdict.violations
    return verdict.value


def _candidates(problem: Problem, every: int) -> tuple[np.ndarray, np.ndarray]:
    """Looks, as (window, start) in order of pass and time: each `every` steps, and at each window's end."""
    windows = problem.windows
    paired = problem.choices["partner"][problem.links[windows["first_link"]]] != NONE
    when = (windows["pass_"].astype(np.int64) << 32) + windows["first"]
    load = np.append(0, np.cumsum(np.where(paired, 5, 1)))
    crowding = load[np.searchsorted(when, when + 60)] - load[np.searchsorted(when, when - 60)]
    order = np.lexsort((crowding * np.random.default_rng(0).uniform(0.3, 1, len(windows)), windows["request"]))
    rank = np.empty(len(windows), np.int64)
    rank[order] = spread(np.bincount(windows["request"]))[1]
    first = np.maximum(windows["first"], windows["clear"])
    counts = np.where(
        (paired | (rank < CP_SAT_WINDOWS)) & (first <= windows["last"]), -((first - windows["last"]) // every) + 1, 0
    )
    window, place = spread(counts)
    start = np.minimum(first[window] + place * every, windows["last"][window])
    order = np.lexsort((start, windows["pass_"][window]))
    return window[order], start[order]


def _conflicts(problem: Problem, window: np.ndarray, start: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """For each look, those it cannot share a plan with; and sets of looks that all overlap, which tighten the model."""
    rivals, cliques, windows = [], [], problem.windows[window]
    for members in np.split(np.arange(len(window)), np.flatnonzero(np.diff(windows["pass_"])) + 1):
        own, begins = windows[members], start[members]
        satellite = problem.satellites[problem.passes["satellite"][own["pass_"][0]]]
        row, ends = own["row"] + begins - own["first"], begins + own["duration"]
        apart = problem.aims[row + own["duration"], None].astype(float) - problem.aims[row]
        turn = np.linalg.norm(apart, ord=np.inf if satellite["stepped"] else 2, axis=2)
        reach = np.append(problem.reach[satellite["first_reach"] :][: satellite["longest_slew"]], np.inf)
        gap = begins - ends[:, None]
        follows = (gap >= 0) & (turn <= reach[np.clip(gap, 0, len(reach) - 1)])
        clash = ~(follows | follows.T) & (own["request"] != own["request"][:, None])
        rivals += [members[line] for line in clash]
        busy_until = ends + satellite["shortest_slew"]
        cliques += [members[(begins <= moment) & (moment < busy_until)] for moment in np.unique(busy_until - 1)[::3]]
    return rivals, cliques


def _ways(problem: Problem, window: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(window, kind="stable")
    looks_of = np.split(order, np.searchsorted(window[order], np.arange(1, len(problem.windows))))
    ways, worth = [], []
    for choice in problem.choices:
        one = looks_of[choice["window"]]
        if choice["partner"] == NONE:
            ways.append(np.stack([one, np.full(len(one), NONE)], axis=1))
            worth.append(np.full(len(one), choice["worth"]))
            continue
        both = np.stack(np.meshgrid(one, looks_of[choice["partner"]]), axis=-1).reshape(-1, 2)
        tier = np.searchsorted(problem.tiers["max_gap"], np.abs(start[both[:, 0]] - start[both[:, 1]]))
        close = tier < len(problem.tiers)
        ways.append(both[close])
        worth.append(problem.requests["value"][choice["request"]] * problem.tiers["factor"][tier[close]])
    return np.concatenate(ways), np.concatenate(worth)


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
