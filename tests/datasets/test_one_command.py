"""`tjlc reproduce` without its data, against a server on this computer."""

import json
from pathlib import Path

import pytest

from tjlc.cli import main
from tjlc.datasets import PAPER_DATASETS, catalog, entry

CLIP = b"YUV4MPEG2 W176 H144\n" + (b"FRAME\n" + bytes(range(256)) * 99 + bytes([128]) * (176 * 72)) * 100
THREE_CLIPS = "video dataset=claire,suzie,silent method=tnn missing_rate=0.9 dataset.crop=[12,12,3,2] method.max_iter=2"


@pytest.fixture
def reproduce(server, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(line):
        server.asked.clear()
        return main(["reproduce", *line.split(), "threads=1", "--in-process"]), *capsys.readouterr()

    return call


def datasets_run():
    return sorted(json.loads(path.read_text())["dataset"]["name"] for path in Path("outputs").glob("*/records/*.json"))


@pytest.mark.slow
def test_it_runs_what_can_be_had_and_later_fetches_only_the_rest(reproduce, server, no_figures):
    server.routes["/xiph/suzie_qcif.y4m"] = CLIP
    status, out, err = reproduce(THREE_CLIPS)
    assert status == 1 and datasets_run() == ["suzie"] and "index.html" in out
    assert "Missing data: claire, silent. Runs left out for that reason: 2 of 3." in err.splitlines()[-1]
    assert all(f"{url}: the server answered 404" in err for url in catalog.entry("silent").urls)

    server.routes = dict.fromkeys(["/xiph/claire_qcif.y4m", "/xiph/silent_qcif.y4m"], CLIP)
    status, out, err = reproduce(f"{THREE_CLIPS} --no-report")
    assert status == 0 and "3 runs: 1 done" in out and "Missing" not in err
    assert datasets_run() == ["claire", "silent", "suzie"] and server.asked == list(server.routes)


@pytest.mark.slow
def test_without_any_data_it_names_all_of_it(reproduce):
    status, _, err = reproduce("paper")
    named = err.partition("Missing data: ")[2].partition(".")[0]
    assert status == 1 and sorted(named.split(", ")) == sorted(PAPER_DATASETS)
    assert not Path("outputs").exists()


def test_a_stand_in_is_enough(reproduce, server, data_folder):
    (data_folder / "video").mkdir(parents=True)
    (data_folder / "video" / "suzie_qcif_mine.y4m").write_bytes(CLIP)
    assert reproduce(THREE_CLIPS.replace("claire,suzie,silent", "suzie") + " --no-report")[0] == 0
    assert datasets_run() == ["suzie"] and not server.asked


def test_data_from_a_package_that_is_not_installed_is_missing_too(reproduce, monkeypatch):
    find_spec = entry.find_spec
    monkeypatch.setattr(entry, "find_spec", lambda name: None if name == "skimage" else find_spec(name))
    status, _, err = reproduce("demo dataset=demo,coffee method=tnn missing_rate=0.9 dataset.crop=[9,9,3] --no-report")
    assert status == 1 and datasets_run() == ["demo"] and "pip install scikit-image" in err


def test_a_dry_run_lists_every_run_and_download_and_does_none(reproduce, server, data_folder):
    status, out, _ = reproduce("msi dataset=demo,cd,clay method=tnn,tjlc missing_rate=0.9 --dry-run")
    listed = {" ".join(line.split()[2:6]) for line in out.splitlines() if line.startswith("to do")}
    assert listed == {f"{method} {data} 90% seed=0" for method in ("tnn", "tjlc") for data in ("demo", "cd", "clay")}
    fetched = [line for line in out.splitlines() if line.startswith("Would fetch")]
    assert fetched == [f"Would fetch {name} from {catalog.entry(name).urls[0]}" for name in ("cd", "clay")]
    assert status == 0 and not server.asked and not data_folder.exists() and not Path("outputs").exists()


@pytest.mark.slow
@pytest.mark.parametrize("words", ["dataset=clay,caly", "method=tnnn", "--indices pnsr", "seed=x"])
def test_a_misspelt_word_is_refused_before_any_download(reproduce, server, words):
    assert reproduce(f"msi {words}")[0] == 2 and not server.asked
