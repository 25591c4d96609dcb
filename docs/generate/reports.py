"""Build the reports of the published studies, for the manual and for GitHub Pages."""

import contextlib
import html
import io
import shutil
import tempfile
from pathlib import Path

import yaml

from generate import RESULTS, ROOT
from tjlc.cli import main
from tjlc.experiments.store import ownership
from tjlc.experiments.store.folder import Folder

SITE = Path("build", "pages")
_INDEX = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>The published results of tjlc</title>
<style>body {{ font: 1rem/1.6 system-ui, sans-serif; max-width: 46rem; margin: 2rem auto; padding: 0 1rem; }}</style>
<h1>The published results of tjlc</h1>
<p>Each study has an interactive page, from which you can download its tables as LaTeX or CSV.</p>
<ul>
{items}
</ul>
</html>
"""


def studies() -> list[str]:
    """Return the names of the folders in results/ that hold records."""
    return sorted(path.name for path in RESULTS.iterdir() if Folder(path).holds_records)


def write_report(study: str, out: Path) -> None:
    """Write a study's whole report. The command that its page quotes has no path of this machine, if `out` has none."""
    print(f"Building the report of results/{study}.", flush=True)
    with contextlib.chdir(ROOT), contextlib.redirect_stdout(io.StringIO()):
        if status := main(["report", f"results/{study}", "--out", out.as_posix()]):
            raise SystemExit(status)


def renew(wanted: set[Path]) -> None:
    """Leave exactly the wanted tables and figures in results/, made anew from the records."""
    for study in studies():
        own = [file.relative_to(RESULTS / study) for file in wanted if RESULTS / study in file.parents]
        with tempfile.TemporaryDirectory() as scratch:
            if own:
                write_report(study, Path(scratch))
            if absent := [file.as_posix() for file in own if not Path(scratch, file).exists()]:
                raise SystemExit(f"The report of results/{study} has no {', '.join(absent)}. Mend the manual's links.")
            for part in ("tables", "figures"):
                shutil.rmtree(RESULTS / study / part, ignore_errors=True)
            (RESULTS / study / ownership.MANIFEST).unlink(missing_ok=True)  # It would not know the new files.
            for file in own:
                (RESULTS / study / file).parent.mkdir(exist_ok=True)
                shutil.copyfile(Path(scratch, file), RESULTS / study / file)


def build_site() -> None:
    """Write every study's report, and a page that lists them."""
    items = []
    for study in studies():
        write_report(study, SITE / study)
        about = yaml.safe_load((ROOT / "conf" / "experiment" / f"{study}.yaml").read_text("utf-8"))["about"]
        items.append(f'<li><a href="{study}/index.html">{study}</a>: {html.escape(about)}.</li>')
    (ROOT / SITE / "index.html").write_text(_INDEX.format(items="\n".join(items)), "utf-8")
    print(f"Open {SITE / 'index.html'}.")
