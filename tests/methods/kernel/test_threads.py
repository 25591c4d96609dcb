"""How many cores the kernel takes, and what it does to BLAS's threads."""

import builtins
import io
import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from tjlc.methods import available_cores
from tjlc.methods.kernel import threads
from tjlc.methods.kernel.pool import Pool


def blas_threads():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}


class LimitPerThread(threading.local):
    """Stands in for MKL."""

    internal_api, filepath, num_threads = "mkl", "libmkl", 4

    def set_num_threads(self, count):
        self.num_threads = count


def overlapping_solves(look):
    """One thread's solve begins first and ends first. Returns what `look` sees during and after the two solves."""
    first, second = Pool(1), Pool(1)
    with ThreadPoolExecutor(1) as other:
        other.submit(first.__enter__).result()
        with second:
            other.submit(first.__exit__).result()
            during = look()
        return during, look(), other.submit(look).result()


def test_blas_gets_its_threads_back_after_overlapping_solves():
    if not blas_threads():
        pytest.skip("threadpoolctl cannot see this BLAS")
    with threadpool_limits(2):
        assert overlapping_solves(blas_threads) == ({1}, {2}, {2})
    before = blas_threads()
    assert overlapping_solves(blas_threads) == ({1}, before, before)


def test_a_library_with_a_limit_per_thread_is_limited_and_restored_in_each(monkeypatch):
    library, together = LimitPerThread(), threading.Barrier(3)
    monkeypatch.setattr(threads, "_blas_libraries", lambda: [library])
    assert overlapping_solves(lambda: library.num_threads) == (1, 4, 4)

    def limit(_):
        together.wait(30)
        return library.num_threads

    with Pool(3) as pool:
        assert pool.map(limit, range(3)) == [1, 1, 1]


@pytest.mark.skipif(sys.platform != "linux", reason="control groups are Linux's")
def test_the_cores_are_limited_by_a_containers_quota(monkeypatch):
    quota, real_open, real_exists = "/sys/fs/cgroup/cpu.max", open, os.path.exists
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)))
    monkeypatch.setattr(os.path, "exists", lambda path: path == quota or real_exists(path))
    monkeypatch.setattr(
        builtins, "open", lambda p, *a, **k: io.StringIO("300000 100000") if p == quota else real_open(p, *a, **k)
    )
    assert available_cores() == 3


def test_the_first_items_error_is_raised_whichever_thread_fails_first():
    second_has_failed = threading.Event()

    def fail(item):
        if item == 0:
            assert second_has_failed.wait(30)
        second_has_failed.set()
        raise ValueError(f"item {item}")

    for _ in range(20):
        second_has_failed.clear()
        with Pool(2) as pool, pytest.raises(ValueError, match="item 0"):
            pool.map(fail, range(4))
