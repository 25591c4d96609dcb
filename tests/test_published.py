"""The committed records: their tables follow from them, and they can be run again."""

import json
import re
from collections import defaultdict
from pathlib import Path

import pytest

from generate import pages, reports
from tjlc.cli import main
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.own_forms import REPORT_NAMES
from tjlc.methods import METHODS
from tjlc.methods.lrtc_penalties import PENALTIES

ROOT = Path(__file__).parents[1]
FOLDERS = {
    "paper": 209,
    "as-published": 374,
    "leaderboard": 572,
    "field": 864,
    "beyond": 66,
    "ablations": 16,
    "factors": 340,
    "clay": 9,
    "seeds": 36,
}


@pytest.mark.slow
@pytest.mark.parametrize("folder", FOLDERS)
def test_the_tables_are_rebuilt_byte_for_byte_without_data(folder, tmp_path, monkeypatch, no_figures):
    monkeypatch.setenv("TJLC_DATA", str(tmp_path / "no-data"))
    published = ROOT / "results" / folder
    assert len(Folder(published).read_all()) == FOLDERS[folder]
    assert main(["report", str(published), "--out", str(tmp_path)]) == 0
    assert all(REPORT_NAMES.fullmatch(f"tables/{path.name}") for path in tmp_path.glob("tables/*"))
    committed = {path.name: path.read_bytes() for path in (published / "tables").iterdir()}
    assert committed and committed == {name: (tmp_path / "tables" / name).read_bytes() for name in committed}


def test_only_the_tables_and_figures_that_the_manual_uses_are_committed():
    assert reports.studies() == sorted(FOLDERS)
    made = {path for part in ("tables", "figures") for path in (ROOT / "results").resolve().glob(f"*/{part}/*")}
    assert made == pages.published_files()


def test_each_record_is_stored_once():
    names = [path.name for path in ROOT.glob("results/*/records/*")]
    assert len(names) == len(set(names))


@pytest.mark.parametrize("folder", FOLDERS)
def test_the_records_have_todays_revisions(folder):
    records = Folder(ROOT / "results" / folder).read_all()
    assert not {r.method.name for r in records if r.method.revision != METHODS[r.method.name].revision}


@pytest.mark.parametrize("folder", FOLDERS)
def test_the_records_were_timed_alike(folder):
    """The folder `field` has runs from two processors, so there this holds for each tensor on its own."""
    records = Folder(ROOT / "results" / folder).read_all()
    ways = defaultdict(set)
    for record in records:
        made = record.provenance
        ways[record.dataset.name if folder == "field" else folder].add((made.cpu, made.threads, made.kernel))
    assert {len(each) for each in ways.values()} == {1}


def test_the_table_of_factors_has_the_mean_of_each_combination():
    psnr = defaultdict(list)
    for record in Folder(ROOT / "results" / "factors").read_all():
        given = record.method.parameters
        if record.method.name == "lrtc":
            psnr[given["unfoldings"], given["transform"], given["penalty"]].append(record.indices.psnr)
        elif record.method.changed:
            unfoldings = {"100101": "modes", "010000": "tubal", "011010": "pairs", "111111": "joint"}
            terms = "".join(str(int(weight > 0)) for weight in given["alpha"])
            psnr[unfoldings[terms], "dft", "LC"].append(record.indices.psnr)
    assert len(psnr) == 10 * len(PENALTIES) + 4 and {len(each) for each in psnr.values()} == {4}

    text = re.sub(r"\*\*|</?ins>", "", (ROOT / "results" / "factors" / "tables" / "factors.md").read_text("utf-8"))
    header, _, *rows = (line[2:-2].split(" | ") for line in text.splitlines() if line.startswith("|"))
    shown, block = {}, ""
    for first, transform, *cells in rows:
        block = first or block
        for penalty, cell in zip(header[2:], cells, strict=True):
            if cell != "–":
                shown[block, transform.replace("none", "dft"), penalty] = float(cell)
    assert shown == pytest.approx({key: sum(each) / 4 for key, each in psnr.items()}, abs=0.005)


def test_no_record_holds_a_path():
    for path in (ROOT / "results").glob("*/records/*"):
        assert not re.search(r'"(/|~|[A-Z]:\\)', path.read_text("utf-8")), path.name


@pytest.mark.slow
def test_a_record_runs_again_to_its_psnr(real_data, tmp_path):
    (path,) = (ROOT / "results" / "paper").glob("records/balloons-98-s0-tjlc-*")
    assert main(["run", "--from", str(path), "--out", str(tmp_path), "--no-report"]) == 0
    old, new = (json.loads(p.read_text("utf-8")) for p in (path, *tmp_path.glob("records/*")))
    assert (new["dataset"], new["mask"], new["config"]) == (old["dataset"], old["mask"], old["config"])
    assert new["indices"]["psnr"] == pytest.approx(old["indices"]["psnr"], abs=0.05)
