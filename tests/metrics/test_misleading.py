"""An index never puts the worse estimate first, and says so when its input looks mistaken."""

import numpy as np
import pytest
from scipy import ndimage

from tjlc import TjlcWarning, score
from tjlc.cli import main
from tjlc.metrics import fsim
from tjlc.metrics.core.comparison import Comparison
from tjlc.metrics.psnr import psnr

RNG = np.random.default_rng(0)
TRUTH = ndimage.uniform_filter(RNG.random((24, 24, 6)), 3)
TRUTH = (TRUTH - TRUTH.min()) / np.ptp(TRUTH)
NOISE = RNG.standard_normal(TRUTH.shape)


def per_band(first, rest):
    return NOISE * np.array([first, first, *[rest] * 4])


@pytest.mark.parametrize("blank", [0.0, 0.7])
def test_blank_bands_can_lower_psnr_but_not_raise_it(blank):
    truth = TRUTH.copy()
    truth[..., :2] = blank
    others = psnr(truth[..., 2:], (truth + per_band(0, 0.05))[..., 2:], 1)
    for error in (0, 1e-9, 1e-3):
        assert psnr(truth, truth + per_band(error, 0.05), 1) == pytest.approx(others)
    assert psnr(truth, truth + per_band(0.5, 0.05), 1) < others - 3


def test_saving_an_estimate_as_float32_does_not_change_its_psnr():
    estimate = TRUTH + per_band(0, 0.05)
    assert psnr(TRUTH, estimate.astype(np.float32), 1) == pytest.approx(psnr(TRUTH, estimate, 1))


def test_filling_a_band_exactly_is_better_than_nearly():
    hidden = np.ones(TRUTH.shape, bool)
    exact, nearly = (psnr(TRUTH, TRUTH + per_band(error, 0.05), 1, hidden) for error in (0, 1e-4))
    assert np.isfinite(exact) and exact > nearly


def test_leaving_bands_empty_does_not_win_fsim():
    empty = np.where(np.arange(6) < 2, 0, TRUTH)
    assert (
        fsim.measure(Comparison(TRUTH, empty, 1)).value
        < fsim.measure(Comparison(TRUTH, TRUTH + per_band(0.02, 0), 1)).value
    )


def test_what_the_reference_lacks_is_not_scored():
    known = RNG.random(TRUTH.shape) > 0.1
    estimate, holed = TRUTH + 0.05 * NOISE, np.ma.array(TRUTH, mask=~known)
    with pytest.warns(TjlcWarning, match="lacks"):
        first, second = score(holed, estimate), score(holed.filled(np.nan), np.where(known, estimate, 1e6))
    assert (first.psnr, first.ssim, first.fsim, first.ergas) == (second.psnr, second.ssim, second.fsim, second.ergas)
    errors = [np.mean((0.05 * NOISE[..., k][known[..., k]]) ** 2) for k in range(6)]
    assert first.psnr == pytest.approx(np.mean(-10 * np.log10(errors)))
    assert first.ssim == pytest.approx(score(TRUTH, estimate).ssim, abs=0.02)


@pytest.mark.parametrize(("dtype", "top", "peak"), [("u1", 200, 255), ("u2", 2047, 4095), ("u2", 40000, 65535)])
def test_an_integer_reference_has_the_peak_of_its_depth(dtype, top, peak):
    truth = np.rint(top * TRUTH).astype(dtype)
    assert score(truth, truth + 2.0).psnr == pytest.approx(20 * np.log10(peak / 2))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("truth", "estimate", "told"),
    [
        (TRUTH, 255 * TRUTH + NOISE, "another scale"),
        (TRUTH, 2 * TRUTH - 1, "another scale"),
        (TRUTH, TRUTH / 16, "another scale"),
        (TRUTH / 1000, TRUTH / 1000 + NOISE / 1e5, "take 1 as the peak"),
        (TRUTH, TRUTH.swapaxes(0, 1), "axes 0 and 1 swapped"),
        (TRUTH.T, TRUTH.T + NOISE.T / 50, "come first"),
        (np.stack([TRUTH[..., :3]] * 40), np.stack([TRUTH[..., :3]] * 40) + 0.01, "come first"),
        (np.stack([TRUTH.T[:3]] * 20), np.stack([TRUTH.T[:3]] * 20) + 0.01, "come first"),
    ],
)
def test_a_likely_mistake_is_named(truth, estimate, told):
    with pytest.warns(TjlcWarning) as caught:
        score(truth, estimate)
    assert told in " ".join(str(warning.message) for warning in caught)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("estimate", [TRUTH * (NOISE > 1.3), TRUTH + NOISE, ndimage.gaussian_filter(TRUTH, 2)])
def test_a_merely_poor_estimate_gets_no_warning(estimate):
    assert score(TRUTH, estimate).notes == ()


def test_the_commands_advice_names_its_own_flags(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.save("truth.npy", TRUTH / 1000)
    np.savez("pair.npz", a=TRUTH / 1000, b=TRUTH)
    assert main(["score", "truth.npy", "pair.npz"]) == 2 and "--estimate-key" in capsys.readouterr().err
    assert main(["score", "truth.npy", "pair.npz", "--estimate-key=a"]) == 0
    assert "--data-range=0.001" in capsys.readouterr().err
