"""How soon a server that is full of long jobs ends an urgent one, answers a cancel, and stops.

python benchmarks/urgent_job.py SCENARIO [SECONDS BEFORE THE URGENT JOB]
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil

from skyroster import Scenario
from skyroster.io.paper_cases import paper_case
from skyroster_client import Client


@contextmanager
def timed(label: str) -> Iterator[None]:
    began = time.perf_counter()
    yield
    print(f"| {label} | {time.perf_counter() - began:.1f} |", flush=True)


def measure(server: psutil.Process, client: Client, scenario: Scenario, pause_s: float) -> None:
    def fill() -> list[str]:
        ids = [client.submit(scenario, time_limit_s=600).id for _ in range(4)]
        time.sleep(pause_s)
        assert all(client.job(job_id).state == "running" for job_id in ids), "Give a scenario that takes longer."
        return ids

    while not client.healthy():
        time.sleep(0.5)
    print("| With four long jobs running | Seconds |\n|---|--:|")
    ids = fill()
    for label, urgent in (("C1", paper_case("C1", 1)), ("the same scenario", scenario)):
        with timed(f"A 1 s job of {label} at priority 1"):
            client.plan(urgent, time_limit_s=1, priority=1)
    for job_id in ids:
        with timed("A cancel"):
            client.cancel(job_id)
    fill()
    processes = server.children(recursive=True)
    with timed("SIGTERM"):
        server.terminate()
        server.wait()
    assert not [each for each in processes if each.is_running() and each.status() != psutil.STATUS_ZOMBIE]


def main(scenario: str, pause_s: str = "10") -> None:
    with tempfile.TemporaryDirectory() as data:
        command = [str(Path(sys.executable).with_name("skyroster")), "serve", "--listen", "127.0.0.1:0", "--data", data]
        with subprocess.Popen([*command, "--max-running", "4"], stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout
                with Client(server.stdout.readline().split()[-1]) as client:
                    measure(psutil.Process(server.pid), client, Scenario.load(scenario), float(pause_s))
            finally:
                server.terminate()


if __name__ == "__main__":
    main(*sys.argv[1:])
