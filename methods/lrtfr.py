"""LRTFR: Luo, Zhao, Li, Ng and Meng, "Low-rank tensor function representation for multi-dimensional data recovery"."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from tjlc.methods.core.draws import Draws
from tjlc.methods.core.neural import Loss, Neural, Tensor, Weights
from tjlc.methods.core.parameters import Count, Interval, NonNegative, Positive, check_count
from tjlc.methods.core.problem import Problem
from tjlc.methods.core.shapes import Shape, is_colour_picture


@dataclass(frozen=True, kw_only=True)
class LRTFR(Neural):
    """Fit a Tucker product Z = C ×₁ U_1 ×₂ U_2 ×₃ U_3 in which each factor is a small network of the row's index.

    Row i of U_n is W_3·sin(ω·(W_2·sin(ω·(W_1·i + b_1)) + b_2)) + b_3, for i from 1. Adam minimises the norm of Z minus
    the data over the observed entries, which is not squared. It needs PyTorch, from the extra `neural`.
    `omega`, `lr` and `relative_decay` have one set of defaults for a colour picture, and one for other data.

    Reference: Luo, Zhao, Li, Ng and Meng, IEEE TPAMI, 2023.

    Args:
        down: For each of the three modes, its side divided by its rank.
        omega: The frequency ω of the sines. A lower one gives smoother factors.
        width: The width of the hidden layers. By default it is the second side, but at least 16.
        lr: Adam's learning rate.
        relative_decay: Adam's weight decay divided by the cube root of the number of entries. Unlike the decay itself,
            a good value carries over to a tensor of another size.
        decay: The weight decay itself, as the authors give it. If it is set, `relative_decay` is not used.
        device: The PyTorch device, such as "cpu" or "cuda". Only the CPU has been tried.
        max_iter: The number of iterations.
        tol: The relative change of an iteration below which the solve stops. 0 runs exactly `max_iter` iterations.

    Examples:
        >>> x = tjlc.load("demo")[:16, :16, :6]
        >>> result = tjlc.complete(x, tjlc.random_mask(x.shape, 0.5), "lrtfr", lr=0.003, max_iter=300)
        >>> bool(np.abs(result.tensor - x).mean() < 0.05)
        True
    """

    name: ClassVar[str] = "lrtfr"
    label: ClassVar[str] = "LRTFR"
    search_space: ClassVar = {
        "relative_decay": Interval(0.003, 0.03, log=True),
        "omega": Interval(1.0, 4.0, log=True),
        "lr": Interval(5e-5, 5e-4, log=True),
    }

    down: tuple[Count, ...] = (2, 2, 1)
    omega: Positive | None = None
    width: Count | None = None
    relative_decay: NonNegative | None = None
    decay: NonNegative | None = None
    max_iter: Count = 2000

    def start(self, problem: Problem, draws: Draws) -> dict[str, np.ndarray]:
        assert self.width
        ranks = tuple(max(side // down, 1) for side, down in zip(problem.shape, self.down, strict=True))
        width, usual = self.width, 1 / math.sqrt(self.width)
        weights = {"core": draws.centred("core", ranks, 1 / math.sqrt(ranks[0]))}
        for n, rank in enumerate(ranks, 1):
            layers = [((width, 1), 1.0, 1.0), ((width, width), 1 / width, usual), ((rank, width), usual, usual)]
            for layer, (shape, matrix_bound, bias_bound) in enumerate(layers, 1):
                weights[f"W{n}_{layer}"] = draws.centred(f"W{n}_{layer}", shape, matrix_bound)
                weights[f"b{n}_{layer}"] = draws.centred(f"b{n}_{layer}", shape[:1], bias_bound)
        return weights

    def model(self, weights: Weights, problem: Problem) -> Tensor:
        core = weights["core"]

        def factor(n: int) -> Tensor:
            rows = core.new_ones(problem.shape[n - 1], 1).cumsum(0)  # These are the indices 1, 2, 3 and so on.
            for layer in (1, 2):
                rows = (self.omega * weights[f"b{n}_{layer}"].addmm(rows, weights[f"W{n}_{layer}"].T)).sin()
            return weights[f"b{n}_3"].addmm(rows, weights[f"W{n}_3"].T)

        # Each product replaces the last axis by a new first one, so that no array has to be transposed in memory.
        z = core
        for n in (3, 2, 1):
            z = factor(n) @ z.reshape(-1, core.shape[n - 1]).T
        return z.reshape(problem.shape)

    def objective(self, problem: Problem) -> tuple[Loss, float]:
        assert self.relative_decay is not None
        decay = self.relative_decay * math.cbrt(problem.mask.size) if self.decay is None else self.decay
        return lambda misfit, weights: misfit.norm(), decay

    def defaults(self, shape: Shape) -> dict[str, Any]:
        if is_colour_picture(shape):
            return {"width": max(shape[1], 16), "omega": 1.21, "lr": 2.21e-4, "relative_decay": 0.0128}
        return {"width": max(shape[1], 16), "omega": 2.0, "lr": 1e-4, "relative_decay": 0.007}

    def check(self, shape: Shape) -> None:
        check_count("down", self.down, 3, "of the three modes that LRTFR sees")

    def candidates(self, shape: Shape) -> list[dict[str, Any]]:
        return self.scaled(relative_decay=(0.5, 2)) if self.decay is None else self.scaled(decay=(0.5, 2))
