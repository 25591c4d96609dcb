"""Nothing is lost: interruptions, failures, damage, and processes that share a folder."""

import errno
import json
import multiprocessing
import os
import signal
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from tjlc.experiments.launch import workers

OUT = Path("outputs/run")
SWEEP = "run -m --no-report --config-dir own threads=1 method=flat dataset=cube.npy missing_rate=0.5 seed=0,1,2"


def solved():
    """The seed and process of each solve so far."""
    log = Path("solved.log")
    return [tuple(map(int, line.split())) for line in log.read_text().splitlines()] if log.exists() else []


def seeds_solved():
    return [seed for seed, _ in solved()]


def wait_for(condition, *processes):
    deadline = time.monotonic() + 120  # A deadlock must fail the test, and not hang the whole suite.
    while not condition():
        assert time.monotonic() < deadline
        assert all(process.poll() is None for process in processes), processes[0].communicate()
        time.sleep(0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    "ctrl_c", [False, pytest.param(True, marks=pytest.mark.skipif(sys.platform == "win32", reason="no SIGINT"))]
)
def test_killed_reproduction_goes_on(tjlc, start, snapshot, ctrl_c):
    command = (
        "reproduce demo --no-report --config-dir own threads=1 method=flat dataset=cube.npy missing_rate=0.5 seed=0,1,2"
    )
    out = Path("outputs/demo")
    process = start(command, HANG_SEED="1")
    wait_for(lambda: 1 in seeds_solved(), process)
    process.send_signal(signal.SIGINT) if ctrl_c else process.kill()
    assert "Traceback" not in process.communicate()[1]
    before = snapshot(out)
    assert len(before) == 1

    assert "3 runs: 1 done, 2 to do" in tjlc(command).out
    assert seeds_solved() == [0, 1, 1, 2]
    assert before.items() < snapshot(out).items()
    if not ctrl_c:
        tjlc(f"{command} --out unbroken")
        tjlc("report outputs/demo"), tjlc("report unbroken")
        tables = [path for path in out.glob("tables/*") if path.stem not in ("cost", "times")]
        assert tables and all(path.read_bytes() == Path("unbroken/tables", path.name).read_bytes() for path in tables)


@pytest.mark.slow
def test_two_processes_split_the_runs(tjlc, start, records_in):
    first = start(SWEEP, HANG_SEED="0")
    wait_for(lambda: seeds_solved() == [0], first)
    second = start(SWEEP)
    wait_for(lambda: len(records_in(OUT)) == 2, first, second)
    Path("go").touch()
    assert (first.wait(), second.wait()) == (0, 0)
    assert seeds_solved() == [0, 1, 2]
    assert [process.stderr.read().count("by another process") for process in (first, second)] == [2, 1]


def test_failure_is_listed_and_tried_again(tjlc, monkeypatch, records_in):
    monkeypatch.setenv("FAIL_SEED", "1")
    outcome = tjlc(SWEEP)
    assert outcome.status == 1
    assert outcome.err.rstrip().endswith("seed=1: RuntimeError: out of luck")
    assert [record["seed"] for record in records_in(OUT)] == [0, 2]
    monkeypatch.delenv("FAIL_SEED")
    assert tjlc(SWEEP).status == 0
    assert seeds_solved() == [0, 1, 2, 1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "damage", [lambda text: text[:200], lambda text: text.replace('"psnr"', '"pnsr"'), lambda _: "[]"]
)
def test_damaged_record_is_named_and_run_again(tjlc, damage):
    tjlc(SWEEP)
    path = sorted(OUT.glob("records/*"))[1]
    path.write_text(damage(path.read_text()))
    outcome = tjlc(SWEEP)
    assert outcome.status == 0 and path.name in outcome.err
    assert seeds_solved() == [0, 1, 2, 1]
    assert json.loads(path.read_text())["seed"] == 1


def test_newer_format_is_refused_and_kept(tjlc, snapshot):
    tjlc(SWEEP)
    next(OUT.glob("records/*")).write_text('{"format": 2}')
    before = snapshot(OUT)
    for command in (SWEEP, "report outputs/run"):
        outcome = tjlc(command)
        assert outcome.status == 2 and "format 2" in outcome.err and "Upgrade" in outcome.err
    assert snapshot(OUT) == before


@pytest.mark.slow
def test_full_disk_damages_nothing(tjlc, monkeypatch, snapshot):
    tjlc(f"{SWEEP} seed=0")
    before = snapshot(OUT, "records/*")

    def half_write(path, content):
        with path.open("wb") as file:
            file.write(content[:100])
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", half_write)
        outcome = tjlc(SWEEP)
    assert outcome.status == 2 and "full" in outcome.err
    assert snapshot(OUT, "records/*") == before
    assert "1 done, 2 to do" in tjlc(SWEEP).out


