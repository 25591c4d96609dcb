"""One picture: PNG, JPEG or BMP."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from tjlc.arrays import describe
from tjlc.errors import TjlcError, TjlcWarning
from tjlc.io.extras import require
from tjlc.io.tensor_file import TensorFile, as_integer, check_size, pixel_type, tensor_file

SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp")
PNG_DEPTH_AT = 24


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
        if picture.format == "PNG" and picture.mode in ("RGB", "RGBA") and path.read_bytes()[PNG_DEPTH_AT] == 16:
            # Pillow would drop the low byte without a word.
            data = require("imagecodecs", "codecs", "A 16-bit colour PNG").png_decode(path.read_bytes())
        else:
            upright = ImageOps.exif_transpose(picture)
            keyed = "transparency" in upright.info
            if upright.mode in ("P", "CMYK") or (keyed and upright.mode == "RGB"):
                upright = upright.convert("RGBA")
            data = np.asarray(upright)
            if data.ndim == 2:
                data = data.astype(np.uint16) if upright.mode.startswith("I") else data
                return tensor_file(data, path, fill=[upright.info["transparency"]] if keyed else [])
    if data.shape[2] == 3:
        return tensor_file(data, path)
    colour, hidden = (
        (data[:, :, 0], data[:, :, 1] == 0) if data.shape[2] == 2 else (data[:, :, :3], data[:, :, 3:] == 0)
    )
    opaque = tensor_file(colour, path)
    if not hidden.any():
        return opaque
    return replace(opaque, data=np.where(hidden, np.nan, colour), notes=("transparent pixels are missing",))


def write(path: Path, array: np.ndarray, like: TensorFile | None) -> None:
    from PIL import Image

    if array.shape[2:] not in ((), (1,), (3,)):
        raise TjlcError(f"a picture holds 1 or 3 bands, not shape {describe(array.shape)}. Use .tif, or a folder")
    dtype, suffix = pixel_type(array, like), path.suffix.lower()
    if dtype is None or (dtype == np.uint16 and suffix != ".png"):
        top = 65535 if suffix == ".png" else 255
        raise TjlcError(f"this format holds only whole numbers from 0 to {top}. Use .tif or .npy")
    pixels = np.ascontiguousarray(as_integer(array[:, :, 0] if array.shape[2:] == (1,) else array, dtype))
    if dtype == np.uint16 and pixels.ndim == 3:
        path.write_bytes(require("imagecodecs", "codecs", "A 16-bit colour PNG").png_encode(pixels))
    elif suffix in (".jpg", ".jpeg"):
        warnings.warn("JPEG changes the observed pixels too. Use .png to keep them exactly.", TjlcWarning, stacklevel=2)
        Image.fromarray(pixels).save(path, quality=95, subsampling=0)
    else:
        Image.fromarray(pixels).save(path)
