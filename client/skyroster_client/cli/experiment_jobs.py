"""An experiment's runs as jobs of a coordinator."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from skyroster import SkyrosterError, check
from skyroster_client import Client
from skyroster_client.cli.server import connect
from skyroster_client.experiment.design import Run
from skyroster_client.experiment.folder import Record
from skyroster_client.experiment.runners import Outcome, Runner, WorkersGone

_JOBS_AT_ONCE = 2


@contextmanager
def on_server(arguments: argparse.Namespace) -> Iterator[Runner]:
    with connect(arguments) as client:
        next(client.jobs("running"), None)  # A wrong address or token must fail once, and not in every run.
        jobs = _Jobs(client, arguments.workers or _JOBS_AT_ONCE)
        try:
            yield jobs
        finally:
            jobs.abandon()


class _Jobs:
    def __init__(self, client: Client, workers: int) -> None:
        self._client, self.workers = client, workers
        self._in_hand: set[str] = set()

    def __call__(self, run: Run, keep_plan: bool) -> Outcome:
        client, options = self._client, run.options
        try:
            job = client.submit(
                run.case.scenario,
                algorithm=options.algorithm,
                time_limit_s=options.time_limit_s,
                iterations=options.iterations,
                seed=options.seed,
                settings=options.settings,
            )
            self._in_hand.add(job.id)
            try:
                plan = client.result(job.id)
            finally:
                self._in_hand.discard(job.id)
            client.delete(job.id)  # Thousands of them would bury the server's other jobs.
        except SkyrosterError as error:
            if not client.healthy():
                self._in_hand.clear()
                raise WorkersGone(str(error)) from None
            raise
        if plan.statistics and plan.statistics.stopped_by == "interrupt":
            raise SkyrosterError(f"job {job.id} was cancelled.")
        if faults := check(run.case.scenario, plan).violations:
            raise SkyrosterError(f"its plan is invalid: {faults[0]}")
        return Record.of(plan), plan if keep_plan else None

    def abandon(self) -> None:
        with suppress(SkyrosterError):
            for job_id in list(self._in_hand):
                self._client.cancel(job_id)
