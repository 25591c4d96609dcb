"""Read a tensor from any supported file."""

import os
import warnings
from dataclasses import replace
from pathlib import Path

from tjlc.base.arrays import describe
from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.io.registry import reader_of
from tjlc.io.tensor_file import TensorFile


def read_tensor(
    path: str | os.PathLike[str], key: str | None = None, option: str = "--key", *, series: bool = False
) -> TensorFile:
    """Read a real array of two or more axes. `key` picks one where the file holds several.

    `option` is how the user gives that key. It takes the place of `--key` in any advice. With `series`, one axis is
    enough.
    """
    file = read_array(Path(path), key, option)
    unchosen_vector = key is None and file.key is not None and file.data.squeeze().ndim < 2
    is_series = series and file.data.squeeze().ndim == 1 and file.data.size > 1
    if (file.data.ndim < 2 or file.data.size == 0 or unchosen_vector) and not is_series:
        raise TjlcError(
            f"Cannot read {path}: its shape is {describe(file.data.shape)}, and a tensor needs two or more axes, "
            "none empty."
        )
    return file


def read_array(path: Path, key: str | None, option: str) -> TensorFile:
    """`read_tensor`, for an array of any shape."""
    try:
        if not path.exists():
            raise TjlcError("there is no such file or folder")
        if path.is_file() and path.stat().st_size == 0:
            raise TjlcError("the file is empty")
        with warnings.catch_warnings(record=True, action="always", category=TjlcWarning) as caught:
            file: TensorFile = reader_of(path).read(path, key)
        if key is not None and file.key is None:
            raise TjlcError("it holds only one array, so leave out the key")
    except TjlcError as error:
        raise TjlcError(f"Cannot read {path}: {str(error).replace('--key', option).rstrip('.')}.") from error
    except PermissionError as error:
        raise TjlcError(f"Cannot read {path}: permission is denied.") from error
    except MemoryError:
        raise
    except Exception as error:  # on damaged input the formats' libraries raise nearly every type there is
        detail = error.__cause__ if "previous exception" in str(error) else error  # as rasterio words it
        cause = " ".join(str(detail).split()).rstrip(".") or type(error).__name__
        raise TjlcError(
            f"Cannot read {path}: it is cut, corrupt or not what its name says ({cause}). Copy or export it again."
        ) from error
    for warning in caught:
        warnings.warn(str(warning.message).replace("--key", option), warning.category, stacklevel=3)
    return replace(file, notes=tuple(note.replace("--key", option) for note in file.notes))
