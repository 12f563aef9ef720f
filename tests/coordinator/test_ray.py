"""The Ray executor, on a real private Ray."""

import importlib.util
import ipaddress
import os
import pickle
import re
import secrets
import shutil
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest

import worker_calls as calls
from serving import Server, crowd, dead_address, living, named, wait_until
from skyroster import InputError, SkyrosterError
from skyroster_coordinator.executors.ray import Caller, ray_executor
from skyroster_coordinator.executors.ray.link import Link, Round, Share
from skyroster_coordinator.executors.ray.quiet import BOOTSTRAP_FILE
from skyroster_workers import packing


@pytest.fixture
def team(ray_workers):
    with ray_workers.share(calls.data()) as team:
        yield team


def test_results_come_back_in_order(team):
    for count in (0, 1, 500, 3):
        assert team([partial(calls.pick, index) for index in range(count)]) == list(range(count))


def test_shared_arrays_arrive_as_they_were_so_that_no_kernel_compiles_again(team):
    assert team([calls.describe]) == [calls.describe(calls.data())]


def test_every_worker_takes_a_share_of_a_round(team):
    assert len(set(team([partial(calls.nap, 0.1)] * 4))) == 2


def test_a_call_finds_what_the_same_call_of_the_last_round_cached(ray_workers):
    with ray_workers.share([]) as team:
        for count in range(1, 5):
            assert team([partial(calls.remember, note) for note in "ab"]) == [["a"] * count, ["b"] * count]


def test_a_share_inside_another_uses_the_workers_own_outer_data(ray_workers):
    with ray_workers.share(outer := []) as team:
        team([partial(calls.remember, "first")])
        with ray_workers.share({"outer": outer}) as inner:
            assert inner([partial(calls.remember_inside, "second")] * 2) == [["first", "second"], ["second"]]
        assert team([partial(calls.remember, "third")]) == [["first", "second", "third"]]


def test_workers_free_the_data_of_a_share_that_has_ended(ray_workers, tmp_path):
    with ray_workers.share(calls.Mortal(tmp_path / "freed")) as team:
        team([partial(calls.nap, 0)])
        assert not (tmp_path / "freed").exists()
    wait_until((tmp_path / "freed").exists)


@pytest.mark.parametrize("size", [100, 100_000])
def test_an_argument_that_the_calls_have_in_common_is_pickled_once(team, size):
    prices = calls.Counted(np.arange(size))
    assert team([partial(calls.pick_from, prices, index) for index in range(50)]) == list(range(50))
    assert prices.pickled == 1
    assert team([partial(calls.wrapped, partial(calls.pick_from, prices, index)) for index in (3, 4)]) == [3, 4]
    assert prices.pickled == 2


def test_large_results_come_back_whole(team):
    sizes = range(200_000, 200_008)
    assert [each.sum() for each in team([partial(calls.ones, size) for size in sizes])] == list(sizes)


def test_data_that_a_worker_cannot_read_fails_the_round_and_spares_the_worker(ray_workers):
    retries = ray_workers.status.retries
    with ray_workers.share(calls.Unreadable()) as team, pytest.raises(ValueError, match="no number"):
        team([partial(calls.nap, 0)])
    assert (ray_workers.workers, ray_workers.status.retries) == (2, retries)


def test_threads_may_share_a_team(team):
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda index: team([partial(calls.pick, index)])[0], range(50))) == list(range(50))


def test_an_error_in_a_call_is_raised_as_it_was(team):
    with pytest.raises(InputError, match="as it was"):
        team([partial(calls.pick, 1), partial(calls.fail, InputError("as it was"))])


@contextmanager
def job(cluster, round_):
    """A caller that sends one round, reads nothing, and hangs up at the end of the block."""
    link, key = Link(cluster.connect()), secrets.randbits(62)
    link.send(Share(key, [], packing.pack(10**7, {})[0]))
    link.send(Round(key, key, "f", [pickle.dumps(call) for call in round_], pickle.dumps({})))
    yield
    link.hang_up()


