"""Which module reads and writes which file name."""

from pathlib import Path
from types import ModuleType

from tjlc.base.errors import TjlcError
from tjlc.io.formats import (
    delimited,
    dicom,
    envi,
    hdf5,
    image,
    matlab,
    netcdf,
    nifti,
    npy,
    parquet,
    picture_folder,
    tiff,
    video,
    workbook,
)
from tjlc.io.tensor_file import TensorFile

FORMATS = {
    suffix: module
    for module in (npy, matlab, hdf5, netcdf, nifti, dicom, tiff, image, envi, video, delimited, workbook, parquet)
    for suffix in module.SUFFIXES
}


def reader_of(path: Path) -> ModuleType:
    """The name decides, but for the formats that share their names or often have none."""
    if path.is_dir():
        scan = not picture_folder.has_series(path) and any(map(dicom.is_dicom, path.iterdir()))
        return dicom if scan else picture_folder
    if nifti.is_pair(path):
        return nifti
    if not _by_suffix(path) and dicom.is_dicom(path):
        return dicom
    return _format_of(path)


def writer_of(path: Path, like: TensorFile | None) -> ModuleType:
    if path.is_dir() or (not path.suffix and not path.exists()):
        return picture_folder
    if like and nifti.PAIR.fullmatch(path.name) and any(map(nifti.is_pair, like.files)):
        return nifti
    module = _format_of(path)
    if module in (delimited, workbook) and like and isinstance(like.header, parquet.Header):
        raise TjlcError("a Parquet table would lose its labels in this format. Name the output .parquet")
    return module


def _by_suffix(path: Path) -> ModuleType | None:
    return next((module for suffix, module in FORMATS.items() if path.name.lower().endswith(suffix)), None)


def _format_of(path: Path) -> ModuleType:
    if module := _by_suffix(path):
        return module
    if path.is_file() and envi.header_beside(path):
        return envi
    if path.suffix.lower() in (".pkl", ".pickle", ".pt", ".pth", ".joblib"):
        raise TjlcError("a pickle can run code when loaded, so tjlc never uses one. Use .npy (numpy.save)")
    if path.suffix.lower() in (".xls", ".xlsb", ".ods"):
        raise TjlcError("tjlc does not use this kind of workbook. Save it as .xlsx or .csv")
    raise TjlcError(f"its format is unknown. Use a folder of images or DICOM slices, or one of: {' '.join(FORMATS)}")
