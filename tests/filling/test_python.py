"""What `tjlc complete` can do for an array, `tjlc.complete` can."""

import re
import sys
from pathlib import Path

import numpy as np
from numpy.testing import assert_array_equal

import tjlc


def test_markers_validation_and_tuning_are_those_of_the_command(run, truth, mask, capsys):
    marked = np.where(mask, truth, -9999)
    np.save("in.npy", marked)
    assert run("in.npy", "-o", "out.npy", "--missing-value=-9999", "--tune", "--method", "tnn") == 0
    result = tjlc.complete(marked, method="tnn", missing_value=-9999, tune=True)
    assert_array_equal(result.tensor, np.load("out.npy"))
    assert len(result.trials) == 3 and result.validation.method == result.method
    assert re.search(r"RMSE (\S+),", capsys.readouterr().out)[1] == f"{result.validation.rmse:.4g}"
    assert tjlc.complete(truth, mask, "tnn").validation is None


def test_a_mask_of_frames_serves_every_colour(truth, mask):
    video = np.stack([truth, truth / 2, truth / 3], axis=2)
    whole = np.stack([mask] * 3, axis=2)
    assert_array_equal(tjlc.complete(video, mask, "tnn").tensor, tjlc.complete(video, whole, "tnn").tensor)


def test_the_command_takes_a_function_too(run, truth, mask, capsys, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("by_index.py").write_text("def fill(observed, mask, k=0):\n    return observed + ~mask * [0.0, 1.0][k]\n")
    assert run("gaps.npy", "-o", "out.npy", "--method", "by_index.py:fill", "k=1") == 0
    assert_array_equal(np.load("out.npy"), np.where(mask, truth, truth[mask].max()))
    assert run("gaps.npy", "-o", "last.npy", "--method", "by_index.py:fill", "k=-1") == 0
    assert run("gaps.npy", "-o", "other.npy", "--method", "by_index.py:fill", "k=2") == 2
    assert 'by_index.py", line 2' in capsys.readouterr().err
