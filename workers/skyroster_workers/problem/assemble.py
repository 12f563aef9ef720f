"""Putting a problem's arrays together."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyroster import Scenario
from skyroster.astro.orbits import Floats
from skyroster_workers.demands.compound import pair_options, tiers_of
from skyroster_workers.demands.options import RUN, Compiled, joined, options_of
from skyroster_workers.problem.history import History
from skyroster_workers.problem.memory import BYTES_PER_AIM, BYTES_PER_WINDOW, require_memory
from skyroster_workers.problem.origin import flown_by_satellite, mark_openings
from skyroster_workers.problem.tables import (
    LEG,
    NONE,
    PASS,
    REQUEST,
    SATELLITE,
    Ints,
    Problem,
    Table,
    offsets,
    ranges,
)
from skyroster_workers.rules import resources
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
    history, geometry = history or History(), Geometry(scenario)
    seen = geometry.windows(threads)
    runs, options = _compile(geometry, history, seen, memory_limit_bytes)

    satellites = np.zeros(len(scenario.satellites), SATELLITE)
    satellites["step_s"] = geometry.step_s
    reach = [describe_slew(geometry, index, row) for index, row in enumerate(satellites)]
    satellites["first_reach"] = offsets(reach)
    legs, passes = _passes(geometry, runs, satellites)
    own_legs = [legs[begin:end] for begin, end in zip(*ranges(runs["satellite"], len(satellites)), strict=True)]
    flown = flown_by_satellite(scenario, history.looks)
    problem = Problem(
        satellites=satellites,
        passes=passes,
        legs=legs,
        requests=_requests(scenario, history, options),
        options=options,
        tiers=tiers_of(scenario),
        links=_links(legs, options),
        aims=_aim_table(geometry, satellites, own_legs, reach, threads, memory_limit_bytes),
        reach=np.concatenate([[], *reach]),
        openings=mark_openings(geometry, own_legs, flown),
        resources=resources.build(geometry, satellites, flown),
    )
    return Prepared(scenario, history, problem, seen)


@functools.cache
def empty_problem() -> Problem:
    """Something of the right types to compile kernels on."""
    return prepare(Scenario.from_dict({"horizon": {"start": "2000-01-01", "end": "2000-01-01T00:01"}})).problem


def _compile(geometry: Geometry, history: History, seen: Table, memory_limit_bytes: float) -> Compiled:
    scenario = geometry.scenario
    values = np.array([request.value for request in scenario.requests])
    finishing, factors = history.finishing_windows(geometry, seen, tiers_of(scenario))
    windows = np.concatenate([history.open_windows(geometry, seen), finishing])
    runs = np.ones(len(windows), RUN)
    for name in "satellite", "request", "first", "last":
        runs[name] = windows[name]
    runs["window"] = np.arange(len(runs))
    fresh, last_looks = np.split(runs, [len(runs) - len(finishing)])
    last_looks["factor"] = factors
    simple = np.array([not request.compound for request in scenario.requests], bool)[fresh["request"]]
    singles = np.concatenate([fresh[simple], last_looks])
    pairs = pair_options(scenario, values, fresh[~simple], memory_limit_bytes)
    return joined([pairs, options_of(values, singles, np.arange(len(singles)))])


def _passes(geometry: Geometry, runs: Table, satellites: Table) -> tuple[Table, Table]:
    """Cut each satellite's legs wherever there is time for any turn."""
    legs = np.zeros(len(runs), LEG)
    for name in "request", "first", "last":
        legs[name] = runs[name]
    legs["duration"] = geometry.durations[runs["request"]]
    base = runs["satellite"].astype(np.int64) << 32
    rested = base + legs["last"] + legs["duration"] + satellites["longest_slew"][runs["satellite"]]
    opens = np.ones(len(runs), bool)
    opens[1:] = (base + legs["first"])[1:] >= np.maximum.accumulate(rested)[:-1]
    legs["pass_"] = np.cumsum(opens) - 1

    passes = np.zeros(np.count_nonzero(opens), PASS)
    passes["satellite"] = runs["satellite"][opens]
    passes["first_leg"], passes["end_leg"] = ranges(legs["pass_"], len(passes))
    passes["longest_leg"] = np.maximum.reduceat(legs["last"] - legs["first"], passes["first_leg"])
    satellites["first_pass"], satellites["end_pass"] = ranges(passes["satellite"], len(satellites))
    return legs, passes


def _links(legs: Table, options: Table) -> Ints:
    places, users = np.nonzero(options["legs"].T != NONE)
    used = options["legs"][users, places]
    order = np.argsort(used, kind="stable")
    legs["first_link"], legs["end_link"] = ranges(used[order], len(legs))
    return users[order].astype(np.int32)


def _requests(scenario: Scenario, history: History, options: Table) -> Table:
    requests = np.zeros(len(scenario.requests), REQUEST)
    requests["first_option"], requests["end_option"] = ranges(options["request"], len(requests))
    requests["value"] = [request.value for request in scenario.requests]
    # Required requests come before half-flown ones, and those before all the value there is.
    everything = 2 * requests["value"].sum() * max(1, *(tier.factor for tier in scenario.pairing.bonus))
    halves = [index for index in history.flown if index not in history.earned]
    requests["priority"][halves] = everything
    requests["priority"][np.array([r.required for r in scenario.requests], bool)] += everything * (len(halves) + 1)
    return requests


def _aim_table(
    geometry: Geometry, satellites: Table, own_legs: list[Table], reach: list[Floats], threads: int, limit_bytes: float
) -> NDArray[np.float32]:
    rows, own_runs, spin = 0, [], aims.spin_of(geometry)
    for index, legs in enumerate(own_legs):
        legs["stride_bits"] = bits = aims.stride_bits(geometry, index)
        own_runs.append(runs := np.zeros(len(legs), aims.RUN))
        runs["request"], runs["first"] = legs["request"], legs["first"]
        runs["rows"] = ((legs["last"] + legs["duration"] - legs["first"]) >> bits) + 1 + (bits > 0)
        legs["row"] = runs["row"] = rows + np.cumsum(runs["rows"]) - runs["rows"]
        rows += int(runs["rows"].sum())
    require_memory(rows * BYTES_PER_AIM + sum(map(len, own_legs)) * BYTES_PER_WINDOW, limit_bytes)
    table = np.empty((rows, 3), np.float32)

    def fill(index: int) -> None:
        runs, row = own_runs[index], satellites[index]
        aims.fill_aims(geometry, index, spin, runs, table)
        row.drift = runs["drift"].max(initial=0) / (1 << aims.stride_bits(geometry, index)) * 1.001 + 1e-6
        row.steps_per_turn = 0.999 / (row.drift + np.diff(reach[index][row.shortest_slew :]).max(initial=0))

    geometry.for_each_satellite(fill, threads)
    return table
