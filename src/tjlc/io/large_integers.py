"""Integers too large for a float64, in which every result is computed: put them back, or say that they are rounded."""

from types import ModuleType

import numpy as np

from tjlc.base.arrays import count_rounded
from tjlc.base.warning import warn
from tjlc.io.tensor_file import LARGEST_EXACT, TensorFile, as_integer


def with_exact_integers(array: np.ndarray, like: TensorFile | None, writer: ModuleType) -> np.ndarray:
    """Return the array to give to `writer`. It has the input's type if only that keeps the observed entries exact."""
    if like is None:
        return array
    if like.rounded and not getattr(writer, "KEEPS_CELLS", False):
        _warn(like.rounded, "Write a .csv, .xlsx or .parquet like the input to keep them")
    if like.integers is None:
        return array
    unchanged = array == like.data
    kept = like.integers[unchanged]
    large = kept[(kept > LARGEST_EXACT) | (kept < -LARGEST_EXACT)]
    if not large.size:  # They only marked the gaps.
        return array.astype(np.float64)
    has_gaps = bool(np.isnan(array).any())
    if getattr(writer, "KEEPS_INTEGERS", False) and not has_gaps:
        return np.where(unchanged, like.integers, as_integer(array, like.dtype)).astype(like.dtype, copy=False)
    if count := count_rounded(large):
        _warn(count, "To keep them, " + ("leave no entry empty" if has_gaps else "write a .npy, .h5, .nc or .mat"))
    return array


def _warn(count: int, cure: str) -> None:
    warn(
        f"{count:,} observed integers are beyond 2**53, and are rounded in the output because a float64 cannot hold "
        f"them exactly. {cure}, or first subtract a common offset."
    )
