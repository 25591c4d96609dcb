import re
from itertools import islice

import numpy as np
import pytest
from scipy import ndimage

import tjlc
from tjlc.datasets import PATTERNS
from tjlc.methods.diagnostics.gap_shapes import layers
from tjlc.methods.diagnostics.holdback import folds, hold_back


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("side", [20, 44])
def test_one_large_hole_is_imitated_by_patches_of_at_most_a_tenth(side, seed):
    mask = np.ones((64, 64, 3), bool)
    mask[10 : 10 + side, 10 : 10 + side] = False
    hidden = hold_back(mask, seed)
    assert mask[hidden].all()
    assert 0.03 <= hidden.sum() / mask.sum() <= 0.1
    assert ndimage.binary_erosion(hidden, np.ones((3, 3, 1))).sum() / hidden.sum() > 0.3


def test_a_hole_among_lone_gaps_is_imitated_by_both():
    mask = tjlc.random_mask((120, 120), 0.3)
    mask[30:70, 30:70] = False
    labels, _ = ndimage.label(hold_back(mask), np.ones((3, 3)))
    sizes = np.bincount(labels.ravel())[1:]
    assert sizes.max() > 50
    assert np.count_nonzero(sizes == 1) > 200


@pytest.mark.parametrize(("length", "slices"), [(40, 2), (8, 1)])
def test_lost_slices_are_imitated_by_whole_slices(length, slices):
    mask = np.ones((12, length, 10), bool)
    mask[:, 1::4] = mask[0, 0, 0] = False
    hidden = hold_back(mask)
    assert slices <= hidden.any(axis=(0, 2)).sum() <= slices + 1
    assert (hidden == mask)[:, hidden.any(axis=(0, 2))].all()


def test_the_first_and_last_slices_are_never_hidden():
    mask = np.ones((6, 5, 7), bool)
    mask[..., 3] = False
    hidden = sum(folds(mask, layers(mask)))
    assert np.flatnonzero(hidden.any(axis=(0, 1))).tolist() == [1, 2, 4, 5]


@pytest.mark.parametrize("pattern", PATTERNS)
def test_folds_share_no_entry(pattern):
    mask = tjlc.random_mask((40, 40, 30), 0.3, pattern=pattern)
    times_hidden = sum(fold > 0 for fold in islice(folds(mask, layers(mask)), 4))
    assert times_hidden.max() == 1
    assert 0.2 < times_hidden.sum() / mask.sum() <= 0.4


def test_one_observed_entry_is_too_little():
    with pytest.raises(tjlc.TjlcError, match="Too little"):
        hold_back(np.array([[True, False], [False, False]]))


def test_sensors_that_fail_together_are_held_back_together():
    mask, failing = np.ones((600, 8), bool), [1, 2, 5]
    for start in (50, 230, 400):
        mask[start : start + 30, failing] = False
    hidden = hold_back(mask)
    assert hidden.any()
    np.testing.assert_array_equal(hidden, hidden[:, [1]] & np.isin(range(8), failing))
