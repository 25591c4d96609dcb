"""Read planar YUV video, as raw frames or in a YUV4MPEG2 container. The datasets and the file formats share this."""

import itertools
import re
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

MAGIC = b"YUV4MPEG2 "
LONGEST_LINE = 4096
# Luma samples to one chroma sample, down and across.
SUBSAMPLING = {"420": (2, 2), "422": (1, 2), "411": (1, 4), "444": (1, 1), "mono": (1, 1)}


@dataclass(frozen=True)
class Layout:
    """How a frame is stored. `header` is a .y4m file's first line, and empty for raw video."""

    width: int
    height: int
    chroma: str = "420"
    bits: int = 8
    header: bytes = b""

    @property
    def dtype(self) -> np.dtype:
        return np.dtype("u1" if self.bits == 8 else "<u2")

    @property
    def planes(self) -> list[tuple[int, int]]:
        down, across = SUBSAMPLING[self.chroma]
        colour = (-(-self.height // down), -(-self.width // across))
        return [(self.height, self.width)] + ([] if self.chroma == "mono" else [colour, colour])

    @property
    def frame_bytes(self) -> int:
        return sum(rows * columns for rows, columns in self.planes) * self.dtype.itemsize


def read_y4m_header(stream: BinaryIO) -> Layout:
    """Read the first line of a .y4m file, and return the layout that it declares."""
    line = stream.readline(LONGEST_LINE)
    if not line.startswith(MAGIC) or not line.endswith(b"\n"):
        raise ValueError("it does not start with a YUV4MPEG2 header")
    tags = {word[0]: word[1:] for word in line.decode("latin-1").split()[1:]}
    if not all(tags.get(side, "").isdecimal() and int(tags[side]) for side in "WH"):
        raise ValueError("its header gives no width and height")
    space = re.fullmatch(r"(420|422|411|444|mono)(?:jpeg|mpeg2|paldv|p?(9|1[0-6]))?", tags.get("C", "420"))
    if not space:
        raise ValueError(f"its colour space C{tags['C']} is not one of {', '.join(SUBSAMPLING)}")
    return Layout(int(tags["W"]), int(tags["H"]), space[1], int(space[2] or 8), line)


def read_frames(stream: BinaryIO, layout: Layout, limit: int | None = None) -> np.ndarray:
    """Read up to `limit` frames as rows × columns × planes × frames, each chroma sample repeated over its pixels."""
    down, across = SUBSAMPLING[layout.chroma]
    frames = []
    for number in itertools.islice(itertools.count(1), limit):
        marker = stream.readline(LONGEST_LINE) if layout.header else b""
        raw = stream.read(layout.frame_bytes)
        if not marker and not raw:
            break
        if len(raw) < layout.frame_bytes or (layout.header and not marker.startswith(b"FRAME")):
            raise ValueError(f"frame {number} is cut or damaged")
        samples = np.frombuffer(raw, layout.dtype)
        luma = samples[: layout.height * layout.width].reshape(1, layout.height, layout.width)
        chroma = samples[luma.size :].reshape(len(layout.planes) - 1, *layout.planes[-1])
        chroma = chroma.repeat(down, axis=1).repeat(across, axis=2)[:, : layout.height, : layout.width]
        frames.append(np.concatenate([luma, chroma]))
    if not frames:
        raise ValueError("it holds no frame")
    return np.stack(frames).transpose(2, 3, 1, 0)
