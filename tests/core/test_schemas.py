import json
import runpy
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

import builders

FOLDER = Path(__file__).parents[2] / "schemas"


def published(name):
    return json.loads((FOLDER / f"{name}.schema.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", ["scenario", "plan"])
def test_the_published_schema_is_current(name):
    Draft202012Validator.check_schema(published(name))
    assert published(name) == runpy.run_path(FOLDER / "generate.py")["schema"](name), "run python schemas/generate.py"


def test_saved_files_meet_their_schemas():
    case = builders.random_scenario(1, requests=3, batteries=True)
    assert Draft202012Validator(published("scenario")).is_valid(case.to_dict())
    plan = builders.plan(case, [builders.look("R1", "S1", 10)])
    assert Draft202012Validator(published("plan")).is_valid(plan.to_dict())


def test_files_for_operations_meet_their_schemas():
    switches = ["geometry", "quality", "cloud", "stereo", "strip", "storage", "deadlines", "booked"]
    case = builders.random_scenario(1, requests=6, **dict.fromkeys(switches, True))
    Draft202012Validator(published("scenario")).validate(case.to_dict())
    plan = builders.plan(case, [builders.look("R1", "S1", 10)], contacts=[builders.contact("S1", "G1", 20, 90)])
    Draft202012Validator(published("plan")).validate(plan.to_dict())


@pytest.mark.parametrize("fault", [{"orbit": {}}, {"colour": "red"}, {"min_sun_elevation_deg": 91}])
def test_the_schema_catches_faults(fault):
    data = builders.scenario([builders.satellite()]).to_dict()
    data["satellites"][0] |= fault
    assert not Draft202012Validator(published("scenario")).is_valid(data)
