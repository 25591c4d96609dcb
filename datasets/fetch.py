"""Download a dataset. No file takes its place until it has been read and checked."""

import re
import shutil
import warnings
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

import requests
from requests.adapters import HTTPAdapter
from tqdm import tqdm
from urllib3.exceptions import HTTPError, MaxRetryError, ProtocolError, ReadTimeoutError
from urllib3.util import Retry

from tjlc.base.atomic import atomic_write, scratch_folder
from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.datasets import catalog
from tjlc.datasets.entry import Entry
from tjlc.datasets.verify import Finding, verify

TIMEOUT_SECONDS = (15, 60)
"""The longest waits for a connection, and for the next bytes."""
RETRY = Retry(
    total=3,
    connect=0,
    other=0,
    status_forcelist=(429, *range(500, 600)),
    backoff_factor=1,
    retry_after_max=60,
    raise_on_status=False,
)
"""A server that is busy or drops the connection is asked again. A host that cannot be reached is not."""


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
            except (OSError, ValueError, HTTPError) as error:  # A malformed reply spoils only this address.
                failures.append(f"\n  {url}: {_cause(error)}")
                continue
            path = download
            try:
                path = _unpack(download, url, wanted)
                finding = verify(catalog.LocalFile(wanted, path), _file_in(url).name)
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


def _download(url: str, target: Path, progress: bool, retry: Retry = RETRY) -> None:
    with requests.Session() as session:
        for scheme in ("http://", "https://"):
            session.mount(scheme, HTTPAdapter(max_retries=retry))
        with session.get(url, stream=True, timeout=TIMEOUT_SECONDS) as response:
            response.raise_for_status()
            body = response.raw
            bar = tqdm(
                desc=_file_in(url).name, total=body.length_remaining, unit="B", unit_scale=True, disable=not progress
            )
            try:
                with bar, target.open("wb") as file:
                    for chunk in body.stream(decode_content=True):
                        bar.update(file.write(chunk))
            except (ProtocolError, ReadTimeoutError) as error:
                # urllib3 does not see a failure within the body unless it is told. It raises after the last try.
                retry = body.retries.increment("GET", url, error=error)
                retry.sleep()
                _download(url, target, progress, retry)


def _file_in(url: str) -> PurePosixPath:
    return PurePosixPath(urlsplit(url).path)


def _set_aside(path: Path, url: str, wanted: Entry, reason: str) -> Path:
    """Keep a refused download, with the reason, where no dataset is looked for. It replaces one of the same name."""
    folder = catalog.data_folder() / "refused"
    name = wanted.stem + (_file_in(url).suffix or ".download")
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
    return wanted.unpack(download, _file_in(url).suffix, download.with_name(wanted.stem))


def _cause(error: Exception) -> str:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code} {error.response.reason}"
    if isinstance(error, MaxRetryError):
        return "the download was cut short"
    if isinstance(error, requests.exceptions.InvalidHeader):
        return "the server's reply has a malformed header"
    if isinstance(error, requests.exceptions.SSLError):
        return "the server's certificate was not accepted"
    if isinstance(error, requests.ConnectionError | requests.Timeout):
        return "the server could not be reached, or stopped answering"
    return str(error) or type(error).__name__
