"""How a source of data describes each of its tensors."""

import io
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from tjlc.base.errors import TjlcError


def _as_it_is(download: Path, suffix: str, target: Path) -> Path:
    return download.rename(target.with_name(target.name + suffix))


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One named tensor: how to read it, and where its file comes from.

    Attributes:
        name: What `dataset=` and `tjlc.load` call it.
        kind: The kind of data, such as "msi", which chooses the methods' presets.
        shape: The shape that `read` gives.
        read: The recipe. It takes the file's path and any options, returns float64 with NaN for unknown entries, and
            raises ValueError if the file is wrong.
        options: The `dataset` keys that the recipe takes, with their defaults.
        in_own_units: Whether the values keep the data's own units. Otherwise their largest magnitude is about 1.
        bundled: For a file that comes with an installed package, a function that returns its path. The fields below are
            for a file in the data folder.
        folder: Its subfolder of the data folder.
        stem: Its name without a suffix. A stand-in's name continues with an underscore.
        suffixes: The suffixes that it may have, the usual one first.
        urls: The addresses that serve it, the best first.
        unpack: Takes a download, its address's suffix and the target without a suffix. Returns the unpacked path.
        parts: For a tensor that is a folder of files, a function that lists them in order.
    """

    name: str
    kind: str
    shape: tuple[int, ...]
    read: Callable[..., np.ndarray]
    options: Mapping[str, Any] = field(default_factory=dict)
    in_own_units: bool = False
    bundled: Callable[[], Path] | None = None
    folder: str = ""
    stem: str = ""
    suffixes: tuple[str, ...] = ("",)
    urls: tuple[str, ...] = ()
    unpack: Callable[[Path, str, Path], Path] = _as_it_is
    parts: Callable[[Path], list[Path]] | None = None


def in_package(module: str, distribution: str, file: str) -> Path:
    """Return the path of a file that comes with an installed package, without the time that importing it takes."""
    package = find_spec(module)
    if package is None or package.origin is None:
        raise TjlcError(f"This data comes with {distribution}: run `pip install {distribution}`.")
    return Path(package.origin).parent / file


def matlab_variable(path: Path, name: str, shape: tuple[int, ...]) -> np.ndarray:
    """Return a variable of a MATLAB file in float64. Raise ValueError unless it is there, and has this shape."""
    from scipy.io import loadmat

    content = path.read_bytes()
    try:
        values: np.ndarray = loadmat(io.BytesIO(content))[name].astype(np.float64)
    except Exception as error:  # SciPy has many different errors for a damaged file.
        raise ValueError(f"it is not a whole MATLAB file with the variable `{name}`") from error
    if values.shape != shape:
        raise ValueError(f"its variable `{name}` has the shape {values.shape}, and not {shape}")
    return values


def names_in(folder: Path, pattern: str) -> list[str]:
    """Return the first group of `pattern` for each file in the folder whose name fits it."""
    return [match[1] for path in sorted(folder.glob("[!.]*")) if (match := re.fullmatch(pattern, path.name))]
