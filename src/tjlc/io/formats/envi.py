"""ENVI: a flat binary cube with a text header beside it."""

import math
import re
import sys
import tempfile
import warnings
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from tjlc.base.errors import TjlcError
from tjlc.base.extras import require
from tjlc.base.warning import warn
from tjlc.io.formats import geotiff
from tjlc.io.formats.cells import encoding_of
from tjlc.io.tensor_file import (
    Place,
    TensorFile,
    check_size,
    header_of,
    repacked,
    tensor_file,
    unpacked,
    with_marker,
)

SUFFIXES = (".hdr", ".img", ".bsq", ".bil", ".bip")
FILL, GAIN, OFFSET = "data ignore value", "data gain values", "data offset values"
# The order in which each interleave stores rows, columns and bands.
INTERLEAVES = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}
FIELD = re.compile(r"^[ \t]*([^=\n;]+?)[ \t]*=[ \t]*(\{[^}]*\}|.*).*\n?", re.MULTILINE)


@dataclass(frozen=True)
class Header:
    """The output keeps `text` word for word: a library would respell it, and spoil the coordinate system."""

    text: str
    encoding: str
    interleave: str
    fill: float | None
    dtype: np.dtype


def header_beside(path: Path) -> Path | None:
    """The header of a binary file: `cube.img.hdr` or `cube.hdr`."""
    names = (name + suffix for name in (path.name, path.stem) for suffix in (".hdr", ".HDR"))
    return next((path.with_name(name) for name in names if path.with_name(name).is_file()), None)


def read(path: Path, key: str | None) -> TensorFile:
    header, binary = (path, _binary_beside(path)) if path.suffix.lower() == ".hdr" else (header_beside(path), path)
    if header is None:
        raise TjlcError(f"its ENVI header, {path.stem}.hdr, is not beside it")
    text = header.read_text(encoding := encoding_of(header.read_bytes()))
    given = {match[1].lower() for match in FIELD.finditer(text)}
    if absent := [name for name in ("samples", "lines", "bands", "data type") if name not in given]:
        raise TjlcError(f"{header.name} has no line `{absent[0]} = ...`, which an ENVI header needs")
    usual = {"byte order": int(sys.byteorder == "big"), "interleave": "bsq"}  # as GDAL takes them
    assumed = {name: value for name, value in usual.items() if name not in given}
    cube = _open(_with_fields(text, assumed), binary)
    fields, interleave = cube.metadata, cube.metadata["interleave"].lower()
    check_size(cube.shape)
    # Spectral Python takes any other spelling, "Bil" too, for band-sequential.
    if interleave not in INTERLEAVES:
        raise TjlcError(f"its interleave is {fields['interleave']!r}, not bsq, bil or bip")
    _check_length(binary, cube)
    order = INTERLEAVES[interleave]
    values = np.fromfile(binary, cube.dtype, math.prod(cube.shape), offset=cube.offset)
    fill = float(fields[FILL]) if FILL in fields else None
    place = _place(binary) if "map info" in fields else None
    stored = tensor_file(
        values.reshape([cube.shape[axis] for axis in order]).transpose(np.argsort(order)),
        header,
        binary,
        header=Header(
            text, "utf-8" if encoding.lower().startswith("utf") else encoding, interleave, fill, values.dtype
        ),
        fill=[] if fill is None else [fill],
        notes=[f"the header gives no {name}, so it is taken to be {value}" for name, value in assumed.items()],
        place=place,
        axes=geotiff.axes_at(place, cube.shape),
    )
    return unpacked(stored, fields.get(GAIN, 1), fields.get(OFFSET, 0))


