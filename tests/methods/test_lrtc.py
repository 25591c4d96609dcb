"""The general model, against a plain form of its algorithm and against the built-in methods that it contains."""

import pickle
from itertools import combinations, combinations_with_replacement

import numpy as np
import pytest
import scipy.fft
import scipy.linalg

import tjlc
from tjlc.methods import resolve
from tjlc.methods.core import solver

pytestmark = pytest.mark.filterwarnings("ignore::tjlc.TjlcWarning")

SHAPES = [(9, 8), (9, 8, 5), (6, 5, 3, 4), (4, 3, 2, 3, 3)]
MATRICES = {
    "dft": lambda x: scipy.linalg.dft(x.shape[2], scale="sqrtn"),
    "dct": lambda x: scipy.fft.dct(np.eye(x.shape[2]), axis=0, norm="ortho"),
    "pca": lambda x: np.linalg.eigh(np.einsum("ijk,ijl->kl", x, x))[1].T,
}


def plain_lrtc(observed, mask, unfoldings, transform, prox, tau, eta, iterations):
    """The algorithm with explicit multipliers and matrices, equal weights and one SVD for each slice."""
    modes = range(observed.ndim)
    pairs = {
        "modes": [(n, n) for n in modes],
        "tubal": [(0, 1)],
        "pairs": list(combinations(modes, 2)),
        "joint": list(combinations_with_replacement(modes, 2)),
    }[unfoldings]

    def shrunk(tensor, p, q, rho):
        moved = np.moveaxis(tensor, p, 0) if p == q else np.moveaxis(tensor, (p, q), (0, 1))
        unfolded = moved.reshape((len(moved), -1, 1) if p == q else (*moved.shape[:2], -1), order="F")
        matrix = MATRICES[transform](unfolded) * np.sqrt(unfolded.shape[2])
        u, sigma, vh = np.linalg.svd(np.einsum("kl,ijl->kij", matrix, unfolded), full_matrices=False)
        back = np.einsum("lk,kij->ijl", np.linalg.inv(matrix), (u * prox(sigma, rho)[:, None]) @ vh).real
        back = back.reshape(moved.shape, order="F")
        return np.moveaxis(back, 0, p) if p == q else np.moveaxis(back, (0, 1), (p, q))

    x, multipliers = observed * mask, np.zeros((len(pairs), *mask.shape))
    for k in range(iterations):
        rho = eta**k / tau
        z = np.array([shrunk(x + m / rho, p, q, rho) for m, (p, q) in zip(multipliers, pairs, strict=True)])
        x = np.where(mask, observed, np.mean(z - multipliers / rho, axis=0))
        multipliers += rho * (x - z)
    return x, len(pairs)


def capped_prox(y, rho):
    """The better of the minimisers on either side of γ = 2."""
    low, high = np.clip(y - 1 / rho, 0, 2), np.maximum(y, 2)
    return np.where(rho / 2 * (low - y) ** 2 + low <= rho / 2 * (high - y) ** 2 + 2, low, high)


def solved(truth, method="lrtc", **options):
    options = {"precision": "double", "normalize": False, "max_iter": 30, "tol": 0, "kind": "other"} | options
    return tjlc.complete(truth, tjlc.random_mask(truth.shape, 0.4), method, **options).tensor


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("unfoldings", ["modes", "tubal", "pairs", "joint"])
@pytest.mark.parametrize("transform", MATRICES)
def test_it_is_the_plain_algorithm(shape, unfoldings, transform, smooth):
    truth = smooth(shape, 0.05)
    expected, terms = plain_lrtc(truth, tjlc.random_mask(shape, 0.4), unfoldings, transform, capped_prox, 3, 1.2, 12)
    options = {"penalty": "capped", "gamma": 2, "unfoldings": unfoldings, "alpha": [1] * terms, "tau": 3, "eta": 1.2}
    np.testing.assert_allclose(solved(truth, transform=transform, max_iter=12, **options), expected, atol=1e-6)
    np.testing.assert_allclose(
        solved(truth, transform=MATRICES[transform], max_iter=12, **options), expected, atol=1e-6
    )


@pytest.mark.slow
@pytest.mark.parametrize("transform", [*MATRICES, MATRICES["dft"]])
@pytest.mark.parametrize("shape", [(19, 17, 8), (18, 20, 3, 5), (5, 6, 300)])
def test_the_compiled_kernel_gives_the_same(transform, shape, smooth, monkeypatch):
    monkeypatch.setattr(solver, "TINY", 0)
    options = {"transform": transform, "gamma": 50, "tau": 10, "max_iter": 6}
    truth = smooth(shape, 0.05)
    np.testing.assert_allclose(solved(truth, precision="single", **options), solved(truth, **options), atol=5e-3)


