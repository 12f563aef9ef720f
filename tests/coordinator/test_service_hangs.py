"""Jobs that hang or crash."""

from contextlib import suppress

import grpc
import psutil
import pytest

from serving import ENDLESS, Server, crowd, frozen_job, living, named, under_way, wait_until
from skyroster import SkyrosterError, check
from skyroster.io.paper_cases import paper_case
from skyroster.model.wire import to_message
from skyroster.v1 import coordinator_pb2 as api
from skyroster.v1.coordinator_pb2_grpc import CoordinatorServiceStub


def test_a_job_that_heeds_nothing_is_cancelled_and_its_process_killed(server, client):
    job_id, process = frozen_job(server, client)
    assert client.cancel(job_id).state == "cancelled"
    wait_until(lambda: not living([process]))


def test_a_listing_that_hangs_holds_up_no_job_and_ends_when_its_caller_leaves(server, client, stub):
    wait_until(lambda: not server.job_processes())
    request = api.ListOpportunitiesRequest()
    to_message(paper_case("C8", 1), request.scenario)
    listing = stub.ListOpportunities(request)
    (process,) = wait_until(server.job_processes)
    process.suspend()
    assert client.plan(crowd(), algorithm="greedy").observations
    listing.cancel()
    wait_until(lambda: not living([process]))


def test_a_job_runs_at_the_niceness_of_the_workers_so_that_it_cannot_starve_them(server, client):
    job = under_way(client, client.submit(crowd(), **ENDLESS).id)
    processes = server.job_processes()[-1], named(server.descendants(), "ray::Worker")[0]
    assert processes[0].nice() == processes[1].nice()
    client.cancel(job.id)


def test_a_job_whose_process_dies_resumes_and_a_later_checkpoint_clears_its_record(server, client):
    job_id, process = frozen_job(server, client)
    process.kill()
    wait_until(lambda: client.job(job_id).crashes == 1)
    wait_until(lambda: client.job(job_id).crashes == 0)
    assert client.cancel(job_id).attempts == 2
    assert check(crowd(), client.result(job_id))


def test_a_job_whose_process_keeps_dying_fails(server, client):
    wait_until(lambda: not server.job_processes())
    job = client.submit(crowd(), **ENDLESS)
    while not (job := client.job(job.id)).ended:
        for process in server.job_processes():
            with suppress(psutil.NoSuchProcess):
                process.kill()
    assert (job.state, job.attempts, job.bad_input) == ("failed", 5, False)
    assert "died 5 times" in job.error
    assert client.plan(crowd(), iterations=1).observations


@pytest.mark.slow
def test_a_job_that_heeds_nothing_fails_when_it_is_long_overdue_or_long_silent(tmp_path):
    limits = "--max-overrun", 3, "--max-silence", 12
    with Server(tmp_path, "--workers", 1, *limits) as server, server.wait_until_serving().client() as client:
        lively = client.submit(crowd(), **ENDLESS)
        overdue, silent = frozen_job(server, client, time_limit_s=3), frozen_job(server, client)
        for (job_id, process), words in ((overdue, "3 s past its time limit"), (silent, "no progress for 12 s")):
            with pytest.raises(SkyrosterError, match=words):
                client.result(job_id)
            wait_until(lambda process=process: not living([process]))
        assert client.job(lively.id).state == "running"


@pytest.mark.slow
def test_a_cancel_outlasts_a_kill_that_comes_before_its_answer(tmp_path):
    with Server(tmp_path, "--workers", 1) as server, server.client() as client:
        job_id, _ = frozen_job(server, client)
        processes = server.descendants()
        with grpc.insecure_channel(server.address) as channel:
            cancel = CoordinatorServiceStub(channel).CancelJob.future(api.CancelJobRequest(job_id=job_id))
            wait_until(lambda: list(client.jobs("cancelled")))
            server.kill()
            assert cancel.code() == grpc.StatusCode.UNAVAILABLE
        wait_until(lambda: not living(processes), 30)
        server.start()
        assert client.job(job_id).state == "cancelled"


@pytest.mark.slow
def test_a_job_under_which_the_server_keeps_dying_fails(tmp_path):
    with Server(tmp_path, "--workers", 1) as server, server.client() as client:
        job = client.submit(crowd(), **ENDLESS)
        for _ in range(5):
            wait_until(lambda: client.job(job.id).state == "running")
            server.kill()
            server.start()
        assert (client.job(job.id).state, client.job(job.id).attempts) == ("failed", 5)


@pytest.mark.slow
def test_launchers_that_die_are_replaced(tmp_path):
    with Server(tmp_path, "--workers", 1) as server, server.client() as client:
        before = client.plan(crowd(), iterations=2)
        processes, children = server.descendants(), psutil.Process(server.process.pid).children()
        launchers = [each for each in children if {"warm", "cold"} & set(each.cmdline())]
        for launcher in launchers:
            launcher.kill()
        wait_until(lambda: not living(launchers))
        assert (len(launchers), client.plan(crowd(), iterations=2).observations) == (2, before.observations)
        processes += server.descendants()
    assert not living(processes)
