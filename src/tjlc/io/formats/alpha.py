"""A picture's last band as opacity: fully transparent pixels are missing, and filled ones become opaque."""

from dataclasses import replace

import numpy as np

from tjlc.io.tensor_file import TensorFile, with_gaps


def is_opacity(band: np.ndarray) -> bool:
    """TIFF writers label any fourth band as alpha, infrared too. A true one is mostly clear or fully opaque."""
    opaque = band == _opaque(band.dtype)
    return bool(opaque.any() and np.mean(opaque | (band == 0)) > 0.5)


def without_alpha(file: TensorFile, alpha: np.ndarray) -> TensorFile:
    """`alpha` is the file's last band along its third axis, which keeps length 1."""
    colour, hidden, axes = file.data[:, :, :-1], alpha == 0, file.axes
    if colour.shape[2] == 1:
        colour, hidden, axes = colour[:, :, 0], hidden[:, :, 0], axes[:2] + axes[3:]
    return with_gaps(replace(file, data=colour, axes=axes), hidden, "transparent pixels are missing")


def with_alpha(array: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    """The result with the input's opacity as a last band. A pixel that is still missing is transparent."""
    colour = array.reshape(*array.shape[:2], -1, *alpha.shape[3:])
    shown = np.where(alpha == 0, _opaque(alpha.dtype), alpha) * ~np.isnan(colour).any(axis=2, keepdims=True)
    return np.concatenate([np.nan_to_num(colour), shown], axis=2)


def _opaque(dtype: np.dtype) -> int:
    return int(np.iinfo(dtype).max) if dtype.kind in "iu" else 1
