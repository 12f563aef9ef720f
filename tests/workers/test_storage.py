"""The search's account of storage, deadlines and guards, against the checker's."""

import random

import numpy as np
import pytest

from builders import at, contact, look, plan, request, satellite, scenario, station, storage
from skyroster import check
from skyroster_workers.problem.prepared import prepare
from skyroster_workers.problem.tables import NONE
from skyroster_workers.rules.resources import open_starts, shortage
from skyroster_workers.schedule.state import CONTACT, LOOK, Solution, unpack


def drawn(seed):
    """The looks have time for their slews and the contacts are in view, so only data and guards can be at fault."""
    rng = random.Random(seed)
    limits = {"final_gbit": rng.choice([None, 0, 20]), "guard_s": rng.choice([None, None, 0, 4])}
    sat = satellite(storage=storage(capacity_gbit=rng.choice([30, 60]), initial_gbit=rng.choice([0, 10]), **limits))
    starts_s = [60 * k + rng.randrange(10) for k in sorted(rng.sample(range(1, 8), rng.randint(1, 5)))]
    requests = [
        request(
            f"R{s}",
            sat,
            s,
            duration_s=rng.randint(5, 20),
            deliver_by=rng.choice([None, at(s + rng.randrange(40, 400))]),
        )
        for s in starts_s
    ]
    edges_s = sorted(rng.sample(range(100, 550), 2 * rng.randint(1, 4)))
    spans_s = [(start_s, min(end_s, start_s + 30)) for start_s, end_s in zip(edges_s[::2], edges_s[1::2], strict=True)]
    return scenario([sat], requests, stations=[station("G", sat, 330, min_elevation_deg=0)]), starts_s, spans_s


def scheduled(problem, starts_s, spans_s):
    legs = problem.legs["request"].argsort()
    looks = np.array([(legs[k], *[start] * 4) for k, start in enumerate(starts_s)], LOOK)
    contacts = np.array([(0, 0, *span_s, 0, 0) for span_s in spans_s], CONTACT)
    return unpack(problem, Solution.empty(problem)._replace(looks=looks, contacts=contacts))


def is_valid(case, starts_s, spans_s):
    looks = [look(each.id, "S1", s, each.duration_s) for each, s in zip(case.requests, starts_s, strict=False)]
    return check(case, plan(case, looks, contacts=[contact("S1", "G", *span_s) for span_s in spans_s])).valid


@pytest.mark.parametrize("seeds", [range(60), pytest.param(range(60, 600), marks=pytest.mark.slow)])
def test_a_resource_falls_short_exactly_where_the_checker_finds_a_fault(seeds):
    verdicts = set()
    for case, starts_s, spans_s in map(drawn, seeds):
        problem = prepare(case).outline
        verdicts.add(valid := is_valid(case, starts_s, spans_s))
        assert (shortage(problem, scheduled(problem, starts_s, spans_s), 0) == NONE) == valid
        if valid and case.satellites[0].storage.guard_s is None:
            last = problem.legs[problem.legs["request"].argmax()]
            lo, hi = open_starts(problem, scheduled(problem, starts_s[:-1], spans_s), last, (0, 1 << 30), 0)
            assert lo <= starts_s[-1] <= hi
    assert verdicts == {True, False}
