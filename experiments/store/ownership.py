"""Overwrite or remove only the files that tjlc can show it wrote, and that nobody has changed since.

The proof is the SHA-256 of what was written. A report's folder keeps those in a manifest. A figure's PDF lies alone
among the user's files, so it carries its own. `own_forms.py` recognises the files that have no such proof.
"""

import hashlib
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import nullcontext, suppress
from importlib.resources import files
from pathlib import Path

from pydantic import BaseModel

from tjlc.base.atomic import replace, write_bytes, write_text
from tjlc.base.errors import TjlcError
from tjlc.experiments.store import own_forms
from tjlc.experiments.store.folder import Folder

MANIFEST = ".tjlc-report.json"
UNSIGNED = f"tjlc, SHA-256 {'0' * 64}"
"""What a PDF must give as its creator for `signed` to fill in."""
_SIGNATURE = re.compile(rb"tjlc, SHA-256 ([0-9a-f]{64})")
_STUDY_FOLDERS = ("records", "slices", "estimates", "indices", "superseded", "exports", ".locks")
_REPORT_FOLDERS = ("tables", "figures", "pictures")
_SET_ASIDE = "superseded/report"


class _Manifest(BaseModel):
    written: dict[str, list[str]] = {}
    """The hash of each file. While a report is being written, a file has both its old hash and its new one."""
    inherited: dict[str, str] = {}
    """The files that were here before the manifest, and look like ours. An edit to one of them would not show."""

    @classmethod
    def of(cls, root: Path) -> "_Manifest":
        with suppress(FileNotFoundError, ValueError):
            return cls.model_validate_json((root / MANIFEST).read_bytes())
        earlier = own_forms.earlier_report(root, _report_files_in(root))
        return cls(inherited={name: _hash((root / name).read_bytes()) for name in earlier})

    def save(self, root: Path) -> None:
        write_text(root / MANIFEST, self.model_dump_json(indent=1) + "\n")

    def owns(self, root: Path, name: str) -> bool:
        found = _hash_at(root / name)
        return found is not None and found in (*self.written.get(name, ()), self.inherited.get(name))


