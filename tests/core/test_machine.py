"""The default thread count and the memory limit, on made-up control groups."""

import os

import pytest

from gpusimplex.core import machine


@pytest.fixture
def container(monkeypatch, tmp_path):
    """A machine of 16 cores. Call it with the process's groups, and the files of their folders."""

    def forget():
        machine._cpu_quota.cache_clear()
        machine._control_groups.cache_clear()

    def make(own, files):
        for name, text in {**files, "own": own}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(16), raising=False)
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "_OWN_GROUPS", tmp_path / "own")
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    forget()
    yield make
    forget()


@pytest.mark.parametrize(
    ("own", "files", "cores"),
    [
        ("", {}, 16),
        ("0::/", {"cpu.max": "max 100000\n"}, 16),
        ("0::/", {"cpu.max": "250000 100000\n"}, 3),
        ("0::/", {"cpu.max": "5000 100000\n"}, 1),
        ("0::/job/step", {"job/cpu.max": "400000 100000", "job/step/cpu.max": "max 100000"}, 4),
        ("0::/job", {"other/cpu.max": "400000 100000"}, 16),
        (
            "1:cpu,cpuacct:/host/id",
            {"cpu/cpu.cfs_quota_us": "200", "cpu/cpu.cfs_period_us": "100"},
            2,
        ),
        ("1:cpu:/a", {"cpu/a/cpu.cfs_quota_us": "500", "cpu/a/cpu.cfs_period_us": "100"}, 5),
        ("1:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 16),
        ("nonsense", {"cpu.max": ""}, 16),
    ],
)
def test_a_cpu_quota_limits_the_threads(container, own, files, cores):
    container(own, files)
    assert machine.usable_cores() == cores


@pytest.mark.parametrize(
    ("numba", "openmp", "cores"),
    [("3", "", 3), ("", "2", 2), ("8", "1", 8), ("", "4,2", 4), ("0", "many", 16), ("99", "", 16)],
)
def test_the_environment_limits_the_threads(container, monkeypatch, numba, openmp, cores):
    monkeypatch.setenv("NUMBA_NUM_THREADS", numba)
    monkeypatch.setenv("OMP_NUM_THREADS", openmp)
    assert machine.usable_cores() == cores


def test_the_memory_limit_of_a_group_above_counts(container):
    container("0::/job/step", {"job/memory.max": "1000000\n", "job/step/memory.max": "max\n"})
    assert machine.host_memory() == 1_000_000
