"""A folder may name records that another folder stores."""

import shutil
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

QUICK = "--no-report threads=1 --config-dir own"


@pytest.fixture
def linked(tjlc):
    """b/ links to the one run of a/, and has one of its own."""
    Path("own/experiment").mkdir()
    grid = "{method: [flat], dataset: [cube.npy], missing_rate: [0.5, 0.6]}"
    Path("own/experiment/two.yaml").write_text(f"grids: [{grid}]\n")
    assert tjlc(f"reproduce two missing_rate=0.5 --out a {QUICK}").status == 0
    assert "2 runs: 1 done" in tjlc(f"reproduce two --out b --reuse a --link {QUICK}").out


def test_a_linked_record_is_stored_once_and_counts_everywhere(tjlc, linked):
    (first,), (second,) = (list(Path(folder).glob("records/*")) for folder in "ab")
    assert Path("b/links.txt").read_text() == f"../{first.as_posix()}\n"
    assert "2 runs: 2 done" in tjlc(f"reproduce two --out b {QUICK}").out
    assert "2 runs: 2 done" in tjlc(f"reproduce two --out deep/c --reuse b --link {QUICK}").out
    assert Path("deep/c/links.txt").read_text().split() == [f"../../{path.as_posix()}" for path in (first, second)]
    assert "2 runs: 2 done" in tjlc(f"reproduce two --out copies --reuse deep/c {QUICK}").out
    assert len(list(Path("copies").glob("records/*"))) == 2
    assert tjlc("table deep/c").out == tjlc("table copies").out != tjlc("table a").out


def test_a_change_sets_a_link_aside_and_leaves_the_other_folder_alone(tjlc, linked, snapshot):
    before, table = snapshot(Path("a")), tjlc("table b").out
    Path("own/method/flat.yaml").write_text("_target_: flat_fill.Flat\npresets: {cube.npy: {level: 0.1}}\n")
    assert "set aside" in tjlc(f"reproduce two --out b {QUICK}").err
    changed = tjlc("table b")
    assert changed.out != table and not changed.err
    Path("own/method/flat.yaml").write_text("_target_: flat_fill.Flat\n")
    assert "2 runs: 2 done" in tjlc(f"reproduce two --out b {QUICK}").out
    assert tjlc("table b").out == table
    assert snapshot(Path("a")) == before


def test_a_link_that_leads_nowhere_is_named(tjlc, linked):
    shutil.rmtree("a")
    assert "links.txt names records that are not there" in tjlc("table b").err
    assert "2 runs: 1 done" in tjlc(f"reproduce two --out b {QUICK}").out
    assert not tjlc("table b").err
