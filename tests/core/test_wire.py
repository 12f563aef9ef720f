import math
from types import NoneType
from typing import get_args

import pytest
from google.protobuf import json_format
from pydantic import ValidationError

import builders
from builders.tiny import tiny_mixture
from skyroster import InputError, Opportunities, Plan, Scenario
from skyroster.model.base import Model
from skyroster.model.job import Job
from skyroster.model.options import Options
from skyroster.model.wire import from_message, to_message
from skyroster.v1 import coordinator_pb2, opportunities_pb2, plan_pb2, scenario_pb2

ROOTS = {
    Scenario: scenario_pb2.Scenario,
    Options: plan_pb2.Options,
    Opportunities: opportunities_pb2.Opportunities,
    Job: coordinator_pb2.Job,
}
PROGRESS = {"elapsed_s": 1.5, "iteration": 2**40, "fraction": 0.5, "value": 3, "upper_bound": 0}
SETTINGS = {"on": True, "off": False, "count": 3, "share": 0.25, "word": "três"}
PLAN = {
    "value": 2.5,
    "upper_bound": 0,
    "frozen_before": builders.at(0.123456),
    "observations": [
        builders.look(
            "A", "S1", 5, roll_deg=0, factor=0, delivered=builders.at(9), reversed=True, failed=True
        ).to_dict()
    ],
    "contacts": [builders.contact("S1", "G", 0, 9).to_dict()],
    "unplanned": [{"request_id": "B", "reason": "lost", "detail": "Half is flown."}],
    "changes": {"looks": [{"request_id": "A", "old_start": builders.START, "displaced_by": ["B"]}]},
    "warnings": ["Old elements."],
    "provenance": {"settings": SETTINGS, "seed": 2**63 - 1, "iterations": 7},
    "statistics": {"moves": 2**40, "stopped_by": "optimal", "convergence": [PROGRESS, {}]},
}
WINDOW = dict.fromkeys(["first_start", "last_start", "best_start"], builders.START) | {
    "satellite_id": "S1",
    **dict.fromkeys(["off_nadir_deg", "roll_deg", "pitch_deg", "sun_elevation_deg"], 0),
}
PAIR = {"first": 0, "second": 0, "min_gap_s": 0, "factor": 2}
ZEROS = builders.scenario(
    [
        builders.satellite(
            quality=[{"from_deg": 0, "factor": 1}],
            battery=builders.battery(initial_wh=0),
            storage=builders.storage(final_gbit=0, guard_s=0),
        )
    ],
    [
        builders.request("A", lat_deg=0, lon_deg=1, strip={"to_lat_deg": 0, "to_lon_deg": 0, "width_km": 1}),
        builders.request("B", lat_deg=0, lon_deg=0, stereo={"min_convergence_deg": 0, "max_convergence_deg": 0}),
        builders.request("C", lat_deg=0, lon_deg=0, azimuth={"from_deg": 0, "to_deg": 0}, max_cloud=0),
        builders.request("D", lat_deg=0, lon_deg=0, cloud=[{"start": builders.START, "cover": 0}]),
    ],
    stations=[builders.station("G", lat_deg=0, lon_deg=0, min_elevation_deg=0)],
    pairing={"max_gap_s": 0, "bonus": [{"from_s": 0, "factor": 1}]},
)
EXAMPLES = [
    ZEROS,
    *(tiny_mixture(seed) for seed in range(12)),
    Options.from_dict({"previous": {}, "change_cost": 0, "failed": ["A"]}),
    *(builders.random_scenario(seed) for seed in range(12)),
    builders.scenario([builders.satellite(pointing={})], [builders.request("A", lat_deg=0, lon_deg=0, required=True)]),
    Options(),
    Options.from_dict({"algorithm": "vns", "settings": SETTINGS, "previous": PLAN, "now": builders.START}),
    Options.from_dict({"previous": {}}),
    Opportunities.from_dict({"request_id": "A", "windows": [WINDOW], "pairs": [PAIR]}),
    Job.from_dict({"id": "1", "kind": "bound", "state": "cancelled", "create_time": builders.START, "progress": {}}),
]


def leaves(annotation):
    return [leaf for part in get_args(annotation) for leaf in leaves(part)] or [annotation]