def _hash(content: bytes) -> str:
    """Git may change the line ends in a checkout, which is no edit."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def _hash_at(path: Path) -> str | None:
    return _hash(path.read_bytes()) if path.is_file() and not path.is_symlink() else None


def _report_files_in(root: Path) -> list[str]:
    """Return the files in a folder whose names a report may need. Some file systems ignore the case of a name."""
    inner = (f"{part}/{path.name.lower()}" for part in _REPORT_FOLDERS for path in (root / part).glob("*"))
    names = filter(own_forms.REPORT_NAMES.fullmatch, ["report.tex", "index.html", *sorted(inner)])
    return [name for name in dict.fromkeys(names) if os.path.lexists(root / name)]


def _refuse(root: Path, names: Iterable[str], cure: str) -> None:
    if names := sorted(names, key=lambda name: "/" in name):
        shown = ", ".join(str(root / name) for name in names[:4]) + (f" and {len(names) - 4} more" if names[4:] else "")
        raise TjlcError(
            f"refusing to replace {shown}, which tjlc did not write or which changed after it did. Move "
            f"{'them' if names[1:] else 'it'} away, or {cure}."
        )


def _files_in_the_way(root: Path, folders: Iterable[str]) -> list[str]:
    """Return those of the names that must be folders and are something else."""
    if root.exists() and not root.is_dir():
        raise TjlcError(f"{root} is a file. Name a folder.")
    return [name for name in folders if os.path.lexists(root / name) and not (root / name).is_dir()]


def check(root: Path, *, report: bool) -> None:
    """Refuse if a study in this folder would overwrite, append to or remove anything that is not ours.

    With `report`, that includes each file whose name a report may need. Nothing is written to a folder of the user's.
    """
    cure = "name another folder with --out"
    _refuse(root, [*_files_in_the_way(root, _STUDY_FOLDERS), *own_forms.foreign_study_files(root)], cure)
    if report:
        with Folder(root).lock("report") if (root / MANIFEST).exists() else nullcontext():
            manifest = _Manifest.of(root)
            foreign = [name for name in _report_files_in(root) if not manifest.owns(root, name)]
        _refuse(root, [*_files_in_the_way(root, _REPORT_FOLDERS), *foreign], f"add --no-report, or {cure}")


def replace_report(root: Path, contents: Mapping[str, bytes]) -> list[str]:
    """Write a report's files, remove those of the last report that it lacks, and return any notes for the user.

    If a file of the user's is in the way, nothing is changed. Old pictures stay, because their slices may be gone.
    """
    cure = "write the report elsewhere with `tjlc report DIR --out OTHER`"
    folders = {".locks", *(name.partition("/")[0] for name in contents if "/" in name)}
    _refuse(root, _files_in_the_way(root, sorted(folders)), cure)
    hashes = {name: _hash(content) for name, content in contents.items()}
    with Folder(root).lock("report"):
        manifest = _Manifest.of(root)
        changing = [name for name in contents if _hash_at(root / name) != hashes[name]]
        _refuse(root, (n for n in changing if os.path.lexists(root / n) and not manifest.owns(root, n)), cure)
        listed = {*manifest.written, *own_forms.named_by_report(root).intersection(manifest.inherited)}
        unwanted = (name for name in _report_files_in(root) if name in listed and name not in contents)
        stale = [name for name in unwanted if manifest.owns(root, name) and not name.startswith("pictures/")]

        for name, new in hashes.items():  # This comes first, so that an interrupted report leaves only known files.
            manifest.written[name] = list(dict.fromkeys([*manifest.written.get(name, ()), new]))
        manifest.save(root)
        doubtful = [name for name in (*changing, *stale) if _hash_at(root / name) == manifest.inherited.get(name, "")]
        for name in doubtful:
            (aside := root / _SET_ASIDE / name).parent.mkdir(parents=True, exist_ok=True)
            replace(root / name, aside.with_stem(f"{aside.stem}-{manifest.inherited[name][:8]}"))
        for name in changing:
            write_bytes(root / name, contents[name])
        for name in stale:
            (root / name).unlink(missing_ok=True)
        kept = {name: own for name, own in manifest.written.items() if (root / name).exists()}
        left = {name: own for name, own in manifest.inherited.items() if name not in (*contents, *stale)}
        _Manifest(written=kept | {name: [new] for name, new in hashes.items()}, inherited=left).save(root)
    return [f"The earlier report's files are in {root / _SET_ASIDE}, in case you had edited any."] if doubtful else []


def signed(pdf: bytes) -> bytes:
    """Return a PDF whose creator is `UNSIGNED` with its own hash in the place of the zeros."""
    return pdf.replace(UNSIGNED.encode(), UNSIGNED.replace("0" * 64, _hash(pdf)).encode())


def check_unnamed_pdf(path: Path) -> None:
    """Refuse to replace a PDF that the user did not name, unless it is a figure of ours."""
    if not os.path.lexists(path):
        return
    if _hash_at(path) is not None:
        content = path.read_bytes()
        if found := _SIGNATURE.search(content):
            if found[1].decode() == _hash(content.replace(found[0], UNSIGNED.encode())):
                return
        elif own_forms.is_earlier_figure(path):
            return
    _refuse(path.parent, [path.name], "choose another name with -o")


def check_output(path: Path, folder: Folder, read: Iterable[Path] = ()) -> None:
    """Refuse a file that the user named for a table or figure, if it belongs to a study.

    `folder` is the study that the command reads, and `read` are any further files that it reads.
    """
    place, cure = path.resolve(), "Choose another name with -o."
    for root in filter(lambda root: Folder(root).holds_records, [folder.root.resolve(), *place.parents[:2]]):
        name = place.relative_to(root).as_posix().lower() if place.is_relative_to(root) else ""
        is_reserved = name in (*own_forms.STUDY_FILES, MANIFEST) or own_forms.REPORT_NAMES.fullmatch(name)
        if is_reserved or name.partition("/")[0] in _STUDY_FOLDERS:
            raise TjlcError(f"{path} is a place where a study keeps its own records or its report. {cure}")
    inputs = [each.resolve() for each in (*own_forms.listed_inputs(folder.root), *read) if each.exists()]
    # A file that is added to a folder of pictures changes that dataset too.
    is_input = any(place.is_relative_to(each) and not folder.root.resolve().is_relative_to(each) for each in inputs)
    if place.exists():  # The list of inputs may be gone, but the records still have their names.
        names = {name for record in folder.read_all(warn=False) for name in (record.dataset.file, record.mask.file)}
        is_input = is_input or any(map(place.samefile, inputs)) or bool(names & {path.name, place.parent.name})
    if is_input:
        raise TjlcError(f"{path} is one of the study's inputs, or lies in a folder that is. {cure}")


def is_published(root: Path) -> bool:
    """Return whether this is a study in results/. No message may advise a command that writes there."""
    place = root.resolve()
    return place.parent.name == "results" and files("tjlc.conf").joinpath("experiment", f"{place.name}.yaml").is_file()
