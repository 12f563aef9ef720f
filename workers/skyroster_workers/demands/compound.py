"""Which windows can fulfil a compound request together, and for what bonus."""

import math
from typing import NamedTuple

import numpy as np

from skyroster import Scenario
from skyroster.astro.orbits import Floats
from skyroster_workers.demands.options import GRADED, Compiled, options_of, single_looks
from skyroster_workers.problem.history import History, fulfils
from skyroster_workers.problem.memory import BYTES_PER_OPTION, require_memory
from skyroster_workers.problem.tables import TIER, Indices, Table, matches
from skyroster_workers.visibility.runs import keyed, spread
from skyroster_workers.visibility.windows import Geometry


class Pairs(NamedTuple):
    """Places in an array of windows. `first` opens no later than `second`."""

    first: Indices
    second: Indices
    min_gap: Indices


def tiers_of(scenario: Scenario) -> Table:
    """The bonus of equation (1) on the grid. Tiers that hold no grid gap are left out."""
    step_s, pairing = scenario.horizon.step_s, scenario.pairing
    horizon_s = (scenario.horizon.end - scenario.horizon.start).total_seconds()
    # History may lie before the horizon, so gaps can exceed it; the cap only keeps them within 32 bits.
    longest = math.floor(min(pairing.max_gap_s, 100 * horizon_s, 1e9) / step_s)
    ends = [math.ceil(tier.from_s / step_s) - 1 for tier in pairing.bonus[1:]] + [longest]
    rows: list[tuple[int, float, float]] = []
    for tier, end in zip(pairing.bonus, ends, strict=True):
        if not rows or min(end, longest) > rows[-1][0]:
            rows.append((min(end, longest), tier.factor, min(tier.factor, rows[-1][2] if rows else math.inf)))
    return np.array(rows, TIER)


def find_pairs(scenario: Scenario, windows: Table, memory_limit_bytes: float = math.inf) -> Pairs:
    """Equations (3) and (4): two satellites with the right payloads, and starts close enough together."""
    kinds: dict[tuple[str, ...], int] = {}
    kind = np.array([kinds.setdefault(request.looks, len(kinds)) for request in scenario.requests], np.int64)
    compound = np.array([len(looks) == 2 for looks in kinds], bool)
    serves = np.array(
        [[[satellite.carries(looks[k]) for satellite in scenario.satellites] for looks in kinds] for k in (0, -1)], bool
    ).reshape(2, len(kinds), len(scenario.satellites))

    order = np.flatnonzero(compound[kind[windows["request"]]])
    order = order[np.lexsort((windows["first"][order], windows["request"][order]))]
    chosen = windows[order]
    base = chosen["request"].astype(np.int64) << 32
    reach = base + chosen["last"] + tiers_of(scenario)["max_gap"][-1]
    counts = np.searchsorted(base + chosen["first"], reach, side="right") - np.arange(len(chosen)) - 1
    require_memory(int(counts.sum()) * 2 * BYTES_PER_OPTION, memory_limit_bytes)
    a, ahead = spread(counts)
    b = a + 1 + ahead
    wanted, one, other = kind[chosen["request"][a]], chosen["satellite"][a], chosen["satellite"][b]
    fits = serves[0, wanted, one] & serves[1, wanted, other] | serves[1, wanted, one] & serves[0, wanted, other]
    a, b = a[fits & (one != other)], b[fits & (one != other)]
    return Pairs(order[a], order[b], np.maximum(0, chosen["first"][b] - chosen["last"][a]).astype(np.int64))


def pair_options(scenario: Scenario, values: Floats, runs: Table, memory_limit_bytes: float) -> Compiled:
    pairs, tiers, wider = find_pairs(scenario, runs, memory_limit_bytes), tiers_of(scenario), _wider_factors(runs)
    # A pair earns the lesser factor of its looks, so a narrow run is no use where a wider one would earn as much.
    factors = np.minimum(runs["factor"][pairs.first], runs["factor"][pairs.second])
    pairs = Pairs._make(part[np.maximum(wider[pairs.first], wider[pairs.second]) < factors] for part in pairs)
    runs, options = options_of(values, runs, pairs.first, pairs.second)
    options["tier"] = np.searchsorted(tiers["max_gap"], pairs.min_gap)
    options["worth"] = options["ceiling"] = (
        options["plain"] * np.maximum.accumulate(tiers["factor"][::-1])[::-1][options["tier"]]
    )
    return Compiled(runs, options)


def _wider_factors(runs: Table) -> Floats:
    """For each run, the greatest factor of a longer one around it. They come in order of satellite and window."""
    wider, windows = np.zeros(len(runs)), keyed(runs["satellite"], runs["window"])
    inner, outer = matches(windows, windows)
    a, b = runs[inner], runs[outer]
    around = (b["first"] <= a["first"]) & (a["last"] <= b["last"]) & (b["last"] - b["first"] > a["last"] - a["first"])
    np.maximum.at(wider, inner[around], b["factor"][around])
    return wider


def second_looks(geometry: Geometry, history: History, values: Floats, runs: Table) -> Compiled:
    """Where a request with one look flown can have its second: a run for each tier."""
    scenario, pieces = geometry.scenario, []
    by_id, tiers = {satellite.id: satellite for satellite in scenario.satellites}, tiers_of(scenario).tolist()
    for satellite, request, first, last, window, view, reverse, factor in runs.tolist():
        flyers = [*(by_id[look.satellite_id] for look in history.flown[request]), scenario.satellites[satellite]]
        factor = min(factor, history.factors[request])
        for max_gap, bonus, _ in tiers if factor and fulfils(scenario.requests[request], flyers) else ():
            if first <= (end := min(last, geometry.step_before(history.flown[request][0].start) + max_gap)):
                pieces.append((satellite, request, first, end, window, view, reverse, factor * bonus))
                first = end + 1
    return single_looks(values, np.array(pieces, GRADED))
