"""The Ray executor, on a real private Ray."""

import importlib.util
import ipaddress
import os
import pickle
import re
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path

import psutil
import pytest

import worker_calls as calls
from serving import dead_address, living, wait_until
from skyroster import InputError, SkyrosterError
from skyroster_coordinator.executors.ray import Caller, ray_executor
from skyroster_coordinator.executors.ray.link import Link, Round, Share
from skyroster_coordinator.executors.ray.quiet import BOOTSTRAP_FILE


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


def test_rounds_of_one_call_go_to_all_workers_in_turn(team):
    assert len({team([partial(calls.nap, 0)])[0] for _ in range(6)}) == 2


def test_threads_may_share_a_team(team):
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda index: team([partial(calls.pick, index)])[0], range(50))) == list(range(50))


def test_an_error_in_a_call_is_raised_as_it_was(team):
    with pytest.raises(InputError, match="as it was"):
        team([partial(calls.pick, 1), partial(calls.fail, InputError("as it was"))])


def test_short_rounds_get_their_share_beside_long_calls(ray_workers, team):
    """First come, first served would give the short rounds one turn for each long call."""
    with ray_workers.share(calls.data()) as other:
        long_calls = threading.Thread(target=other, args=([partial(calls.nap, 0.25)] * 8,))
        long_calls.start()
        rounds = 0
        while long_calls.is_alive():
            team([partial(calls.pick, 0)])
            rounds += 1
    assert rounds > 24


def test_a_second_caller_shares_the_workers(ray_workers, team):
    with closing(Caller(ray_workers.connect(), 60)) as other, other.share(calls.data(10)) as their_team:
        assert (their_team([partial(calls.pick, -1)]), team([partial(calls.pick, -1)])) == ([9], [99_999])
        assert other.workers == 2


def test_a_caller_that_reads_nothing_holds_up_no_other(ray_workers, team):
    link = Link(ray_workers.connect())
    link.send(Share(1, pickle.dumps(10**7), []))
    link.send(Round(1, 2, "bytes", [pickle.dumps(bytes)]))  # Its answer is far more than a socket holds.
    for _ in range(5):
        assert team([partial(calls.nap, 0.05)] * 2)
    link.hang_up()


@pytest.mark.slow
def test_workers_stuck_in_the_calls_of_a_caller_that_has_gone_are_replaced(ray_workers, team):
    before = set(team([partial(calls.nap, 0.1)] * 4))
    link = Link(ray_workers.connect())
    link.send(Share(3, pickle.dumps(None), []))
    link.send(Round(3, 4, "nap", [pickle.dumps(partial(calls.nap, 10**6))] * 2))
    time.sleep(1)
    link.hang_up()
    assert not before & set(team([partial(calls.nap, 0.1)] * 4))
    wait_until(lambda: ray_workers.workers == 2)


def test_a_dead_worker_costs_a_retry_and_is_replaced(ray_workers, team, tmp_path):
    assert team([partial(calls.die, tmp_path / "died"), partial(calls.pick, 7)]) == ["survived", 7]
    wait_until(lambda: ray_workers.status.retries and ray_workers.workers == 2)


def test_a_private_ray_listens_and_talks_on_loopback_only(ray_workers):
    processes = psutil.Process(ray_workers._driver.pid).children(recursive=True)
    connections = [each for process in living(processes) for each in process.net_connections("inet")]
    hosts = {ipaddress.ip_address(end.ip) for each in connections for end in (each.laddr, each.raddr) if end}
    assert hosts
    assert all((getattr(host, "ipv4_mapped", None) or host).is_loopback for host in hosts)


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
def test_gigabytes_can_be_shared():
    size = 300_000_000
    with ray_executor("local", 2) as executor, executor.share(calls.data(size)) as team:
        assert team([partial(calls.pick, -1)] * 2) == [size - 1] * 2
