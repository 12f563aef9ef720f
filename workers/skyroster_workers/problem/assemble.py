"""Putting a problem's arrays together."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster import Scenario
from skyroster.astro.orbits import Floats
from skyroster_workers.demands.compound import find_pairs, tiers_of
from skyroster_workers.problem.history import History
from skyroster_workers.problem.memory import BYTES_PER_AIM, BYTES_PER_WINDOW, require_memory
from skyroster_workers.problem.origin import Flown, describe_battery, mark_openings, origin_aims, sunlight_edges_s
from skyroster_workers.problem.tables import (
    CHOICE,
    NONE,
    PASS,
    REQUEST,
    SATELLITE,
    WINDOW,
    Indices,
    Problem,
    Table,
    empty_problem,
)
from skyroster_workers.rules.agility import describe_slew
from skyroster_workers.visibility import Geometry, aims


class Prepared(NamedTuple):
    """A scenario that is ready to be searched, any number of times."""

    scenario: Scenario
    history: History
    problem: Problem
    seen: Table
    """Every window of the scenario (`visibility.WINDOW`), with those that are past or have no partner."""


def prepare(
    scenario: Scenario, history: History | None = None, threads: int = 1, memory_limit_bytes: float = math.inf
) -> Prepared:
    history, geometry, tiers = history or History(), Geometry(scenario), tiers_of(scenario)
    seen = geometry.windows(threads)
    found, choices = _choices(geometry, history, seen, tiers, memory_limit_bytes)

    satellites = np.zeros(len(scenario.satellites), SATELLITE)
    satellites["step_s"] = geometry.step_s
    reach = [describe_slew(geometry, index, row) for index, row in enumerate(satellites.view(np.recarray))]
    satellites["first_reach"] = _offsets(reach)[:-1]
    windows, passes = _passes(geometry, found, satellites)
    links = _links(windows, choices)
    table = _aim_table(geometry, satellites, passes, windows, reach, threads, memory_limit_bytes)
    problem = empty_problem()._replace(
        satellites=satellites,
        passes=passes,
        windows=windows,
        requests=_requests(scenario, history, choices),
        choices=choices,
        tiers=tiers,
        links=links,
        aims=table,
        reach=np.concatenate([np.empty(0), *reach]),
    )
    return Prepared(scenario, history, _with_origins(geometry, history, problem).frozen(), seen)


def _offsets(parts: list[Floats]) -> Indices:
    return np.cumsum([0, *map(len, parts)])


def _ranges(owners: NDArray[np.integer], count: int) -> tuple[Indices, Indices]:
    """Where each of `count` owners begins and ends in the sorted array `owners`."""
    cuts = np.searchsorted(owners, np.arange(count + 1))
    return cuts[:-1], cuts[1:]


def _choices(
    geometry: Geometry, history: History, seen: Table, tiers: Table, memory_limit_bytes: float
) -> tuple[Table, Table]:
    """The windows of some use, in order of satellite and time, and the choices that refer to them."""
    requests = geometry.scenario.requests
    fresh = history.open_windows(geometry, seen)
    finishing, factors = history.finishing_windows(geometry, seen, tiers)
    found = np.concatenate([fresh, finishing])
    singles = np.flatnonzero(np.array([not request.compound for request in requests], bool)[fresh["request"]])
    pairs = find_pairs(geometry.scenario, fresh, memory_limit_bytes)
    tier = np.searchsorted(tiers["max_gap"], pairs.min_gap)
    best_factor = np.maximum.accumulate(tiers["factor"][::-1])[::-1]

    choices = np.zeros(len(tier) + len(singles) + len(finishing), CHOICE)
    choices["window"] = np.concatenate([pairs.first, singles, len(fresh) + np.arange(len(finishing))])
    choices["request"] = found["request"][choices["window"]]
    values = np.array([request.value for request in requests])[choices["request"]]
    choices["worth"] = values * np.concatenate([best_factor[tier], np.ones(len(singles)), factors])
    choices["tier"][: len(tier)] = tier

    useful = np.zeros(len(found), bool)
    useful[choices["window"]] = useful[pairs.second] = True
    order = np.flatnonzero(useful)
    order = order[np.argsort((found["satellite"][order].astype(np.int64) << 32) + found["first"][order], kind="stable")]
    place = np.empty(len(found), np.int64)
    place[order] = np.arange(len(order))
    choices["window"], choices["partner"] = place[choices["window"]], NONE
    choices["partner"][: len(tier)] = place[pairs.second]
    return found[order], choices[np.argsort(choices["request"], kind="stable")]


def _passes(geometry: Geometry, found: Table, satellites: Table) -> tuple[Table, Table]:
    """Cut each satellite's windows wherever there is time for any turn."""
    windows = np.zeros(len(found), WINDOW)
    for name in "request", "first", "last":
        windows[name] = found[name]
    windows["duration"] = geometry.durations[found["request"]]
    base = found["satellite"].astype(np.int64) << 32
    rested = base + windows["last"] + windows["duration"] + satellites["longest_slew"][found["satellite"]]
    opens = np.ones(len(found), bool)
    opens[1:] = (base + windows["first"])[1:] >= np.maximum.accumulate(rested)[:-1]
    windows["pass_"] = np.cumsum(opens) - 1

    passes = np.zeros(np.count_nonzero(opens), PASS)
    passes["satellite"] = found["satellite"][opens]
    passes["first_window"], passes["end_window"] = _ranges(windows["pass_"], len(passes))
    passes["longest_window"] = np.maximum.reduceat(windows["last"] - windows["first"], passes["first_window"])
    satellites["first_pass"], satellites["end_pass"] = _ranges(passes["satellite"], len(satellites))
    return windows, passes


