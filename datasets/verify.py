"""Check that a file on this computer is the one the paper used."""

import hashlib

import numpy as np

from tjlc.datasets import catalog, recipes

# SHA-256 by file name. A CAVE scene's is that of its 31 bands, joined in order.
CHECKSUMS = {
    "balloons_ms": "2cf4993b844d3117de9fd7ff7edf40e8b11a40da1ce53284311912e21c2effe9",
    "cd_ms": "154265f2adc52e768400ccd10b8299b2895bf64114f6ee200b1f923b7451f784",
    "chart_and_stuffed_toy_ms": "2983bbb0e863f7804d318273ae83830dd291b8db7166132526be71ada528e062",
    "clay_ms": "dd0d02d9f921ffdf75364da30cf1908750bdbd29905dfd859e823cca9996bc6a",
    "highway_qcif.y4m": "19929592227c8062c39fcf6025d01f8f3cd20134b91a71b23f2c6dd34ae29d52",
}
# The paper's "Observed" PSNR at 99% missing. It depends on the data alone, so it identifies files with no checksum.
FINGERPRINTS = {
    "mri": 11.220,
    "clay": 18.537,
    "chart_and_stuffed_toy": 10.972,
    "balloons": 13.311,
    "cd": 17.326,
    "akiyo": 6.983,
    "hall": 5.537,
    "foreman": 3.988,
    "news": 8.549,
    "highway": 3.221,
    "container": 4.414,
}
TOLERANCE_DB = 0.03


def check_file(source: catalog.Source) -> np.ndarray:
    """Return the tensor, or raise ValueError or OSError if the file is unreadable or fails its checksum."""
    tensor = catalog.read(source)
    if source.file in CHECKSUMS:
        digest = hashlib.sha256()
        for file in recipes.cave_bands(source.path) if source.path.is_dir() else [source.path]:
            digest.update(file.read_bytes())
        if digest.hexdigest() != CHECKSUMS[source.file]:
            raise ValueError("its SHA-256 is not that of the official file")
    return tensor


def verify(source: catalog.Source) -> tuple[bool, str]:
    """Return whether the source passes every check there is for it, and what was found."""
    try:
        tensor = check_file(source)
    except (OSError, ValueError) as error:
        return False, str(error)
    finding = "checksum matches" if source.file in CHECKSUMS else "readable, no checksum known"
    if source.name not in FINGERPRINTS:
        return True, finding
    with np.errstate(divide="ignore"):
        ours = np.mean(-10 * np.log10(0.99 * np.mean(tensor**2, axis=(0, 1))))  # the mean over masks of the error
    printed = FINGERPRINTS[source.name]
    return bool(abs(ours - printed) <= TOLERANCE_DB), f"{finding}; Observed PSNR {ours:.3f} dB, paper {printed:.3f}"
