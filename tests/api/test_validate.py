import re

import numpy as np
import pytest
from scipy import ndimage

import tjlc
from tjlc.methods.core.holdback import hold_back


def test_the_estimate_is_within_1_db_of_the_true_error(run, capsys):
    truth = tjlc.load("demo")[:64, :64, :16]
    mask = tjlc.random_mask(truth.shape, 0.5)
    np.save("in.npy", np.where(mask, truth, np.nan))
    assert run("in.npy", "-o", "out.npy", "--validate") == 0
    rmse, psnr = map(float, re.search(r"RMSE (\S+), PSNR (\S+) dB", capsys.readouterr().out).groups())
    result = np.load("out.npy")
    true_psnr = 10 * np.log10(np.ptp(truth[mask]) ** 2 / np.mean((result - truth)[~mask] ** 2))
    assert psnr == pytest.approx(true_psnr, abs=1)
    assert rmse == pytest.approx(np.ptp(truth[mask]) / 10 ** (psnr / 20), rel=2e-3)
    np.testing.assert_array_equal(result[mask], truth[mask])  # the held-back entries too


def test_tuning_solves_with_the_winner(run, truth, mask, capsys):
    assert run("gaps.npy", "-o", "out.npy", "--tune") == 0
    out = capsys.readouterr().out
    tried = {change: float(psnr) for psnr, change in re.findall(r"tune +(\S+) dB +(\S+)", out)}
    best = max(tried, key=tried.get)
    assert len(tried) > 2
    assert f"{best}  <- best" in out
    assert run("gaps.npy", "-o", "again.npy", *{best} - {"unchanged"}) == 0
    np.testing.assert_array_equal(np.load("out.npy"), np.load("again.npy"))


def test_tuning_leaves_given_parameters_alone(run, capsys):
    assert run("gaps.npy", "-o", "out.npy", "--tune", "nu=3", "max_iter=5") == 0
    assert re.findall(r"nu=\S+", capsys.readouterr().out) == ["nu=3"]


@pytest.mark.parametrize("pattern", ["entries", "pixels", "stripes", "blocks"])
def test_hidden_entries_are_observed_few_and_shaped_like_the_gaps(pattern):
    mask = tjlc.random_mask((64, 64, 8), 0.2, pattern=pattern)
    hidden = hold_back(mask)
    assert mask[hidden].all()
    assert 0.03 <= hidden.sum() / mask.sum() <= 0.12
    assert (hidden == hidden[:, :, :1]).all() == (pattern == "pixels")
    assert (hidden == hidden[:1]).all() == (pattern == "stripes")
    inner = ndimage.binary_erosion(hidden, np.ones((3, 3, 1))).sum() / hidden.sum()
    assert (inner > 0.2) == (pattern == "blocks")


def test_one_observed_entry_is_too_little():
    with pytest.raises(tjlc.TjlcError, match="Too little"):
        hold_back(np.array([[True, False], [False, False]]))
