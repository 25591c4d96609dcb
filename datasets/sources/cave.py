"""The multispectral scenes of Columbia University's CAVE database."""

import re
import shutil
import zipfile
from pathlib import Path

import numpy as np

from tjlc.datasets.entry import Entry, names_in
from tjlc.datasets.preparation import halve, stretch

SHAPE = (256, 256, 31)
SCENES = (
    *("balloons", "beads", "cd", "chart_and_stuffed_toy", "clay", "cloth", "egyptian_statue", "face"),
    *("fake_and_real_beers", "fake_and_real_food", "fake_and_real_lemon_slices", "fake_and_real_lemons"),
    *("fake_and_real_peppers", "fake_and_real_strawberries", "fake_and_real_sushi", "fake_and_real_tomatoes"),
    *("feathers", "flowers", "glass_tiles", "hairs", "jelly_beans", "oil_painting", "paints", "photo_and_face"),
    *("pompoms", "real_and_fake_apples", "real_and_fake_peppers", "sponges", "stuffed_toys", "superballs"),
    *("thread_spools", "watercolors"),
)
SITES = (
    "https://cave.cs.columbia.edu/old/databases/multispectral/zip",
    "https://www.cs.columbia.edu/CAVE/databases/multispectral/zip",
)
# A scene's checksum is that of its 31 bands, joined in order. These were taken from copies of the official files.
CHECKSUMS = {
    "balloons_ms": "2cf4993b844d3117de9fd7ff7edf40e8b11a40da1ce53284311912e21c2effe9",
    "cd_ms": "154265f2adc52e768400ccd10b8299b2895bf64114f6ee200b1f923b7451f784",
    "chart_and_stuffed_toy_ms": "2983bbb0e863f7804d318273ae83830dd291b8db7166132526be71ada528e062",
    "clay_ms": "dd0d02d9f921ffdf75364da30cf1908750bdbd29905dfd859e823cca9996bc6a",
}


def entries(data_folder: Path) -> list[Entry]:
    """Return the 32 scenes, and any other in the data folder that is named like them."""
    names = dict.fromkeys([*SCENES, *names_in(data_folder / "cave", r"(.+)_ms(_.+)?")])
    return [
        Entry(
            name=name,
            kind="msi",
            shape=SHAPE,
            read=read,
            folder="cave",
            stem=f"{name}_ms",
            urls=tuple(f"{site}/{name}_ms.zip" for site in SITES),
            unpack=_unpack,
            parts=bands_in,
        )
        for name in names
    ]


def bands_in(folder: Path) -> list[Path]:
    """List a scene's band files in order. The archive of all scenes has each folder twice, one inside the other."""
    pattern = "[!.]*_[0-9][0-9].png"
    return sorted(folder.glob(pattern)) or sorted((folder / folder.name).glob(pattern))


def read(folder: Path) -> np.ndarray:
    """Halve the 31 bands to 256×256, and then stretch them to 0..1 as one cube."""
    from PIL import Image

    files = bands_in(folder)
    if len(files) != SHAPE[2]:
        raise ValueError(f"it holds {len(files)} bands, not {SHAPE[2]}")
    bands = []
    for file in files:
        with Image.open(file) as image:
            if image.size != (512, 512):
                raise ValueError(f"{file.name} is not 512×512")
            # The scene `watercolors` is grey stored as RGBA.
            bands.append(halve(np.atleast_3d(np.asarray(image, np.float64))[:, :, 0]))
    return stretch(np.stack(bands, axis=-1))


def _unpack(download: Path, _: str, target: Path) -> Path:
    target.mkdir()
    with zipfile.ZipFile(download) as archive:
        for member in archive.namelist():
            if band := re.search(rf"(?:^|/)({re.escape(target.name)}_\d\d\.png)$", member):
                with archive.open(member) as source, (target / band[1]).open("wb") as copy:
                    shutil.copyfileobj(source, copy)
    return target
