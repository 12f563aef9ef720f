"""Clusters of real nodes: on loopback, or in network namespaces of our own that lead nowhere else."""

import json
import os
import secrets
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path
from subprocess import PIPE

import psutil
import pytest

from serving import SKYROSTER, Server, crowd, free_address, iterations_in, under_way, wait_until
from skyroster import Plan
from skyroster.io.paper_cases import paper_case
from skyroster_coordinator import solve
from skyroster_coordinator.executors.ray.quiet import private_folder, quiet_environment
from skyroster_coordinator.executors.sessions import kill_session

pytestmark = pytest.mark.slow

START_NODE = Path(__file__).parents[2] / "deploy/start-node"
# `ray start` adds no node to a cluster that is held to loopback; Ray's own test cluster does.
LOOPBACK_CLUSTER = """
import json, signal, sys
from ray.cluster_utils import Cluster

cluster = Cluster()
cluster.add_node(num_cpus=0, gcs_server_port=int(sys.argv[1]), include_dashboard=False)
nodes = {name: cluster.add_node(num_cpus=1, node_name=name) for name in sys.argv[2:]}
print("ready", json.dumps({name: node.all_processes["raylet"][0].process.pid for name, node in nodes.items()}))
signal.pause()
"""


@pytest.fixture(autouse=True)
def ray_token(tmp_path, monkeypatch):
    (tmp_path / "ray-token").write_text(secrets.token_hex())
    monkeypatch.setenv("RAY_AUTH_TOKEN_PATH", str(tmp_path / "ray-token"))


