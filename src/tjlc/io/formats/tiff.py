"""TIFF through tifffile: one page or many, ImageJ stacks and OME-TIFF. A map goes to `geotiff`."""

import logging
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from tjlc.base.axes import CHANNEL, SPACE, TIME, Axis
from tjlc.base.extras import require
from tjlc.io.formats import geotiff, ome, sidecars
from tjlc.io.formats.alpha import is_opacity, with_alpha, without_alpha
from tjlc.io.tensor_file import (
    TensorFile,
    check_size,
    choose,
    declared_bits,
    header_of,
    raster_type,
    tensor_file,
    with_marker,
)

SUFFIXES = (".tif", ".tiff")
GEO_TAGS = (33550, 33922, 34264, 34735, 34736, 34737)
PLACING_TAGS = (33922, 34264, 50844)  # tie points, a transformation, or a camera's polynomials
GDAL_METADATA, GDAL_NODATA = 42112, 42113
# Document, make, model, orientation, date, artist, copyright, XMP and colour profile.
OTHER_TAGS = (269, 271, 272, 274, 306, 315, 33432, 700, 34675)
SAMPLES = {"rgb": 3, "cielab": 3, "separated": 4}
ROLES = {"Y": SPACE, "X": SPACE, "Z": SPACE, "T": TIME, "S": CHANNEL, "C": CHANNEL, "E": CHANNEL}
# What tifffile works out itself, and ImageJ's ranges for display.
LAYOUT_KEYS = ("ImageJ", "images", "channels", "slices", "frames", "hyperstack", "shape", "axes")
DISPLAY_KEYS = ("min", "max", "Ranges", "LUTs")


@dataclass(frozen=True)
class Header:
    """`axes` are the stored axes in tifffile's letters: Y rows, X columns, S the samples of a pixel."""

    axes: str
    photometric: str
    options: dict[str, Any] = field(default_factory=dict)
    metadata: dict[str, Any] = field(default_factory=dict)
    tags: tuple[tuple[Any, ...], ...] = ()
    nodata: float | None = None
    alpha: np.ndarray | None = None
    ome: tuple[str, int] | None = None
    """The XML, and the number of this image in it."""

    @property
    def order(self) -> list[int]:
        """The stored axes in the tensor's order: rows, columns, samples, then the pages' axes."""
        return sorted(range(len(self.axes)), key=lambda axis: {"Y": 0, "X": 1, "S": 2}.get(self.axes[axis], 3))


def read(path: Path, key: str | None) -> TensorFile:
    import tifffile

    with _logged_errors_raised(), tifffile.TiffFile(path) as file:
        if key is None and _is_for_gdal(path, file):
            return geotiff.read(path)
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
        header = _header(file, page, "Q" * (len(series) > 1) + first.axes)
        if file.is_ome and len(series) == 1:
            header = replace(header, ome=(file.ome_metadata or "", int(key or 0)))
        significant = re.search(r'SignificantBits="(\d+)"', file.ome_metadata or "")
        bits = declared_bits(significant[1] if significant else np.max(page.bitspersample), data.dtype)
        labelled_alpha = "S" in header.axes and page.extrasamples[-1:] in ((1,), (2,))
        # In microscopy a palette only tints the measurements, and a picture of 0 and 1 is a mask.
        shown = header.photometric == "palette" and not (file.is_imagej or file.is_ome) and data.max() > 1
    notes = []
    if shown:
        data, header = _colours(data, header)
        notes.append("the palette's colours are read, not its numbers")
    data = data.transpose(header.order)
    if labelled_alpha and is_opacity(data[:, :, -1:]):
        header = replace(header, alpha=data[:, :, -1:])
    read = tensor_file(
        data,
        path,
        key=key,
        header=header,
        fill=[] if header.nodata is None else [header.nodata],
        notes=notes,
        sidecars=sidecars.beside(path),
        axes=tuple(ROLES.get(header.axes[axis], Axis()) for axis in header.order),
        zero_is_white=header.photometric == "miniswhite" and data.dtype != bool,
        bits=None if shown else bits,
    )
    return read if header.alpha is None else without_alpha(read, header.alpha)


