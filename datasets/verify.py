"""Check that a file on this computer is the one the paper used."""

import hashlib
from dataclasses import dataclass

import numpy as np

from tjlc.datasets import catalog, recipes

# SHA-256 by file name. A CAVE scene's is that of its 31 bands, joined in order. They were taken from copies.
CHECKSUMS = {
    "balloons_ms": "2cf4993b844d3117de9fd7ff7edf40e8b11a40da1ce53284311912e21c2effe9",
    "cd_ms": "154265f2adc52e768400ccd10b8299b2895bf64114f6ee200b1f923b7451f784",
    "chart_and_stuffed_toy_ms": "2983bbb0e863f7804d318273ae83830dd291b8db7166132526be71ada528e062",
    "clay_ms": "dd0d02d9f921ffdf75364da30cf1908750bdbd29905dfd859e823cca9996bc6a",
    "akiyo_qcif.y4m": "df88d83cbf6d99f3ec41f2c1fd2e67665d2a71ff8caa08f8b6bc46bf4567ea2e",
    "foreman_qcif.y4m": "9b37e95ae2d06b3b173d6130965f450009216084bae12b2025248814baf057af",
    "news_qcif.y4m": "98e4d83bc8db885eaf52eabeb5aa8c4f6d891c16037541970dce098753167ae4",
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


@dataclass(frozen=True)
class Finding:
    """Whether a file may be used, what was found, and whether it passed in spite of its checksum."""

    passed: bool
    text: str
    doubtful: bool = False


def verify(source: catalog.Source) -> Finding:
    """Read a file and apply every check there is for it. The fingerprint is the paper's own, so it decides."""
    try:
        tensor = catalog.read(source)
        intact = source.file not in CHECKSUMS or _checksum(source) == CHECKSUMS[source.file]
    except (OSError, ValueError) as error:
        return Finding(False, str(error))
    text = "checksum matches" if source.file in CHECKSUMS else "readable, no checksum known"
    if not intact:
        text = "its SHA-256 is not the one on record"
    if source.name not in FINGERPRINTS:
        return Finding(intact, text)
    with np.errstate(divide="ignore"):
        ours = np.mean(-10 * np.log10(0.99 * np.mean(tensor**2, axis=(0, 1))))  # the mean over masks of the error
    printed = FINGERPRINTS[source.name]
    passed = bool(abs(ours - printed) <= TOLERANCE_DB)
    text = f"{text}; Observed PSNR {ours:.3f} dB, paper {printed:.3f}"
    return Finding(passed, text if passed else f"{text}, so it is not the paper's data", passed and not intact)


def _checksum(source: catalog.Source) -> str:
    digest = hashlib.sha256()
    for file in recipes.cave_bands(source.path) if source.path.is_dir() else [source.path]:
        digest.update(file.read_bytes())
    return digest.hexdigest()
