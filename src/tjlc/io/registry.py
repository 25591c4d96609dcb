"""Which module reads and writes which file name."""

from pathlib import Path
from types import ModuleType

from tjlc.errors import TjlcError
from tjlc.io.formats import delimited, envi, hdf5, image, matlab, nifti, npy, picture_folder, tiff, video

FORMATS = {
    suffix: module
    for module in (npy, matlab, hdf5, nifti, tiff, image, envi, video, delimited)
    for suffix in module.SUFFIXES
}


def format_of(path: Path) -> ModuleType:
    if path.is_dir():
        return picture_folder
    for suffix, module in FORMATS.items():
        if path.name.lower().endswith(suffix):
            return module
    if path.is_file() and envi.header_beside(path):
        return envi
    if not path.suffix and not path.exists():
        return picture_folder
    if path.suffix.lower() in (".pkl", ".pickle", ".pt", ".pth", ".joblib"):
        raise TjlcError("a pickle can run code when loaded, so tjlc never uses one. Use .npy (numpy.save)")
    raise TjlcError(f"its format is unknown. Use a folder of images, or one of: {' '.join(FORMATS)}")
