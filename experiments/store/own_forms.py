"""Recognise tjlc's files by their names and their form, where no hash can show who wrote them.

Those are the small files in which a study keeps its state, and the reports and figures of releases that kept no hash.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from tjlc.experiments.store.folder import Folder
from tjlc.metrics import INDICES

_INDEX = "|".join([*(index.name for index in INDICES), r"own_\w+_[0-9a-f]{6}"])
_KIND = "(_traffic|_lowrank)?"
_TABLES = (
    rf"(summary|significance|sweep_best|variants){_KIND}|cost|settings|mri|msi|video|high_missing|parameters|comparison|verdict|"
    r"leaderboard_(psnr|untuned|ranks|time|tensors)|as_published(_summary)?|"
    r"field_(overview|volume|scenes|pines|clips|photos|traffic)|"
    r"beyond(_ssim)?|ablations|factors|seeds|clay"
)
_FIGURES = (
    rf"((mean|{_INDEX})_by_(missing_rate|noise|time)|psnr_trace|convergence){_KIND}|convergence_(tjlc|\d+)|"
    r"leaderboard_by_(rate|time)|sweep_\w+_\w+"
)
_PICTURES = r"recovered_\w+|mri|msi|video|high_missing_\d|beyond_\d+_\w+"
REPORT_NAMES = re.compile(
    rf"report\.tex|index\.html|tables/(runs|times)\.csv|tables/({_TABLES})\.(tex|md|csv)|"
    rf"(figures/({_FIGURES})|pictures/({_PICTURES}))\.(png|pdf)"
)
"""Every name that a report can give a file. They are known before the runs, so that a clash costs no solve."""

_REPORT_FORMS = {
    "report.tex": rb"% Compile in this folder with: pdflatex report\.tex\n(?s:.*?)\\noindent Made by tjlc from .*\n"
    rb"((\\section\*\{|\\input\{|\\fitted\{|\\caption\{|\\(begin|end)\{figure).*\}\n|\\centering\n|.*\.\\par\n|\n)*"
    rb"\\end\{document\}\n\Z",
    "index.html": rb"<!DOCTYPE html>\n(?s:.*?)Made by tjlc ",
    ".tex": rb"% Needs booktabs\.",
    ".md": rb"\*\*.*\*\*\n\n\| .* \|\n\| :?--",
    ".csv": rb".*,Notes\n|dataset,(standin,)?problem,missing_rate,seed,method,",
    ".png": rb"\x89PNG(?s:.{1,40})pHYs\0\0\x1a\x25",  # It has 170 dots per inch, and names no software.
    ".pdf": rb"%PDF(?s:.*)/Creator \(Matplotlib[^)]*\)\n/Producer \([^)]*\) >>",  # It has no date.
}
_FORMAT_1 = rb'\{\s*"format": ?\d+,\s*"(methods|name)"'
_STUDY_FORMS = {
    "links.txt": rb"(\xef\xbb\xbf)?(.*records[/\\].*\.json *\n?|\s)*\Z",
    "variants.json": rb'\{\s*"[0-9a-f]{64}":',
    "presets.json": _FORMAT_1,
}
STUDY_FILES = (*_STUDY_FORMS, "inputs.txt")


def _has_form(path: Path, form: bytes) -> bool:
    return path.is_file() and re.match(form, path.read_bytes().replace(b"\r\n", b"\n")) is not None


def foreign_study_files(root: Path) -> list[str]:
    """Return the user's files that have the name of one in which a study keeps its state."""
    caches = (f"indices/{path.name}" for path in root.glob("indices/*.json") if re.fullmatch(_INDEX, path.stem))
    forms = _STUDY_FORMS | dict.fromkeys(caches, _FORMAT_1)
    foreign = [name for name, form in forms.items() if (root / name).exists() and not _has_form(root / name, form)]
    return [*foreign, "inputs.txt"] if (root / "inputs.txt").exists() and not _lists_our_inputs(root) else foreign


def listed_inputs(root: Path) -> list[Path]:
    """Return the paths in a study's inputs.txt."""
    return [root / line for line in _input_lines(root)]


def _input_lines(root: Path) -> list[str]:
    with suppress(OSError):
        return list(filter(None, (root / "inputs.txt").read_text("utf-8-sig", "replace").splitlines()))
    return []


def _lists_our_inputs(root: Path) -> bool:
    """Our list is sorted, stands where a study has begun, and names a file that exists or that a record names."""
    folder, lines = Folder(root), _input_lines(root)
    if not lines or lines != sorted(set(lines)):
        return False
    if not folder.holds_records:
        return (root / ".locks" / "current").exists()
    with suppress(OSError, ValueError):  # A line of prose may be too long for a path.
        if any(path.exists() for path in listed_inputs(root)):
            return True
    configs = (record.config.model_dump_json() for record in folder.read_all(warn=False))
    return any(f'"{line.rpartition("/")[2]}' in config for config in configs for line in lines)


def named_by_report(root: Path) -> set[str]:
    """Return the files of the tables and figures that the folder's report.tex shows, in all their formats."""
    text = (root / "report.tex").read_text("utf-8", "replace") if (root / "report.tex").is_file() else ""
    tables, images = (re.findall(rf"\\{command}\{{(.*)\.\w+\}}", text) for command in ("input", "fitted"))
    return {f"{name}.{end}" for name in tables for end in ("tex", "md", "csv")} | {
        f"{name}.{end}" for name in images for end in ("png", "pdf")
    }


def earlier_report(root: Path, names: Iterable[str]) -> list[str]:
    """Return those of these files that a report wrote without a manifest. results/ has only a few files of each."""
    forms = {name: _REPORT_FORMS.get(name) or _REPORT_FORMS[Path(name).suffix] for name in names}
    found = [name for name, form in forms.items() if _has_form(root / name, form)]
    if "report.tex" in found and not all(map(REPORT_NAMES.fullmatch, named_by_report(root))):
        found.remove("report.tex")  # The user has added a table or figure to it.
    return found if "report.tex" in found or Folder(root).holds_records else []


def is_earlier_figure(pdf: Path) -> bool:
    """Return whether `tjlc figure` wrote this PDF and the float beside it, in a release that kept no hash."""
    shows_it = rb"% Needs graphicx\.\n.*\n\\centering\n\\includegraphics\{(.*/)?" + re.escape(f"{pdf.name}}}").encode()
    return _has_form(pdf, _REPORT_FORMS[".pdf"]) and _has_form(pdf.with_suffix(".tex"), shows_it)
