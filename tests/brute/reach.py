"""The optimum by which starts can be reached. It copes with a fine grid, where only time and slews bind."""

import itertools

import numpy as np

from brute.looks import slews_from_nadir_s, slews_s, views


def _timelines(scenario, satellite, seen):
    """For each set of requests that the satellite can take: which starts its compound ones can have together."""
    step_s, requests = scenario.horizon.step_s, scenario.requests
    follows = {}
    for (i, a), (j, b) in itertools.permutations(enumerate(seen), 2):
        follows[i, j] = slews_s(satellite, a, b) <= (b.starts - a.ends[:, None]) * step_s

    # An array has an axis for each compound request (of length 1 until it is taken), then one for the last start.
    compounds = [k for k, request in enumerate(requests) if request.compound]

    def noted(reached, last):
        if last not in compounds:
            return reached
        shape = [len(seen[last].starts) if k == last else 1 for k in compounds]
        return reached & np.eye(len(seen[last].starts), dtype=bool).reshape(*shape, len(seen[last].starts))

    layer, found = {}, {frozenset(): np.ones([1] * len(compounds), bool)}
    for k, view in enumerate(seen):
        needed = slews_from_nadir_s(satellite, view)
        layer[frozenset([k]), k] = noted(
            (needed <= view.starts * step_s).reshape(*[1] * len(compounds), len(needed)), k
        )
    while layer:
        longer = {}
        for (taken, last), reached in layer.items():
            if reached.any():
                found[taken] = found.get(taken, False) | reached.any(axis=-1)
                for k in set(range(len(requests))) - taken:
                    further = noted(reached.astype(np.float32) @ follows[last, k] > 0, k)
                    longer[taken | {k}, k] = longer.get((taken | {k}, k), False) | further
        layer = longer
    return found


def reachable_optimum(scenario):
    """The greatest value of any valid plan. Keep to about six requests, two of them compound."""
    satellites, requests, pairing = scenario.satellites, scenario.requests, scenario.pairing
    seen = [list(views(scenario, satellite)) for satellite in satellites]
    timelines = [_timelines(scenario, satellite, own) for satellite, own in zip(satellites, seen, strict=True)]
    compounds = [k for k, request in enumerate(requests) if request.compound]

    def crews(k):
        able = [s for s in range(len(satellites)) if len(seen[s][k].starts)]
        orders = itertools.permutations(able, len(requests[k].looks))
        fitting = (
            crew
            for crew in orders
            if all(satellites[s].carries(p) for s, p in zip(crew, requests[k].looks, strict=True))
        )
        return [(), *{tuple(sorted(crew)) for crew in fitting}]

    def earned(k, crew):
        if len(crew) < 2:
            return np.array(requests[k].value * len(crew))
        gaps_s = np.abs(seen[crew[0]][k].starts[:, None] - seen[crew[1]][k].starts) * scenario.horizon.step_s
        tiers = np.searchsorted([tier.from_s for tier in pairing.bonus], gaps_s, side="right") - 1
        factors = np.array([tier.factor for tier in pairing.bonus])[tiers]
        return np.where(gaps_s <= pairing.max_gap_s, requests[k].value * factors, -np.inf)

    ways = [[(crew, earned(k, crew)) for crew in crews(k)] for k in range(len(requests))]
    ways = [[(crew, values, values.max()) for crew, values in own] for own in ways]
    best = 0.0
    for hope, way in sorted(((sum(w[2] for w in way), way) for way in itertools.product(*ways)), key=lambda x: -x[0]):
        if hope <= best:
            break
        loads = [frozenset(k for k, (crew, _, _) in enumerate(way) if s in crew) for s in range(len(satellites))]
        if any(load not in own for load, own in zip(loads, timelines, strict=True)):
            continue
        # One axis for each look of each compound request.
        total = sum(most for crew, _, most in way if len(crew) < 2) + np.zeros([1] * 2 * len(compounds))
        for place, k in enumerate(compounds):
            if way[k][0]:
                total = total + way[k][1].reshape(
                    *[1] * 2 * place, *way[k][1].shape, *[1] * 2 * (len(compounds) - place - 1)
                )
        for s, load in enumerate(loads):
            possible, shape = timelines[s][load], []
            for k, length in zip(compounds, np.shape(possible), strict=True):
                shape += [length, 1] if way[k][0][:1] == (s,) else [1, length]
            total = np.where(np.reshape(possible, shape), total, -np.inf)
        best = max(best, float(total.max()))
    return best
