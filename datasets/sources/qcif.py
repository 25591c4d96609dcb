"""The standard test clips of video coding, in QCIF size."""

from pathlib import Path

import numpy as np

from tjlc.base.extras import require
from tjlc.base.yuv import Layout, read_frames, read_y4m_header
from tjlc.datasets.entry import Entry, names_in

SHAPE = (144, 176, 3, 50)
FIRST_FRAME = 50
CLIPS = (
    *("akiyo", "carphone", "claire", "coastguard", "container", "foreman", "grandma", "hall", "highway", "news"),
    *("salesman", "silent", "suzie"),
)
XIPH = "https://media.xiph.org/video/derf/y4m"
ASU = "http://trace.eas.asu.edu/yuv"
GITHUB = "https://raw.githubusercontent.com"
_CROSS = "SalmanAhmadi-Asl/Cross_Tensor_Completion/c81e647afd2073f815a2fa2f0eed0d8fd98e309b/Data/Video"
COPIES = {
    **{name: f"{_CROSS}/{name}_qcif.yuv" for name in ("akiyo", "foreman", "news")},
    "hall": "SFU-VC-NeuralOne/deep_fill_api/1f17ea54bbaad1234d6ba58c10dbfc8f0ca1d194/hall_objects_qcif.y4m",
}
"""Other people's copies on GitHub, which are tried after the official sites."""
# These were taken from copies of the official files, or from other projects' lists.
CHECKSUMS = {
    "akiyo_qcif.y4m": "df88d83cbf6d99f3ec41f2c1fd2e67665d2a71ff8caa08f8b6bc46bf4567ea2e",
    "foreman_qcif.y4m": "9b37e95ae2d06b3b173d6130965f450009216084bae12b2025248814baf057af",
    "hall_monitor_qcif.y4m": "f19165140cde8b300cb6ea78c9250b3506665228f7519d843bfcff6269e83051",
    "news_qcif.y4m": "98e4d83bc8db885eaf52eabeb5aa8c4f6d891c16037541970dce098753167ae4",
    "highway_qcif.y4m": "19929592227c8062c39fcf6025d01f8f3cd20134b91a71b23f2c6dd34ae29d52",
}


def entries(data_folder: Path) -> list[Entry]:
    """Return the known clips, and any other in the data folder that is named like them."""
    names = dict.fromkeys([*CLIPS, *names_in(data_folder / "video", r"(.+)_qcif(_.+)?\.(yuv|y4m)")])
    return [
        Entry(
            name=name,
            kind="video",
            shape=SHAPE,
            read=read,
            folder="video",
            stem=f"{name}_qcif",
            suffixes=(".y4m", ".yuv"),
            urls=_urls(name),
            unpack=_unpack,
        )
        for name in names
    ]


def _urls(name: str) -> tuple[str, ...]:
    aliases = ("hall_objects", "hall_monitor") if name == "hall" else (name,)
    at_xiph = [f"{XIPH}/{alias}_qcif.y4m" for alias in aliases]
    copies = [f"{GITHUB}/{COPIES[name]}"] if name in COPIES else []
    return (*at_xiph, f"{ASU}/{aliases[-1]}/{name}_qcif.7z", *copies)


def read(path: Path) -> np.ndarray:
    """Convert frames 51 to 100 to RGB, round them to bytes, and divide them by 255."""
    rows, columns, _, count = SHAPE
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


def _unpack(download: Path, suffix: str, target: Path) -> Path:
    if suffix != ".7z":
        return download.rename(target.with_name(target.name + suffix))
    with require("py7zr", "7z", "A .7z archive").SevenZipFile(download) as archive:
        archive.extract(download.parent, [f"{target.name}.yuv"])
    return target.with_name(f"{target.name}.yuv")
