"""Hydra's plug-ins, each really run."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest

from tjlc.experiments.config import compose
from tjlc.experiments.launch.workers import share_cores
from tjlc.methods import available_cores

pytestmark = pytest.mark.slow

OUT = Path("outputs/run")
SWEEP = "run -m --no-report --config-dir own method=flat dataset=cube.npy missing_rate=0.5"


def test_workers_times_threads_never_exceed_the_cores():
    for cores in (1, 2, 7, 16):
        for workers in (-1, 1, 3, 64):
            for threads in (None, 1, 4, 64):
                assert 1 <= np.prod(share_cores(workers, threads, cores)) <= cores
    assert [share_cores(-1, None, 8), share_cores(2, None, 8), share_cores(-1, 4, 8)] == [(8, 1), (2, 4), (2, 4)]


def test_joblib_runs_in_workers_and_survives_a_failure(tjlc, start, records_in):
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    process = start(f"{SWEEP} seed=0,1,2 hydra/launcher=joblib hydra.launcher.n_jobs=2 threads=999", FAIL_SEED="1")
    _, err = process.communicate()
    assert process.returncode == 1 and "seed=1: RuntimeError: out of luck" in err and "Traceback" not in err
    assert [record["seed"] for record in records_in(OUT)] == [0, 2]
    assert {record["provenance"]["threads"] for record in records_in(OUT)} == {max(available_cores() // 2, 1)}
    assert "2 done, 1 to do" in tjlc(f"{SWEEP} seed=0,1,2").out


@pytest.mark.skipif(sys.platform == "win32", reason="submitit needs POSIX signals")
def test_submitit_through_its_local_executor(tjlc, start, records_in):
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
    tjlc(f"{SWEEP} seed=0 threads=1")
    process = start(f"{SWEEP} seed=0,1,2 hydra/launcher=submitit_local", KILL_SEED="1")
    _, err = process.communicate()
    assert process.returncode == 1 and re.search(r"seed=1: job \d+ ended without a result", err), err
    assert [(record["seed"], record["provenance"]["threads"]) for record in records_in(OUT)] == [(0, 1), (2, 1)]
    assert len(list(OUT.glob("hydra/.submitit/*/*_submitted.pkl"))) == 2  # not the finished run


@pytest.mark.parametrize("flag", ["", "--indices mine.py:distance --no-report"])
def test_optuna_maximises_psnr_or_follows_the_first_index(tjlc, start, records_in, flag):
    pytest.importorskip("hydra_plugins.hydra_optuna_sweeper")
    Path("mine.py").write_text(
        "import tjlc\n@tjlc.index(lower_is_better=True)\ndef distance(t, e, mask): return 1 - e[~mask].mean()"
    )
    search = "hydra/sweeper=optuna hydra.sweeper.n_trials=5 hydra.sweeper.sampler.seed=0 method.level=interval(0.0,1.0)"
    if flag:  # A config folder may choose the sweeper too.
        usual = (compose.CONF / "config.yaml").read_text("utf-8")
        Path("own/config.yaml").write_text(usual.replace("demo\n", "demo\n  - override hydra/sweeper: optuna\n", 1))
        search = search.removeprefix("hydra/sweeper=optuna")
    process = start(f"{SWEEP} {search} {flag} --in-process")
    out, err = process.communicate()
    assert process.returncode == 0, err
    tried = {record["method"]["parameters"]["level"]: record["indices"]["psnr"] for record in records_in(OUT)}
    by_psnr = max(tried, key=tried.get)
    assert len(tried) == 5 and by_psnr != max(tried)
    assert f"Best parameters: {{'++method.level': {max(tried) if flag else by_psnr}}}" in out


def test_optuna_goes_on_after_a_failed_trial_also_with_a_launcher(tjlc, start, records_in):
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    pytest.importorskip("hydra_plugins.hydra_optuna_sweeper")
    Path("mine.py").write_text("def fill(observed, mask, a=0.1):\n    assert a < 0.5\n    return 0 * observed + a")
    search = "hydra/sweeper=optuna hydra.sweeper.n_trials=6 hydra.sweeper.sampler.seed=0 method.a=interval(0.0,1.0)"
    search += " hydra.sweeper.n_jobs=3"
    _, err = start(
        f"run -m --no-report dataset=cube.npy method=mine.py:fill {search} hydra/launcher=joblib"
    ).communicate()
    assert 0 < len(records_in(OUT)) < 6 and f"{6 - len(records_in(OUT))} failed" in err