def matches(model, descriptor):
    """Each model with its message, and so on down."""
    yield model, descriptor
    for name, field in model.model_fields.items():
        for leaf in leaves(field.annotation):
            if isinstance(leaf, type) and issubclass(leaf, Model) and name in descriptor.fields_by_name:
                yield from matches(leaf, descriptor.fields_by_name[name].message_type)


MATCHES = dict(pair for model, message in ROOTS.items() for pair in matches(model, message.DESCRIPTOR))


@pytest.mark.parametrize("model", MATCHES, ids=lambda model: model.__name__)
def test_a_message_matches_its_model_field_for_field(model):
    descriptor = MATCHES[model]
    assert (descriptor.name, set(descriptor.fields_by_name)) == (model.__name__, set(model.model_fields))
    for name, field in model.model_fields.items():
        on_the_wire = descriptor.fields_by_name[name]
        if NoneType in leaves(field.annotation) or (not field.is_required() and field.default):
            assert on_the_wire.has_presence or on_the_wire.is_repeated, f"{name} must tell absent from zero"
        if leaves(field.annotation)[0] is float:
            assert on_the_wire.type == on_the_wire.TYPE_DOUBLE


@pytest.mark.parametrize("model", EXAMPLES, ids=lambda model: type(model).__name__)
def test_a_model_survives_the_wire(model):
    kind = ROOTS[type(model)]
    back = from_message(kind.FromString(to_message(model, kind()).SerializeToString()), type(model))
    assert back == model


def test_settings_keep_their_types():
    back = from_message(to_message(Options(settings=SETTINGS), plan_pb2.Options()), Options)
    assert {name: type(value) for name, value in back.settings.items()} == {k: type(v) for k, v in SETTINGS.items()}


@pytest.mark.parametrize(
    ("model", "kind"), [(builders.random_scenario(1), scenario_pb2.Scenario), (Plan.from_dict(PLAN), plan_pb2.Plan)]
)
def test_a_file_is_the_json_form_of_its_message(model, kind):
    assert json_format.ParseDict(model.to_dict(), kind()) == to_message(model, kind())


@pytest.mark.parametrize("snake_case", [True, False])
@pytest.mark.parametrize(
    "model",
    [ZEROS, tiny_mixture(1), Options.from_dict({"previous": PLAN, "seed": 2**62})],
    ids=["zeros", "mixture", "plan"],
)
def test_protobufs_own_json_is_read_though_it_omits_zeros(model, snake_case):
    message = to_message(model, ROOTS[type(model)]())
    assert type(model).from_dict(json_format.MessageToDict(message, preserving_proto_field_name=snake_case)) == model


@pytest.mark.parametrize(
    "model", dict(matches(Scenario, scenario_pb2.Scenario.DESCRIPTOR)), ids=lambda model: model.__name__
)
def test_no_zero_that_protobufs_json_omits_is_both_allowed_and_required(model):
    def faults(data):
        try:
            model.model_validate(data)
        except ValidationError as error:
            return {each["loc"] for each in error.errors()}
        return set()

    for field in MATCHES[model].fields:
        if not (field.has_presence or field.is_repeated):
            assert ((field.name,) in faults({})) == ((field.name,) in faults({field.name: field.default_value}))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda case: case.requests[0].ClearField("lat_deg"), r"requests\[0\].lat_deg .*is missing"),
        (lambda case: setattr(case.requests[1], "value", math.nan), r"requests\[1\].value"),
        (lambda case: setattr(case.horizon, "step_s", 0), "horizon.step_s"),
        (lambda case: setattr(case.horizon.end, "seconds", 2**60), "horizon.end"),
        (lambda case: case.satellites[0].orbit.Clear(), r"satellites\[0\].orbit"),
    ],
)
def test_a_bad_message_is_refused_by_field(spoil, words):
    message = to_message(builders.random_scenario(1, requests=3), scenario_pb2.Scenario())
    spoil(message)
    with pytest.raises(InputError, match=words):
        from_message(message, Scenario)


@pytest.mark.parametrize("value", [math.inf, math.nan, None, [1], {"a": math.nan}])
def test_a_setting_that_is_no_plain_value_is_refused(value):
    message = plan_pb2.Options()
    message.settings.update({"odd": value})
    with pytest.raises(InputError, match=r"settings\.odd"):
        from_message(message, Options)
