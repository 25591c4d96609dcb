"""Keep in a study's folder what a reviewer needs to run it again: the user's source, and the packages' versions."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from tjlc.base.atomic import write_bytes, write_text
from tjlc.base.user_code.sources import hash_file, short_hash
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.records import Record

_FOLDER = "kept_code"
_REQUIREMENTS = ("requirements.txt", f"{_FOLDER}/requirements.txt")
"""The second name serves if the user has a file of the first."""
_SIGNATURE = "# Written by tjlc, which leaves this file alone once you have edited it. Hash of the lines below: "


def keep_sources(folder: Folder, files: Iterable[Path]) -> None:
    """Copy one version of some Python files, laid out as they are. No folder above them or their package is named."""
    if not (sources := [path for path in files if path.suffix == ".py" and path.is_file()]):
        return
    version = _version(folder, map(hash_file, sources))
    sources = [path for path in sources if path.drive == sources[0].drive]
    top = Path(os.path.commonpath([path.parent for path in sources]))
    while top / "__init__.py" in sources:
        top = top.parent
    for path in sources:
        if not (copy := version / path.relative_to(top)).exists():
            write_bytes(copy, path.read_bytes())


def _version(folder: Folder, hashes: Iterable[str]) -> Path:
    return folder.root / _FOLDER / short_hash(sorted(hashes))


def copies_of(folder: Folder, name: str, record: Record | None = None) -> list[Path]:
    """Return the kept files of that name. With a record, they are only those of the version that its method had."""
    if record is None:
        return sorted((folder.root / _FOLDER).rglob(name))
    sources = record.depends.sources() if record.depends else {}
    return sorted(_version(folder, sources.values()).rglob(name))


def is_copy(path: Path) -> bool:
    """Return whether a file is one of the kept copies of some study."""
    return _FOLDER in path.parts


def write_requirements(folder: Folder) -> None:
    """List the versions with which the folder's runs were made, in a form that pip reads."""
    if found := folder.read_all(warn=False):
        lines = "".join(f"{line}\n" for line in _requirements(found))
        with folder.lock("current"):
            for path in (folder.root / name for name in _REQUIREMENTS):
                if not os.path.lexists(path) or _is_ours(path):
                    write_text(path, f"{_SIGNATURE}{short_hash(lines)}\n{lines}")
                    return


def _is_ours(path: Path) -> bool:
    first, _, lines = path.read_text("utf-8", "replace").partition("\n") if path.is_file() else ("", "", "")
    return first == _SIGNATURE + short_hash(lines)


def _requirements(found: Sequence[Record]) -> list[str]:
    """Pin the version that the latest run had. tjlc is not on PyPI, so it stands in a comment, as Python does."""
    versions: dict[str, list[str]] = {}
    for record in sorted(found, key=lambda record: record.finished, reverse=True):
        for name, version in record.provenance.versions.items():
            commit = f" at commit {record.provenance.commit}" if name == "tjlc" and record.provenance.commit else ""
            versions.setdefault(name, []).append(version + commit)
    comments = [f"# {name} {', '.join(dict.fromkeys(versions.pop(name, ())))}" for name in ("python", "tjlc")]
    pins = []
    for name in sorted(versions, key=str.lower):
        latest, *earlier = dict.fromkeys(versions[name])
        if re.fullmatch(r"[\w.+!-]+", "".join([name, latest, *earlier])):  # A record must not smuggle in an option.
            pins.append(f"{name}=={latest}" + (f"  # Earlier runs had {', '.join(earlier)}." if earlier else ""))
    return [*comments, *pins]
