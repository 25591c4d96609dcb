"""BrainWeb's simulated MRI volume."""

import gzip
import math
from pathlib import Path

import numpy as np

from tjlc.datasets.entry import Entry

SHAPE = (181, 217, 181)
URL = (
    "https://brainweb.bic.mni.mcgill.ca/cgi/brainweb1?do_download_alias=T1+ICBM+normal+1mm+pn0+rf20"
    "&format_value=raw_byte&zip_value=gnuzip&who_name=&who_institution=&who_email="
    "&download_for_real=%5BStart+download%21%5D"
)


def entries(data_folder: Path) -> list[Entry]:
    """Return the one volume that the paper uses."""
    stem, suffixes = "t1_icbm_normal_1mm_pn0_rf20", (".rawb.gz", ".rawb")
    return [
        Entry(
            name="mri",
            kind="mri",
            shape=SHAPE,
            read=read,
            folder="brainweb",
            stem=stem,
            suffixes=suffixes,
            urls=(URL,),
            unpack=_unpack,
        )
    ]


def read(path: Path) -> np.ndarray:
    """Read the raw bytes, whose first index varies fastest, and divide them by 255."""
    size = math.prod(SHAPE)
    with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as stream:
        raw = stream.read(size + 1)
    if len(raw) != size:
        raise ValueError(f"it does not hold the {size:,} raw bytes of a 1 mm BrainWeb volume")
    return np.frombuffer(raw, np.uint8).reshape(SHAPE, order="F") / 255


def _unpack(download: Path, _: str, target: Path) -> Path:
    """Name the download by its content. A server that declares gzip as a transfer encoding has it undone on the way."""
    with download.open("rb") as stream:
        suffix = ".rawb.gz" if stream.read(2) == b"\x1f\x8b" else ".rawb"
    return download.rename(target.with_name(target.name + suffix))
