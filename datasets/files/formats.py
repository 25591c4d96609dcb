"""Which module reads and writes which file name."""

from pathlib import Path
from types import ModuleType

from tjlc.datasets.files import envi, folder, hdf5, image, matlab, nifti, npy, table, tiff, video
from tjlc.errors import TjlcError

FORMATS = {
    suffix: module
    for module in (npy, matlab, hdf5, nifti, tiff, image, envi, video, table)
    for suffix in module.SUFFIXES
}


def format_of(path: Path) -> ModuleType:
    if path.is_dir():
        return folder
    for suffix, module in FORMATS.items():
        if path.name.lower().endswith(suffix):
            return module
    if path.is_file() and envi.header_beside(path):
        return envi
    if not path.suffix and not path.exists():
        return folder
    if path.suffix.lower() in (".pkl", ".pickle", ".pt", ".pth", ".joblib"):
        raise TjlcError("a pickle can run code when loaded, so tjlc never uses one. Use .npy (numpy.save)")
    raise TjlcError(f"its format is unknown. Use a folder of images, or one of: {' '.join(FORMATS)}")