@contextmanager
def running(command, ready, **environment):
    """Runs part of a cluster in the quiet environment. Yields what it says after the word that it is ready."""
    folder = private_folder()
    environment = quiet_environment("local", folder) | {
        "RAY_TMPDIR": str(folder),
        "PYTHONUNBUFFERED": "1",
        **environment,
    }
    del environment["RAY_AUTH_TOKEN"]  # These nodes share the one in the file.
    log = folder / "output"
    with log.open("w") as output:
        process = subprocess.Popen(command, env=environment, stdout=output, stderr=output, start_new_session=True)
    try:
        wait_until(lambda: ready in log.read_text().rpartition("\n")[0] or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        yield log.read_text().partition(ready)[2].partition("\n")[0]
    finally:
        kill_session(process.pid)
        process.wait()
        shutil.rmtree(folder)


def loopback_cluster(address, *nodes):
    return running([sys.executable, "-c", LOOPBACK_CLUSTER, address.partition(":")[2], *nodes], "ready ")


def test_two_nodes_share_the_work_and_losing_a_node_or_the_head_changes_nothing(tmp_path):
    scenario, address = paper_case("C4", 1), free_address()

    with Server(tmp_path, "--ray", address) as server, server.client() as client:
        with loopback_cluster(address, "first", "second") as raylets:
            wait_until(lambda: server.metric("skyroster_workers") == 2)
            iterations = iterations_in(10, client, scenario)
            undisturbed = client.plan(scenario, iterations=iterations)
            calls = {node: server.metric("skyroster_worker_calls_total", node=node) for node in ("first", "second")}
            print(f"{iterations} iterations; calls by node: {calls}")
            assert min(calls.values()) > sum(calls.values()) / 4

            job = client.submit(scenario, iterations=iterations)
            under_way(client, job.id, iterations // 3)
            raylet = psutil.Process(json.loads(raylets)["first"])
            for process in [*raylet.children(recursive=True), raylet]:
                process.kill()
            assert client.result(job.id).observations == undisturbed.observations
            assert client.job(job.id).attempts == 1
            assert server.metric("skyroster_worker_retries_total") > 0

            job, doomed = (client.submit(scenario, iterations=iterations) for _ in range(2))
            under_way(client, job.id, iterations // 3)

        wait_until(lambda: not client.healthy() and client.job(job.id).state == "queued", 60)
        assert client.cancel(doomed.id).state == "cancelled"
        assert client.best_plan(doomed.id).value > 0
        with loopback_cluster(address, "third"):
            assert client.result(job.id).observations == undisturbed.observations
            assert client.healthy()
    assert undisturbed.observations == solve(scenario, iterations=iterations).observations


@pytest.fixture
def machines():
    """Three network namespaces on a bridge in the first. Each is an IP address and a prefix for its commands."""
    names = [f"skyroster-{os.getpid()}-{number}" for number in (1, 2, 3)]
    with ExitStack() as stack:
        for name in names:
            if not shutil.which("ip") or subprocess.run(["ip", "netns", "add", name], capture_output=True).returncode:
                pytest.skip("network namespaces need root and iproute2")
            stack.callback(subprocess.run, ["ip", "netns", "delete", name], check=True)
        commands = [f"-n {names[0]} link add wire type bridge"]
        for number, name in enumerate(names, 1):
            if number > 1:
                commands += [f"-n {names[0]} link add to{number} up master wire type veth peer name wire netns {name}"]
            commands += [f"-n {name} address add 192.0.2.{number}/24 dev wire"]
            commands += [f"-n {name} link set {device} up" for device in ("lo", "wire")]
        for command in commands:
            subprocess.run(["ip", *command.split()], check=True)
        yield [(f"192.0.2.{number}", ["ip", "netns", "exec", name]) for number, name in enumerate(names, 1)]


def node(machine, *arguments):
    """A node on a machine of its own, by the manual's recipe."""
    ip, prefix = machine
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = [*prefix, START_NODE, ip, *arguments, "--object-store-memory=300000000"]
    return running(command, "Ray runtime started", PATH=path, XDG_STATE_HOME="", RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="1")


def test_the_recipe_for_plain_machines_makes_a_cluster_that_a_third_machine_plans_on(machines, tmp_path):
    head, worker, (_, on_third) = machines
    address = f"{head[0]}:6379"
    crowd().save(tmp_path / "scenario.json")
    with node(head, "head", "--num-cpus=0"), node(worker, address, "--num-cpus=1"):
        command = f"plan scenario.json -o plan.json --iterations 5 --ray {address}"
        subprocess.run([*on_third, *SKYROSTER, *command.split()], cwd=tmp_path, check=True)
    assert Plan.load(tmp_path / "plan.json").observations == solve(crowd(), iterations=5).observations


PAUSING_SOLVE = """
import sys
from skyroster import Scenario
from skyroster_coordinator import solve

def pause_once(progress, paused=[]):
    if 0 < progress.fraction < 1 and not paused:
        paused.append(input("under way\\n"))

scenario = Scenario.load("scenario.json")
solve(scenario, iterations=int(sys.argv[2]), ray=sys.argv[1], on_progress=pause_once).save("plan.json")
"""


@pytest.mark.parametrize("fault", ["killed", "unplugged"])
def test_losing_a_machine_in_the_middle_of_a_solve_changes_nothing(machines, tmp_path, fault):
    head, survivor, (ip, on_victim) = machines
    address, scenario, iterations = f"{head[0]}:6379", paper_case("C4", 1), 300
    scenario.save(tmp_path / "scenario.json")
    with node(head, "head", "--num-cpus=0"), node(survivor, address, "--num-cpus=1"), ExitStack() as victim:
        victim.enter_context(node(machines[2], address, "--num-cpus=1"))
        command = [*head[1], sys.executable, "-c", PAUSING_SOLVE, address, str(iterations)]
        with subprocess.Popen(command, cwd=tmp_path, stdin=PIPE, stdout=PIPE, stderr=PIPE, text=True) as solver:
            assert solver.stdout.readline() == "under way\n", solver.stderr.read()
            if fault == "killed":
                victim.close()
            else:
                subprocess.run([*on_victim, "ip", "link", "set", "wire", "down"], check=True)
            _, log = solver.communicate("go on\n")
    assert solver.returncode == 0, log
    assert f"lost a worker on node {ip}" in log
    assert Plan.load(tmp_path / "plan.json").observations == solve(scenario, iterations=iterations).observations
