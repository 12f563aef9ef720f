"""Brute force is what the planner is held against, so it is itself held against the checker."""

import random

import numpy as np
import pytest

import brute
from brute.contacts import Schedules
from brute.looks import grid
from brute.reach import reachable_optimum
from brute.resources import feasible
from brute.sequences import Sequences
from builders import at, contact, look, plan, random_scenario, tiny
from skyroster import Plan, check
from skyroster.check import survey


@pytest.mark.parametrize("make", tiny.FAMILIES)
def test_the_best_plan_is_valid_and_earns_what_it_claims(make):
    for seed in range(6):
        case = make(seed)
        best = brute.best_plan(case)
        assert check(case, plan(case, best.observations, contacts=best.contacts, value=best.value)).violations == ()


def test_both_searches_find_the_same_optimum():
    for seed in range(10):
        case = random_scenario(seed, requests=4, step_s=6, batteries=False, geometry=seed % 2)
        assert brute.best_plan(case).value == pytest.approx(reachable_optimum(case)), seed


@pytest.mark.parametrize("make", [tiny.tiny_battery, tiny.tiny_storage, tiny.tiny_deadline, tiny.tiny_mixture])
def test_it_refuses_only_what_the_checker_refuses(make):
    verdicts = [agree for seed in range(6) for agree in compare(make(seed), random.Random(seed), 12)]
    assert set(verdicts) == {(True, True), (False, False)}


def compare(case, rng, count):
    """Both verdicts on sequences and schedules of the first satellite. The checker forgives 0.5 Wh."""
    flyer, step_s = case.satellites[0], case.horizon.step_s
    sequences, schedules = Sequences(case, flyer), Schedules(case, flyer, len(grid(case.horizon)) - 1)
    fits, unsure = (feasible(case, flyer, sequences, schedules, reserve_wh) for reserve_wh in (-0.2, -0.8))
    cells = np.argwhere(fits == unsure).tolist()
    for row, column in rng.sample(cells, min(count, len(cells))):
        starts, ends = sequences.looks.starts * step_s, sequences.looks.ends * step_s
        looks = [
            look(
                case.requests[sequences.request[k]].id,
                flyer.id,
                int(starts[k]),
                int(ends[k] - starts[k]),
                reversed=bool(sequences.backwards[k]),
            )
            for k in sequences.rows[row]
            if k >= 0
        ]
        held = [contact(flyer.id, case.stations[k].id, a * step_s, b * step_s) for a, b, k in schedules.links[column]]
        found = survey(case, Plan(observations=looks, contacts=held))
        yield bool(fits[row, column]), not (found.violations or found.found.late_s.any())


@pytest.mark.parametrize("seed", range(6))
def test_it_offers_every_look_that_the_checker_allows(seed):
    case = random_scenario(seed, requests=3, step_s=8, batteries=False, geometry=True, cloud=True, strip=True)
    flyer, backwards = case.satellites[0], seed % 2 == 1
    for wanted, seen in zip(case.requests, brute.views(case, flyer, backwards), strict=True):
        starts_s = range(0, round((case.horizon.end - at(0)).total_seconds()), 8)
        looks = [look(wanted.id, flyer.id, start_s, 8 * wanted.steps(8), reversed=backwards) for start_s in starts_s]
        found = survey(case, Plan(observations=looks))
        # All at once, they are in each other's way, which is not what is asked.
        faults = "".join(each for each in found.violations if "slew" not in each and "overlaps" not in each)
        allowed = [k for k, each in enumerate(looks) if f"at {each.start:%FT%TZ} " not in faults]
        assert seen.starts.tolist() == (allowed if any(map(flyer.carries, wanted.looks)) else [])
        assert seen.factor == pytest.approx(found.found.factor[seen.starts])
