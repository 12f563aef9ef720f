"""Putting a problem's arrays together from the satellites' shares. The aims are left to whoever needs them."""

import numpy as np
from numpy.typing import NDArray

from skyroster.astro.orbits import Floats
from skyroster_workers.demands.anchors import anchored_options
from skyroster_workers.demands.compound import pair_options, second_looks, tiers_of
from skyroster_workers.demands.options import GRADED, Compiled, joined, single_looks
from skyroster_workers.problem.fleet import Fleet, Share
from skyroster_workers.problem.memory import BYTES_PER_LEG, BYTES_PER_OPTION, BYTES_PER_ROW, require_memory
from skyroster_workers.problem.origin import clear_step, early_starts, flown_by_satellite
from skyroster_workers.problem.tables import LEG, NONE, PASS, REQUEST, SATELLITE, Ints, Problem, Table, offsets, ranges
from skyroster_workers.rules import resources
from skyroster_workers.visibility import aims
from skyroster_workers.visibility.runs import keyed
from skyroster_workers.visibility.windows import Geometry

_MOST_TABLED_ROWS = 8_000_000


def assemble(
    fleet: Fleet, shares: list[Share], thinned: NDArray[np.bool_], memory_limit_bytes: float
) -> tuple[Problem, int]:
    """A problem without its aims, and how many numbers they will take."""
    geometry, scenario = fleet.geometry, fleet.scenario
    runs, options = _compile(fleet, shares, memory_limit_bytes)
    satellites = np.concatenate([np.empty(0, SATELLITE), *(share.row for share in shares)], dtype=SATELLITE)
    satellites["step_s"], satellites["first_reach"] = geometry.step_s, offsets([share.reach for share in shares])
    legs, passes = _passes(geometry, runs, satellites)
    del runs
    flyers = passes["satellite"][legs["pass_"]]
    rows = _place_curves(fleet, legs, np.array([share.piece_steps for share in shares])[flyers])
    require_memory(
        rows * BYTES_PER_ROW + len(legs) * BYTES_PER_LEG + len(options) * BYTES_PER_OPTION, memory_limit_bytes
    )

    flown = flown_by_satellite(scenario, fleet.history.looks)
    clear = [clear_step(geometry, satellite, past) for satellite, past in zip(scenario.satellites, flown, strict=True)]
    legs["clear"] = np.array(clear, np.int32)[flyers]
    legs["opening"] = np.cumsum(early := early_starts(legs)) - early
    sure = options[: np.count_nonzero(options["worth"])]
    problem = Problem(
        satellites=satellites,
        passes=passes,
        legs=legs,
        requests=_requests(fleet, options, sure, thinned),
        options=options,
        tiers=tiers_of(scenario),
        links=_links(legs, sure),
        aims=np.empty(0, np.float32),
        reach=np.concatenate([[], *(share.reach for share in shares)]),
        openings=np.empty(0, bool),
        resources=resources.build(geometry, satellites, fleet.history, flown),
    )
    return problem, 3 * rows


def _compile(fleet: Fleet, shares: list[Share], memory_limit_bytes: float) -> Compiled:
    geometry, history, values = fleet.geometry, fleet.history, fleet.values
    runs = np.concatenate([np.empty(0, GRADED), *(share.runs for share in shares)], dtype=GRADED)
    compound, stereo = fleet.compound[runs["request"]], fleet.stereo[runs["request"]]
    begun = np.isin(runs["request"], list(history.flown))
    parts = [
        pair_options(fleet.scenario, values, runs[compound & ~begun], memory_limit_bytes),
        second_looks(geometry, history, values, runs[compound & begun]),
        single_looks(values, runs[~(compound | stereo | begun)]),
        *(part for share in shares for part in share.stereo),
        *anchored_options(geometry, history, values, runs),
    ]
    del runs
    return joined(parts)


def _passes(geometry: Geometry, runs: Table, satellites: Table) -> tuple[Table, Table]:
    """Cut each satellite's legs wherever there is time for any turn."""
    legs = np.zeros(len(runs), LEG)
    for name in "request", "first", "last", "nth", "reversed":
        legs[name] = runs[name]
    legs["duration"] = geometry.durations[runs["request"]]
    rested = keyed(runs["satellite"], runs["last"]) + legs["duration"] + satellites["longest_slew"][runs["satellite"]]
    opens = np.ones(len(runs), bool)
    opens[1:] = keyed(runs["satellite"], runs["first"])[1:] >= np.maximum.accumulate(rested)[:-1]
    legs["pass_"] = np.cumsum(opens) - 1

    passes = np.zeros(np.count_nonzero(opens), PASS)
    passes["satellite"] = runs["satellite"][opens]
    passes["first_leg"], passes["end_leg"] = ranges(legs["pass_"], len(passes))
    passes["longest_leg"] = np.maximum.reduceat(legs["last"] - legs["first"], passes["first_leg"])
    satellites["first_pass"], satellites["end_pass"] = ranges(passes["satellite"], len(satellites))
    return legs, passes


def _place_curves(fleet: Fleet, legs: Table, piece_steps: Floats) -> int:
    """Give each leg its place among the aims. Returns how many rows those take."""
    steps = legs["last"] + legs["duration"] - legs["first"]
    legs["scale"] = (np.ceil(steps / piece_steps) - 1e-3) / steps  # The last step must fall inside the last piece.
    strips = np.array([request.strip is not None for request in fleet.scenario.requests], bool)[legs["request"]]
    legs["tabled"] = steps.sum() < _MOST_TABLED_ROWS
    ends = np.cumsum((rows := aims.rows_of(legs)) * (1 + strips))
    legs["entry"], legs["exit"] = ends - rows * (1 + strips), ends - rows
    return int(ends[-1]) if len(ends) else 0


def _links(legs: Table, options: Table) -> Ints:
    places, users = np.nonzero(options["legs"].T != NONE)
    used = options["legs"][users, places]
    order = np.argsort(used, kind="stable")
    legs["first_link"], legs["end_link"] = ranges(used[order], len(legs))
    return users[order].astype(np.int32)


def _requests(fleet: Fleet, options: Table, sure: Table, thinned: NDArray[np.bool_]) -> Table:
    scenario, requests = fleet.scenario, np.zeros(len(fleet.values), REQUEST)
    requests["first_option"], requests["end_option"] = ranges(sure["request"], len(requests))
    requests["value"], requests["thinned"], ceilings = fleet.values, thinned, fleet.values * thinned
    np.maximum.at(ceilings, options["request"], options["ceiling"])
    requests["ceiling"] = ceilings
    # Required requests come before partly flown ones, and those, by value, before all other value and all changes.
    everything = (
        2 * fleet.values.sum() * max(1, *(tier.factor for tier in scenario.pairing.bonus)) + options["loyalty"].sum()
    )
    begun = [index for index in fleet.history.flown if fleet.wanted[index]]
    requests["priority"][begun] = everything * np.minimum(
        1e4, fleet.values[begun] / fleet.values[begun].min(initial=np.inf)
    )
    required = np.array([request.required for request in scenario.requests], bool)
    requests["priority"][required] += everything + requests["priority"].sum()
    return requests