@pytest.mark.slow
def test_only_what_depends_on_a_change_is_run_again(tjlc, records_in):
    original = np.load("cube.npy")
    np.save("other.npy", original[::-1])
    both = f"{SWEEP} seed=0 dataset=cube.npy,other.npy"
    tjlc(both)
    first = records_in(OUT)
    assert "2 done, 0 to do" in tjlc(f"{both} threads=2 method.level=0.50").out

    np.save("cube.npy", original**2)
    assert "1 done, 1 to do" in tjlc(both).out
    assert [new == old for new, old in zip(records_in(OUT), first, strict=True)] == [False, True]

    np.save("cube.npy", original)  # the record that was set aside comes back
    assert "2 done, 0 to do" in tjlc(both).out
    assert records_in(OUT) == first

    assert "2 done, 2 to do" in tjlc(f"{both} method.level=0.5,0.6").out
    with Path("own/flat_fill.py").open("a") as source:
        source.write("EDITED = True\n")
    assert "0 done, 2 to do" in tjlc(both).out


def test_names_stay_short(tjlc):
    assert (
        tjlc(f"{SWEEP} seed=0 dataset.name={'d' * 300} method.name={'m' * 300} method.level=0.123456789012").status == 0
    )
    assert max(len(path.name) for path in OUT.rglob("*")) < 90


@pytest.mark.slow
def test_workers_give_the_same_records_and_outlive_a_failure_and_a_death(tjlc, monkeypatch, records_in):
    monkeypatch.setenv("FAIL_SEED", "1")
    monkeypatch.setenv("KILL_SEED", "3")
    outcome = tjlc(f"{SWEEP} seed=0..4 --jobs 2")
    assert outcome.status == 1 and "seed=3: its process ended with status 9" in outcome.err
    assert 'flat_fill.py", line' in outcome.err and "seed=1: RuntimeError: out of luck" in outcome.err
    assert len({process for _, process in solved()} - {os.getpid()}) >= 2
    tjlc(f"{SWEEP} seed=0,2,4 --jobs 1 --out alone")
    for ours, alone in zip(records_in(OUT), records_in(Path("alone")), strict=True):
        assert (ours["key"], ours["indices"]) == (alone["key"], alone["indices"])


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="no SIGINT")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_a_stopped_command_loses_no_run_and_leaves_no_worker(tjlc, start, records_in, how):
    process = start(f"{SWEEP} --jobs 2", HANG_SEED="1")
    wait_for(lambda: len(records_in(OUT)) == 2 and 1 in seeds_solved(), process)
    children = psutil.Process(process.pid).children(recursive=True)
    assert len(children) >= 2
    process.send_signal(getattr(signal, how))
    assert "Traceback" not in process.communicate(timeout=60)[1]  # the pipes close only when every worker has ended
    assert "2 done, 1 to do" in tjlc(SWEEP).out


def test_workers_fill_the_cores_as_far_as_work_and_memory_allow(monkeypatch):
    def runs(count, side):
        head = SimpleNamespace(dataset=SimpleNamespace(shape=[side] * 3), precision="single")
        head.method = SimpleNamespace(parameters={})
        return [SimpleNamespace(head=head, entries=side**3, code=None, config=SimpleNamespace(threads=None))] * count

    monkeypatch.setattr(workers, "available_cores", lambda: 8)
    monkeypatch.setattr(workers, "free_memory", lambda: SimpleNamespace(size=8 * 2**30))
    counts = [workers.how_many(runs(*case), None) for case in ((20, 10), (20, 80), (3, 100), (20, 200), (20, 900))]
    assert counts == [1, 8, 3, 3, 1]


@pytest.mark.slow
def test_a_worker_limits_apples_accelerate_through_its_environment(tjlc, monkeypatch):
    monkeypatch.delenv("VECLIB_MAXIMUM_THREADS", raising=False)
    Path("limited.py").write_text(
        "import os\ndef fill(observed, mask):\n    assert os.environ['VECLIB_MAXIMUM_THREADS'] == '1'\n"
        "    return observed\n"
    )
    assert tjlc("run -m --no-report --jobs 2 threads=1 dataset=cube.npy method=limited.py:fill seed=0,1").status == 0
    assert "VECLIB_MAXIMUM_THREADS" not in os.environ


def test_more_workers_than_windows_can_wait_for_are_all_heard(monkeypatch):
    def wait(pipes, timeout):
        assert len(pipes) <= 63
        return real_wait(pipes, timeout)

    real_wait, pairs = workers.wait, [multiprocessing.Pipe() for _ in range(130)]
    monkeypatch.setattr(workers, "wait", wait)
    for number in (3, 129):
        pairs[number][1].send("done")
    assert workers._ready([ours for ours, _ in pairs]) == [pairs[3][0], pairs[129][0]]
