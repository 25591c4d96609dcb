"""Which tensors there are, where their files come from, and where they lie on this computer."""

import glob
import os
import re
import zlib
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from tjlc.datasets import recipes
from tjlc.errors import TjlcError, did_you_mean

PAPER_TENSORS = {
    "mri": ("mri",),
    "msi": ("clay", "chart_and_stuffed_toy", "balloons", "cd"),
    "video": ("akiyo", "hall", "foreman", "news", "highway", "container"),
}
"""The paper's tensors by kind, in the order of its tables."""
PAPER_DATASETS = tuple(name for names in PAPER_TENSORS.values() for name in names)
SCENES = (
    *("balloons", "beads", "cd", "chart_and_stuffed_toy", "clay", "cloth", "egyptian_statue", "face"),
    *("fake_and_real_beers", "fake_and_real_food", "fake_and_real_lemon_slices", "fake_and_real_lemons"),
    *("fake_and_real_peppers", "fake_and_real_strawberries", "fake_and_real_sushi", "fake_and_real_tomatoes"),
    *("feathers", "flowers", "glass_tiles", "hairs", "jelly_beans", "oil_painting", "paints", "photo_and_face"),
    *("pompoms", "real_and_fake_apples", "real_and_fake_peppers", "sponges", "stuffed_toys", "superballs"),
    *("thread_spools", "watercolors"),
)
CLIPS = (
    *("akiyo", "carphone", "claire", "coastguard", "container", "foreman", "grandma", "hall", "highway", "news"),
    *("salesman", "silent", "suzie"),
)

CAVE = (
    "https://cave.cs.columbia.edu/old/databases/multispectral/zip",
    "https://www.cs.columbia.edu/CAVE/databases/multispectral/zip",
)
XIPH = "https://media.xiph.org/video/derf/y4m"
ASU = "http://trace.eas.asu.edu/yuv"
BRAINWEB = (
    "https://brainweb.bic.mni.mcgill.ca/cgi/brainweb1?do_download_alias=T1+ICBM+normal+1mm+pn0+rf20"
    "&format_value=raw_byte&zip_value=gnuzip&who_name=&who_institution=&who_email="
    "&download_for_real=%5BStart+download%21%5D"
)


@dataclass(frozen=True)
class Entry:
    """A tensor's official file: its place under the data folder, and its addresses, best first."""

    name: str
    kind: str
    shape: tuple[int, ...]
    folder: str
    stem: str
    suffixes: tuple[str, ...]
    urls: tuple[str, ...]

    def by_hand(self) -> str:
        """Say which file to get from where, and where to put it."""
        target = data_folder() / self.folder / (self.stem + self.suffixes[0])
        return f"download {self.urls[0]} and {'unpack it to' if self.kind == 'msi' else 'save it as'} {target}"


@dataclass(frozen=True)
class Source:
    """A tensor's file on this computer. A stand-in has the official layout but is not the official file."""

    name: str
    kind: str
    shape: tuple[int, ...]
    path: Path
    standin: bool

    @property
    def file(self) -> str:
        return self.path.name


def data_folder() -> Path:
    """The folder that `TJLC_DATA` names, or else the user's cache."""
    if folder := os.environ.get("TJLC_DATA"):
        return Path(folder).expanduser()
    import pooch

    return Path(pooch.os_cache("tjlc"))


def local_names() -> dict[str, str]:
    """The kind of each scene and clip in the data folder, by name, whether the catalogue lists it or not."""
    found = {}
    for kind, folder, pattern in (("video", "video", r"(.+)_qcif(_.+)?\.(yuv|y4m)"), ("msi", "cave", r"(.+)_ms(_.+)?")):
        for path in sorted((data_folder() / folder).glob("[!.]*")):
            if match := re.fullmatch(pattern, path.name):
                found[match[1]] = kind
    return found


def entry(name: str) -> Entry:
    """Look up a name, whether or not its data is here."""
    kinds = local_names() | dict.fromkeys(SCENES, "msi") | dict.fromkeys(CLIPS, "video") | {"mri": "mri"}
    if name not in kinds:
        raise TjlcError(
            f"Unknown dataset {name!r}.{did_you_mean(name, [*kinds, 'demo'])} Choose demo, one of the "
            f"paper's ({', '.join(PAPER_DATASETS)}), or another that `tjlc data list --all` shows."
        )
    if kinds[name] == "mri":
        stem = "t1_icbm_normal_1mm_pn0_rf20"
        return Entry(name, "mri", recipes.MRI_SHAPE, "brainweb", stem, (".rawb.gz", ".rawb"), (BRAINWEB,))
    if kinds[name] == "msi":
        urls = tuple(f"{site}/{name}_ms.zip" for site in CAVE)
        return Entry(name, "msi", recipes.MSI_SHAPE, "cave", f"{name}_ms", ("",), urls)
    at_xiph, at_asu = ("hall_objects", "hall_monitor") if name == "hall" else (name, name)
    urls = (f"{XIPH}/{at_xiph}_qcif.y4m", f"{ASU}/{at_asu}/{name}_qcif.7z")
    return Entry(name, "video", recipes.VIDEO_SHAPE, "video", f"{name}_qcif", (".y4m", ".yuv"), urls)


def find(name: str) -> Source | None:
    """The official file if it is here, else a stand-in named `<official stem>_<anything>`, else None."""
    if name == "demo":
        # TensorLy's loader would import all of TensorLy to open this one file.
        package = find_spec("tensorly")
        if package is None or package.origin is None:
            raise TjlcError("The demo's data comes with TensorLy: run `pip install tensorly`.")
        path = Path(package.origin).parent / "datasets" / "data" / "Indian_pines_corrected.npy"
        return Source(name, "msi", recipes.DEMO_SHAPE, path, standin=False)
    wanted = entry(name)
    for tail in ("", "_*"):
        for suffix in wanted.suffixes:
            for path in sorted((data_folder() / wanted.folder).glob(glob.escape(wanted.stem) + tail + suffix)):
                if path.is_dir() == (wanted.kind == "msi"):
                    return Source(name, wanted.kind, wanted.shape, path, standin=bool(tail))
    return None


def locate(name: str) -> Source:
    """Find a dataset's file without reading it."""
    source = find(name)
    if source is None:
        raise TjlcError(
            f"The data for {name!r} is not in {data_folder()}. Run `tjlc data fetch {name}`, or "
            f"{entry(name).by_hand()}. If you keep the data elsewhere, set TJLC_DATA to that folder."
        )
    return source


def read(source: Source) -> np.ndarray:
    """Apply a source's recipe. Raises ValueError or OSError, with the bare cause, if the file does not fit it."""
    by_kind = {"mri": recipes.brainweb, "msi": recipes.cave, "video": recipes.qcif}
    recipe = recipes.indian_pines if source.name == "demo" else by_kind[source.kind]
    try:
        return np.ascontiguousarray(recipe(source.path))
    except (EOFError, SyntaxError, zlib.error) as error:  # Pillow reports a broken PNG as a SyntaxError
        raise ValueError(error) from error


def load(name: str) -> np.ndarray:
    """Return a dataset as the paper prepared it: float64 on 0..1.

    `name` is one of `PAPER_DATASETS`, any other CAVE scene or QCIF clip, or "demo", which needs no download.
    """
    source = locate(name)
    try:
        return read(source)
    except (OSError, ValueError) as error:
        cure = "Reinstall TensorLy" if name == "demo" else f"Delete it and run `tjlc data fetch {name}`"
        raise TjlcError(f"Cannot use {source.path}: {error}. {cure}.") from error