def test_long_calls_on_every_worker_starve_no_other_solve(ray_workers, team, tmp_path):
    (tmp_path / "waiting").mkdir()
    with job(ray_workers, [partial(calls.wait_in, tmp_path / "waiting")] * 2):
        wait_until(lambda: len(list(tmp_path.glob("waiting/*"))) == 2)
        assert [team([partial(calls.pick, index)] * 4) for index in range(20)] == [[index] * 4 for index in range(20)]
        shutil.rmtree(tmp_path / "waiting")


def test_a_caller_that_has_gone_gets_no_more_calls(ray_workers, team, tmp_path):
    with job(ray_workers, [partial(calls.sign, tmp_path, 0.2)] * 100):
        wait_until(lambda: list(tmp_path.iterdir()))
    team([partial(calls.nap, 0.3)] * 2)
    begun = set(tmp_path.iterdir())
    team([partial(calls.nap, 0.3)] * 2)
    assert set(tmp_path.iterdir()) == begun


def test_a_second_caller_shares_the_workers(ray_workers, team):
    with closing(Caller(ray_workers.connect(), 60)) as other, other.share(calls.data(10)) as their_team:
        assert (their_team([partial(calls.pick, -1)]), team([partial(calls.pick, -1)])) == ([9], [99_999])
        assert other.workers == 2


def test_a_caller_that_reads_nothing_holds_up_no_other(ray_workers, team):
    with job(ray_workers, [bytes]):  # Its answer is far more than a socket holds.
        for _ in range(5):
            assert team([partial(calls.nap, 0.05)] * 2)


def worker_processes(cluster):
    wait_until(lambda: cluster.status.workers == 2)
    with cluster.share(None) as team:
        return [psutil.Process(pid) for pid in team([partial(calls.nap, 0)] * 2)]


@pytest.mark.slow
def test_workers_stuck_in_the_calls_of_a_caller_that_has_gone_are_replaced(ray_workers, tmp_path):
    before = worker_processes(ray_workers)
    with job(ray_workers, [partial(calls.sign, tmp_path, 10**6)] * 2):
        wait_until(lambda: len(list(tmp_path.iterdir())) == 2)
    wait_until(lambda: not living(before) and len(set(worker_processes(ray_workers))) == 2)


def test_a_worker_that_dies_while_idle_is_missed_and_replaced_in_its_seat(ray_workers):
    dead, other = worker_processes(ray_workers)
    dead.kill()
    wait_until(lambda: ray_workers.status.workers == 1)
    new, same = worker_processes(ray_workers)
    assert (new != dead, same) == (True, other)


def test_a_dead_worker_costs_a_retry_and_is_replaced(ray_workers, team, tmp_path):
    assert team([partial(calls.die, tmp_path / "died"), partial(calls.pick, 7)]) == ["survived", 7]
    wait_until(lambda: ray_workers.status.retries and ray_workers.workers == 2)


def test_a_private_ray_listens_and_talks_on_loopback_only(ray_workers):
    processes = psutil.Process(ray_workers._driver.pid).children(recursive=True)
    connections = [each for process in living(processes) for each in process.net_connections("inet")]
    hosts = {ipaddress.ip_address(end.ip) for each in connections for end in (each.laddr, each.raddr) if end}
    assert hosts
    assert all((getattr(host, "ipv4_mapped", None) or host).is_loopback for host in hosts)


def test_rays_files_are_closed_to_other_users_and_its_token_is_in_none(ray_workers, team):
    assert stat.S_IMODE(ray_workers._folder.stat().st_mode) == 0o700
    assert list(ray_workers._folder.glob("ray/session_*/sockets"))
    assert not list(ray_workers._folder.rglob("auth_token"))
    assert len(team([calls.environment])[0]["RAY_AUTH_TOKEN"]) == 64


