"""TJLC: H. Zhang, "Low-rank tensor completion via tensor joint rank with logarithmic composite norm"."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from tjlc.methods.core.consensus import Consensus, schedule
from tjlc.methods.core.joint import WeightOrder, WeightRule
from tjlc.methods.core.loop import Step
from tjlc.methods.core.method import Method
from tjlc.methods.core.parameters import Growth, Interval, Positive, Weights, check_weights
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import Shape, channel_mode, kind_of, mode_pairs
from tjlc.methods.kernel import Kernel
from tjlc.methods.kernel.penalties import LogComposite

# By whether the term is a mode unfolding, and whether it involves the bands.
_MSI_WEIGHTS = {(True, True): 0.001, (True, False): 0.1, (False, True): 1.0, (False, False): 0.001}


def usual_weights(shape: Shape) -> dict[tuple[int, int], float]:
    """Return the paper's weight of each unfolding (p, q), for the kind of data that the shape suggests."""
    pairs, channels, kind = mode_pairs(len(shape), diagonal=True), channel_mode(shape), kind_of(shape)
    if kind == "video":
        return {(p, q): 0.1 if p == q != channels else 1 for p, q in pairs}
    return {(p, q): _MSI_WEIGHTS[p == q, channels in (p, q)] if kind == "msi" else 1 for p, q in pairs}


def weights_to_try(shape: Shape) -> list[list[float]]:
    """Return three choices of `alpha`: equal weights, lighter mode terms, and a scene's with the last axis as bands."""
    pairs, last = mode_pairs(len(shape), diagonal=True), len(shape) - 1
    lighter_modes = [0.1 if p == q else 1 for p, q in pairs]
    return [[1] * len(pairs), lighter_modes, [_MSI_WEIGHTS[p == q, last in (p, q)] for p, q in pairs]]


@dataclass(frozen=True, kw_only=True)
class TJLC(Method):
    """Minimise Σ_{p≤q} α_pq·LC(X_(pq)) with X equal to the data on the mask, by ADMM with the penalty ηᵏ/τ.

    A parameter that is left at None gets the paper's value for the kind of data that the shape suggests.

    Args:
        alpha: One weight for each pair of modes p ≤ q, in the order 11, 12, …, 1N, 22, …, NN. 0 drops a term.
        tau: The inverse of the first ADMM penalty. A larger value starts from a lower rank.
        eta: The factor by which the ADMM penalty grows in each iteration.
        nu: The slope ν at 0 of g(σ) = νσ − σ²/(2ϑ), in the LC norm Σ ω_j·log(1 + g(σ_j)). A larger value penalises
            small singular values more, and so favours a lower rank.
        theta: The ϑ of g, which is constant from σ = νϑ on. Singular values above that are not shrunk.
        c: The constant in the weights ω_j = 1/(c + exp(−w_j)), which so lie between 1/(c + 1) and 1/c.
        weights: Whether w is a singular value itself ("absolute"), or that times R/σ_1 ("relative"), where R is the
            number of singular values.
        order: "reversed" takes ω_j from the j-th smallest singular value, and "literal" from the j-th largest.
        max_iter: The iteration limit.
        tol: The relative change of an iteration below which the solve stops. 0 runs exactly `max_iter` iterations.

    Examples:
        >>> x = tjlc.load("demo")[:16, :16, :6]
        >>> result = tjlc.complete(x, tjlc.random_mask(x.shape, 0.5), "tjlc", nu=2.5)
        >>> bool(np.abs(result.tensor - x).mean() < 0.05)
        True
    """

    name: ClassVar[str] = "tjlc"
    label: ClassVar[str] = "TJLC"
    revision: ClassVar[int] = 2
    search_space: ClassVar = {
        "nu": Interval(0.03, 10.0, log=True),
        "alpha": weights_to_try,
        "theta": Interval(100.0, 5000.0, log=True, power=0.5),
        "weights": ("relative", "absolute"),
    }
    # On its other tensors, the paper's parameters are the defaults.
    printed: ClassVar = {
        "clay": {"alpha": [0.01, 0.001, 1, 0.1, 1, 0.001], "nu": 2.5},
        "balloons": {"alpha": [0.1, 0.001, 1, 0.1, 1, 0.01], "nu": 2.5},
        "cd": {"alpha": [0.1, 0.01, 1, 0.1, 1, 0.01], "nu": 0.5},
        **{name: {} for name in ("chart_and_stuffed_toy", "mri")},
        **{name: {} for name in ("akiyo", "hall", "foreman", "news", "highway", "container")},
    }

    alpha: Weights | None = None
    tau: Positive | None = None
    eta: Growth = 1.1
    nu: Positive | None = None
    theta: Positive | None = None
    c: Positive = 0.8
    weights: WeightRule | None = None
    order: WeightOrder = "reversed"

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        assert self.alpha and self.tau and self.nu and self.theta and self.weights
        admm = Consensus.of_unfoldings(problem, kernel, mode_pairs(len(problem.shape), diagonal=True), self.alpha)
        for rho, growth in schedule(1 / self.tau, self.eta, cap=1e300):
            yield admm.step(LogComposite(rho, self.nu, self.theta, self.c, self.weights, self.order), growth)

    def defaults(self, shape: Shape) -> dict[str, Any]:
        alpha = list(usual_weights(shape).values())
        if kind_of(shape) == "video":
            return {"alpha": alpha, "tau": 1e5, "nu": 0.1, "theta": 1000, "weights": "absolute"}
        return {"alpha": alpha, "tau": 1e4, "nu": 1, "theta": 500, "weights": "relative"}

    def check(self, shape: Shape) -> None:
        check_weights(self.alpha or (), len(mode_pairs(len(shape), diagonal=True)), "pair of modes p <= q")

    def candidates(self, shape: Shape) -> list[dict[str, Any]]:
        even = [1.0] * len(self.alpha or ())
        changes = self.scaled(nu=(0.1, 0.4, 2.5))
        if tuple(even) != self.alpha:
            changes.append({"alpha": even})
        return changes
