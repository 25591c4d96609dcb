"""Read a tensor or a mask from any supported file."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tjlc.datasets.files.base import TensorFile, describe
from tjlc.datasets.files.formats import format_of
from tjlc.errors import TjlcError


def read_tensor(path: str | os.PathLike[str], key: str | None = None) -> TensorFile:
    """Read a real array of two or more axes. `key` picks one where the file holds several."""
    path = Path(path)
    try:
        if not path.exists():
            raise TjlcError("there is no such file or folder")
        if path.is_file() and path.stat().st_size == 0:
            raise TjlcError("the file is empty")
        file: TensorFile = format_of(path).read(path, key)
        if key is not None and file.key is None:
            raise TjlcError("it holds only one array, so leave out the key")
        if file.data.ndim < 2 or file.data.size == 0:
            raise TjlcError(
                f"its shape is {describe(file.data.shape)}, and a tensor needs two or more axes, none empty"
            )
    except TjlcError as error:
        raise TjlcError(f"Cannot read {path}: {error}.") from error
    except PermissionError as error:
        raise TjlcError(f"Cannot read {path}: permission is denied.") from error
    except MemoryError:
        raise
    except Exception as error:  # on damaged input the formats' libraries raise nearly every type there is
        cause = " ".join(str(error).split()).rstrip(".") or type(error).__name__
        raise TjlcError(
            f"Cannot read {path}: it is cut, corrupt or not what its name says ({cause}). Copy or export it again."
        ) from error
    return file


def read_mask(path: str | os.PathLike[str], shape: Sequence[int], key: str | None = None) -> np.ndarray:
    """Read a mask as booleans of `shape`, True where observed.

    The file holds booleans, 0/1 or 0/255. It has that shape, or rows × columns to serve every band, or
    rows × columns × frames to serve every colour of a video.
    """
    values, shape = read_tensor(path, key).data, tuple(shape)
    levels = np.unique(values[~np.isnan(values)])
    if np.count_nonzero(levels) > 1 or not np.isin(levels, (0, 1, 255, 65535)).all():
        shown = ", ".join(f"{level:g}" for level in levels[:5]) + (", ..." if len(levels) > 5 else "")
        raise TjlcError(
            f"The mask {path} holds the values {shown}. Use 0 for missing and 1 (or 255) for observed, "
            "and save it without smoothing or JPEG compression."
        )
    mask = values > 0
    grey_in_colour = mask.ndim == 3 and mask.shape[2] in (1, 3) and (mask == mask[:, :, :1]).all()
    if mask.shape != shape and grey_in_colour:
        mask = mask[:, :, 0]
    if mask.shape == shape[:2]:
        mask = mask.reshape(*mask.shape, *[1] * (len(shape) - 2))
    elif len(shape) == 4 and mask.shape == (*shape[:2], shape[3]):
        mask = mask[:, :, None]
    elif mask.shape != shape:
        hint = " Are its axes in another order?" if sorted(mask.shape) in (sorted(shape), sorted(shape[:2])) else ""
        raise TjlcError(
            f"The mask {path} has shape {describe(values.shape)}. It must have the data's, {describe(shape)}, "
            f"or that of one band, {describe(shape[:2])}.{hint}"
        )
    return np.array(np.broadcast_to(mask, shape), order="C")