def write(path: Path, array: np.ndarray, like: TensorFile | None) -> None:
    if array.ndim > 3:
        raise TjlcError(f"ENVI holds 3 axes, not {array.ndim}. Use .npy or .h5")
    kept, suffix = header_of(like, Header), path.suffix.lower()
    header, binary = (path, path.with_suffix(".img")) if suffix == ".hdr" else (path.with_suffix(".hdr"), path)
    interleave = suffix[1:] if suffix[1:] in INTERLEAVES else kept.interleave if kept else "bsq"
    dtype = np.result_type(kept.dtype if kept else like.dtype if like else array.dtype, np.float32)
    fields: dict[str, Any] = dict.fromkeys((GAIN, OFFSET)) if like and like.errors else {}
    stored, fill = with_marker(
        np.atleast_3d(repacked(array, like) if like and kept else array), dtype, kept.fill if kept else None
    )
    fields |= dict(zip(("lines", "samples", "bands"), stored.shape, strict=True))
    fields |= {"header offset": 0, "file type": "ENVI Standard", "data type": 4 if dtype == np.float32 else 5}
    fields |= {"interleave": interleave, "byte order": int(sys.byteorder == "big"), FILL: fill}
    text = kept.text if kept else _header_at(like.place) if like and like.place else "ENVI\n"
    stored.transpose(INTERLEAVES[interleave]).tofile(binary)
    header.write_text(_with_fields(text, fields), kept.encoding if kept else "utf-8")


def _binary_beside(header: Path) -> Path:
    names = [header.stem.lower() + suffix for suffix in ("", *SUFFIXES[1:], ".dat", ".raw", ".bin")]
    found = {file.name.lower(): file for file in header.parent.iterdir() if file.is_file()}
    for name in names:
        if name in found:
            return found[name]
    raise TjlcError(f"its binary file, such as {header.stem}.img, is not beside it. Name that file instead")


def _with_fields(text: str, fields: dict[str, Any]) -> str:
    """A header with these fields set. One that is None is removed."""
    others = FIELD.sub(lambda match: "" if match[1].lower() in fields else match[0], text)
    first, _, rest = others.partition("\n")
    return "".join(
        [f"{first}\n", *(f"{name} = {value}\n" for name, value in fields.items() if value is not None), rest]
    )


def _open(text: str, binary: Path) -> Any:
    envi = require("spectral.io.envi", "envi", "An ENVI file")
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Parameters with non-lowercase names")
        # Spectral Python decodes by the locale and fails on a "µm", so it is given ASCII.
        plain = Path(scratch) / "plain.hdr"
        plain.write_bytes(text.encode("ascii", "replace"))
        cube = envi.open(str(plain), str(binary.absolute()))
    cube.fid.close()
    return cube


def _check_length(binary: Path, cube: Any) -> None:
    """A header with a wrong side or type would scramble every pixel. Less than one slice more may be padding."""
    expected = math.prod(cube.shape) * np.dtype(cube.dtype).itemsize
    extra = binary.stat().st_size - cube.offset - expected
    if extra < 0:
        raise ValueError(f"{binary.name} is shorter than its header says")
    message = f"{binary.name} is {extra:,} bytes longer than its header says"
    if extra >= expected // max(cube.shape):
        raise TjlcError(f"{message}. Correct the header's samples, lines, bands, data type or header offset")
    if extra:
        warn(f"{message}. If those bytes come first, set `header offset`.")


def _place(binary: Path) -> Place | None:
    """The header goes to an ENVI output whole, so the place matters only for masks and for other formats."""
    if find_spec("rasterio") is None:
        return None
    try:
        with geotiff.opened(binary, "ENVI") as file:
            return geotiff.place_of(file)
    except OSError:  # GDAL reads fewer spellings of a header
        return None


def _header_at(place: Place) -> str:
    """GDAL's spelling of a place on Earth, from a header that it writes for one pixel."""
    if len(place.affine) != 3:
        return "ENVI\n"
    with tempfile.TemporaryDirectory() as scratch:
        layout = {"height": 1, "width": 1, "count": 1, "dtype": "uint8", **geotiff.profile_for(place)}
        with geotiff.opened(Path(scratch) / "pixel.img", "ENVI", "w", **layout):
            pass
        return _with_fields((Path(scratch) / "pixel.hdr").read_text("utf-8"), {"description": None, "band names": None})
