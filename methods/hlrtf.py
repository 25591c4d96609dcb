"""HLRTF: Luo, Zhao, Meng and Jiang, "Hierarchical low-rank tensor factorization for inverse problems", CVPR 2022."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from tjlc.methods.core.draws import Draws
from tjlc.methods.core.neural import Loss, Neural, Tensor, Weights
from tjlc.methods.core.parameters import Count, Interval, NonNegative, Positive
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import Shape, merged

_LEAKY_RELU_SLOPE = 0.01
_LEAST_SLICES = 30


@dataclass(frozen=True, kw_only=True)
class HLRTF(Neural):
    """Fit low-rank latent slices A[k]·B[k], which a small network turns into the tubes of the tensor Z.

    A pixel's latent vector p gives the tube H_2·φ(H_1·p), where φ(x) = max(x, 0.01·x). Adam minimises the squared error
    over the observed entries, divided by the number of all entries, plus γ times the total variation of A along the
    rows, of B along the columns and of H_2 along the tube. It needs PyTorch, from the extra `neural`.

    Reference: Luo, Zhao, Meng and Jiang, CVPR 2022.

    Args:
        shrink: The second side divided by the rank of a latent slice.
        expand: The number of latent slices for each slice of the tensor. By default it is the least that gives 30.
        smoothing: γ times the number of entries. Unlike γ, a good value carries over to a tensor of another size.
        gamma: The weight γ itself, as the paper gives it. If it is set, `smoothing` is not used.
        lr: Adam's learning rate.
        decay: Adam's weight decay.
        device: The PyTorch device, such as "cpu" or "cuda". Only the CPU has been tried.
        max_iter: The number of iterations.
        tol: The relative change of an iteration below which the solve stops. 0 runs exactly `max_iter` iterations.

    Examples:
        >>> x = tjlc.load("demo")[:16, :16, :6]
        >>> result = tjlc.complete(x, tjlc.random_mask(x.shape, 0.5), "hlrtf", max_iter=300)
        >>> bool(np.abs(result.tensor - x).mean() < 0.05)
        True
    """

    name: ClassVar[str] = "hlrtf"
    label: ClassVar[str] = "HLRTF"
    layout: ClassVar = (0, 2, 1)
    search_space: ClassVar = {
        "smoothing": Interval(0.001, 0.5, log=True),
        "shrink": Interval(2, 10, log=True),
        "lr": Interval(2e-3, 2e-2, log=True),
    }

    shrink: Count = 5
    expand: Count | None = None
    smoothing: NonNegative = 0.02
    gamma: NonNegative | None = None
    lr: Positive = 6e-3
    decay: NonNegative = 1e-7
    max_iter: Count = 2000

    def start(self, problem: Problem, draws: Draws) -> dict[str, np.ndarray]:
        assert self.expand
        rows, columns, length = problem.shape
        depth, rank = self.expand * length, max(columns // self.shrink, 1)
        shapes = {"A": (depth, rows, rank), "B": (depth, rank, columns), "H1": (depth, depth), "H2": (length, depth)}
        return {name: draws.centred(name, shape, 1 / math.sqrt(depth)) for name, shape in shapes.items()}

    def model(self, weights: Weights, problem: Problem) -> Tensor:
        leaky_relu_ = self.torch().nn.functional.leaky_relu_
        # The network takes one row of pixels at a time, which fits in the processor's cache.
        latent = weights["A"].bmm(weights["B"]).transpose(0, 1)
        first, second = (weights[name].expand(problem.shape[0], -1, -1) for name in ("H1", "H2"))
        return second.bmm(leaky_relu_(first.bmm(latent), _LEAKY_RELU_SLOPE))

    def objective(self, problem: Problem) -> tuple[Loss, float]:
        entries = problem.mask.size
        gamma = self.smoothing / entries if self.gamma is None else self.gamma

        def loss(misfit: Tensor, weights: Weights) -> Tensor:
            variation = sum(weights[name].diff(dim=axis).abs().sum() for name, axis in (("A", 1), ("B", 2), ("H2", 0)))
            return misfit.square().sum() / entries + gamma * variation

        return loss, self.decay

    def defaults(self, shape: Shape) -> dict[str, Any]:
        return {"expand": math.ceil(_LEAST_SLICES / merged(shape)[2])}

    def candidates(self, shape: Shape) -> list[dict[str, Any]]:
        return self.scaled(smoothing=(0.3, 3)) if self.gamma is None else self.scaled(gamma=(0.3, 3))
