"""The commands in deploy/ are ones that the program takes. No container is built or run here."""

import shlex
from pathlib import Path

import pytest
import yaml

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