RAYS_OWN_CHECKS = """
import sys
import ray._private.services, ray._private.utils
from ray._private.resource_and_label_spec import ResourceAndLabelSpec
from skyroster_coordinator.executors.ray import quiet

total = 64 * 2**30
quiet.usable_memory_bytes = ray._common.utils.get_system_memory = lambda: total
ray._private.utils.estimate_available_memory = lambda: total // 20
for sys.platform in "linux", "darwin":
    store, memory = quiet.node_memory()
    ResourceAndLabelSpec(memory=memory, object_store_memory=store)._resolve_memory_resources()
    ray._private.services.determine_plasma_store_config(store, ".")
"""


def test_ray_accepts_our_sizes_with_little_memory_free_and_on_a_large_mac():
    """This starts no Ray."""
    subprocess.run([sys.executable, "-c", RAYS_OWN_CHECKS], check=True)


def test_only_rays_own_processes_get_the_quiet_environment(team):
    (theirs,) = team([calls.environment])
    assert (Path(theirs["HOME"]) / BOOTSTRAP_FILE).read_text() == "{}\n"
    assert theirs["RAY_USAGE_STATS_ENABLED"] == "0"
    assert os.environ.get("HOME") != theirs["HOME"]
    assert "ray" not in sys.modules


def test_the_installed_ray_asks_for_cloud_metadata_only_where_it_finds_no_bootstrap_file():
    root = Path(importlib.util.find_spec("ray").origin).parent
    usage = (root / "_common/usage/usage_lib.py").read_text()
    caller = re.search(r"\ndef get_cluster_config_to_report\(.*?(?=\ndef )", usage, re.DOTALL)[0]
    found, not_found = caller.split("except FileNotFoundError:")
    asking = "get_cloud_from_metadata_requests()"
    assert "open(cluster_config_file_path)" in found
    assert not_found.count(asking) == usage.count(asking) - usage.count(f"def {asking}") > 0
    head = (root / "dashboard/modules/usage_stats/usage_stats_head.py").read_text()
    assert re.search(rf'get_cluster_config_to_report\(\s*os.path.expanduser\("~/{BOOTSTRAP_FILE}"\)', head)


def test_an_address_with_no_head_is_reported():
    with (
        dead_address() as address,
        pytest.raises(SkyrosterError, match="no head of a Ray cluster answers"),
        ray_executor(address),
    ):
        pass


def test_an_address_that_ray_cannot_have_is_refused():
    with pytest.raises(InputError, match="HOST:PORT"), ray_executor("ray://head"):
        pass


@pytest.mark.slow
def test_a_call_that_kills_every_worker_fails_alone_and_ray_leaves_nothing():
    with ray_executor("local", 2) as executor:
        with executor.share(calls.data()) as team:
            with pytest.raises(SkyrosterError, match="died under the same call"):
                team([partial(calls.die, None)])
            assert team([partial(calls.pick, 2)]) == [2]
        processes = psutil.Process(executor._driver.pid).children(recursive=True)
    assert not living(processes)
    assert not executor._folder.exists()


@pytest.mark.slow
def test_a_server_whose_temporary_files_were_removed_says_so_and_starts_ray_anew(tmp_path):
    with Server(tmp_path, "--workers", 1) as server, server.wait_until_serving().client() as client:
        (worker,) = named(server.descendants(), "ray::Worker")
        shutil.rmtree(worker.parent().environ()["HOME"])
        worker.kill()
        assert client.plan(crowd(), iterations=5).value > 0
        assert "temporary files" in server.log_text()


@pytest.mark.slow
def test_a_private_ray_whose_workers_cannot_start_says_why_at_once(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("import skyroster_workers.kernels as k; k.warm_up_all = lambda: 1 / 0")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(SkyrosterError, match="no worker can start: ZeroDivisionError"), ray_executor("local", 1):
        pass


@pytest.mark.slow
def test_gigabytes_can_be_shared():
    size = 300_000_000
    with ray_executor("local", 2) as executor, executor.share(calls.data(size)) as team:
        assert team([partial(calls.pick, -1)] * 2) == [size - 1] * 2
