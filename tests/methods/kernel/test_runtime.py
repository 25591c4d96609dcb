"""How the kernel uses Numba's cache and BLAS's threads."""

import os
import subprocess
import sys
import threading

from tjlc.methods.kernel import pool

CALLER = """
from constants import level
from tjlc.methods.kernel.jit import compiled

@compiled
def answer():
    return level()
"""
CONSTANTS = "from tjlc.methods.kernel.jit import inlined\n\n@inlined\ndef level():\n    return {}\n"


def ask(folder, first=""):
    code = f"{first}\nfrom caller import answer\nprint(answer(), sum(answer.stats.cache_hits.values()))"
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    done = subprocess.run(
        [sys.executable, "-B", "-c", code], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return tuple(map(int, done.stdout.split()))


def test_cached_code_is_dropped_when_a_file_that_it_calls_changes(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "constants.py").write_text(CONSTANTS.format(1))
    assert [ask(tmp_path), ask(tmp_path)] == [(1, 0), (1, 1)]
    (tmp_path / "constants.py").write_text(CONSTANTS.format(2))
    assert ask(tmp_path) == (2, 0)
    read_only = "import tempfile\ndef refuse(*_, **__): raise PermissionError\ntempfile.TemporaryFile = refuse"
    assert ask(tmp_path, read_only) == (2, 0)


def test_each_thread_of_a_pool_limits_its_own_blas(monkeypatch):
    limited, real = set(), pool.threadpool_limits
    monkeypatch.setattr(pool, "threadpool_limits", lambda *a, **k: limited.add(threading.get_ident()) or real(*a, **k))
    together = threading.Barrier(3)

    def work(_):
        together.wait(30)
        return threading.get_ident()

    with pool.Pool(3) as threads:
        used = set(threads.map(work, range(3)))
    assert len(used) == 3 and used <= limited
