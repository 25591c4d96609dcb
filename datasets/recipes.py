"""From each source's files to a tensor on 0..1. The paper states none of this: docs/data.md gives the evidence."""

import gzip
import math
from pathlib import Path

import numpy as np

MRI_SHAPE = (181, 217, 181)
MSI_SHAPE = (256, 256, 31)
VIDEO_SHAPE = (144, 176, 3, 50)
DEMO_SHAPE = (96, 96, 30)
FIRST_FRAME = 50


def brainweb(path: Path) -> np.ndarray:
    """Raw bytes over 255, the first index fastest."""
    size = math.prod(MRI_SHAPE)
    with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as stream:
        raw = stream.read(size + 1)
    if len(raw) != size:
        raise ValueError(f"it does not hold the {size:,} raw bytes of a 1 mm BrainWeb volume")
    return np.frombuffer(raw, np.uint8).reshape(MRI_SHAPE, order="F") / 255


def cave_bands(folder: Path) -> list[Path]:
    """A scene's band files in order. The archive of all scenes has each folder twice, one inside the other."""
    pattern = "[!.]*_[0-9][0-9].png"
    return sorted(folder.glob(pattern)) or sorted((folder / folder.name).glob(pattern))


def cave(folder: Path) -> np.ndarray:
    """The 31 bands halved to 256×256, then stretched to 0..1 as one cube."""
    from PIL import Image

    files = cave_bands(folder)
    if len(files) != MSI_SHAPE[2]:
        raise ValueError(f"it holds {len(files)} bands, not {MSI_SHAPE[2]}")
    bands = []
    for file in files:
        with Image.open(file) as image:
            if image.size != (512, 512):
                raise ValueError(f"{file.name} is not 512×512")
            # The scene `watercolors` is grey stored as RGBA.
            bands.append(halve(np.atleast_3d(np.asarray(image, np.float64))[:, :, 0]))
    return _stretch(np.stack(bands, axis=-1))


def halve(image: np.ndarray) -> np.ndarray:
    """Halve both even sides as MATLAB's `imresize` does: antialiased bicubic (a = -0.5), with mirrored edges."""
    taps = np.array([-3, -9, 29, 111, 111, 29, -9, -3]) / 256
    for _ in range(2):
        padded = np.pad(image, ((3, 3), (0, 0)), mode="symmetric")
        image = np.add.reduce([tap * padded[k : k + len(image) : 2] for k, tap in enumerate(taps)]).T
    return image


def qcif(path: Path) -> np.ndarray:
    """Frames 51 to 100 in RGB, rounded to bytes, over 255."""
    from tjlc.io.formats.yuv import Layout, read_frames, read_y4m_header

    rows, columns, _, count = VIDEO_SHAPE
    expected = Layout(columns, rows, "420")
    with path.open("rb") as stream:
        layout = read_y4m_header(stream) if path.suffix == ".y4m" else expected
        if (layout.planes, layout.bits) != (expected.planes, 8):
            raise ValueError("it is not 176×144 8-bit 4:2:0 video")
        frames = read_frames(stream, layout, limit=FIRST_FRAME + count)[..., FIRST_FRAME:]
    if frames.shape[-1] < count:
        raise ValueError(f"it has fewer than {FIRST_FRAME + count} frames")
    y, u, v = frames[:, :, 0], frames[:, :, 1] - 128.0, frames[:, :, 2] - 128.0
    # The standard subtracts 0.395 u in green. The paper's "Observed" rows are met only by adding it.
    rgb = np.stack([y + 1.140 * v, y + 0.395 * u - 0.581 * v, y + 2.032 * u], axis=2)
    return np.floor(rgb + 0.5).clip(0, 255) / 255


def indian_pines(path: Path) -> np.ndarray:
    """The top left corner of the scene, in 30 adjacent bands clear of water absorption and of the noisy blue end."""
    rows, columns, bands = DEMO_SHAPE
    return _stretch(np.load(path)[:rows, :columns, 4 : 4 + bands].astype(np.float64))


def centre(tensor: np.ndarray, *sides: int) -> np.ndarray:
    """The central crop with these first sides. A side longer than the tensor's keeps all of it."""
    pairs = zip(tensor.shape, sides, strict=False)
    return tensor[tuple(slice(max(full - side, 0) // 2, (full + side) // 2) for full, side in pairs)]


def _stretch(cube: np.ndarray) -> np.ndarray:
    if np.ptp(cube) == 0:
        raise ValueError("all its values are equal")
    return (cube - cube.min()) / np.ptp(cube)
