"""NIfTI-1 and NIfTI-2, in one file or as a pair of .hdr and .img, and Analyze, whose pair NIfTI grew from."""

import gzip
import re
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from tjlc.base.axes import SPACE, TIME, Axis
from tjlc.base.errors import TjlcError
from tjlc.base.extras import require
from tjlc.io.tensor_file import Place, TensorFile, as_float, check_size, check_type, header_of, tensor_file

SUFFIXES = (".nii", ".nii.gz", ".hdr.gz", ".img.gz")
KEEPS_INTEGERS = True
PAIR = re.compile(r"(.*)\.(hdr|img)(\.gz)?", re.IGNORECASE)
# A header begins with its own length, in either byte order.
STARTS = {length.to_bytes(4, order) for length in (348, 540) for order in ("little", "big")}


def is_pair(path: Path) -> bool:
    """Whether this .hdr or .img, names that ENVI uses too, belongs to a scan."""
    header = _pair(path).get("header")
    if header is None or not header.is_file():
        return False
    with _open(header) as stream:
        return stream.read(4) in STARTS


def read(path: Path, key: str | None) -> TensorFile:
    nibabel = require("nibabel", "nifti", "A NIfTI file")
    files = _pair(path) or {"image": path}
    for file in files.values():
        if not file.is_file():
            raise TjlcError(f"the other file of its pair, {file.name}, is not beside it")
    # Opened here because nibabel changes the case of a name such as "scan.Nii.gz", and stops before gzip's checksum.
    with ExitStack() as stack:
        streams = {part: stack.enter_context(_open(file)) for part, file in files.items()}
        first = streams.get("header", streams["image"])
        kind = _kind(nibabel, first.read(nibabel.Nifti2Header.sizeof_hdr), len(files) > 1)
        first.seek(0)
        spm = {"mat": str(path.with_name(re.sub(PAIR, r"\1.mat", path.name)))}  # SPM keeps an Analyze affine there
        image = kind.from_file_map(kind.make_file_map(streams | spm), mmap=False)
        check_type(image.get_data_dtype())
        check_size(image.shape)
        data = np.asarray(image.dataobj)  # with the header's slope and intercept applied
        streams["image"].read()
    header = image.header if isinstance(image.header, nibabel.Nifti1Header) else None
    placed = header is None or header["sform_code"] or header["qform_code"]
    axes = (SPACE, SPACE, SPACE, TIME, *[Axis()] * 3)[: data.ndim]
    return tensor_file(data, *files.values(), header=header, axes=axes, place=Place(image.affine) if placed else None)


def write(path: Path, array: np.ndarray, like: TensorFile | None) -> None:
    nibabel = require("nibabel", "nifti", "A NIfTI file")
    header, stored = header_of(like, nibabel.Nifti1Header), as_float(array, like)
    files = _pair(path) or {"image": path}
    version = 2 if isinstance(header, nibabel.Nifti2Header) else 1
    kind = getattr(nibabel, f"Nifti{version}{'Pair' if len(files) > 1 else 'Image'}")
    affine = like.place.affine if like and like.place and len(like.place.affine) == 4 else np.eye(4)
    # With no affine given, the header's own qform and sform stand, codes and all.
    image = kind(stored, affine if header is None else None, header, dtype=stored.dtype)
    if like and like.errors:
        image.header["cal_min"] = image.header["cal_max"] = 0
    with ExitStack() as stack:
        image.to_file_map(kind.make_file_map({part: stack.enter_context(_open(f, "wb")) for part, f in files.items()}))


def _pair(path: Path) -> dict[str, Path]:
    """The two files that a .hdr or an .img belongs to, in the case of its own name; nothing for other names."""
    match = PAIR.fullmatch(path.name)
    if match is None:
        return {}
    stem, own, zipped = match[1], match[2], match[3] or ""
    names = {"header": "HDR", "image": "IMG"} if own.isupper() else {"header": "hdr", "image": "img"}
    return {
        part: path if end.lower() == own.lower() else path.with_name(f"{stem}.{end}{zipped}")
        for part, end in names.items()
    }


def _kind(nibabel: Any, start: bytes, pair: bool) -> Any:
    if nibabel.Nifti2Header.may_contain_header(start):
        return nibabel.Nifti2Pair if pair else nibabel.Nifti2Image
    if not pair:
        return nibabel.Nifti1Image
    return nibabel.Nifti1Pair if nibabel.Nifti1Header.may_contain_header(start) else nibabel.Spm2AnalyzeImage


def _open(path: Path, mode: str = "rb") -> Any:
    return gzip.GzipFile(path, mode, compresslevel=1) if path.suffix.lower() == ".gz" else path.open(mode)
