"""Compiled code on disk. Each test compiles a small function of its own in fresh processes."""

import os
import subprocess
import sys

import pytest

from tjlc.methods.kernel.code_cache import NOTICE

CALLER = """
from constants import level
from tjlc.methods.kernel.jit import compiled

@compiled
def answer(x):
    return level() * x
"""
CONSTANTS = "from tjlc.methods.kernel.jit import inlined\n\n@inlined\ndef level():\n    return {}\n"
FULL_DISK = """
from numba.core.caching import IndexDataCacheFile
def refuse(*_): raise OSError(28, 'No space left on device')
IndexDataCacheFile._save_data = refuse
"""
READ_ONLY = "import pathlib\ndef refuse(*_, **__): raise PermissionError\npathlib.Path.touch = refuse"
# Each process waits between reading Numba's index and writing it, so without a lock both would take one file name.
SLOW_INDEX = """
import os, time
from numba.core.caching import IndexDataCacheFile
import caller
save = IndexDataCacheFile._save_index
IndexDataCacheFile._save_index = lambda *args: (time.sleep(1.5), save(*args))
open(f'ready-{os.getpid()}', 'w').close()
while sum(name.startswith('ready-') for name in os.listdir()) < 2:
    time.sleep(0.01)
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "constants.py").write_text(CONSTANTS.format(1))
    return tmp_path


def start(folder, code):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-B", "-c", code], cwd=folder, env=environment, **pipes)


def asking(first="", x="1"):
    return f"{first}\nfrom caller import answer\nprint(answer({x}), sum(answer.stats.cache_hits.values()))"


def outcome(process):
    """Return what the process printed, and how many times it gave the notice."""
    out, err = process.communicate(timeout=200)
    assert process.returncode == 0, err
    return out.strip(), err.count(NOTICE)


@pytest.mark.slow
def test_old_code_is_never_served_even_after_a_failed_write(folder):
    assert [outcome(start(folder, asking())) for _ in range(2)] == [("1 0", 1), ("1 1", 0)]
    (folder / "constants.py").write_text(CONSTANTS.format(2))
    assert [outcome(start(folder, asking(first)))[0] for first in (FULL_DISK, "", "")] == ["2 0", "2 0", "2 1"]


@pytest.mark.slow
def test_code_runs_where_no_folder_can_be_written(folder):
    assert outcome(start(folder, asking(READ_ONLY)))[0] == "1 0"
    assert not list(folder.rglob("*.nbi"))


@pytest.mark.slow
def test_two_processes_that_compile_at_once_both_keep_their_code_and_give_one_notice(folder):
    both = [start(folder, asking(SLOW_INDEX, x)) for x in ("3", "0.5")]
    assert sum(outcome(process)[1] for process in both) == 1
    assert outcome(start(folder, asking("from caller import answer\nprint(answer(3))", "0.5")))[0] == "3\n0.5 2"


@pytest.mark.slow
def test_a_tiny_tensor_is_solved_without_compiling(folder):
    code = """
import numpy as np, tjlc
from numba.core import event
data = np.random.default_rng(0).random((40, 40, 12))
with event.install_recorder('numba:compile') as recorder:
    for method in 'tjlc halrtc tnn lrtctv pstnn ftnn wstnn bemcp tctv spline tucker cp'.split():
        tjlc.complete(data, data > 0.5, method, max_iter=2)
print(len(recorder.buffer))
"""
    assert outcome(start(folder, code)) == ("0", 0)