def write(path: Path, array: np.ndarray, like: TensorFile | None) -> None:
    import tifffile

    if like and (header_of(like, geotiff.Header) or (like.place and len(like.place.affine) == 3 and array.ndim < 4)):
        return geotiff.write(path, array, like)
    header = header_of(like, Header) or _new_header(array, like)
    if like and like.errors:
        header = _for_errors(header, array)
    if header.alpha is not None:
        array = with_alpha(array, header.alpha)
    stored, nodata = with_marker(array, raster_type(like) if like else array.dtype, header.nodata)
    options = {"metadata": {"axes": header.axes, **header.metadata}, **header.options}
    if header.ome:
        pages = math.prod(
            side for axis, side in zip(header.order, stored.shape, strict=True) if header.axes[axis] not in "YXS"
        )
        options |= {"metadata": None, "ome": False, "description": ome.description(*header.ome, stored.dtype, pages)}
    if header.alpha is None and "S" in header.axes:  # else tifffile labels a fourth band as alpha
        options["extrasamples"] = [0] * (stored.shape[2] - SAMPLES.get(header.photometric, 1))
    sidecars.copy(like, path)
    tifffile.imwrite(
        path,
        stored.transpose(np.argsort(header.order)),
        photometric=header.photometric,
        planarconfig=("contig" if header.axes.endswith("S") else "separate") if "S" in header.axes else None,
        extratags=[*header.tags, *([] if nodata is None else [(GDAL_NODATA, "s", 0, repr(nodata), True)])],
        **options,
    )


def _is_for_gdal(path: Path, file: Any) -> bool:
    """Whether the file is one picture that has GDAL's additions. tifffile copes with a place and a nodata value."""
    first, *others = file.pages[:2]
    if any(not page.aspage().subfiletype for page in others) or file.is_ome or file.is_imagej:
        return False
    beside = sidecars.beside(path) or path.with_name(f"{path.name}.msk").exists()
    if beside or GDAL_METADATA in first.tags or (others and any(page.aspage().is_mask for page in file.pages)):
        return True
    return any(code in first.tags for code in PLACING_TAGS) and find_spec("rasterio") is not None


def _header(file: Any, page: Any, axes: str) -> Header:
    photometric = getattr(page.photometric, "name", "").lower().replace("ycbcr", "rgb")
    if photometric not in ("rgb", "miniswhite", "palette", "separated", "cielab"):
        photometric = "minisblack"
    options = {
        "resolution": page.resolution,
        "resolutionunit": page.resolutionunit,
        "imagej": file.is_imagej and "I" not in axes,
        "colormap": page.colormap if photometric == "palette" else None,
        "extrasamples": page.extrasamples or None,
    }
    if not (file.is_imagej or file.is_ome or file.is_shaped) and page.description:
        options |= {"description": page.description.encode(), "metadata": None if len(axes) < 4 else {"axes": axes}}
    metadata = file.imagej_metadata or (file.shaped_metadata or [{}])[0]
    kept = [tag for tag in page.tags if tag.code in (*GEO_TAGS, GDAL_METADATA, *OTHER_TAGS)]
    nodata = page.tags.valueof(GDAL_NODATA)
    return Header(
        axes,
        photometric,
        options,
        {name: value for name, value in metadata.items() if name not in LAYOUT_KEYS},
        tuple((tag.code, tag.dtype, tag.count, _writable(tag.value), True) for tag in kept),
        float(nodata) if nodata else None,
    )


def _writable(value: Any) -> Any:
    """tifffile takes text beyond ASCII only as bytes."""
    return value.encode() if isinstance(value, str) else value


def _colours(indices: np.ndarray, header: Header) -> tuple[np.ndarray, Header]:
    """What a palette shows, in bytes: grey if that is all it holds."""
    palette = header.options["colormap"].T
    palette = (palette >> 8 if palette.max() > 255 else palette).astype(np.uint8)
    plain = replace(header, options=header.options | {"colormap": None})
    if (np.ptp(palette[np.unique(indices)], axis=1) == 0).all():
        return palette[indices, 0], replace(plain, photometric="minisblack")
    return palette[indices], replace(plain, photometric="rgb", axes=header.axes + "S")


def _new_header(array: np.ndarray, like: TensorFile | None) -> Header:
    if array.shape[2:3] == (3,):
        return Header("Q" * (array.ndim - 3) + "YXS", "rgb")
    return Header("Q" * (array.ndim - 2) + "YX", "miniswhite" if like and like.zero_is_white else "minisblack")


def _for_errors(header: Header, array: np.ndarray) -> Header:
    """The same layout and scale, without what says how to show the input's own values."""
    axes = header.axes.replace("S", "") if array.ndim < len(header.axes) else header.axes
    rgb = header.photometric == "rgb"
    # ImageJ has no colour pictures of floats.
    options = {"colormap": None, "extrasamples": None, "imagej": header.options.get("imagej") and not rgb}
    return replace(
        header,
        axes=axes,
        photometric="rgb" if rgb else "minisblack",
        options=header.options | options,
        metadata={name: value for name, value in header.metadata.items() if name not in DISPLAY_KEYS and not rgb},
        tags=tuple(tag for tag in header.tags if tag[0] != GDAL_METADATA),
        nodata=None,
        alpha=None,
        ome=header.ome if header.alpha is None else None,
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
