"""The committed records: their tables follow from them, and they can be run again."""

import json
import re
from pathlib import Path

import pytest

from generate import pages, reports
from tjlc.cli import main
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.own_forms import REPORT_NAMES
from tjlc.methods import METHODS

ROOT = Path(__file__).parents[1]
FOLDERS = {
    "paper": 209,
    "as-published": 354,
    "leaderboard": 572,
    "field": 552,
    "beyond": 66,
    "ablations": 16,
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


def test_each_record_is_stored_once_for_each_processor():
    paths = (ROOT / "results").glob("*/records/*")
    names = [(path.name, json.loads(path.read_text("utf-8"))["provenance"]["cpu"]) for path in paths]
    assert len(names) == len(set(names))


def test_the_records_have_todays_revisions_and_one_kernel_and_each_study_was_timed_alike():
    kernels = set()
    for folder in FOLDERS:
        records = Folder(ROOT / "results" / folder).read_all()
        assert not {r.method.name for r in records if r.method.revision != METHODS[r.method.name].revision}, folder
        assert len({(r.provenance.cpu, r.provenance.threads) for r in records}) == 1, folder
        kernels |= {r.provenance.kernel for r in records}
    assert len(kernels) == 1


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
