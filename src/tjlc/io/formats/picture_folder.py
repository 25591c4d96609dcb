"""A folder with one picture for each band or frame."""

import fnmatch
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType

import numpy as np

from tjlc.base.arrays import describe
from tjlc.base.axes import Axis
from tjlc.base.errors import TjlcError
from tjlc.io.formats import image, tiff
from tjlc.io.tensor_file import TensorFile, check_size, header_of, pixel_type


@dataclass(frozen=True)
class Header:
    """Each picture as it was read, by its name."""

    members: dict[str, TensorFile]


def pictures(folder: Path) -> list[Path]:
    """The folder's visible pictures in natural order: band2 before band10."""
    files = (f for f in folder.iterdir() if f.suffix.lower() in image.SUFFIXES + tiff.SUFFIXES and f.name[0] != ".")
    return sorted(files, key=lambda f: [int(s) if s.isdecimal() else s for s in re.split(r"(\d+)", f.name.lower())])


def has_series(folder: Path) -> bool:
    """One picture may be a preview of something else."""
    return len(pictures(folder)) > 1


def read(path: Path, key: str | None) -> TensorFile:
    everything = pictures(path)
    if not everything and (path / path.name).is_dir():  # as an archive unpacked into a folder of its own name
        return read(path / path.name, key)
    files = _select(everything, key)
    parts: list[TensorFile] = []
    for file in files:
        try:
            parts.append(_format_of(file.name).read(file, None))
        except (OSError, SyntaxError, ValueError) as error:
            raise (TjlcError if isinstance(error, TjlcError) else ValueError)(f"{file.name}: {error}") from error
        first, last = parts[0], parts[-1]
        if last is first:
            check_size((*first.data.shape, len(files)))
        if last.data.shape != first.data.shape or (last.dtype != first.dtype and not (last.packing or first.packing)):
            raise TjlcError(
                f"{file.name} is {describe(last.data.shape)} {last.dtype}, but {files[0].name} is "
                f"{describe(first.data.shape)} {first.dtype}. Move the odd one out, or choose with --key=PATTERN"
            )
    notes = [f"{len(files)} pictures, {files[0].name} to {files[-1].name}", *{n: 0 for p in parts for n in p.notes}]
    if others := [file.name for file in everything if file not in files]:
        notes.append(f"left out {', '.join(others[:5])}{', ...' * (len(others) > 5)}")
    data = np.stack([part.data for part in parts], axis=-1)
    members = {
        file.name: replace(part, data=data[..., k]) for k, (file, part) in enumerate(zip(files, parts, strict=True))
    }
    return TensorFile(
        data,
        np.result_type(*{part.dtype for part in parts}),
        (path, *(file for part in parts for file in part.files)),
        key,
        Header(members),
        tuple(notes),
        marked=any(part.marked for part in parts),
        axes=(*first.axes, Axis()),
        place=first.place,
        zero_is_white=first.zero_is_white,
        bits=None if first.packing else first.bits,
    )


def write(path: Path, array: np.ndarray, like: TensorFile | None) -> None:
    if array.ndim not in (3, 4):
        raise TjlcError(f"a folder holds a tensor of 3 or 4 axes, not {array.ndim}. Add an extension, such as .npy")
    path.mkdir()
    header = header_of(like, Header) or _new_header(array, like)
    for k, (name, part) in enumerate(header.members.items()):
        name = re.sub(r"(?i)\.jpe?g$", ".png", name)
        if like and like.errors:
            name, part = name if _format_of(name) is tiff else f"{Path(name).stem}.tif", part.for_errors()
        _format_of(name).write(path / name, array[..., k], part)


def _new_header(array: np.ndarray, like: TensorFile | None) -> Header:
    whole = pixel_type(array, like) if array.shape[2:-1] in ((), (3,)) else None
    suffix, dtype = (".tif", like.dtype if like else array.dtype) if whole is None else (".png", whole)
    model = TensorFile(array[..., 0], dtype, (), zero_is_white=bool(like and like.zero_is_white))
    return Header({f"{k + 1:04}{suffix}": model for k in range(array.shape[-1])})


def _format_of(name: str) -> ModuleType:
    return tiff if name.lower().endswith(tiff.SUFFIXES) else image


def _select(files: list[Path], pattern: str | None) -> list[Path]:
    """The files that match `pattern`, or else the one series whose names differ only in their numbers."""
    if not files:
        raise TjlcError("the folder holds no PNG, JPEG, BMP, TIFF or DICOM file")
    if pattern is not None:
        if matching := [file for file in files if fnmatch.fnmatchcase(file.name.lower(), pattern.lower())]:
            return matching
        raise TjlcError(f"no picture's name matches {pattern!r}")
    groups = defaultdict(list)
    for file in files:
        groups[re.sub(r"\d+", "*", file.name.lower())].append(file)
    series = [pattern for pattern, members in groups.items() if len(members) > 1]
    if len(series) != 1:
        found = ", ".join(f"{pattern} ({len(groups[pattern])})" for pattern in (series or list(groups))[:8])
        raise TjlcError(f'it holds no single numbered series, but {found}. Give a pattern, such as --key="*.png"')
    return groups[series[0]]
