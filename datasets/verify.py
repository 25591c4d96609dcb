"""Check that a file on this computer is the one the paper used."""

import hashlib
from dataclasses import dataclass

import numpy as np

from tjlc.base.numeric import psnr_of
from tjlc.datasets import catalog

CHECKSUMS = {name: digest for source in catalog.SOURCES for name, digest in getattr(source, "CHECKSUMS", {}).items()}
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


@dataclass(frozen=True)
class Finding:
    """Whether a file may be used, what was found, and whether it passed in spite of its checksum."""

    passed: bool
    text: str
    doubtful: bool = False


def verify(source: catalog.LocalFile, name_on_server: str = "") -> Finding:
    """Read a file and apply every check there is for it. The fingerprint is the paper's own, so it decides.

    A download's checksum may be on record under the name that it had on its server.
    """
    checksum = CHECKSUMS.get(name_on_server) or CHECKSUMS.get(source.path.name)
    try:
        tensor = source.read()
        intact = checksum is None or _checksum(source) == checksum
    except (OSError, ValueError) as error:
        return Finding(False, str(error))
    text = "checksum matches" if checksum else "readable, no checksum known"
    if not intact:
        text = "its SHA-256 is not the one on record"
    if source.entry.name not in FINGERPRINTS:
        return Finding(intact, text)
    ours = np.mean(psnr_of(0.99 * np.mean(tensor**2, axis=(0, 1))))  # This is the squared error's mean over all masks.
    printed = FINGERPRINTS[source.entry.name]
    passed = bool(abs(ours - printed) <= TOLERANCE_DB)
    text = f"{text}; Observed PSNR {ours:.3f} dB, paper {printed:.3f}"
    return Finding(passed, text if passed else f"{text}, so it is not the paper's data", passed and not intact)


def _checksum(source: catalog.LocalFile) -> str:
    digest = hashlib.sha256()
    for file in source.entry.parts(source.path) if source.entry.parts else [source.path]:
        digest.update(file.read_bytes())
    return digest.hexdigest()
