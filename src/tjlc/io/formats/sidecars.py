"""The files beside a picture that give its place on Earth: a world file, and GDAL's .aux.xml."""

import shutil
from pathlib import Path

from tjlc.io.tensor_file import TensorFile

AUX = ".aux.xml"


def beside(path: Path) -> tuple[Path, ...]:
    short = path.suffix[:2] + path.suffix[-1:] + "w"  # .tfw, .pgw, .jgw
    spellings = [(path.name, AUX), (path.name, "w"), (path.stem, short.lower()), (path.stem, ".wld")]
    found = ([path.with_name(stem + end) for end in (end, end.upper())] for stem, end in spellings)
    return tuple(next(filter(Path.is_file, files)) for files in found if any(map(Path.is_file, files)))


def copy(like: TensorFile | None, path: Path) -> None:
    """Give the picture at `path` the side-cars of the one that it was made from."""
    for file in like.sidecars if like else ():
        is_aux = file.name.lower().endswith(AUX)
        shutil.copyfile(file, path.with_name(path.name + AUX) if is_aux else path.with_suffix(".wld"))
