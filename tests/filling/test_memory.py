"""A solve that cannot fit is refused first, under whichever limit is the tightest."""

import re
import subprocess
import sys

import numpy as np
import psutil
import pytest

import tjlc
from tjlc.base import memory

MIB = 2**20


def write_files(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(str(text))


@pytest.fixture
def groups(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "GROUPS", tmp_path)
    return lambda files: write_files(tmp_path, files)


@pytest.mark.parametrize(
    "files",
    [
        {
            "own": "0::/job/step\n",
            "job/step/memory.max": "max\n",
            "job/memory.max": 100 * MIB,
            "job/memory.current": 90 * MIB,
            "job/memory.stat": f"anon 5\ninactive_file {20 * MIB}\n",
        },
        {
            "own": "5:cpu:/\n4:memory:/docker/abc\n",
            "memory/memory.limit_in_bytes": 100 * MIB,
            "memory/memory.usage_in_bytes": 70 * MIB,
        },
    ],
    ids=["version 2, above this group", "version 1, in a container"],
)
def test_a_control_groups_limit(run, groups, capsys, files):
    groups(files)
    assert run("gaps.npy", "-o", "out.npy") == 2
    out, err = capsys.readouterr()
    assert re.fullmatch(r"tjlc: error: TJLC needs about \d+ MiB of memory.* 30 MiB left .* container.*\n", err)
    assert not out


@pytest.mark.parametrize("variables", [{"MEM_PER_NODE": "64"}, {"MEM_PER_CPU": "16", "CPUS_ON_NODE": "4"}])
def test_a_slurm_jobs_limit(truth, mask, monkeypatch, variables):
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    with pytest.raises(tjlc.TjlcError, match="Slurm"):
        tjlc.complete(truth, mask)
    assert abs(memory.free_memory().size + psutil.Process().memory_info().rss - 64 * MIB) < 8 * MIB


def test_the_need_is_that_of_the_method(groups):
    def hoard(observed, mask):
        return np.stack([observed] * 60).mean(axis=0)

    groups({"own": "0::/\n", "memory.max": 140 * MIB, "memory.current": 0})
    data = np.random.default_rng(0).random((100, 100, 100))
    assert tjlc.complete(data, data > 0.5, lambda observed, mask: observed).tensor.shape == data.shape
    with pytest.raises(tjlc.TjlcError, match=r"needs about 3[6-9]\d MiB"):  # 60 copies of 4 MB, a margin and the code
        tjlc.complete(data, data > 0.5, hoard)


@pytest.mark.slow
@pytest.mark.skipif(not psutil.LINUX, reason="only Linux enforces a limit on addresses")
def test_under_ulimit_there_is_a_message_and_no_abort(run):
    code = (
        "import psutil, resource, sys, tjlc.cli.complete\n"
        "limit = psutil.Process().memory_info().vms + 40 * 2**20\n"
        "resource.setrlimit(resource.RLIMIT_AS, (limit, limit))\n"
        "sys.exit(tjlc.cli.main('complete gaps.npy -o out.npy --threads 2'.split()))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 2
    assert re.fullmatch(r"tjlc: error: .*needs about.*ulimit -v.*--threads=1\.\n", done.stderr)
