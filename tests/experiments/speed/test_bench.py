import re
import sys
from pathlib import Path

import numpy as np
import pytest

import tjlc
from tjlc.cli import main
from tjlc.experiments.speed import bench
from tjlc.experiments.speed.bench import BASELINES, PARTS
from tjlc.experiments.speed.rivals import Finish, race
from tjlc.methods import METHODS

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[3]


def test_the_benchmark_runs_without_data_and_says_so(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("TJLC_DATA", str(tmp_path))
    monkeypatch.setattr("tjlc.methods.core.loop.settled", lambda *_: True)  # Every solve stops after one iteration.
    monkeypatch.setattr("tjlc.experiments.speed.turns.settled", lambda *_: True)
    assert main(["bench", "--scale", "0.05", "--tensors", "balloons", "--threads", "1"]) == 0
    out = capsys.readouterr().out
    assert "synthetic 13x13x4" in out
    assert all(f"\n{part}: " in out for part in PARTS if part not in ("against", "dask"))
    labels = re.findall(r"13x13x4 +(\S+)", out.partition("\nbaselines: ")[2].partition("\n\n")[0])
    assert labels == [METHODS[name].label.split()[0] for name in BASELINES]


def test_two_installations_that_take_turns_each_give_the_usual_result():
    truth, mask = tjlc.load("demo")[:12, :11, :5], tjlc.random_mask((12, 11, 5), 0.5)
    expected = tjlc.complete(truth, mask, "wstnn", normalize=False, tau=3)
    for finish in race([sys.executable] * 2, truth * mask, mask, "wstnn", {"tau": 3}):
        np.testing.assert_array_equal(finish.tensor, expected.tensor)
        assert finish.iterations == expected.iterations


def test_the_mix_weighs_each_time_by_the_papers_runs(monkeypatch, tmp_path):
    def timed(pythons, observed, mask, method, parameters):
        return [Finish(observed, 3 if method == "tjlc" else 1, 1), Finish(observed, 1, 1)]

    monkeypatch.setenv("TJLC_DATA", str(tmp_path))
    monkeypatch.setattr(bench, "race", timed)
    *_, mix = bench.against(bench.Bench(list(bench.TENSORS), 1, 0.05, "python"))
    assert (mix["runs"], mix["our seconds"], mix["their seconds"]) == (209, 209, 154 + 3 * 55)


@pytest.mark.parametrize(("against", "cure"), [([], "needs --against"), (["--against", "absent"], "cannot run absent")])
def test_a_comparison_needs_another_python(capsys, against, cure):
    assert main(["bench", "--scale", "0.05", "--tensors", "balloons", "--only", "against", *against]) != 0
    assert cure in capsys.readouterr().err


def test_a_zarr_file_is_filled_by_a_worker():
    (row,) = bench.dask(bench.Bench([], 1, 0.05))
    assert (row["shape"], row["restarted"]) == ("26x50x50", 0) and 0 < row["RMSE"] < 0.05 < row["peak GB"]
