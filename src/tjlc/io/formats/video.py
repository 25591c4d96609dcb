"""Planar video, .y4m and raw .yuv, as rows × columns × (Y, U, V) × frames."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from tjlc.base.arrays import describe
from tjlc.base.axes import CHANNEL, SPACE, TIME
from tjlc.base.errors import TjlcError
from tjlc.base.yuv import MAGIC, SUBSAMPLING, Layout, read_frames, read_y4m_header
from tjlc.io.tensor_file import TensorFile, as_integer, check_size, header_of, pixel_type, tensor_file

SUFFIXES = (".y4m", ".yuv")
SIZES = {"sqcif": (128, 96), "qcif": (176, 144), "cif": (352, 288), "4cif": (704, 576)}


def read(path: Path, key: str | None) -> TensorFile:
    with path.open("rb") as stream:
        layout = read_y4m_header(stream) if path.suffix.lower() == ".y4m" else _layout_from_name(path)
        frames = max(1, path.stat().st_size // layout.frame_bytes)
        check_size((layout.height, layout.width, len(layout.planes), frames))
        data = read_frames(stream, layout)
    note = f"{layout.bits}-bit {layout.chroma} planes as stored, not RGB"
    data, axes = (data[:, :, 0], (TIME,)) if layout.chroma == "mono" else (data, (CHANNEL, TIME))
    return tensor_file(data, path, header=layout, notes=[note], axes=(SPACE, SPACE, *axes), bits=layout.bits)


def write(path: Path, array: np.ndarray, like: TensorFile | None) -> None:
    if like and like.errors:
        raise TjlcError("video holds only whole numbers. Use .tif or .npy")
    layout = header_of(like, Layout) or _layout_for(array, like)
    if path.suffix.lower() == ".yuv":
        named = _layout_from_name(path, layout)
        if named != replace(layout, header=b""):
            raise TjlcError(f"a raw file's name is its only header, so end it in _{_name_for(layout)}.yuv")
        layout = named
    elif not layout.header:
        depth = "" if layout.bits == 8 else f"{'p' * (layout.chroma != 'mono')}{layout.bits}"
        space = "420jpeg" if layout.chroma + depth == "420" else layout.chroma + depth
        layout = replace(layout, header=MAGIC + f"W{layout.width} H{layout.height} F25:1 Ip C{space}\n".encode())
    video = array.reshape(*array.shape[:2], len(layout.planes), -1)
    kept = (array == like.data if like else np.ones(array.shape, bool)).reshape(video.shape)
    with path.open("wb") as stream:
        stream.write(layout.header)
        for frame in range(video.shape[3]):
            stream.write(b"FRAME\n" if layout.header else b"")
            for plane in range(video.shape[2]):
                samples = video[:, :, plane, frame].astype(np.float64)
                if plane:
                    samples = _subsample(samples, kept[:, :, plane, frame], *SUBSAMPLING[layout.chroma])
                stream.write(as_integer(samples, layout.dtype, 2**layout.bits - 1).tobytes())


def _subsample(plane: np.ndarray, kept: np.ndarray, down: int, across: int) -> np.ndarray:
    """Average the pixels that share a chroma sample; only the observed ones where there are any, so that they stay."""

    def total(values: np.ndarray) -> np.ndarray:
        rows = np.add.reduceat(values, np.arange(0, plane.shape[0], down), axis=0, dtype=np.float64)
        return np.add.reduceat(rows, np.arange(0, plane.shape[1], across), axis=1)

    observed = total(kept)
    mean = total(plane) / total(np.ones(plane.shape))
    return np.divide(total(plane * kept), observed, out=mean, where=observed > 0)


def _layout_for(array: np.ndarray, like: TensorFile | None) -> Layout:
    """A layout that loses nothing, for a tensor that did not come from a video."""
    dtype = pixel_type(array, like)
    if dtype is None or array.ndim < 3 or array.shape[2:-1] not in ((), (3,)):
        raise TjlcError(
            "video holds whole numbers from 0 to 65535, as rows x columns x frames or rows x columns x 3 x frames, "
            f"and this tensor ({describe(array.shape)}) is not that. Use .npy"
        )
    return Layout(array.shape[1], array.shape[0], "444" if array.ndim == 4 else "mono", 8 * dtype.itemsize)


def _layout_from_name(path: Path, default: Layout | None = None) -> Layout:
    """Raw video has no header. By custom its name gives the size, and the sampling unless that is 8-bit 4:2:0."""
    name = path.stem.lower()
    if size := re.search(r"([1-9]\d*)x([1-9]\d*)", name):
        width, height = int(size[1]), int(size[2])
    elif size := re.search(rf"(?<![a-z0-9])({'|'.join(SIZES)})(?![a-z])", name):
        width, height = SIZES[size[1]]
    elif default:
        return replace(default, header=b"")
    else:
        raise TjlcError(f"raw video has no header, so put the width and height in its name: {path.stem}_352x288.yuv")
    rest = name.replace(size[0], "_")
    sampling = re.search(
        r"(?<![a-z0-9])(?:yuv|p|i)?(420|422|411|444|mono|gray)(?:p?(9|1[0-6])(?:le)?|p)?(?![a-z0-9])", rest
    )
    depth = re.search(r"(?<!\d)(9|1[0-6])bit", rest)
    bits = (sampling and sampling[2]) or (depth and depth[1]) or 8
    return Layout(width, height, sampling[1].replace("gray", "mono") if sampling else "420", int(bits))


def _name_for(layout: Layout) -> str:
    return f"{layout.width}x{layout.height}_{layout.chroma}_{layout.bits}bit"
