"""One picture: PNG, JPEG or BMP."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tjlc.base.arrays import describe
from tjlc.base.axes import CHANNEL, SPACE
from tjlc.base.errors import TjlcError
from tjlc.base.extras import require
from tjlc.base.warning import warn
from tjlc.io.formats import sidecars
from tjlc.io.formats.alpha import with_alpha, without_alpha
from tjlc.io.tensor_file import TensorFile, as_integer, check_size, header_of, pixel_type, tensor_file

SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp")
PNG_DEPTH_AT = 24


@dataclass(frozen=True)
class Header:
    options: dict[str, Any]
    alpha: np.ndarray | None = None


def read(path: Path, key: str | None) -> TensorFile:
    from PIL import Image, ImageOps

    formats = ("PNG", "JPEG", "BMP")
    try:
        with Image.open(path, formats=formats) as picture:
            check_size((picture.height, picture.width, len(picture.getbands())))
            picture.verify()  # decoding alone skips PNG's checksums
    except Image.DecompressionBombError as error:
        raise TjlcError(f"{str(error).partition(',')[0]}. Crop it; if it is smaller, the header is damaged") from error
    with Image.open(path, formats=formats) as picture:
        if picture.format == "PNG" and getattr(picture, "is_animated", False):
            raise TjlcError("it is an animation. Save its frames in a folder, and give that")
        options: dict[str, Any] = {name: picture.info[name] for name in ("dpi", "icc_profile") if name in picture.info}
        fill = []
        if picture.format == "PNG" and picture.mode in ("RGB", "RGBA") and path.read_bytes()[PNG_DEPTH_AT] == 16:
            # Pillow would drop the low byte without a word.
            data = require("imagecodecs", "codecs", "A 16-bit colour PNG").png_decode(path.read_bytes())
        else:
            upright = ImageOps.exif_transpose(picture)
            keyed = "transparency" in upright.info
            if upright.mode == "CMYK":
                options.pop("icc_profile", None)
            if upright.mode in ("P", "CMYK") or (keyed and upright.mode == "RGB"):
                upright = upright.convert("RGBA")
            data = np.asarray(upright)
            data = data.astype(np.uint16) if upright.mode.startswith("I") else data
            fill = [upright.info["transparency"]] if keyed and data.ndim == 2 else []
    alpha = data[:, :, -1:] if data.shape[2:] in ((2,), (4,)) else None
    axes = (SPACE, SPACE, CHANNEL)[: data.ndim]
    file = tensor_file(data, path, fill=fill, header=Header(options, alpha), axes=axes, sidecars=sidecars.beside(path))
    return file if alpha is None else without_alpha(file, alpha)


def write(path: Path, array: np.ndarray, like: TensorFile | None) -> None:
    from PIL import Image

    if array.shape[2:] not in ((), (1,), (3,)):
        raise TjlcError(f"a picture holds 1 or 3 bands, not shape {describe(array.shape)}. Use .tif, or a folder")
    dtype, suffix = pixel_type(array, like), path.suffix.lower()
    if dtype is None or (dtype == np.uint16 and suffix != ".png"):
        top = 65535 if suffix == ".png" else 255
        raise TjlcError(f"this format holds only whole numbers from 0 to {top}. Use .tif or .npy")
    header, top = header_of(like, Header) or Header({}), np.iinfo(dtype).max
    array = np.atleast_3d(top - array.astype(np.float64) if like and like.zero_is_white else array)
    if suffix == ".png":
        shown = with_alpha(array, np.zeros((*array.shape[:2], 1), dtype) if header.alpha is None else header.alpha)
        array = array if (shown[:, :, -1] == top).all() else shown
    pixels = np.ascontiguousarray(as_integer(array[:, :, 0] if array.shape[2] == 1 else array, dtype))
    sidecars.copy(like, path)
    if dtype == np.uint16 and pixels.ndim == 3:
        path.write_bytes(require("imagecodecs", "codecs", "A 16-bit colour PNG").png_encode(pixels))
    elif suffix in (".jpg", ".jpeg"):
        warn("JPEG changes the observed pixels too. Use .png to keep them exactly.")
        Image.fromarray(pixels).save(path, quality=95, subsampling=0, **header.options)
    else:
        Image.fromarray(pixels).save(path, **header.options)
