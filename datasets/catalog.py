"""The named tensors of all the sources, and where their files lie on this computer."""

import glob
import os
import zipfile
import zlib
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tjlc.base.discovery import modules_in
from tjlc.base.errors import TjlcError, did_you_mean
from tjlc.datasets.entry import Entry

PAPER_TENSORS = {
    "mri": ("mri",),
    "msi": ("clay", "chart_and_stuffed_toy", "balloons", "cd"),
    "video": ("akiyo", "hall", "foreman", "news", "highway", "container"),
}
"""The paper's tensors by kind, in the order of its tables."""
PAPER_DATASETS = tuple(name for names in PAPER_TENSORS.values() for name in names)

SOURCES = list(modules_in("tjlc.datasets.sources").values())
SUITES = {"paper": PAPER_DATASETS, "cave": PAPER_TENSORS["msi"], "clips": PAPER_TENSORS["video"]}
"""The lists of tensors that one word stands for."""
SUITES |= {name: tuple(members) for source in SOURCES for name, members in getattr(source, "SUITES", {}).items()}


@dataclass(frozen=True)
class LocalFile:
    """A tensor's file on this computer. A stand-in is a near copy of the official file."""

    entry: Entry
    path: Path
    standin: bool = False

    def read(self, **options: Any) -> np.ndarray:
        """Apply the tensor's recipe. Raises ValueError or OSError, with the bare cause, if the file does not fit it."""
        try:
            return np.ascontiguousarray(self.entry.read(self.path, **{**self.entry.options, **options}))
        except (EOFError, SyntaxError, zlib.error, zipfile.BadZipFile) as error:  # A broken PNG is a SyntaxError.
            raise ValueError(error) from error


def data_folder() -> Path:
    """Return the folder that `TJLC_DATA` names, or else the user's cache."""
    if folder := os.environ.get("TJLC_DATA"):
        return Path(folder).expanduser()
    import pooch

    return Path(pooch.os_cache("tjlc"))


def entries() -> dict[str, Entry]:
    """Return every tensor that some source describes, by name, whether or not its data is here."""
    folder = data_folder()
    return {entry.name: entry for source in SOURCES for entry in source.entries(folder)}


def entry(name: str) -> Entry:
    """Look up one name, whether or not its data is here."""
    known = entries()
    if name not in known:
        raise TjlcError(
            f"Unknown dataset {name!r}.{did_you_mean(name, known)} Choose demo, one of the "
            f"paper's ({', '.join(PAPER_DATASETS)}), or another that `tjlc data list --all` shows."
        )
    return known[name]


def by_hand(wanted: Entry) -> str:
    """Say which file to get from where, and where to put it."""
    target = data_folder() / wanted.folder / (wanted.stem + wanted.suffixes[0])
    if not wanted.urls:
        return f"save it as {target}"
    return f"download {wanted.urls[0]} and {'unpack it to' if wanted.parts else 'save it as'} {target}"


def find(name: str) -> LocalFile | None:
    """Return the official file if it is here, or else a stand-in, or else None.

    A stand-in is named `<official stem>_<anything>`. Or it is the prepared tensor, as `x` in `tuning/<name>.npz`.
    """
    wanted = entry(name)
    if wanted.bundled:
        return LocalFile(wanted, wanted.bundled())
    for tail in ("", "_*"):
        for suffix in wanted.suffixes:
            for path in sorted((data_folder() / wanted.folder).glob(glob.escape(wanted.stem) + tail + suffix)):
                if path.is_dir() == bool(wanted.parts):
                    return LocalFile(wanted, path, standin=bool(tail))
    prepared = data_folder() / "tuning" / f"{name}.npz"
    as_prepared = replace(wanted, read=partial(_read_prepared, shape=wanted.shape), parts=None)
    return LocalFile(as_prepared, prepared, standin=True) if prepared.is_file() else None


def _read_prepared(path: Path, shape: tuple[int, ...]) -> np.ndarray:
    with np.load(path) as arrays:
        if "x" not in arrays or (tensor := arrays["x"]).shape != shape:
            raise ValueError(f"it has no array `x` of the shape {shape}")
    return np.asarray(tensor / tensor.max())


def locate(name: str) -> LocalFile:
    """Find a dataset's file without reading it, or say how to get it."""
    if (found := find(name)) is None:
        raise TjlcError(
            f"The data for {name!r} is not in {data_folder()}. Run `tjlc data fetch {name}`, or "
            f"{by_hand(entry(name))}. If you keep the data elsewhere, set TJLC_DATA to that folder."
        )
    return found


def load(name: str, **options: Any) -> np.ndarray:
    """Load a named dataset. The paper's own are prepared as in the paper.

    Args:
        name: "demo", which needs no download, or any name that `tjlc data list --all` shows.
        options: For "lowrank", its `model`, `shape`, `rank` and `seed`.

    Returns:
        The tensor in float64. Pictures, clips and volumes are on a scale of 0 to 1. Traffic data keeps its own units,
        and is NaN where there was no reading.

    Examples:
        >>> tjlc.load("demo").shape
        (96, 96, 30)
    """
    found = locate(name)
    for key in options.keys() - found.entry.options.keys():
        raise TjlcError(f"The dataset {name!r} has no option {key!r}.{did_you_mean(key, found.entry.options)}")
    try:
        return found.read(**options)
    except (OSError, ValueError) as error:
        cure = f"Delete it and run `tjlc data fetch {name}`"
        if found.entry.bundled:
            cure = "Reinstall the package that holds it"
        raise TjlcError(f"Cannot use {found.path}: {error}. {cure}.") from error
