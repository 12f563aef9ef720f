"""What a job computes, from messages to messages. All of this takes time, and runs on threads."""

from typing import NamedTuple

from google.protobuf.message import Message

from skyroster import InputError, Plan, Scenario
from skyroster.model.options import DEFAULT_BOUND_S, Options
from skyroster.model.wire import from_message, to_message
from skyroster.v1 import coordinator_pb2 as api
from skyroster.v1 import plan_pb2
from skyroster_coordinator.executors.base import Executor
from skyroster_coordinator.service.store import Part
from skyroster_coordinator.solve import steps
from skyroster_coordinator.solve.control import Control, Snapshot


class Outcome(NamedTuple):
    progress: plan_pb2.Progress
    parts: dict[Part, bytes]


def read_scenario(request: api.CreateJobRequest | api.ListOpportunitiesRequest) -> Scenario:
    _refuse_unknown_fields(request)
    if not request.HasField("scenario"):
        raise InputError("scenario: is missing; add it.")
    return from_message(request.scenario, Scenario)


def _refuse_unknown_fields(request: Message) -> None:
    """A limit that a newer client sets must not be dropped in silence."""
    size = request.ByteSize()
    request.DiscardUnknownFields()
    if request.ByteSize() != size:
        raise InputError("the request has fields that this coordinator does not know. Upgrade the coordinator.")


def _read_options(request: api.CreateJobRequest) -> Options:
    if not request.HasField("bound"):
        return from_message(request.options, Options)
    time_limit_s = request.bound.time_limit_s if request.bound.HasField("time_limit_s") else DEFAULT_BOUND_S
    return Options.from_dict({"time_limit_s": time_limit_s}, "bound")


def admit(request: api.CreateJobRequest, memory_limit_bytes: float) -> tuple[api.Job, bytes]:
    """Check a request. Returns what it says of its job, and the input to store."""
    scenario, options = read_scenario(request), _read_options(request)
    steps.validate(scenario, options, memory_limit_bytes)
    job = api.Job(name=scenario.name or "", request_id=request.request_id, kind=api.JOB_KIND_BOUND)
    if not request.HasField("bound"):
        job.kind, job.algorithm = api.JOB_KIND_PLAN, options.algorithm
    return job, request.SerializeToString()


def solve(stored_input: bytes, executor: Executor, control: Control) -> Outcome:
    request = api.CreateJobRequest.FromString(stored_input)
    scenario, options = read_scenario(request), _read_options(request)
    if request.HasField("bound"):
        bound = steps.run_bound(scenario, options.time_limit_s or DEFAULT_BOUND_S, executor, control)
        return Outcome(plan_pb2.Progress(upper_bound=bound), {})
    plan = steps.run(scenario, options, executor, control)
    progress = plan_pb2.Progress(value=plan.value, upper_bound=plan.upper_bound)
    if plan.statistics:
        progress.elapsed_s, progress.iteration = plan.statistics.total_s, plan.statistics.iterations
    return Outcome(progress, {"plan": _serialized(plan)})


def best_plan(snapshot: Snapshot) -> bytes:
    return _serialized(snapshot.plan())


def checkpoint(snapshot: Snapshot, with_plan: bool) -> dict[Part, bytes]:
    parts: dict[Part, bytes] = {"checkpoint": snapshot.checkpoint()}
    if with_plan:
        parts["plan"] = best_plan(snapshot)
    return parts


def _serialized(plan: Plan) -> bytes:
    return to_message(plan, plan_pb2.Plan()).SerializeToString()
