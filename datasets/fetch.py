"""Download a dataset from its official source. No file takes its place until it has been read and checked."""

import re
import shutil
import time
import warnings
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

import pooch
import requests
from urllib3.exceptions import ProtocolError, ReadTimeoutError

from tjlc.base.atomic import atomic_write, scratch_folder
from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.datasets import catalog
from tjlc.datasets.entry import Entry
from tjlc.datasets.verify import Finding, verify

TIMEOUT_SECONDS = 60
PAUSES_SECONDS = (1, 2, 4)
"""The pause before each further try."""


def fetch(name: str, progress: bool = False) -> catalog.LocalFile:
    """Return the official file, downloading it from the first address that serves it if it is not here yet."""
    present = catalog.find(name)
    if present and not present.standin:
        return present
    wanted = catalog.entry(name)
    folder = catalog.data_folder() / wanted.folder
    stack = ExitStack()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        scratch = stack.enter_context(scratch_folder(folder, ".fetch-"))
    except OSError as error:
        raise TjlcError(f"Cannot write in {folder}: {error.strerror}. Set TJLC_DATA to another folder.") from error
    failures = []
    with stack:
        for url in wanted.urls:
            download = stack.enter_context(scratch_folder(scratch, "")) / "download"
            try:
                _download(url, download, progress)
            except (OSError, ValueError) as error:  # A malformed reply spoils only this address.
                failures.append(f"\n  {url}: {_cause(error)}")
                continue
            path = download
            try:
                path = _unpack(download, url, wanted)
                finding = verify(catalog.LocalFile(wanted, path))
            except Exception as error:  # each archive library has its own errors; any of them spoils only this address
                finding = Finding(False, _cause(error).rstrip("."))
            if not finding.passed:
                kept = _set_aside(path if path.exists() else download, url, wanted, finding.text)
                failures.append(f"\n  {url}: {finding.text}. The download is kept as {kept}")
                continue
            if finding.doubtful:
                message = f"{path.name} is used, since it matches the paper, although {finding.text}."
                warnings.warn(message, TjlcWarning, stacklevel=2)
            if not (folder / path.name).exists():  # another process may have been quicker
                path.replace(folder / path.name)
            return catalog.locate(name)
    raise TjlcError(f"Could not fetch {name!r}.{''.join(failures)}\nTry again later, or {catalog.by_hand(wanted)}")


def _download(url: str, target: Path, progress: bool) -> None:
    downloader = pooch.HTTPDownloader(progressbar=progress, timeout=TIMEOUT_SECONDS, hooks={"response": _one_length})
    for pause in (*PAUSES_SECONDS, None):
        try:
            downloader(url, str(target), None)
            return
        except requests.RequestException as error:
            if pause is None or not _may_pass(error):
                raise
            time.sleep(pause)


def _one_length(response: requests.Response, **_: object) -> None:
    """Leave one number in `Content-Length`, or none. Some proxies repeat that header, and pooch cannot parse "5, 5".

    urllib3 has already refused lengths that disagree, and still checks that the whole body arrives.
    """
    length = response.headers.pop("Content-Length", "").partition(",")[0].strip()
    if length.isdecimal():
        response.headers["Content-Length"] = length


def _may_pass(error: requests.RequestException) -> bool:
    """Whether the server was busy or dropped the connection. A host that cannot be reached is not tried again."""
    if isinstance(error, requests.HTTPError):
        return error.response is not None and (error.response.status_code >= 500 or error.response.status_code == 429)
    return any(isinstance(cause, ProtocolError | ReadTimeoutError) for cause in error.args)


def _set_aside(path: Path, url: str, wanted: Entry, reason: str) -> Path:
    """Keep a refused download, with the reason, where no dataset is looked for. It replaces one of the same name."""
    folder = catalog.data_folder() / "refused"
    name = wanted.stem + (PurePosixPath(urlsplit(url).path).suffix or ".download")
    kept = folder / (name if path.name == "download" else path.name)
    folder.mkdir(exist_ok=True)
    if kept.is_dir():
        shutil.rmtree(kept)
    shutil.move(path, kept)
    with atomic_write(f"{kept}.txt") as note:
        note.write_text(f"From {url}\nRefused: {reason}.\n", "utf-8")
    return kept


def _unpack(download: Path, url: str, wanted: Entry) -> Path:
    """Turn a download into the official file or folder, beside it."""
    with download.open("rb") as stream:
        start = stream.read(256)
    if re.match(rb"(\xef\xbb\xbf)?\s*<(!doctype|html|\?xml|head|body)", start, re.IGNORECASE):
        raise ValueError("the server sent a web page instead of the data")
    suffix = PurePosixPath(urlsplit(url).path).suffix
    return wanted.unpack(download, suffix, download.with_name(wanted.stem))


def _cause(error: Exception) -> str:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code} {error.response.reason}"
    if any(isinstance(cause, ProtocolError) for cause in error.args):
        return "the download was cut short"
    if isinstance(error, requests.exceptions.InvalidHeader):
        return "the server's reply has a malformed header"
    if isinstance(error, requests.exceptions.SSLError):
        return "the server's certificate was not accepted"
    if isinstance(error, requests.ConnectionError | requests.Timeout):
        return "the server could not be reached, or stopped answering"
    return str(error) or type(error).__name__
