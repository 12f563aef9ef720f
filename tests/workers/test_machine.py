"""Limits of containers and services, read from control groups as the kernel lays them out."""

import os

import psutil
import pytest

from skyroster_workers import machine


@pytest.fixture
def groups(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)

    def lay_out(membership, files):
        paths = {"proc/self/cgroup": membership} | {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
        for name, text in paths.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return lay_out


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/", {"cpu.max": "400000 100000"}, 4),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "9000000 100000"}, 64),
        ("0::/slice/unit", {"slice/cpu.max": "200000 100000", "slice/unit/cpu.max": "max 100000"}, 2),
        ("3:cpu,cpuacct:/docker/1\n0::/", {"cpu/cpu.cfs_quota_us": 100000, "cpu/cpu.cfs_period_us": 50000}, 2),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 64),
    ],
)
def test_a_cpu_quota_limits_the_cores(groups, membership, files, cores):
    groups(membership, files)
    assert machine.usable_cores() == cores


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/", {"memory.max": 10**8}),
        ("0::/slice/unit", {"slice/memory.max": "max", "slice/unit/memory.max": 10**8}),
        ("4:memory:/docker/1", {"memory/memory.limit_in_bytes": 10**8}),
    ],
)
def test_a_memory_limit_counts(groups, membership, files):
    groups(membership, files)
    assert machine.usable_memory_bytes() == 10**8


def test_without_control_groups_the_whole_machine_is_usable(groups):
    assert (machine.usable_cores(), machine.usable_memory_bytes()) == (64, psutil.virtual_memory().total)
