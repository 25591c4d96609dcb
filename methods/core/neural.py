"""What the neural methods share: loading PyTorch only when they run, and fitting a model with Adam."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from tjlc.base.errors import TjlcError
from tjlc.base.extras import require
from tjlc.methods.core.draws import Draws
from tjlc.methods.core.loop import Step
from tjlc.methods.core.method import Method
from tjlc.methods.core.parameters import NonNegative, Positive
from tjlc.methods.core.problem import Problem
from tjlc.methods.kernel import Kernel

Tensor = Any
"""A `torch.Tensor`. The class cannot be named here, because this module must load without PyTorch."""
Weights = dict[str, Tensor]
Loss = Callable[[Tensor, Weights], Tensor]
"""`loss(misfit, weights)` is the number to minimise. `misfit` is the model minus the data, where observed."""


@dataclass(frozen=True, kw_only=True)
class Neural(Method):
    """A model of a three-way tensor whose weights are fitted to the observed entries by Adam.

    Iteration k yields the model after k − 1 steps, as the authors' code does. A subclass gives the first weights, the
    model and the loss.
    """

    three_way: ClassVar[bool] = True
    layout: ClassVar[tuple[int, int, int]] = (0, 1, 2)
    """The order of the modes in what `model` returns."""

    lr: Positive | None = None
    device: str = "cpu"
    tol: NonNegative = 0.0

    def start(self, problem: Problem, draws: Draws) -> dict[str, np.ndarray]:
        """Return the first weights by name."""
        raise NotImplementedError

    def model(self, weights: Weights, problem: Problem) -> Tensor:
        """Return the tensor that the weights stand for, with its modes in the order of `layout`."""
        raise NotImplementedError

    def objective(self, problem: Problem) -> tuple[Loss, float]:
        """Return the loss, and the weight decay that Adam adds to its gradient."""
        raise NotImplementedError

    def torch(self) -> Any:
        """Return the module `torch`, or say how to install it."""
        return require("torch", "neural", self.label)

    def steps(self, problem: Problem, kernel: Kernel) -> Iterator[Step]:
        assert self.lr
        torch = self.torch()
        observed, mask = (array.transpose(self.layout).ravel() for array in (problem.observed, problem.mask))
        places, (loss, decay) = np.flatnonzero(mask), self.objective(problem)
        values = observed[places]
        start = self.start(problem, Draws(problem.seed))
        with torch.inference_mode(False):
            data, on_mask = self._on_device(values), self._on_device(places)
            weights = {name: self._on_device(array.astype(kernel.dtype)) for name, array in start.items()}
            adam = _Adam(torch, [weight.requires_grad_() for weight in weights.values()], self.lr, decay)
        x = observed
        while True:
            with _one_thread(torch), _training(torch, data.device.type):
                z = self.model(weights, problem)
                adam.step(loss(z.reshape(-1).index_select(0, on_mask) - data, weights))
            x, old = z.detach().cpu().numpy().reshape(-1), x
            x[places] = values
            step = Step.between(old, x)
            yield Step(x.reshape(z.shape).transpose(np.argsort(self.layout)), step.change)

    def _on_device(self, array: np.ndarray) -> Tensor:
        torch = self.torch()
        try:
            tensor = torch.tensor(array, device=torch.device(self.device))
            tensor[:1].cpu()  # The device "meta" accepts a tensor, but holds no values.
        except (RuntimeError, AssertionError, TypeError, ImportError) as error:
            raise TjlcError(
                f"{self.label} cannot use device={self.device!r}: {str(error).splitlines()[0].rstrip('.')}. "
                "Use device=cpu, or install a build of PyTorch for that device."
            ) from None
        return tensor


class _Adam:
    """Adam (Kingma and Ba, 2015) with its usual constants. `torch.optim` would spend seconds loading a compiler."""

    def __init__(self, torch: Any, weights: list[Tensor], lr: float, decay: float) -> None:
        self._torch, self._weights, self._lr, self._decay = torch, weights, lr, decay
        # The weights become views of one vector, so that a step is a few operations however many arrays there are.
        self._all = torch.nn.utils.parameters_to_vector(weights).detach()
        torch.nn.utils.vector_to_parameters(self._all, weights)
        self._mean, self._square = torch.zeros_like(self._all), torch.zeros_like(self._all)
        self._count = 0

    def step(self, loss: Tensor) -> None:
        gradient = self._torch.cat([part.reshape(-1) for part in self._torch.autograd.grad(loss, self._weights)])
        gradient.add_(self._all, alpha=self._decay)
        self._count += 1
        self._mean.lerp_(gradient, 0.1)
        self._square.mul_(0.999).addcmul_(gradient, gradient, value=0.001)
        size = self._square.sqrt().div_((1 - 0.999**self._count) ** 0.5).add_(1e-8)
        self._all.addcdiv_(self._mean, size, value=-self._lr / (1 - 0.9**self._count))


@contextmanager
def _training(torch: Any, device: str) -> Iterator[None]:
    """Compute gradients in the weights' own precision, also inside a caller's `inference_mode` or `autocast`."""
    precise = torch.autocast(device, enabled=False) if torch.amp.is_autocast_available(device) else nullcontext()
    with torch.inference_mode(False), torch.enable_grad(), precise:
        yield


@contextmanager
def _one_thread(torch: Any) -> Iterator[None]:
    """Hold PyTorch to one thread, because its sums depend on their number, and flush subnormal numbers to zero.

    Weight decay drives unused weights towards zero, and arithmetic on subnormal numbers is many times slower.
    """
    threads, was_flushing = torch.get_num_threads(), sys.float_info.min / 2 == 0  # PyTorch has no way to ask.
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(was_flushing)
        torch.set_num_threads(threads)