def _links(windows: Table, choices: Table) -> NDArray[np.int32]:
    pairs = np.flatnonzero(choices["partner"] != NONE)
    used = np.concatenate([choices["window"], choices["partner"][pairs]])
    order = np.argsort(used, kind="stable")
    windows["first_link"], windows["end_link"] = _ranges(used[order], len(windows))
    return np.concatenate([np.arange(len(choices)), pairs])[order].astype(np.int32)


def _requests(scenario: Scenario, history: History, choices: Table) -> Table:
    requests = np.zeros(len(scenario.requests), REQUEST)
    requests["first_choice"], requests["end_choice"] = _ranges(choices["request"], len(requests))
    requests["value"] = [request.value for request in scenario.requests]
    # Required requests come before half-flown ones, and those before all the value there is.
    everything = 2 * requests["value"].sum() * max(1, *(tier.factor for tier in scenario.pairing.bonus))
    halves = [index for index in history.flown if index not in history.earned]
    requests["priority"][halves] = everything
    requests["priority"][np.array([r.required for r in scenario.requests], bool)] += everything * (len(halves) + 1)
    return requests


def _own_windows(satellites: Table, passes: Table, index: int) -> slice:
    own = passes[satellites["first_pass"][index] : satellites["end_pass"][index]]
    return slice(own["first_window"][0], own["end_window"][-1]) if len(own) else slice(0, 0)


def _aim_table(
    geometry: Geometry,
    satellites: Table,
    passes: Table,
    windows: Table,
    reach: list[Floats],
    threads: int,
    limit_bytes: float,
) -> NDArray[np.float32]:
    bits = np.array([aims.stride_bits(geometry, index) for index in range(len(satellites))], np.int64)
    windows["stride_bits"] = bits = bits[passes["satellite"][windows["pass_"]]]
    runs = np.zeros(len(windows), aims.RUN)
    runs["request"], runs["first"] = windows["request"], windows["first"]
    runs["rows"] = ((windows["last"] + windows["duration"] - windows["first"]) >> bits) + 1 + (bits > 0)
    windows["row"] = runs["row"] = np.cumsum(runs["rows"]) - runs["rows"]
    rows = int(runs["rows"].sum())
    require_memory(rows * BYTES_PER_AIM + len(windows) * BYTES_PER_WINDOW, limit_bytes)
    table, spin = np.empty((rows, 3), np.float32), aims.spin_of(geometry)

    def fill(index: int) -> None:
        own, row = _own_windows(satellites, passes, index), satellites.view(np.recarray)[index]
        aims.fill_aims(geometry, index, spin, runs[own], table)
        row.drift = runs["drift"][own].max(initial=0) / (1 << aims.stride_bits(geometry, index)) * 1.001 + 1e-6
        row.steps_per_turn = 0.999 / (row.drift + np.diff(reach[index][row.shortest_slew :]).max(initial=0))

    geometry.for_each_satellite(fill, threads)
    return table


def _with_origins(geometry: Geometry, history: History, problem: Problem) -> Problem:
    scenario, rows = geometry.scenario, problem.satellites.view(np.recarray)
    requests = {request.id: request for request in scenario.requests} if history.looks else {}
    flown = defaultdict(list)
    for look in history.looks:
        flown[look.satellite_id].append(Flown(look, requests.get(look.request_id)))

    edges = [sunlight_edges_s(geometry, k) if s.battery else np.empty(0) for k, s in enumerate(scenario.satellites)]
    problem.satellites["first_edge"] = _offsets(edges)[:-1]
    origins = [origin_aims(geometry, s, flown[s.id]) if s.battery else np.empty((0, 3)) for s in scenario.satellites]
    problem.satellites["first_origin"] = _offsets(origins)[:-1]
    problem = problem._replace(
        edges_s=np.concatenate([problem.edges_s, *edges]),
        origins=np.concatenate([problem.origins, *origins], dtype=np.float32),
    )
    openings, used = [np.empty(0, bool)], 0
    for index, satellite in enumerate(scenario.satellites):
        windows = problem.windows[_own_windows(problem.satellites, problem.passes, index)]
        openings.append(mark_openings(geometry, satellite, windows, flown[satellite.id], used))
        used += len(openings[-1])
        if satellite.battery:
            describe_battery(geometry, index, rows[index], problem, flown[satellite.id])
    return problem._replace(openings=np.concatenate(openings))
