"""Synthetic tensors of a known rank, for experiments on exact recovery."""

from collections.abc import Sequence
from functools import reduce
from pathlib import Path

import numpy as np

from tjlc.base.errors import TjlcError
from tjlc.datasets.entry import Entry

_SHAPE = (30, 30, 10)


def entries(data_folder: Path) -> list[Entry]:
    """Return the one entry, which its options turn into many tensors."""
    options = {"model": "cp", "shape": list(_SHAPE), "rank": 3, "seed": 0}
    return [
        Entry(name="lowrank", kind="lowrank", shape=_SHAPE, read=_make, options=options, bundled=lambda: Path(__file__))
    ]


def _make(_: Path, model: str, shape: Sequence[int], rank: int, seed: int) -> np.ndarray:
    """Multiply factors with standard normal entries, and divide by the largest magnitude, which keeps the rank."""
    makers = {"cp": _cp, "tucker": _tucker, "tubal": _tubal}
    if model not in makers or min(rank, *shape, 1) < 1:
        raise TjlcError("lowrank needs the model cp, tucker or tubal, and a rank and sides of 1 or more.")
    least_order = 3 if model == "tubal" else 2
    if len(shape) < least_order:
        raise TjlcError(f"dataset.model={model} needs a dataset.shape of {least_order} or more sides, as [30,30,10].")
    most = {"tubal": min(shape[:2]), "tucker": max(shape)}.get(model, rank)
    if rank > most:
        raise TjlcError(f"a tensor of shape {list(shape)} has a {model} rank of at most {most}. Lower dataset.rank.")
    tensor = makers[model](shape, rank, np.random.default_rng([seed, 3]))
    return tensor / np.abs(tensor).max()


def _cp(shape: Sequence[int], rank: int, rng: np.random.Generator) -> np.ndarray:
    """Return a sum of `rank` outer products."""
    *first, last = (rng.standard_normal((side, rank)) for side in shape)
    return reduce(lambda product, factor: product[..., None, :] * factor, first) @ last.T


def _tucker(shape: Sequence[int], rank: int, rng: np.random.Generator) -> np.ndarray:
    """Return a core times a factor in each mode. A mode that is shorter than `rank` has full rank."""
    tensor = rng.standard_normal([min(rank, side) for side in shape])
    for side in shape:  # Each product takes the first axis, and puts its result last.
        tensor = np.tensordot(tensor, rng.standard_normal((len(tensor), side)), axes=(0, 0))
    return tensor


def _tubal(shape: Sequence[int], rank: int, rng: np.random.Generator) -> np.ndarray:
    """Return the t-product of two tensors, with the Fourier transform along all axes after the second."""
    rows, columns, *tubes = shape
    axes = range(2, len(shape))
    left, right = (np.fft.fftn(rng.standard_normal((side, rank, *tubes)), axes=axes) for side in (rows, columns))
    return np.fft.ifftn(np.einsum("ir...,jr...->ij...", left, right), axes=axes).real
