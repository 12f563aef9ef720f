"""Jobs that wait: the queue, pages, restarts and the stored data. Ray never comes in these tests."""

import shutil
import sqlite3
import threading
from contextlib import closing
from datetime import timedelta

import grpc
import pytest

from serving import Server, crowd, dead_address, wait_until
from skyroster import InputError, SkyrosterError
from skyroster.io.paper_cases import paper_case
from skyroster.model.wire import to_message
from skyroster.v1 import coordinator_pb2 as api
from skyroster.v1.coordinator_pb2_grpc import CoordinatorServiceStub


@pytest.fixture(scope="module")
def idle(tmp_path_factory):
    limits = ["--max-queued", 5, "--max-job-memory", 1]
    with dead_address() as ray, Server(tmp_path_factory.mktemp("idle"), "--ray", ray, *limits) as server:
        yield server


@pytest.fixture
def client(idle):
    with idle.client() as client:
        yield client
        for job in client.jobs():
            client.delete(client.cancel(job.id).id)


@pytest.fixture
def stub(idle):
    with grpc.insecure_channel(idle.address) as channel:
        yield CoordinatorServiceStub(channel)


def test_without_ray_health_says_so_and_a_job_waits_until_it_is_cancelled(client):
    job = client.submit(crowd())
    assert not client.healthy()
    assert client.job(job.id).state == "queued"
    with pytest.raises(SkyrosterError, match="no plan yet"):
        client.best_plan(job.id)
    assert client.cancel(job.id).state == "cancelled"
    with pytest.raises(SkyrosterError, match="ended before it had a plan"):
        client.result(job.id)


def test_a_full_queue_refuses_new_jobs_but_not_repeats(client, stub):
    jobs = [client.submit(crowd(), request_id=f"request {number}") for number in range(5)]
    request = api.CreateJobRequest()
    to_message(crowd(), request.scenario)
    assert stub.CreateJob.future(request).code() == grpc.StatusCode.RESOURCE_EXHAUSTED
    assert client.submit(crowd(), request_id="request 2") == jobs[2]
    client.cancel(jobs[0].id)
    assert stub.CreateJob(request).job.state == api.JOB_STATE_QUEUED


def test_a_full_queue_takes_a_job_that_outranks_all_in_it(client):
    for _ in range(5):
        client.submit(crowd())
    assert client.submit(crowd(), priority=1).priority == 1
    with pytest.raises(SkyrosterError, match="queue is full"):
        client.submit(crowd(), priority=1)


@pytest.mark.parametrize("priority", [2**31, 0.5, "high"])
def test_a_bad_priority_is_refused(client, priority):
    with pytest.raises(InputError, match="priority: give a whole number"):
        client.submit(crowd(), priority=priority)


def test_pages_neither_skip_nor_repeat_as_jobs_come_and_go(client, stub):
    ids = [client.submit(crowd()).id for _ in range(4)]
    first = stub.ListJobs(api.ListJobsRequest(page_size=2))
    client.delete(client.cancel(ids[2]).id)
    newest = client.cancel(client.submit(crowd()).id)
    second = stub.ListJobs(api.ListJobsRequest(page_size=2, page_token=first.next_page_token))
    assert [job.id for job in [*first.jobs, *second.jobs]] == ids[::-1]
    assert not second.next_page_token
    assert list(client.jobs("cancelled")) == [newest]


def test_a_job_that_would_need_too_much_memory_is_refused_at_once(client):
    case = paper_case("C8", 0)
    fleet = tuple(case.satellites[0].model_copy(update={"id": str(number)}) for number in range(3000))
    week = case.horizon.model_copy(update={"end": case.horizon.start + timedelta(days=7)})
    with pytest.raises(InputError, match="memory"):
        client.submit(case.model_copy(update={"satellites": fleet, "horizon": week}))


def test_a_job_and_its_watch_outlast_a_kill(idle, client):
    job = client.submit(crowd(), request_id="once")
    seen = []
    watcher = threading.Thread(target=lambda: seen.extend(each.state for each in client.watch(job.id)), daemon=True)
    watcher.start()
    wait_until(lambda: seen)
    idle.kill()
    idle.start()
    assert client.submit(crowd(), request_id="once") == job
    client.cancel(job.id)
    watcher.join(30)
    assert (seen[0], seen[-1]) == ("queued", "cancelled")


def test_two_coordinators_cannot_share_a_folder(idle, cli, no_ray):
    code, _, err = cli("serve", "--data", idle.folder / "data", "--listen", "127.0.0.1:0", *no_ray)
    assert code == 2
    assert "another coordinator uses this folder" in err


def test_two_coordinators_cannot_share_a_port(idle, tmp_path, no_ray):
    with pytest.raises(AssertionError, match=r"cannot listen on .*in use"):
        Server(tmp_path, *no_ray, address=idle.address.replace("127.0.0.1", "localhost"))


def test_a_database_from_a_newer_version_is_left_alone(idle, cli, tmp_path, no_ray):
    shutil.copy(idle.folder / "data/jobs.sqlite", tmp_path)
    with closing(sqlite3.connect(tmp_path / "jobs.sqlite")) as database:
        database.execute("PRAGMA user_version = 999")
    before = (tmp_path / "jobs.sqlite").read_bytes()
    code, _, err = cli("serve", "--data", tmp_path, "--listen", "127.0.0.1:0", *no_ray)
    assert (code, (tmp_path / "jobs.sqlite").read_bytes()) == (2, before)
    assert "Upgrade Skyroster" in err
