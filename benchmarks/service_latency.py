"""How long GetJob takes while the coordinator solves C8, against the same server at rest.

python benchmarks/service_latency.py [SECONDS] [ALGORITHM]
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from skyroster.io.paper_cases import paper_case
from skyroster.model.job import Job
from skyroster_client import Client

PAUSE_S = 0.01


def time_calls(client: Client, job_id: str, until: Callable[[Job], bool]) -> list[float]:
    seconds = []
    while True:
        began = time.perf_counter()
        job = client.job(job_id)
        seconds.append(time.perf_counter() - began)
        if until(job):
            return seconds
        time.sleep(PAUSE_S)


def measure(client: Client, time_limit_s: float, algorithm: str) -> None:
    while not client.healthy():
        time.sleep(0.5)
    job = client.submit(paper_case("C8", 1), algorithm=algorithm, time_limit_s=time_limit_s, iterations=10**9)
    solving = time_calls(client, job.id, until=lambda job: job.ended)
    client.result(job.id)
    end = time.monotonic() + 5
    resting = time_calls(client, job.id, until=lambda _: time.monotonic() > end)
    print("| GetJob | Calls | Median, ms | p99, ms | Slowest, ms |\n|---|--:|--:|--:|--:|")
    for label, seconds in (("While C8 is solved", solving), ("At rest", resting)):
        figures = " | ".join(f"{ms:.1f}" for ms in 1000 * np.percentile(seconds, [50, 99, 100]))
        print(f"| {label} | {len(seconds):,} | {figures} |")


def main(time_limit_s: str = "30", algorithm: str = "hvnsa-plus") -> None:
    with tempfile.TemporaryDirectory() as data:
        command = [str(Path(sys.executable).with_name("skyroster")), "serve", "--listen", "127.0.0.1:0", "--data", data]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                assert server.stdout
                with Client(server.stdout.readline().split()[-1]) as client:
                    measure(client, float(time_limit_s), algorithm)
            finally:
                server.terminate()


if __name__ == "__main__":
    main(*sys.argv[1:])
