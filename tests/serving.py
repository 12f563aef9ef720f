"""Real coordinators and real Ray for tests, on loopback only."""

import json
import os
import re
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import closing, contextmanager, suppress
from functools import cache

import grpc
import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

import builders
from skyroster.network import TOKEN_VARIABLE
from skyroster.v1.coordinator_pb2_grpc import CoordinatorServiceStub
from skyroster_client import Client

SKYROSTER = [sys.executable, "-c", "import sys; from skyroster_client.cli import main; sys.exit(main())"]
ENDLESS = {"iterations": 10**8}


@cache
def crowd():
    """More requests than three satellites can serve, so that a search has something to do."""
    return builders.random_scenario(3, satellites=3, requests=60, batteries=False, compound=0.3)


def wait_until(condition, timeout_s=240):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value


def under_way(client, job_id, iteration=1):
    return next(job for job in client.watch(job_id) if job.progress and job.progress.iteration >= iteration)


def frozen_job(server, client, **options):
    """A job that heeds nothing: once it is under way, its process is stopped. Returns its id and that process."""
    job = client.submit(crowd(), **ENDLESS, **options)
    under_way(client, job.id)
    process = server.job_processes()[-1]
    process.suspend()
    return job.id, process


def iterations_in(seconds, client, scenario, algorithm="hvnsa-plus"):
    """About how many iterations this server makes in that time."""
    settings = {"bound_share": 0} if algorithm == "hvnsa-plus" else {}  # No iterations pass during the bound.
    job = client.submit(scenario, algorithm=algorithm, settings=settings, **ENDLESS)
    first = under_way(client, job.id).progress
    later = next(each.progress for each in client.watch(job.id) if each.progress.elapsed_s > first.elapsed_s + 2)
    client.delete(client.cancel(job.id).id)
    return round(seconds * (later.iteration - first.iteration) / (later.elapsed_s - first.elapsed_s))


def living(processes):
    def alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    return [process for process in processes if alive(process)]


def named(processes, name):
    return [process for process in living(processes) if process.name().startswith(name)]


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as trial:
        return f"127.0.0.1:{trial.getsockname()[1]}"


@contextmanager
def dead_address():
    """A port of our own at which nobody listens."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{holder.getsockname()[1]}"


class Server:
    """`skyroster serve` as a process. It can be stopped, and started again at the same address."""

    def __init__(self, folder, *flags, address="127.0.0.1:0", environment=None, prefix=()):
        self.folder = folder
        self.address = address
        self._command = [*prefix, *SKYROSTER, "serve", "--data", folder / "data", "--metrics", "127.0.0.1:0", *flags]
        self._environment = {name: value for name, value in os.environ.items() if name != TOKEN_VARIABLE}
        self._environment |= environment or {}
        self.start()

    def start(self):
        with (self.folder / "log").open("ab") as log:
            command = [*map(str, self._command), "--listen", self.address]
            self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, env=self._environment)
        with self.process.stdout as output:
            line = output.readline().decode()
        assert line.startswith("listening on "), self.log_text()
        self.address = line.split()[-1]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        self.process.terminate()
        return self.process.wait(60)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def client(self, **options):
        return Client(self.address, **options)

    def wait_until_serving(self):
        with self.client() as client:
            wait_until(lambda: client.healthy() or self.process.poll() is not None)
            assert client.healthy(), self.log_text()
        return self

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def job_processes(self):
        """Oldest first. They are copies of the warm launcher, whose first copy only waits for the server's end."""
        (launcher,) = [each for each in living(psutil.Process(self.process.pid).children()) if "warm" in each.cmdline()]
        return sorted(living(launcher.children()), key=psutil.Process.create_time)[1:]

    def log_text(self):
        return (self.folder / "log").read_text()

    def log(self):
        return [json.loads(line) for line in self.log_text().split("\n")[:-1]]

    def metric(self, name, **labels):
        url = re.findall(r"http://\S+/metrics", self.log_text())[-1]
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as response:
            families = text_string_to_metric_families(response.read().decode())
        samples = (sample for family in families for sample in family.samples if sample.name == name)
        return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One warm coordinator for all tests. Leave no job running on it."""
    with Server(tmp_path_factory.mktemp("server"), "--workers", 2) as server:
        yield server.wait_until_serving()


@pytest.fixture
def client(server):
    with server.client() as client:
        yield client


@pytest.fixture
def stub(server):
    with grpc.insecure_channel(server.address) as channel:
        yield CoordinatorServiceStub(channel)


@pytest.fixture
def no_ray():
    """Flags for a server whose Ray never comes."""
    with dead_address() as address:
        yield "--ray", address


@pytest.fixture(scope="session")
def ray_workers():
    """One executor on a private Ray, for all tests."""
    from skyroster_coordinator.executors.ray import Cluster

    with closing(Cluster("local", 2)) as cluster:
        cluster.wait_for_workers()
        yield cluster
