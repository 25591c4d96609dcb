"""TNN-DCT: Lu, Peng and Wei, CVPR 2019."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from tjlc.methods.tnn import TNN


@dataclass(frozen=True, kw_only=True)
class TNNDCT(TNN):
    """TNN with the cosine transform, under a name of its own so that tables rank it as a separate method.

    Reference: Lu, Peng and Wei, "Low-rank tensor completion with a new tensor nuclear norm induced by invertible linear
    transforms", CVPR 2019.

    Args:
        transform: It is always "dct", the orthonormal cosine transform of type II.
        beta: The first ADMM penalty. It is lower for a larger tensor.
        rho: The factor by which the ADMM penalty grows in each iteration. It is lower if less is observed.
        init: Whether the gaps start at "zero" or at the "mean" of the observed entries.
        max_iter: The iteration limit.
        tol: The relative change of an iteration below which the solve stops. 0 runs exactly `max_iter` iterations.

    Examples:
        >>> x = tjlc.load("demo")[:16, :16, :6]
        >>> result = tjlc.complete(x, tjlc.random_mask(x.shape, 0.5), "tnn_dct", beta=0.1)
        >>> bool(np.abs(result.tensor - x).mean() < 0.05)
        True
    """

    name: ClassVar[str] = "tnn_dct"
    label: ClassVar[str] = "TNN-DCT"
    later_parameters: ClassVar = {}

    transform: Literal["dct"] = "dct"
