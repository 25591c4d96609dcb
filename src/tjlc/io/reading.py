"""Read a tensor or a mask from any supported file."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tjlc.arrays import describe, fit_mask
from tjlc.errors import TjlcError
from tjlc.io.registry import format_of
from tjlc.io.tensor_file import TensorFile


def read_tensor(path: str | os.PathLike[str], key: str | None = None, option: str = "--key") -> TensorFile:
    """Read a real array of two or more axes. `key` picks one where the file holds several.

    `option` is how the user gives that key. It takes the place of `--key` in any advice.
    """
    path = Path(path)
    try:
        if not path.exists():
            raise TjlcError("there is no such file or folder")
        if path.is_file() and path.stat().st_size == 0:
            raise TjlcError("the file is empty")
        file: TensorFile = format_of(path).read(path, key)
        if key is not None and file.key is None:
            raise TjlcError("it holds only one array, so leave out the key")
        vector = key is None and file.key is not None and file.data.squeeze().ndim < 2
        if file.data.ndim < 2 or file.data.size == 0 or vector:
            raise TjlcError(
                f"its shape is {describe(file.data.shape)}, and a tensor needs two or more axes, none empty"
            )
    except TjlcError as error:
        raise TjlcError(f"Cannot read {path}: {str(error).replace('--key', option)}.") from error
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


def read_mask(
    path: str | os.PathLike[str], shape: Sequence[int], key: str | None = None, option: str = "--mask-key"
) -> np.ndarray:
    """Read a mask as booleans of `shape`, true where observed. What the file itself marks as missing is missing."""
    return fit_mask(np.nan_to_num(read_tensor(path, key, option).data), shape, f"The mask {path}")
