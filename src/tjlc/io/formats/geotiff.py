"""GeoTIFF as GDAL reads it, through rasterio: with its scale, its mask band and the side-cars beside it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from tjlc.base.axes import CHANNEL, SPACE, Axis
from tjlc.base.extras import require
from tjlc.base.warning import warn
from tjlc.io.formats.alpha import is_opacity, with_alpha, without_alpha
from tjlc.io.tensor_file import (
    Place,
    TensorFile,
    check_size,
    declared_bits,
    header_of,
    raster_type,
    repacked,
    tensor_file,
    unpacked,
    with_gaps,
    with_marker,
)

LOSSLESS = ("lzw", "deflate", "zstd", "lzma", "packbits")
# From the row and column of a pixel's centre to GDAL's column and row, which count from its corner.
TO_CORNER = np.array([[0, 1, 0.5], [1, 0, 0.5], [0, 0, 1]])


@dataclass(frozen=True)
class Header:
    """`profile` creates the file, and `properties` are then set on it. `tags` are by band, 0 for the file's own."""

    profile: dict[str, Any]
    properties: dict[str, Any] = field(default_factory=dict)
    tags: dict[int, dict[str, str]] = field(default_factory=dict)
    palette: dict[int, tuple[int, ...]] | None = None
    alpha: np.ndarray | None = None


@contextmanager
def opened(path: Path, driver: str, mode: str = "r", **profile: Any) -> Iterator[Any]:
    """The driver is named, so that no file can lead GDAL to other files or to the network."""
    rasterio = require("rasterio", "geo", "A georeferenced raster")
    with (
        warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning),
        rasterio.open(path.absolute(), mode, driver=driver, **profile) as file,
    ):
        yield file


def place_of(file: Any) -> Place | None:
    return None if file.transform.is_identity else Place(np.reshape(file.transform, (3, 3)) @ TO_CORNER, file.crs)


def profile_for(place: Place) -> dict[str, Any]:
    affine = require("rasterio", "geo", "A georeferenced raster").Affine
    return {"transform": affine(*(place.affine @ np.linalg.inv(TO_CORNER))[:2].flat), "crs": place.crs}


def axes_at(place: Place | None, shape: tuple[int, ...]) -> tuple[Axis, ...]:
    """Rows, columns and any bands. The first two have coordinates unless the grid is turned."""
    axes = (SPACE, SPACE)
    if place and place.affine[0, 0] == place.affine[1, 1] == 0:
        (_, x_step, x), (y_step, _, y) = place.affine[:2]
        rows, columns = np.arange(shape[0]), np.arange(shape[1])
        axes = (Axis("y", "space", y + y_step * rows), Axis("x", "space", x + x_step * columns))
    return (*axes, CHANNEL)[: len(shape)]


def read(path: Path) -> TensorFile:
    with opened(path, "GTiff") as file:
        check_size((*file.shape, file.count))
        stored, valid = file.read().transpose(1, 2, 0), file.read_masks().transpose(1, 2, 0) > 0
        meanings = [meaning.name for meaning in file.colorinterp]
        alpha = stored[:, :, -1:] if meanings[-1] == "alpha" and is_opacity(stored[:, :, -1:]) else None
        if alpha is None and "alpha" in [flag.name for flag in file.mask_flag_enums[0]]:
            valid[:] = True
        header = _header(file, alpha, "palette" in meanings and not _zero_is_white(file))
        files, place, scales, offsets = map(Path, file.files), place_of(file), file.scales, file.offsets
        bits = declared_bits(file.tags(1, ns="IMAGE_STRUCTURE").get("NBITS"), stored.dtype)
    shape = stored.shape if stored.shape[2] > 1 else stored.shape[:2]
    read = tensor_file(
        stored.reshape(shape),
        *files,
        header=header,
        place=place,
        axes=axes_at(place, shape),
        zero_is_white=header.profile.get("photometric") == "miniswhite",
        bits=bits,
    )
    read = with_gaps(read, ~valid.reshape(shape), "the file's nodata value or mask band marks missing entries")
    if alpha is not None:
        read, scales, offsets = without_alpha(read, alpha), scales[:-1], offsets[:-1]
    if header.palette:
        warn(
            f"{path} has a palette, and its numbers are filled, not its colours. If they are class codes, the fills "
            "will be averages of codes, which mean nothing."
        )
    return unpacked(read, scales, offsets)


def write(path: Path, array: np.ndarray, like: TensorFile) -> None:
    header = header_of(like, Header) or Header(profile_for(like.place) if like.place else {})
    profile, properties = dict(header.profile), dict(header.properties)
    dtype = raster_type(like)
    if like.errors:
        header, profile = replace(header, palette=None), profile | {"nodata": None, "photometric": "minisblack"}
        bands = np.atleast_3d(array).shape[2]
        properties = {name: properties[name][:bands] for name in ("descriptions", "units") if name in properties}
    elif "dtype" in profile:
        array, dtype = repacked(array, like), profile["dtype"]
        array = array if header.alpha is None else with_alpha(array, header.alpha)
        array = _beside(array, profile["nodata"], np.dtype(dtype))
    stored, nodata = with_marker(np.atleast_3d(array), dtype, profile.get("nodata"))
    height, width, count = stored.shape
    profile |= {"height": height, "width": width, "count": count, "dtype": stored.dtype, "nodata": nodata}
    with opened(path, "GTiff", "w", **{"photometric": "minisblack", **profile}) as file:
        for name, value in properties.items():
            setattr(file, name, value)
        for band, tags in list(header.tags.items())[: count + 1]:
            file.update_tags(band, **tags)
        if header.palette:
            file.write_colormap(1, header.palette)
        file.write(stored.transpose(2, 0, 1))


def _beside(array: np.ndarray, nodata: float | None, dtype: np.dtype) -> np.ndarray:
    """Keep fills from being rounded or clipped to a nodata value at an end of the type's range."""
    if dtype.kind == "f" or nodata is None:
        return array
    low, high = np.iinfo(dtype).min, np.iinfo(dtype).max
    return array.clip(low + 1 if nodata == low else low, high - 1 if nodata == high else high)


def _zero_is_white(file: Any) -> bool:
    return bool(file.tags(ns="IMAGE_STRUCTURE").get("MINISWHITE") == "YES")


def _header(file: Any, alpha: np.ndarray | None, has_palette: bool) -> Header:
    profile = {name: value for name, value in file.profile.items() if name not in ("driver", "photometric")}
    if profile.get("compress", "lzw") not in LOSSLESS:  # JPEG would change the observed pixels
        profile["compress"] = "deflate"
    if file.gcps[0]:
        profile |= {"gcps": file.gcps[0], "crs": file.gcps[1]}
    if file.transform.is_identity:
        del profile["transform"]
    profile["rpcs"] = file.rpcs
    if _zero_is_white(file):
        profile["photometric"] = "miniswhite"
    elif has_palette:
        profile["photometric"] = "palette"
    elif [meaning.name for meaning in file.colorinterp[:3]] == ["red", "green", "blue"]:
        profile["photometric"] = "rgb"
    properties = {name: getattr(file, name) for name in ("scales", "offsets", "descriptions", "units", "colorinterp")}
    if has_palette or _zero_is_white(file):
        del properties["colorinterp"]
    tags = {
        band: {name: text for name, text in file.tags(band).items() if not name.startswith("STATISTICS_")}
        for band in range(file.count + 1)
    }
    return Header(profile, properties, tags, file.colormap(1) if has_palette else None, alpha)
