"""The files in deploy/, and what is installed on which system. No container is built or run here."""

import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

from serving import crowd
from skyroster_client.cli import _parser
from skyroster_coordinator.executors.ray.quiet import BOOTSTRAP_FILE

DEPLOY = Path(__file__).parents[1] / "deploy"


def compose_command():
    return shlex.split(yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]["coordinator"]["command"])


def kubernetes_command():
    stateful_set = next(yaml.safe_load_all((DEPLOY / "kubernetes/coordinator.yaml").read_text()))
    (container,) = stateful_set["spec"]["template"]["spec"]["containers"]
    return container["command"] + container["args"]


@pytest.mark.parametrize("command", [compose_command, kubernetes_command])
def test_the_coordinator_is_deployed_with_tls_a_token_and_a_volume(command):
    arguments = _parser().parse_args(command()[1:])
    assert all([arguments.tls_cert, arguments.tls_key, arguments.token_file])
    assert (arguments.data, arguments.insecure) == (Path("/data"), False)


@pytest.mark.parametrize("name", ["Dockerfile", "start-node"])
def test_every_way_to_start_a_head_is_quiet(name):
    text = (DEPLOY / name).read_text()
    assert all(part in text for part in (f"$HOME/{BOOTSTRAP_FILE}", "USAGE_STATS_ENABLED=0", "STATS_REPORT_URL="))


def ray_cluster():
    return next(yaml.safe_load_all((DEPLOY / "kubernetes/ray-cluster.yaml").read_text()))["spec"]


def test_an_upgrade_replaces_rays_pods():
    assert ray_cluster()["upgradeStrategy"] == {"type": "Recreate"}


def test_the_ray_cluster_promises_no_autoscaling():
    (group,) = ray_cluster()["workerGroupSpecs"]
    assert group["minReplicas"] == group["replicas"] == group["maxReplicas"]
    assert not ray_cluster().get("enableInTreeAutoscaling")


def test_no_two_services_build_one_image_name():
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    names = [service.get("image", name) for name, service in services.items() if "build" in service]
    assert len(set(names)) == len(services)


def versions_wanted(name, system="linux", machine="x86_64"):
    """What pip would ask for on that system; None if it would leave the package out."""
    project = tomllib.loads((DEPLOY.parent / "pyproject.toml").read_text())["project"]
    there = {"sys_platform": system, "platform_machine": machine}
    named = [each for each in map(Requirement, project["dependencies"]) if each.name == name]
    wanted = [str(each.specifier) for each in named if not each.marker or each.marker.evaluate(there)]
    return SpecifierSet(",".join(wanted)) if wanted else None


@pytest.mark.parametrize(("name", "version"), [("defusedxml", "0.7.0"), ("pyyaml", "6.0")])
def test_releases_that_fail_on_a_current_python_are_ruled_out(name, version):
    assert version not in versions_wanted(name)


def test_ray_is_installed_only_where_it_runs():
    systems = [("linux", "x86_64"), ("linux", "aarch64"), ("darwin", "arm64"), ("darwin", "x86_64"), ("win32", "AMD64")]
    assert [system for system in systems if versions_wanted("ray", *system)] == systems[:3]


def test_an_intel_mac_gets_a_numba_that_has_wheels_for_it():
    assert list(versions_wanted("numba", "darwin", "x86_64").filter(["0.62.1", "0.63.0"])) == ["0.62.1"]


LIKE_WINDOWS = """
import platform, sys
sys.modules.update(ray=None, fcntl=None)
from skyroster_client.cli import main
import numba
platform.system = lambda: "Windows"
print(*(main(command.split()) for command in sys.argv[1:]), file=sys.stderr)
"""


def test_without_ray_or_posix_planning_works_and_the_rest_says_why_not(tmp_path):
    crowd().save(tmp_path / "scenario.json")
    plan = "plan scenario.json --algorithm greedy -o plan.json"
    commands = (
        plan,
        "check scenario.json plan.json",
        f"{plan} --ray local",
        "serve --data data",
        "experiment quick -o x",
    )
    ran = subprocess.run([sys.executable, "-c", LIKE_WINDOWS, *commands], cwd=tmp_path, capture_output=True, text=True)
    *_, on_ray, serve, experiment, codes = ran.stderr.splitlines()
    assert codes == "0 0 2 2 2"
    assert on_ray == serve
    assert "only on Linux and on Macs with Apple silicon" in serve
    assert "does not run on Windows" in experiment
