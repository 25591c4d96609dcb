"""TIFF: one page or many, ImageJ stacks and GeoTIFF."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from tjlc.io.extras import require
from tjlc.io.tensor_file import TensorFile, as_float, as_integer, check_size, choose, header_of, tensor_file

SUFFIXES = (".tif", ".tiff")
GEO_TAGS = (33550, 33922, 34264, 34735, 34736, 34737)
GDAL_NODATA = 42113


@dataclass(frozen=True)
class Header:
    """`axes` are the stored axes in tifffile's letters: Y rows, X columns, S the samples of a pixel."""

    axes: str
    rgb: bool
    options: dict[str, Any] = field(default_factory=dict)
    metadata: dict[str, Any] = field(default_factory=dict)

    @property
    def order(self) -> list[int]:
        """The stored axes in the tensor's order: rows, columns, samples, then the pages' axes."""
        return sorted(range(len(self.axes)), key=lambda axis: {"Y": 0, "X": 1, "S": 2}.get(self.axes[axis], 3))


def read(path: Path, key: str | None) -> TensorFile:
    import tifffile

    with _logged_errors_raised(), tifffile.TiffFile(path) as file:
        series = file.series
        # A stack that was written page by page has one series for each page.
        if key is not None or len({(one.shape, one.dtype) for one in series}) != 1:
            key = choose({str(number): (one.shape, True) for number, one in enumerate(series)}, key)
            series = [series[int(key)]]
        first, page = series[0], series[0].keyframe
        check_size((len(series), *first.shape) if len(series) > 1 else first.shape)
        try:
            data = np.stack([one.asarray() for one in series]) if len(series) > 1 else first.asarray()
        except (ValueError, ImportError) as error:
            if "imagecodecs" in str(error) or isinstance(error, ImportError):
                require("imagecodecs", "codecs", "This TIFF's compression")
            raise
        options = {
            "extratags": [(t.code, t.dtype, t.count, t.value, True) for t in page.tags if t.code in GEO_TAGS],
            "resolution": page.resolution,
            "resolutionunit": page.resolutionunit,
            "imagej": file.is_imagej and "I" not in first.axes,
        }
        scale = {name: value for name, value in (file.imagej_metadata or {}).items() if name in ("spacing", "unit")}
        axes = "Q" * (len(series) > 1) + first.axes
        header = Header(
            axes, page.photometric in (tifffile.PHOTOMETRIC.RGB, tifffile.PHOTOMETRIC.YCBCR), options, scale
        )
        nodata = page.tags.valueof(GDAL_NODATA)
    fill = [float(nodata)] if nodata else []
    return tensor_file(data.transpose(header.order), path, key=key, header=header, fill=fill)


def write(path: Path, array: np.ndarray, like: TensorFile | None) -> None:
    import tifffile

    stored = as_integer(array, like.dtype) if like and like.dtype.kind in "iu" else as_float(array, like)
    rgb = array.shape[2:3] == (3,)
    header = header_of(like, Header) or Header("Q" * (array.ndim - 2 - rgb) + "YX" + "S" * rgb, rgb)
    tifffile.imwrite(
        path,
        stored.transpose(np.argsort(header.order)),
        photometric="rgb" if header.rgb else "minisblack",
        planarconfig=("contig" if header.axes.endswith("S") else "separate") if "S" in header.axes else None,
        metadata={"axes": header.axes, **header.metadata},
        **header.options,
    )


@contextmanager
def _logged_errors_raised() -> Iterator[None]:
    """tifffile only logs a broken chain of pages and returns those before the break, which would pass for the whole."""
    errors = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record.getMessage())
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(keep)
    try:
        yield
    finally:
        logger.removeFilter(keep)
    if errors:
        raise ValueError(errors[0])
