"""All that takes time. A `Reader` or a `Solver` lives in a process of its own, and deals in serialized messages."""

import math
import socket
import threading
from typing import NamedTuple

from google.protobuf.message import Message

from skyroster import InputError, Plan, Progress, Scenario
from skyroster.model.options import DEFAULT_BOUND_S, DEFAULT_TIME_LIMIT_S, Options
from skyroster.model.wire import from_message, to_message
from skyroster.v1 import coordinator_pb2 as api
from skyroster.v1 import plan_pb2
from skyroster_coordinator.executors.ray import Caller
from skyroster_coordinator.solve import steps
from skyroster_coordinator.solve.control import Control, Snapshot
from skyroster_coordinator.solve.opportunities import opportunities

# Long enough to replace a worker. After that, running jobs go back to the queue, where their clocks stand still.
WITHOUT_WORKERS_S = 8
# Opportunities are found for this many requests, times satellites, times days at once, which bounds their memory.
_OPPORTUNITIES_AT_ONCE = 50_000


class Reader:
    """Answers for a request without solving it."""

    def admit(self, data: bytes, memory_limit_bytes: float) -> api.Job:
        """Check a `CreateJobRequest`, and return what it says of its job."""
        request = api.CreateJobRequest.FromString(data)
        scenario, options = _read_scenario(request), _read_options(request)
        steps.validate(scenario, options, memory_limit_bytes)
        job = api.Job(name=scenario.name or "", request_id=request.request_id, priority=request.priority)
        job.kind = api.JOB_KIND_BOUND
        if not request.HasField("bound"):
            job.kind, job.algorithm = api.JOB_KIND_PLAN, options.algorithm
        return job

    def batches(self, data: bytes) -> list[list[str]]:
        """Read a `ListOpportunitiesRequest`, and cut its ids into batches for `opportunities`."""
        request = api.ListOpportunitiesRequest.FromString(data)
        self._scenario = scenario = _read_scenario(request)
        ids = list(dict.fromkeys(request.request_ids)) or [each.id for each in scenario.requests]
        days = (scenario.horizon.end - scenario.horizon.start).days + 1
        size = 1 + _OPPORTUNITIES_AT_ONCE // (1 + len(scenario.satellites) * days)
        return [ids[first : first + size] for first in range(0, len(ids), size)]

    def opportunities(self, request_ids: list[str]) -> list[bytes]:
        responses = []
        for found in opportunities(self._scenario, request_ids):
            response = api.ListOpportunitiesResponse()
            to_message(found, response.opportunities)
            responses.append(response.SerializeToString())
        return responses


class Outcome(NamedTuple):
    progress: plan_pb2.Progress
    plan: bytes | None


class Solver:
    """Solves one job, on the workers of the Ray `driver`. While `solve` runs, other threads call the rest."""

    def __init__(self, driver: socket.socket) -> None:
        self._executor = Caller(driver, WITHOUT_WORKERS_S)
        self._stop, self._news, self._solved = threading.Event(), threading.Event(), threading.Event()
        self._snapshot: Snapshot | None = None
        self._paused = False
        self._planning = threading.Lock()
        self._plan: bytes | None = None
        self._planned_s = -math.inf

    def read(self, stored_input: bytes) -> float:
        """Returns the job's time limit, which may be infinite."""
        request = api.CreateJobRequest.FromString(stored_input)
        self._scenario, self._bound = _read_scenario(request), request.HasField("bound")
        self._options = options = _read_options(request)
        by_default = not options.iterations and options.algorithm == Options().algorithm
        return options.time_limit_s or (DEFAULT_TIME_LIMIT_S if by_default else math.inf)

    def solve(self, checkpoint: bytes | None, memory_limit_bytes: float) -> Outcome:
        self._executor.wait_for_workers(WITHOUT_WORKERS_S)
        control = Control(self._stop, self._keep, checkpoint, memory_limit_bytes)
        if self._bound:
            time_limit_s = self._options.time_limit_s or DEFAULT_BOUND_S
            bound = steps.run_bound(self._scenario, time_limit_s, self._executor, control)
            progress = self._progress()
            progress.upper_bound = bound
            return Outcome(progress, None)
        plan = steps.run(self._scenario, self._options, self._executor, control)
        self._solved.set()
        progress = plan_pb2.Progress(value=plan.value, upper_bound=plan.upper_bound)
        if plan.statistics:
            progress.elapsed_s, progress.iteration = plan.statistics.total_s, plan.statistics.iterations
        return Outcome(progress, _serialized(plan))

    def _keep(self, snapshot: Snapshot) -> None:
        if self._paused:
            threading.Event().wait()
        self._snapshot = snapshot
        self._news.set()

    def pause(self) -> None:
        """Hold the search for good at its latest snapshot, which frees the workers and can still give its plan."""
        self._paused = True

    def stop(self) -> None:
        self._stop.set()

    def next_progress(self) -> plan_pb2.Progress:
        self._news.wait()
        self._news.clear()
        return self._progress()

    def _progress(self) -> plan_pb2.Progress:
        return to_message(self._snapshot.progress if self._snapshot else Progress(), plan_pb2.Progress())

    def checkpoint(self) -> bytes | None:
        return self._snapshot.checkpoint() if self._snapshot else None

    def best_plan(self) -> bytes | None:
        """Callers who ask at the same time share the work."""
        wanted = self._snapshot
        with self._planning:
            if wanted and not self._bound and wanted.progress.elapsed_s > self._planned_s:
                latest = self._snapshot or wanted
                try:
                    self._plan, self._planned_s = _serialized(latest.plan()), latest.progress.elapsed_s
                except Exception:
                    if not self._solved.wait(1):  # A snapshot's plan cannot be made once its solve has returned.
                        raise
            return self._plan


def _serialized(plan: Plan) -> bytes:
    return to_message(plan, plan_pb2.Plan()).SerializeToString()


def _read_scenario(request: api.CreateJobRequest | api.ListOpportunitiesRequest) -> Scenario:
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
