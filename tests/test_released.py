"""Files that a release wrote open whole. They are a promise to users: never write them anew."""

import json
from pathlib import Path

import pytest

from skyroster import Plan, Scenario, check
from skyroster_coordinator import solve

RELEASED = Path(__file__).parent / "released"


def holds(whole, part):
    """Whether `whole` has all that `part` has. Later releases may add keys."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


@pytest.mark.parametrize(("model", "name"), [(Scenario, "scenario"), (Plan, "plan"), (Plan, "replan")])
def test_a_file_loses_nothing(model, name):
    path = RELEASED / f"{name}.json"
    assert holds(model.load(path).to_dict(), json.loads(path.read_text()))


@pytest.mark.parametrize("name", ["plan", "replan"])
def test_a_plan_still_fits_its_scenario_and_can_be_replanned(name):
    scenario, plan = Scenario.load(RELEASED / "scenario.json"), Plan.load(RELEASED / f"{name}.json")
    assert plan.provenance.scenario_digest == scenario.digest()
    assert check(scenario, plan).valid
    assert solve(scenario, previous=plan, iterations=5).value >= plan.value - 1e-9