@pytest.mark.parametrize("penalty", ["nuclear", lambda sigma: sigma])
@pytest.mark.parametrize(
    ("ours", "method", "theirs"),
    [
        ({"unfoldings": "tubal", "transform": "dft", "tau": 20}, "tnn", {"beta": 1 / 20}),
        ({"unfoldings": "tubal", "transform": "dct", "tau": 60}, "tnn_dct", {"beta": 1 / 20}),
        ({"unfoldings": "modes", "tau": 5}, "halrtc", {"beta": 1 / 15}),
        (
            {"unfoldings": "pairs", "transform": "dft", "tau": 20, "alpha": [1, 2, 3]},
            "wstnn",
            {"tau": 20, "alpha": [1, 2, 3]},
        ),
    ],
)
def test_with_the_nuclear_norm_it_is_a_built_in_method(penalty, ours, method, theirs, smooth):
    truth = smooth((12, 10, 9), 0.05)
    expected = solved(truth, method, rho=1.1, **theirs)
    np.testing.assert_allclose(solved(truth, penalty=penalty, eta=1.1, **ours), expected, atol=1e-9)


def test_with_the_lc_norm_and_constant_weights_it_is_tjlc(smooth):
    def lc(sigma, nu=1.0, theta=50.0):
        capped = np.minimum(sigma, nu * theta)
        return np.log1p(nu * capped - capped**2 / (2 * theta))

    truth, shared = smooth((12, 10, 9), 0.05), {"nu": 2, "theta": 4, "eta": 1.1, "alpha": [1, 2, 3, 4, 5, 6]}
    expected = solved(truth, "tjlc", c=1e9, tau=2e10, **shared)  # Every weight ω is then 1/c.
    np.testing.assert_allclose(solved(truth, penalty=lc, transform="dft", tau=20, **shared), expected, atol=1e-4)


def test_a_penalty_brings_its_own_parameters(tmp_path, smooth):
    (tmp_path / "mine.py").write_text(
        "def flat(sigma, knee=7.0, *, slope=1):\n    return slope * sigma.clip(0, knee)\n"
    )
    method = resolve("lrtc", (9, 8, 5), penalty=f"{tmp_path}/mine.py:flat", knee=2)
    assert {"knee": 2, "slope": 1}.items() <= method.parameters().items() and "gamma" not in method.parameters()
    truth = smooth((9, 8, 5), 0.05)
    expected = solved(truth, penalty="capped", gamma=2, tau=5)
    for given in (method, pickle.loads(pickle.dumps(method))):
        np.testing.assert_array_equal(solved(truth, given, tau=5), expected)
    assert resolve(method, (9, 8, 5), penalty="schatten").parameters().keys() & {"p", "knee"} == {"p"}


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"penalty": "lapace"}, "Did you mean 'laplace'"),
        ({"penalty": 3}, "there is no penalty 3"),
        ({"penalty": "nuclear", "gamma": 2}, "has no parameter 'gamma'"),
        ({"gamma": 0}, "log's gamma must be a number above 0"),
        ({"penalty": "schatten", "p": 1.5}, "above 0 and at most 1"),
        ({"penalty": lambda sigma, tau=1: sigma}, "argument tau has the name of a parameter"),
        ({"penalty": lambda sigma, gamma: sigma}, "gamma has no value"),
        ({"penalty": lambda: 1}, "must take the singular values first"),
        ({"penalty": lambda sigma: -sigma}, "decreases"),
        ({"penalty": "absent.py:f"}, "there is no file absent.py"),
        ({"transform": "fft"}, "there is no transform 'fft'"),
        ({"transform": lambda x: scipy.linalg.dft(x.shape[2])}, "not orthogonal"),
        ({"transform": lambda x: np.full((x.shape[2],) * 2, np.nan)}, "not orthogonal"),
        ({"transform": scipy.fft.dct}, "must return a matrix of 5×5"),
        ({"unfoldings": "pairs", "alpha": [1] * 6}, "needs 3"),
    ],
)
def test_bad_parameters_are_explained(parameters, message, smooth):
    with pytest.raises(tjlc.TjlcError, match=message):
        solved(smooth((9, 8, 5)), **parameters)
