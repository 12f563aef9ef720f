"""The coordinator's API in Skyroster's own types."""

import contextlib
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import datetime
from typing import Self, get_args

from skyroster import InputError, Opportunities, Plan, Progress, Scenario, SkyrosterError
from skyroster.files import StrPath
from skyroster.model.job import Job, JobState
from skyroster.model.options import DEFAULT_BOUND_S, Options
from skyroster.model.wire import enum_number, from_message, to_message
from skyroster.network import Address, checked_token, find_token
from skyroster.v1 import coordinator_pb2 as api
from skyroster_client.client.connection import Connection, NoSuchJob

OnProgress = Callable[[Progress], None]


class Client:
    """A connection to `skyroster serve` at HOST:PORT, which threads may share.

    `token` defaults to $SKYROSTER_TOKEN. The connection uses TLS when `ca` names a certificate file, or when a
    token would otherwise leave this machine in the clear; `tls` overrides that choice. A call waits up to
    `timeout_s` for its answer, and as long for a server that is restarting.

    Bad input raises InputError, and any other failure SkyrosterError.
    """

    def __init__(
        self,
        address: str,
        *,
        token: str | None = None,
        ca: StrPath | None = None,
        tls: bool | None = None,
        timeout_s: float = 120,
    ) -> None:
        server = Address.parse(address)
        token = find_token() if token is None else checked_token(token, "token")
        if tls is None:
            tls = ca is not None or (token is not None and not server.loopback)
        self._connection = Connection(server, token, ca, tls, timeout_s)
        self._stub = self._connection.stub

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Hang up. Jobs go on."""
        self._connection.close()

    def healthy(self) -> bool:
        """Whether the server answers and has workers ready."""
        return self._connection.serving()

    def plan(
        self,
        scenario: Scenario,
        *,
        algorithm: str = "hvnsa-plus",
        time_limit_s: float | None = None,
        iterations: int | None = None,
        seed: int = 0,
        settings: Mapping[str, bool | int | float | str] | None = None,
        previous: Plan | None = None,
        now: datetime | None = None,
        change_cost: float | None = None,
        failed: Iterable[str] = (),
        priority: int = 0,
        on_progress: OnProgress | None = None,
        stop: threading.Event | None = None,
    ) -> Plan:
        """Submit a job and wait for its plan. Setting `stop` cancels the job, and returns its best plan so far."""
        job = self.submit(
            scenario,
            algorithm=algorithm,
            time_limit_s=time_limit_s,
            iterations=iterations,
            seed=seed,
            settings=settings,
            previous=previous,
            now=now,
            change_cost=change_cost,
            failed=failed,
            priority=priority,
        )
        return self.result(job.id, on_progress=on_progress, stop=stop)

    def submit(
        self,
        scenario: Scenario,
        *,
        algorithm: str = "hvnsa-plus",
        time_limit_s: float | None = None,
        iterations: int | None = None,
        seed: int = 0,
        settings: Mapping[str, bool | int | float | str] | None = None,
        previous: Plan | None = None,
        now: datetime | None = None,
        change_cost: float | None = None,
        failed: Iterable[str] = (),
        priority: int = 0,
        request_id: str | None = None,
    ) -> Job:
        """Queue a job, and return once it is stored. A repeated `request_id` returns the first job.

        A higher `priority` goes first. If no more jobs may run, one of lower priority is checkpointed, and waits.
        """
        options = Options.from_dict(
            {
                "algorithm": algorithm,
                "time_limit_s": time_limit_s,
                "iterations": iterations,
                "seed": seed,
                "settings": dict(settings or {}),
                "previous": previous,
                "now": now,
                "change_cost": change_cost,
                "failed": (failed,) if isinstance(failed, str) else tuple(failed),
            }
        )
        request = api.CreateJobRequest(request_id=request_id or "")
        to_message(options, request.options)
        return self._create(scenario, request, priority)

    def bound(
        self,
        scenario: Scenario,
        *,
        time_limit_s: float = DEFAULT_BOUND_S,
        priority: int = 0,
        on_progress: OnProgress | None = None,
        stop: threading.Event | None = None,
    ) -> float:
        """Prove that no plan earns more than the result. Setting `stop` returns the best bound so far."""
        job = self._create(scenario, api.CreateJobRequest(bound=api.BoundOptions(time_limit_s=time_limit_s)), priority)
        progress = self._wait(job.id, on_progress, stop).progress
        if progress is None or progress.upper_bound is None:
            raise SkyrosterError(f"job {job.id} was cancelled before it had a bound.")
        return progress.upper_bound

    def opportunities(self, scenario: Scenario, request_ids: Iterable[str] = ()) -> list[Opportunities]:
        """The windows and pairs of the given requests, or of all, without planning."""
        ids = [request_ids] if isinstance(request_ids, str) else request_ids
        request = api.ListOpportunitiesRequest(request_ids=ids)
        to_message(scenario, request.scenario)
        found: list[Opportunities] = []
        for response in self._connection.stream(self._stub.ListOpportunities, request, restart=found.clear):
            found.append(from_message(response.opportunities, Opportunities))
        return found

    def job(self, job_id: str) -> Job:
        return from_message(self._connection.call(self._stub.GetJob, api.GetJobRequest(job_id=job_id)).job, Job)

    def jobs(self, state: JobState | None = None) -> Iterator[Job]:
        """Every job, or those in one state, newest first."""
        if state not in (None, *get_args(JobState)):
            raise InputError(f"state: {state!r} is none of {', '.join(get_args(JobState))}.")
        request = api.ListJobsRequest()
        request.state = api.JobState.ValueType(enum_number(api.JobState.DESCRIPTOR, state or "unspecified"))
        while True:
            page = self._connection.call(self._stub.ListJobs, request)
            yield from (from_message(job, Job) for job in page.jobs)
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    def watch(self, job_id: str) -> Iterator[Job]:
        """The job as it stands, and again as it changes, until it has ended. This outlasts a restart of the server."""
        for response in self._connection.stream(self._stub.WatchJob, api.WatchJobRequest(job_id=job_id)):
            yield from_message(response.job, Job)

    def result(
        self, job_id: str, *, on_progress: OnProgress | None = None, stop: threading.Event | None = None
    ) -> Plan:
        """Wait for a job to end, and return its plan. Setting `stop` cancels the job."""
        self._wait(job_id, on_progress, stop)
        return self.best_plan(job_id)

    def best_plan(self, job_id: str) -> Plan:
        """The job's best plan so far, without waiting."""
        return from_message(self._connection.call(self._stub.GetPlan, api.GetPlanRequest(job_id=job_id)).plan, Plan)

    def cancel(self, job_id: str) -> Job:
        """Stop a job, which keeps its best plan so far."""
        return from_message(self._connection.call(self._stub.CancelJob, api.CancelJobRequest(job_id=job_id)).job, Job)

    def delete(self, job_id: str) -> None:
        """Forget a job that has ended, and its plan."""
        self.job(job_id)
        with contextlib.suppress(NoSuchJob):  # It was there just now, so a try whose answer got lost has deleted it.
            self._connection.call(self._stub.DeleteJob, api.DeleteJobRequest(job_id=job_id))

    def _create(self, scenario: Scenario, request: api.CreateJobRequest, priority: int) -> Job:
        try:
            request.priority = priority
        except (TypeError, ValueError):
            raise InputError(f"priority: give a whole number within ±2,147,483,647, not {priority!r}.") from None
        request.request_id = request.request_id or str(uuid.uuid4())  # This makes a retry safe.
        to_message(scenario, request.scenario)
        return from_message(self._connection.call(self._stub.CreateJob, request).job, Job)

    def _wait(self, job_id: str, on_progress: OnProgress | None, stop: threading.Event | None) -> Job:
        over = threading.Event()
        if stop is not None:
            threading.Thread(target=self._cancel_on, args=(job_id, stop, over), daemon=True).start()
        try:
            for job in self.watch(job_id):
                if on_progress and job.progress:
                    on_progress(job.progress)
                if job.error and not job.ended:
                    raise SkyrosterError(job.error)
        finally:
            over.set()
        if job.state == "failed":
            raise InputError(job.error) if job.bad_input else SkyrosterError(f"job {job_id} failed: {job.error}")
        return job

    def _cancel_on(self, job_id: str, stop: threading.Event, over: threading.Event) -> None:
        while not over.wait(0.05):
            if stop.is_set():
                with contextlib.suppress(SkyrosterError):  # The watch meets the same trouble, and reports it.
                    self.cancel(job_id)
                    return
