"""What `tjlc complete` can do for an array, `tjlc.complete` can."""

import re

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
