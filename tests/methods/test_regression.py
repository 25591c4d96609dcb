"""Each built-in method against its stored outputs. `regression/README.md` says what they are and how to renew them."""

import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import tjlc
from tjlc.methods import METHODS
from tjlc.methods.core import solver

STORED = Path(__file__).with_name("regression")
SHRINKING = ["tjlc", "halrtc", "tnn", "lrtctv", "pstnn", "ftnn", "wstnn", "bemcp", "tctv", "lrtc"]
# These fit their later stages in float32 whatever the precision, and choose among fits by their errors.
PARTLY_SINGLE = ["auto", "kriging", "tjlc_plus"]
# The stored outputs have fixed schedules, so that they show a change in a solver and not one in its defaults.
FIXED_SCHEDULES = {
    "halrtc": {"beta": 1e-4, "rho": 1.1},
    "tnn": {"beta": 1e-2, "rho": 1.1},
    "tnn_dct": {"beta": 1e-2, "rho": 1.1},
    "lrtctv": {"beta": 1e-3, "rho": 1.05, "max_iter": 301, "tol": 1e-6},
    "ftnn": {"beta": 1.0, "rho": 1.0, "max_iter": 100, "tol": 1e-2},
    "wstnn": {"tau": 100.0, "rho": 1.1},
    "tctv": {"beta": 1e-4, "rho": 1.1},
}
# With its usual first penalty, each of these would not have moved after 60 iterations on so small a tensor.
SMALL_SETTINGS = {"tjlc": {"tau": 20}, "tjlc_plus": {"tau": 20}, "halrtc": {"beta": 0.01}, "tctv": {"beta": 0.01}}
# With a larger mu, the estimate of KBR would depend on rounding errors.
SMALL_SETTINGS |= {"lrtctv": {"beta": 0.05}, "bemcp": {"tau": 20}, "lrtc_tnn": {"beta": 0.05}, "kbr": {"mu": 1e-4}}
SMALL_SETTINGS |= {"lrtc": {"tau": 20}}

pytestmark = pytest.mark.filterwarnings("ignore::tjlc.TjlcWarning")


def small(method, precision):
    truth = tjlc.load("demo")[20:34, 20:33, :30:5]
    settings = FIXED_SCHEDULES.get(method, {}) | SMALL_SETTINGS.get(method, {}) | {"max_iter": 60, "tol": 0}
    return tjlc.complete(truth, tjlc.random_mask(truth.shape, 0.5), method, precision=precision, **settings).tensor


def large(method, **options):
    truth = tjlc.load("demo")[:72, :64, :24]
    options |= FIXED_SCHEDULES.get(method, {})
    result = tjlc.complete(truth, tjlc.random_mask(truth.shape, 0.95), method, kind="other", threads=1, **options)
    return tjlc.score(truth, result.tensor).psnr


@pytest.mark.parametrize(
    "method",
    [
        pytest.param(path.stem, marks=[pytest.mark.slow] * (path.stem not in SHRINKING))
        for path in sorted(STORED.glob("*.npz"))
    ],
)
@pytest.mark.parametrize(("precision", "tiny"), [("double", 10**6), ("double", 0), ("single", 10**6), ("single", 0)])
def test_a_small_solve_gives_the_stored_estimate_in_numpy_and_compiled(method, precision, tiny, monkeypatch):
    monkeypatch.setattr(solver, "TINY", tiny)
    stored = np.load(STORED / f"{method}.npz")
    assert stored["revision"] == METHODS[method].revision
    bound = 1e-7 if precision == "double" and method not in PARTLY_SINGLE else 5e-3
    differences = np.abs(small(method, precision) - stored["small"])
    if method in PARTLY_SINGLE:  # Rounding can change a block's neighbours, which moves its few entries further.
        assert np.quantile(differences, 0.9) < bound and differences.max() < 10 * bound
    else:
        assert differences.max() <= bound


@pytest.mark.slow
@pytest.mark.parametrize("method", SHRINKING)
@pytest.mark.parametrize("approximate", [True, False])
def test_a_solve_that_is_large_enough_to_track_gives_the_stored_psnr(method, approximate):
    stored = np.load(STORED / f"{method}.npz")
    assert large(method, approximate=approximate) == pytest.approx(float(stored["psnr"]), abs=0.05)


if __name__ == "__main__":
    warnings.simplefilter("ignore", tjlc.TjlcWarning)
    for name in sys.argv[1:]:
        arrays = {"revision": METHODS[name].revision, "small": small(name, "double")}
        if name in SHRINKING:
            arrays["psnr"] = large(name, precision="double")
        np.savez_compressed(STORED / name, **arrays)
