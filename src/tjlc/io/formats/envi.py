"""ENVI: a flat binary cube with a text header beside it."""

import math
import re
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tjlc.errors import TjlcError
from tjlc.io.extras import require
from tjlc.io.formats.cells import decode
from tjlc.io.tensor_file import TensorFile, as_float, check_size, header_of, tensor_file

SUFFIXES = (".hdr", ".img", ".bsq", ".bil", ".bip")
FILL = "data ignore value"


@dataclass(frozen=True)
class Header:
    fields: dict[str, Any]
    encoding: str = "utf-8"


def header_beside(path: Path) -> Path | None:
    """The header of a binary file: `cube.img.hdr` or `cube.hdr`."""
    names = (name + suffix for name in (path.name, path.stem) for suffix in (".hdr", ".HDR"))
    return next((path.with_name(name) for name in names if path.with_name(name).is_file()), None)


def _binary_beside(header: Path) -> Path:
    names = [header.stem.lower() + suffix for suffix in ("", *SUFFIXES[1:], ".dat", ".raw", ".bin")]
    found = {file.name.lower(): file for file in header.parent.iterdir() if file.is_file()}
    for name in names:
        if name in found:
            return found[name]
    raise TjlcError(f"its binary file, such as {header.stem}.img, is not beside it. Name that file instead")


def read(path: Path, key: str | None) -> TensorFile:
    envi = require("spectral.io.envi", "envi", "An ENVI file")
    header, binary = (path, _binary_beside(path)) if path.suffix.lower() == ".hdr" else (header_beside(path), path)
    if header is None:
        raise TjlcError(f"its ENVI header, {path.stem}.hdr, is not beside it")
    text, encoding = decode(header.read_bytes())
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Parameters with non-lowercase names")
        # Spectral Python decodes by the locale and fails on a "µm", so it is given, and gives back, escaped ASCII.
        plain = Path(scratch) / "plain.hdr"
        plain.write_bytes(text.encode("ascii", "xmlcharrefreplace"))
        cube = envi.open(str(plain), str(binary.absolute()))
    cube.fid.close()
    fields = cube.metadata
    check_size(cube.shape)
    # Spectral Python takes any other spelling, "Bil" too, for band-sequential.
    stored = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}.get(fields["interleave"].lower())
    if stored is None:
        raise TjlcError(f"its interleave is {fields['interleave']!r}, not bsq, bil or bip")
    # The values are taken as stored, since the header's scale factors go to the output unchanged.
    values = np.fromfile(binary, cube.dtype, math.prod(cube.shape), offset=cube.offset)
    if values.size < math.prod(cube.shape):
        raise ValueError(f"{binary.name} is shorter than its header says")
    data = values.reshape([cube.shape[axis] for axis in stored]).transpose(np.argsort(stored))
    kept = Header(fields, "latin-1" if encoding == "latin-1" else "utf-8")
    return tensor_file(data, header, binary, header=kept, fill=[float(fields.get(FILL, "nan"))])


def write(path: Path, array: np.ndarray, like: TensorFile | None) -> None:
    envi = require("spectral.io.envi", "envi", "An ENVI file")
    if array.ndim > 3:
        raise TjlcError(f"ENVI holds 3 axes, not {array.ndim}. Use .npy or .h5")
    kept, suffix = header_of(like, Header) or Header({}), path.suffix.lower()
    header = path if suffix == ".hdr" else path.with_suffix(".hdr")
    envi.save_image(
        str(header),
        np.atleast_3d(as_float(array, like)),
        ext=".img" if suffix == ".hdr" else path.suffix,
        interleave=suffix[1:] if suffix in SUFFIXES[2:] else kept.fields.get("interleave", "bsq").lower(),
        metadata={name: value for name, value in kept.fields.items() if name != FILL},
    )
    text = re.sub(r"&#(\d+);", lambda escape: chr(int(escape[1])), header.read_text("ascii"))
    header.write_text(text, kept.encoding)
