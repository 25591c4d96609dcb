"""A volume and two clips that papers on tensor completion use, and that anybody can download bit for bit."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tjlc.datasets.entry import Entry, matlab_variable

SITE = "https://raw.githubusercontent.com"


class _File(NamedTuple):
    kind: str
    variable: str
    shape: tuple[int, ...]
    peak: int
    repository: str
    commit: str
    path: str
    sha256: str


_FILES = {
    "brain40": _File(
        *("mri", "X", (181, 217, 40), 1),
        "uestctensorgroup/PSTNN",
        "43a34823b688297b4c48e85a2e04768faef49b8b",
        "data/MRIdata.mat",
        "18c222602935225c3d9b6d6401eb00399508ecb566e234d80c04e00070cddc0b",
    ),
    "akiyo30": _File(
        *("video", "T", (144, 176, 3, 30), 255),
        "jicongfan/Multi-Mode-Deep-Matrix-and-Tensor-Factorization",
        "b500758d89c9b92aa8001c58c5010fb32f16f8b7",
        "baselines_tensor/Code4OITNN_v0.1/akiyo_qcif_RGB_30.mat",
        "c3b76d7a5c585cbecd03a5242a2f0ec4ed3cfb13aa9401d3813c6d43f2276ed6",
    ),
    "bus": _File(
        *("video", "X", (256, 256, 30), 1),
        "NavyZeng/Deep-Plug-and-Play-Prior-for-Low-Rank-Tensor-Completion-matconvnet-",
        "383e08a4083d0355ad6cd9d5c70ae88274d7ef26",
        "testsets/video/bus.mat",
        "359f6ff2897dd0a97d760c12c16cebdf08bb8c9ab687ada6eb2dd5439ab272d0",
    ),
}
CHECKSUMS = {Path(file.path).name: file.sha256 for file in _FILES.values()}


def entries(data_folder: Path) -> list[Entry]:
    """Return the three tensors. Each file keeps the name that it has in its repository."""
    return [
        Entry(
            name=name,
            kind=file.kind,
            shape=file.shape,
            read=partial(_read, file=file),
            folder="open",
            stem=Path(file.path).stem,
            suffixes=(".mat",),
            urls=(f"{SITE}/{file.repository}/{file.commit}/{file.path}",),
        )
        for name, file in _FILES.items()
    ]


def _read(path: Path, file: _File) -> np.ndarray:
    return matlab_variable(path, file.variable, file.shape) / file.peak
