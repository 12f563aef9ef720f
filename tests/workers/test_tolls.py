"""No valid plan pays more in tolls than their total."""

import numpy as np
import pytest

import brute
from builders import START, battery, request, satellite, scenario, tiny
from skyroster.check import survey
from skyroster_workers.budget import tolls
from skyroster_workers.problem.prepared import prepare

FAMILIES = (
    tiny.tiny_battery,
    tiny.tiny_storage,
    tiny.tiny_deadline,
    tiny.tiny_guard,
    tiny.tiny_antenna,
    tiny.tiny_downlink_load,
)


def paid(prepared, plan, charged):
    """Each look pays the most of the legs that hold it."""
    case, legs, found = prepared.scenario, prepared.outline.legs, survey(prepared.scenario, plan)
    requests = np.array([each.id for each in case.requests])[legs["request"]]
    satellites = np.array([each.id for each in case.satellites])[prepared.outline.passes["satellite"][legs["pass_"]]]
    total = 0
    for (request_id, satellite_id, start, *_), slew_s in zip(found.looks.records(), found.found.slew_s, strict=True):
        step = (start - START.timestamp()) / case.horizon.step_s
        own = (requests == request_id) & (satellites == satellite_id) & (legs["first"] <= step) & (step <= legs["last"])
        total += (charged.per_look + charged.per_turn_s * slew_s)[own].max()
    return total


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seeds", [range(5), pytest.param(range(5, 60), marks=pytest.mark.slow)])
def test_the_best_plan_pays_no_more_than_the_total_whatever_the_multipliers(family, seeds):
    for seed in seeds:
        prepared, random = prepare(family(seed)), np.random.default_rng(seed)
        plan, best = brute.best_plan(prepared.scenario, 0), tolls.opening(prepared)
        sparse = random.random((4, len(best))) * (random.random((4, len(best))) < 0.1)
        for multipliers in best, best * random.uniform(0.8, 1.2, len(best)), np.full(len(best), 0.01), *sparse:
            charged = tolls.of(prepared, multipliers)
            assert paid(prepared, plan, charged) <= charged.total


def test_energy_is_priced_at_the_look_that_it_does_not_suffice_for():
    sat = satellite(battery=battery(capacity_wh=100, initial_wh=24.5, imaging_w=3600))
    requests = [request(id, sat, 100 * value, duration_s=10, value=value) for value, id in enumerate("ABCD", 1)]
    prepared = prepare(scenario([sat], requests))
    charged = tolls.of(prepared, tolls.opening(prepared))
    assert (charged.per_look.tolist(), charged.total) == (pytest.approx([2] * 4), pytest.approx(5))


@pytest.mark.parametrize(("looks", "change"), [(4, 1), (1, -1)])
def test_the_price_of_energy_follows_what_is_wanted(looks, change):
    sat = satellite(battery=battery(capacity_wh=100, initial_wh=24.5, imaging_w=3600))
    requests = [request(id, sat, 100 * value, duration_s=10, value=value) for value, id in enumerate("ABCD", 1)]
    prepared, legs = prepare(scenario([sat], requests)), np.arange(looks)
    before = tolls.opening(prepared)
    after = tolls.moved(prepared, before, legs, prepared.outline.legs["first"][legs], np.zeros(looks), 0.5)
    assert np.sign(tolls.of(prepared, after).per_look[0] - tolls.of(prepared, before).per_look[0]) == change
