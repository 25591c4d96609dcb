"""Write a tensor in any supported format, whole or not at all."""

import os
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from tjlc.base.atomic import publish, scratch_folder
from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.io.formats import envi, image, tiff
from tjlc.io.formats.picture_folder import pictures
from tjlc.io.large_integers import with_exact_integers
from tjlc.io.registry import writer_of
from tjlc.io.tensor_file import TensorFile


def write_tensor(path: str | os.PathLike[str], array: np.ndarray, like: TensorFile | None = None) -> None:
    """Write `array` in the format that `path` names; a name with no extension is a folder of images.

    `like` is the file it was completed from, whose type, variable name and header are kept where they can be.
    """
    path = Path(path)
    if like and like.data.shape != array.shape:
        raise TjlcError(f"Cannot write {path}: the array's shape {array.shape} is not the input's, {like.data.shape}.")
    path.parent.mkdir(parents=True, exist_ok=True)
    with _staged(path, array, like) as moves:
        for staged, target in moves.items():
            publish(staged, target)


def check_output(
    path: Path, like: TensorFile, inputs: Sequence[Path] = (), force: bool = False, empty: np.ndarray | None = None
) -> set[Path]:
    """Find before a solve whatever would stop its result from being written, by writing a trial copy.

    `empty` is where the result will still be NaN. Returns the files that will be written.
    """
    inputs = [*like.files, *like.sidecars, *inputs]
    check_target(path, inputs, force)
    trial = np.nan_to_num(like.data, posinf=0, neginf=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TjlcWarning)  # the real write gives them
        with _staged(path, trial if empty is None else np.where(empty, np.nan, trial), like) as moves:
            targets = set(moves.values())
    for target in targets:
        check_target(target, inputs, force)
    if path.is_dir() and (others := [file for file in pictures(path) if file not in targets]):
        raise TjlcError(f"The output {path} holds other images, such as {others[0].name}. Choose a new folder.")
    return {path, *targets}


def check_target(path: Path, inputs: Sequence[Path], force: bool) -> None:
    """Refuse a path that is an input, that exists without `force`, or that cannot be written."""
    if path.exists():
        if any(file.exists() and path.samefile(file) for file in inputs):
            raise TjlcError(f"The output {path} is also an input. Choose another name.")
        if not force and not (path.is_dir() and not any(path.iterdir())):
            raise TjlcError(f"The output {path} exists. Choose another name, or add --force to replace it.")
        if not os.access(path, os.W_OK):
            raise TjlcError(f"Cannot write {path}: it is read-only.")
    if not path.parent.is_dir():
        raise TjlcError(f"Cannot write {path}: there is no folder {path.parent}. Make it first.")
    try:
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise TjlcError(f"Cannot write {path}: {error.strerror}. Choose another folder.") from error


@contextmanager
def _staged(path: Path, array: np.ndarray, like: TensorFile | None) -> Iterator[dict[Path, Path]]:
    """Write under the final name in a hidden folder, and yield where each file or new folder has to move."""
    try:
        module = writer_of(path, like)
        if array.ndim < 2 and module in (envi, image, tiff):
            raise TjlcError("a picture has two or more axes, and this is a single series. Use .npy or .csv")
        with scratch_folder(path.parent, ".tjlc-") as scratch:
            staged = scratch / (path.name or "images")
            module.write(staged, with_exact_integers(array, like, module), like)
            if path.is_dir():
                yield {file: path / file.name for file in staged.iterdir()}
            else:  # an ENVI header moves after its data
                files = sorted(staged.parent.iterdir(), key=lambda file: file.suffix.lower() == ".hdr")
                yield {file: path.with_name(file.name) for file in files}
    except MemoryError:
        raise
    except Exception as error:  # each format's library has its own errors for a shape or type it cannot store
        raise TjlcError(
            f"Cannot write {path}: {str(getattr(error, 'strerror', None) or error).rstrip('.')}."
        ) from error
