"""The paper's contribution as plain functions: the joint rank, the LC norm and its proximal map."""

from typing import Any, Literal

import numpy as np
import scipy.fft

from tjlc.base.arrays import observed_entries
from tjlc.base.errors import TjlcError
from tjlc.methods.core.parameters import Positive, convert
from tjlc.methods.core.shapes import mode_pairs
from tjlc.methods.kernel import exact
from tjlc.methods.kernel.penalties import LogComposite
from tjlc.methods.kernel.pool import Pool

WeightRule = Literal["relative", "absolute"]
WeightOrder = Literal["reversed", "literal"]


def _whole(tensor: Any, pair: tuple[int, int] = (0, 1)) -> np.ndarray:
    values, known = observed_entries(tensor)
    if not known.all():
        raise TjlcError("the tensor has missing entries. Complete it first.")
    if tuple(pair) not in mode_pairs(known.ndim, diagonal=True):
        raise TjlcError(f"pair must be two axes (p, q) with 0 <= p <= q < {known.ndim}, not {pair!r}.")
    return values.reshape(known.shape)


def _penalty(rho: float, nu: float, theta: float, c: float, weights: str, order: str) -> LogComposite:
    numbers = {"rho": rho, "nu": nu, "theta": theta, "c": c}
    rho, nu, theta, c = (convert(name, value, Positive) for name, value in numbers.items())
    return LogComposite(
        rho, nu, theta, c, convert("weights", weights, WeightRule), convert("order", order, WeightOrder)
    )


def _singular_values(tensor: np.ndarray, p: int, q: int) -> np.ndarray:
    return np.linalg.svd(scipy.fft.fft(exact.unfold(tensor, p, q), axis=0), compute_uv=False)


def joint_rank(tensor: Any, rtol: float = 1e-10) -> tuple[int, ...]:
    """Return the tubal ranks of the unfoldings 11, 12, …, 1N, 22, …, NN.

    Args:
        tensor: A tensor with no missing entry.
        rtol: A singular value counts if it exceeds this share of the largest of its unfolding.

    Examples:
        >>> tjlc.joint_rank(np.ones((4, 5, 6)))
        (1, 1, 1, 1, 1, 1)
    """
    array = _whole(tensor)
    spectra = (_singular_values(array, p, q) for p, q in mode_pairs(array.ndim, diagonal=True))
    return tuple(int((sigma > rtol * sigma.max()).sum(axis=1).max()) for sigma in spectra)


def lc_norm(
    tensor: Any,
    pair: tuple[int, int] = (0, 1),
    *,
    nu: float = 1.0,
    theta: float = 500.0,
    c: float = 0.8,
    weights: WeightRule = "relative",
    order: WeightOrder = "reversed",
) -> float:
    """Return the logarithmic composite (LC) norm of one unfolding.

    It is the mean over the Fourier slices of Σ_j ω_j·log(1 + g(σ_j)). Here g(σ) = νσ − σ²/(2ϑ) up to σ = νϑ, and is
    constant beyond. The weights are ω = 1/(c + exp(−w)).

    Args:
        tensor: A tensor with no missing entry.
        pair: The axes p ≤ q of the unfolding, counted from 0.
        nu: The slope ν of g at 0.
        theta: The ϑ of g.
        c: The constant in the weights.
        weights: "relative" takes w_j = R·σ_j/σ_1, where R is the number of singular values. "absolute" takes w_j = σ_j.
        order: "reversed" takes ω_j from w_{R−j+1}, and "literal" takes it from w_j.

    Examples:
        >>> round(tjlc.lc_norm(np.eye(3)), 2)
        2.45
    """
    penalty = _penalty(1.0, nu, theta, c, weights, order)
    sigma = _singular_values(_whole(tensor, pair), *pair)
    return float(np.sum(penalty.omega(sigma) * penalty.cost(sigma)) / len(sigma))


def lc_prox(
    tensor: Any,
    rho: float,
    pair: tuple[int, int] = (0, 1),
    *,
    nu: float = 1.0,
    theta: float = 500.0,
    c: float = 0.8,
    weights: WeightRule = "relative",
    order: WeightOrder = "reversed",
) -> np.ndarray:
    """Apply the proximal map of `lc_norm`/ρ, with the weights ω taken from `tensor`.

    Each singular value y of each Fourier slice becomes the global minimiser over l ≥ 0 of
    (ρ/2)·(l − y)² + ω·log(1 + g(l)).

    Args:
        tensor: A tensor with no missing entry.
        rho: The penalty ρ. A smaller value shrinks more.
        pair: The axes p ≤ q of the unfolding, counted from 0.
        nu: The slope ν of g at 0.
        theta: The ϑ of g.
        c: The constant in the weights.
        weights: "relative" takes w_j = R·σ_j/σ_1, where R is the number of singular values. "absolute" takes w_j = σ_j.
        order: "reversed" takes ω_j from w_{R−j+1}, and "literal" takes it from w_j.

    Examples:
        >>> tjlc.lc_prox(np.diag([10.0, 0.5]), rho=1).round(1)
        array([[9.9, 0. ],
               [0. , 0. ]])
    """
    array = _whole(tensor, pair)
    out = np.empty_like(array)
    with Pool(1) as pool:
        exact.shrink_unfolding(array, *pair, _penalty(rho, nu, theta, c, weights, order), out, pool)
    return out
