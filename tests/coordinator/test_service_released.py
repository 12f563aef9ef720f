"""Servers on the job databases that releases wrote."""

import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import grpc
import pytest

from serving import Server, crowd, frozen_job, living, named, wait_until
from skyroster import Scenario, check
from skyroster.v1 import coordinator_pb2 as api
from skyroster.v1 import plan_pb2
from skyroster.v1.coordinator_pb2_grpc import CoordinatorServiceStub

RELEASED = Path(__file__).parents[1] / "released"
VERSION_1 = RELEASED / "jobs-version-1"


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory):
    """A server on a database that a release wrote. That file is a promise to users: never write it anew."""
    folder = tmp_path_factory.mktemp("upgraded")
    (folder / "data").mkdir()
    shutil.copy(RELEASED / "jobs.sqlite", folder / "data")
    with Server(folder, "--workers", 1) as server:
        yield server


def test_the_ended_jobs_of_a_released_database_are_served_whole(upgraded):
    with closing(sqlite3.connect(f"{(RELEASED / 'jobs.sqlite').as_uri()}?immutable=1", uri=True)) as database:
        query = "SELECT id, job, data FROM jobs LEFT JOIN parts ON job_id = id WHERE end_time"
        rows = database.execute(query).fetchall()
    assert len(rows) == 5
    with grpc.insecure_channel(upgraded.address) as channel:
        stub = CoordinatorServiceStub(channel)
        for job_id, job, plan in rows:
            assert stub.GetJob(api.GetJobRequest(job_id=job_id)).job == api.Job.FromString(job)
            assert not plan or stub.GetPlan(api.GetPlanRequest(job_id=job_id)).plan == plan_pb2.Plan.FromString(plan)


def test_the_unfinished_jobs_of_a_released_database_finish(upgraded):
    scenario = Scenario.load(RELEASED / "scenario.json")
    with upgraded.client() as client:
        jobs = {job.request_id: list(client.watch(job.id))[-1] for job in client.jobs()}
        plans = {name: client.result(jobs[name].id) for name in ("running", "queued", "queued replan")}
    assert all(plan.observations and check(scenario, plan) for plan in plans.values())
    assert plans["queued replan"].frozen_before
    assert jobs["running"].attempts == 2
    assert jobs["queued bound"].progress.upper_bound >= plans["queued"].value


def test_sigterm_leaves_no_process_and_no_mark_on_a_job_that_heeds_nothing(upgraded):
    with upgraded.client() as client:
        wait_until(lambda: all(job.ended for job in client.jobs()))
        job_id, _ = frozen_job(upgraded, client)
    processes = upgraded.descendants()
    assert named(processes, "raylet")
    assert upgraded.stop() == 0
    assert not living(processes)
    assert upgraded.log()[-1]["message"] == "stopped"
    with closing(sqlite3.connect(upgraded.folder / "data/jobs.sqlite")) as database:
        job = api.Job.FromString(*database.execute("SELECT job FROM jobs WHERE id = ?", [job_id]).fetchone())
    assert (job.state, job.crashes) == (api.JOB_STATE_QUEUED, 0)


@pytest.mark.slow
def test_jobs_that_the_first_version_stored_are_served_and_finished(tmp_path):
    """The fixture is a promise to users: never write it anew."""
    scenario = Scenario.load(VERSION_1 / "scenario.json")
    (tmp_path / "data").mkdir()
    shutil.copy(VERSION_1 / "jobs.sqlite", tmp_path / "data")
    with Server(tmp_path, "--workers", 1) as server, server.client() as client:
        jobs = {job.request_id: job for job in client.jobs()}
        assert list(jobs) == ["queued", "running", "cancelled", "succeeded"]
        assert (jobs["succeeded"].state, jobs["cancelled"].state) == ("succeeded", "cancelled")
        assert client.submit(crowd(), request_id="succeeded") == jobs["succeeded"]
        assert all(check(scenario, client.result(job.id)) for job in jobs.values())
        assert client.job(jobs["running"].id).attempts == 2


@pytest.mark.slow
def test_old_jobs_are_deleted_when_asked(tmp_path, no_ray):
    (tmp_path / "data").mkdir()
    shutil.copy(VERSION_1 / "jobs.sqlite", tmp_path / "data")
    with Server(tmp_path, *no_ray) as server, server.client() as client:
        client.cancel(client.submit(crowd(), request_id="recent").id)
    time.sleep(1)
    with Server(tmp_path, *no_ray, "--keep-days", 1e-6) as server, server.client() as client:
        assert "recent" not in [job.request_id for job in client.jobs()]
        assert len(list(client.jobs("queued"))) == 2
