"""What a user's code was seen to use, in a form that can be published, and whether all of that is still as it was."""

from collections.abc import Iterable, Iterator
from itertools import filterfalse
from pathlib import Path

from tjlc.base.edits import edits_to
from tjlc.base.user_code import libraries
from tjlc.base.user_code.named_files import relative
from tjlc.base.user_code.sources import hash_file, imports_in, short_hash
from tjlc.base.user_code.watching import Usage
from tjlc.experiments.store import inputs, kept_code
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.inputs import Inputs
from tjlc.experiments.store.records import Dependencies, Record


def _entry(path: Path, start: Path, is_from_working_folder: bool) -> str:
    """Return a file's name, with a hash of the way to it from the code's folder or from the working folder."""
    return f"{path.name} {short_hash([relative(path, start), is_from_working_folder])[:6]}"


def _name_in(entry: str) -> str:
    return entry.rpartition(" ")[0]


def _revision_of(method: str) -> int | str | None:
    from tjlc.methods.core.resolving import revision_of  # Only here, so that a table need not wait for the solvers.

    return revision_of(method)


def of_usage(usage: Usage, folder: Folder, code_folder: Path, working_folder: Path) -> Dependencies:
    """Describe what the code has used. The folder notes where the files are, and keeps a copy of the sources."""
    hashes = usage.inputs()
    inputs.remember(folder, hashes)
    kept_code.keep_sources(folder, hashes)
    files = {}
    for path, content in hashes.items():
        is_relative = path in usage.by_relative_path
        files[_entry(path, working_folder if is_relative else code_folder, is_relative)] = content
    # A library that was loaded already leaves no trace when it is imported again, but the source shows it.
    used = libraries.versions(usage.modules | imports_in(hashes))
    methods = {name: _revision_of(name) for name in sorted(usage.methods)}
    return Dependencies(files=files, libraries=used, methods=methods)


def are_current(depends: Dependencies, known: Inputs, code_folder: Path, working_folder: Path) -> bool:
    """Return whether the code, if it ran now, would find every file, library and built-in method as it was."""

    def places(entry: str) -> Iterator[Path]:
        yield from (code_folder / _name_in(entry), working_folder / _name_in(entry))
        yield from known.named(_name_in(entry))

    def is_unchanged(entry: str, content: str) -> bool:
        for path in places(entry):
            if entry in (_entry(path, code_folder, False), _entry(path, working_folder, True)):
                return path.is_file() and hash_file(path) == content
        return False

    return (
        all(libraries.installed_version(name) == version for name, version in depends.libraries.items())
        and all(_revision_of(name) == revision for name, revision in depends.methods.items())
        and all(is_unchanged(entry, content) for entry, content in depends.files.items())
    )


def outdated(found: Iterable[Record], known: Inputs) -> set[str]:
    """Return the names of the records whose code can be shown to have changed since. No code of the user's is run.

    What is absent has not changed, so a study that is read on another machine is not marked for lack of its files.
    """
    verdicts: dict[str, bool] = {}
    stems = set()
    for record in found:
        if record.depends is not None:
            if (which := record.depends.model_dump_json()) not in verdicts:
                verdicts[which] = _have_changed(record.depends, known)
            has_changed = verdicts[which]
        else:
            is_built_in = not record.is_imported and "_target_" not in record.config.method
            edits_then = str(record.method.revision).partition(" edited ")[2]
            has_changed = is_built_in and edits_then != edits_to(record.method.name)
        if has_changed:
            stems.add(record.stem)
    return stems


def has_its_sources(depends: Dependencies, known: Inputs) -> bool:
    """Return whether each of the Python files is still at hand as it was."""
    originals = {entry: filterfalse(kept_code.is_copy, known.named(_name_in(entry))) for entry in depends.sources()}
    return all(
        depends.files[entry] in map(hash_file, filter(Path.is_file, paths)) for entry, paths in originals.items()
    )


def _have_changed(depends: Dependencies, known: Inputs) -> bool:
    for entry, content in depends.files.items():
        paths = [path for path in known.remembered(_name_in(entry)) if path.is_file() and not kept_code.is_copy(path)]
        if paths and content not in map(hash_file, paths):
            return True
    if any(libraries.installed_version(name) not in (None, version) for name, version in depends.libraries.items()):
        return True
    return any(_revision_of(name) not in (None, revision) for name, revision in depends.methods.items())
