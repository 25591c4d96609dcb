"""NIfTI-1 and NIfTI-2 in one file."""

import gzip
from pathlib import Path

import numpy as np

from tjlc.io.extras import require
from tjlc.io.tensor_file import TensorFile, as_float, check_size, check_type, header_of, tensor_file

SUFFIXES = (".nii", ".nii.gz")


def read(path: Path, key: str | None) -> TensorFile:
    nibabel = require("nibabel", "nifti", "A NIfTI file")
    # Opened here because nibabel changes the case of a name such as "scan.Nii.gz", and stops before gzip's checksum.
    with gzip.open(path) if _is_zipped(path) else path.open("rb") as stream:
        second = nibabel.Nifti2Header.may_contain_header(stream.read(nibabel.Nifti2Header.sizeof_hdr))
        kind = nibabel.Nifti2Image if second else nibabel.Nifti1Image
        stream.seek(0)
        image = kind.from_file_map(kind.make_file_map({"image": stream}), mmap=False)
        check_type(image.get_data_dtype())
        check_size(image.shape)
        data = np.asarray(image.dataobj)  # with the header's slope and intercept applied
        stream.read()
    return tensor_file(data, path, header=image.header)


def write(path: Path, array: np.ndarray, like: TensorFile | None) -> None:
    nibabel = require("nibabel", "nifti", "A NIfTI file")
    header, stored = header_of(like, nibabel.Nifti1Header), as_float(array, like)
    kind = nibabel.Nifti2Image if isinstance(header, nibabel.Nifti2Header) else nibabel.Nifti1Image
    # With no affine given, the header's own qform and sform stand, codes and all.
    image = kind(stored, np.eye(4) if header is None else None, header, dtype=stored.dtype)
    with gzip.open(path, "wb", compresslevel=1) if _is_zipped(path) else path.open("wb") as stream:
        image.to_stream(stream)


def _is_zipped(path: Path) -> bool:
    return path.suffix.lower() == ".gz"
