"""Real processes, killed; real disks, filled."""

import os
import random
import signal
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from serving import ENDLESS, Server, crowd, iterations_in, living, named, under_way, wait_until
from skyroster import SkyrosterError, check
from skyroster.io.paper_cases import paper_case
from skyroster_coordinator import solve


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "algorithm"),
    [
        ("SIGTERM", "hvnsa-plus"),
        ("SIGTERM", "hvnsa-dcf"),
        ("SIGKILL", "hvnsa-plus"),
        ("raylet", "hvnsa-plus"),
        ("gcs_server", "hvnsa-dcf"),
        ("ray::Worker", "hvnsa-dcf"),
    ],
)
def test_a_fault_mid_job_changes_nothing_in_the_plan(tmp_path, fault, algorithm):
    scenario = paper_case("C4", 1)
    with Server(tmp_path, "--workers", 2) as server, server.wait_until_serving().client() as client:
        # Long enough to pass a checkpoint before the fault, and to outlast a silent head after it.
        iterations = iterations_in(40 if fault == "gcs_server" else 12, client, scenario, algorithm)
        job = client.submit(scenario, algorithm=algorithm, iterations=iterations)
        reached = under_way(client, job.id, iterations // 2).progress.iteration
        processes = server.descendants()
        if fault.startswith("SIG"):
            server.process.send_signal(getattr(signal, fault))
            server.process.wait()
            wait_until(lambda: not living(processes), 30)
            server.start()
            assert client.job(job.id).progress.iteration >= (reached if fault == "SIGTERM" else 1)
            assert check(scenario, client.best_plan(job.id))
        else:
            for victim in named(processes, fault):
                for process in [*victim.children(recursive=True), victim]:
                    process.kill()
            wait_until(lambda: not client.healthy(), 30)
        plan = client.result(job.id)
        wait_until(client.healthy)
    assert plan.observations == solve(scenario, algorithm=algorithm, iterations=iterations).observations


@pytest.mark.slow
def test_after_twenty_kills_every_acknowledged_job_finishes_once(tmp_path):
    chance, acknowledged, over = random.Random(1), {}, threading.Event()

    def submit_until_over(name):
        for number in range(100):
            request_id = f"{name} {number}"
            acknowledged[request_id] = client.submit(crowd(), **ENDLESS, time_limit_s=0.5, request_id=request_id).id
            if over.wait(chance.uniform(0, 2) * (number % 3 == 0) * 8):
                return

    with Server(tmp_path, "--workers", 2) as server, server.client() as client, ThreadPoolExecutor(3) as pool:
        list(client.jobs())
        submitters = [pool.submit(submit_until_over, name) for name in "ABC"]
        try:
            for kill in range(20):
                if kill % 2:  # Half of the kills come while jobs run, and half while they only come in.
                    server.wait_until_serving()
                time.sleep(chance.uniform(0, 3))
                server.kill()
                server.start()
        finally:
            over.set()
        for submitter in submitters:
            submitter.result()
        assert all(check(crowd(), client.result(job_id)) for job_id in acknowledged.values())
        jobs = list(client.jobs())
    assert sorted((job.request_id, job.id) for job in jobs) == sorted(acknowledged.items())
    assert {job.state for job in jobs} == {"succeeded"}
    assert any(job.attempts > 1 for job in jobs)
    print(f"{len(jobs)} jobs, {sum(job.attempts > 1 for job in jobs)} resumed")


@pytest.fixture
def small_disk(tmp_path):
    disk = tmp_path / "data"
    disk.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=2m", "tmpfs", disk], capture_output=True).returncode:
        pytest.skip("mounting a small disk needs root")
    yield disk
    subprocess.run(["umount", disk], check=True)


@pytest.mark.slow
def test_a_full_disk_gives_a_clear_error_and_damages_nothing(tmp_path, small_disk):
    scenario = paper_case("C4", 1)
    with Server(tmp_path, "--workers", 1) as server, server.wait_until_serving().client() as client:
        old, spare = (client.submit(crowd(), iterations=1).id for _ in range(2))
        old_plan, _ = client.result(old), client.result(spare)
        running = client.submit(scenario, **ENDLESS, time_limit_s=2.5).id
        room = os.statvfs(small_disk)
        (small_disk / "filler").write_bytes(bytes(room.f_bavail * room.f_frsize))

        with pytest.raises(SkyrosterError, match="disk is full"):
            client.submit(scenario, request_id="refused")
        with pytest.raises(SkyrosterError, match=r"held until it can be stored.*disk is full"):
            client.result(running)
        assert check(scenario, client.best_plan(running))
        client.delete(spare)

        (small_disk / "filler").unlink()
        wait_until(lambda: client.job(running).state == "succeeded")
        server.kill()
        server.start()
        assert [job.id for job in client.jobs()] == [running, old]
        assert client.best_plan(old) == old_plan
        assert check(scenario, client.best_plan(running))
