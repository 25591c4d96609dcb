"""Download a dataset from its official source. Nothing enters the data folder until it has been read and checked."""

import re
import shutil
import tempfile
import zipfile
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

import pooch
import requests

from tjlc.datasets import catalog
from tjlc.datasets.verify import check_file
from tjlc.errors import TjlcError
from tjlc.io.extras import require

TIMEOUT_SECONDS = 60


def fetch(name: str, progress: bool = False) -> catalog.Source:
    """Return the official file, downloading it from the first address that serves it if it is not here yet."""
    present = catalog.find(name)
    if present and not present.standin:
        return present
    wanted = catalog.entry(name)
    folder = catalog.data_folder() / wanted.folder
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = tempfile.TemporaryDirectory(prefix=".fetch-", dir=folder)
    except OSError as error:
        raise TjlcError(f"Cannot write in {folder}: {error.strerror}. Set TJLC_DATA to another folder.") from error
    failures = []
    with scratch:
        for url in wanted.urls:
            download = Path(tempfile.mkdtemp(dir=scratch.name)) / "download"
            try:
                pooch.HTTPDownloader(progressbar=progress, timeout=TIMEOUT_SECONDS)(url, str(download), None)
                path = _unpack(download, url, wanted)
                check_file(catalog.Source(name, wanted.kind, wanted.shape, path, standin=False))
            except Exception as error:  # each archive library has its own errors; any of them spoils only this address
                failures.append(f"\n  {url}: {_cause(error)}")
            else:
                if not (folder / path.name).exists():  # another process may have been quicker
                    path.replace(folder / path.name)
                return catalog.locate(name)
    raise TjlcError(f"Could not fetch {name!r}.{''.join(failures)}\nTry again later, or {wanted.by_hand()}")


def _unpack(download: Path, url: str, wanted: catalog.Entry) -> Path:
    """Turn a download into the official file or folder, beside it."""
    with download.open("rb") as stream:
        start = stream.read(256)
    if re.match(rb"(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|head|body)", start, re.IGNORECASE):
        raise ValueError("the server sent a web page instead of the data")
    suffix = PurePosixPath(urlsplit(url).path).suffix
    target = download.with_name(wanted.stem)
    if suffix == ".zip":
        target.mkdir()
        with zipfile.ZipFile(download) as archive:
            for member in archive.namelist():
                if band := re.search(rf"(?:^|/)({re.escape(wanted.stem)}_\d\d\.png)$", member):
                    with archive.open(member) as source, (target / band[1]).open("wb") as copy:
                        shutil.copyfileobj(source, copy)
        return target
    if suffix == ".7z":
        with require("py7zr", "7z", "A .7z archive").SevenZipFile(download) as archive:
            archive.extract(download.parent, [f"{wanted.stem}.yuv"])
        return target.with_suffix(".yuv")
    if wanted.kind == "mri":  # a server that marks the gzip as a transfer encoding has it undone on the way
        suffix = ".rawb.gz" if start.startswith(b"\x1f\x8b") else ".rawb"
    return download.rename(target.with_name(wanted.stem + suffix))


def _cause(error: Exception) -> str:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code} {error.response.reason}"
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "the download was cut short"
    if isinstance(error, requests.exceptions.SSLError):
        return "the server's certificate was not accepted"
    if isinstance(error, requests.ConnectionError | requests.Timeout):
        return "the server could not be reached, or stopped answering"
    return str(error) or type(error).__name__
