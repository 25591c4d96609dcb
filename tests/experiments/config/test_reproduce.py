"""Every target of `tjlc reproduce`, on shrunken data."""

import shutil
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

from tjlc.experiments.config import compose as config
from tjlc.experiments.config import overrides, targets
from tjlc.experiments.report.paper.studies import VARIANTS

QUICK = "--no-report threads=1 method.max_iter=2"
EIGHT = ("halrtc", "tnn", "lrtctv", "pstnn", "ftnn", "wstnn", "bemcp", "tjlc")


@pytest.fixture(autouse=True)
def no_housekeeping(monkeypatch):
    """Collecting garbage before each of these hundreds of tiny runs would take longer than the runs."""
    monkeypatch.setattr("tjlc.experiments.run.meter._release_free_memory", lambda: None)


def planned(target, words, config_dir):
    with config.composer(config_dir) as composer:
        found = targets.configs(composer, target, overrides.choices(composer.words(words.split())))
    return sorted({(each.dataset.name, each.method.name, each.missing_rate, each.seed) for each in found})


@pytest.mark.slow
def test_parts_share_runs_and_add_up_to_the_paper(tjlc, shrunken, records_in, monkeypatch):
    for module in ("build", "curves"):
        monkeypatch.setattr(f"tjlc.experiments.report.{module}.MOST_PANELS", 1)
    counts = {
        "convergence": "10 runs: 0 done",
        "mri": "16 runs: 2 done",
        "msi": "64 runs: 4 done",
        "video": "96 runs: 4 done",
        "high-missing": "33 runs: 0 done",
        "paper": "209 runs: 209 done",
    }
    for target, count in counts.items():
        outcome = tjlc(f"reproduce {target} {QUICK} --config-dir", shrunken)
        assert outcome.status == 0 and count in outcome.out
    found = records_in(Path("outputs/paper"))
    assert Counter(record["method"]["name"] for record in found) == dict.fromkeys(EIGHT, 22) | {"tjlc": 55}

    assert tjlc("report outputs/paper").status == 0
    made = {path.relative_to("outputs/paper").as_posix() for path in Path("outputs/paper").glob("*/*")}
    tables = ("mri", "msi", "video", "high_missing", "parameters", "comparison", "verdict", "cost")
    figures = (
        "psnr_by_missing_rate",
        "ergas_by_missing_rate",
        "mean_by_missing_rate",
        "psnr_by_time",
    )
    assert made >= {f"tables/{name}.{suffix}" for name in tables for suffix in ("tex", "md", "csv")}
    assert made >= {f"figures/{name}.{suffix}" for name in figures for suffix in ("png", "pdf")}
    assert made >= {f"pictures/{name}.png" for name in ("mri", "msi", "video", "high_missing_1", "high_missing_3")}
    clips = [
        r
        for r in found
        if (r["dataset"]["kind"], r["method"]["name"], r["mask"]["missing_rate"]) == ("video", "tnn", 0.9)
    ]
    video = pd.read_csv("outputs/paper/tables/video.csv", index_col="Method")
    assert video.loc["TNN", "90% missing PSNR"] == pytest.approx(sum(r["indices"]["psnr"] for r in clips) / 6, abs=5e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "count", "changes"),
    [
        ("beyond", 66, [{}]),
        ("seeds", 36, [{}]),
        ("ablations", 16, [{}, {"terms": "tucker"}, {"terms": "tubal"}, {"order": "literal"}]),
        ("clay", 9, [{}, {"alpha": [0.1, 0.001, 1.0, 0.1, 1.0, 0.001]}, {"order": "literal"}]),
    ],
)
def test_studies(tjlc, shrunken, records_in, target, count, changes):
    assert tjlc(f"reproduce {target} {QUICK} --config-dir", shrunken).status == 0
    found = records_in(Path("outputs", target))
    seen = Counter(
        str({key: value for key, value in r["method"]["changed"].items() if key != "max_iter"}) for r in found
    )
    assert seen == {str(change): count / len(changes) for change in changes}


@pytest.mark.slow
def test_demo_prints_its_table_and_leaves_a_picture(tjlc, monkeypatch, tmp_path):
    monkeypatch.setenv("TJLC_DATA", str(tmp_path))
    outcome = tjlc("reproduce demo threads=1 method.max_iter=2 dataset.crop=[12,12,4]")
    assert outcome.status == 0
    assert all(name in outcome.out.lower() for name in ("observed", "psnr", *EIGHT))
    assert len(list(Path("outputs/demo/pictures").glob("*.png"))) == 1
    assert Path("outputs/demo/tables/summary.tex").exists() and Path("outputs/demo/figures/convergence.pdf").exists()


def test_overrides_narrow_a_target_or_replace_an_axis(shrunken):
    assert planned("paper", "method=tnn,tjlc dataset=cd missing_rate=0.90,0.99", shrunken) == [
        ("cd", "tjlc", 0.9, 0),
        ("cd", "tjlc", 0.99, 0),
        ("cd", "tnn", 0.9, 0),
    ]
    assert planned("mri", "method=cp missing_rate=0.8 seed=4,5", shrunken) == [
        ("mri", "cp", 0.8, 4),
        ("mri", "cp", 0.8, 5),
    ]


@pytest.mark.slow
def test_the_leaderboard_has_every_cell_and_shares_the_papers(shrunken):
    board, paper = (set(planned(target, "", shrunken)) for target in ("leaderboard", "paper"))
    assert len(board) == 13 * 11 * 4
    assert {rate for _, _, rate, _ in paper - board} == {0.96}


def test_a_preset_may_hold_from_a_missing_rate_on(tjlc, records_in):
    presets = "{msi from 57%: {level: 0.3}, msi: {level: 0.1, extra: 0.01}, msi from 30%: {level: 0.2, extra: 0.02}}"
    Path("own/method/flat.yaml").write_text(f"_target_: flat_fill.Flat\npresets: {presets}\n")
    line = "run -m method=flat dataset=cube.npy dataset.kind=msi missing_rate=0.2,0.3,0.56,0.57 --config-dir own"
    assert tjlc(line, "--no-report").status == 0
    methods = [record["method"] for record in records_in(Path("outputs/run"))]
    used = [(method["parameters"]["level"], method["parameters"]["extra"]) for method in methods]
    assert used == [(0.1, 0.01), (0.2, 0.02), (0.2, 0.02), (0.3, 0.02)]
    assert not any(method["changed"] for method in methods)


def test_a_dataset_config_may_reach_outside_its_group(tmp_path):
    (tmp_path / "dataset").mkdir()
    (tmp_path / "dataset" / "odd.yaml").write_text("# @package _global_\ndataset: {name: odd}\nmethod: {rho: 2}\n")
    with config.composer(tmp_path) as composer:
        found = targets.configs(composer, "mri", {"method": ["tnn", "wstnn"], "dataset": ["demo", "odd"]})
    assert {(each.dataset.name, each.method.parameters.get("rho")) for each in found} == {("demo", None), ("odd", 2)}


def test_dry_run_lists_and_writes_nothing(tjlc, shrunken):
    outcome = tjlc("reproduce clay --dry-run --config-dir", shrunken)
    assert outcome.status == 0 and outcome.out.count("to do  tjlc clay") == 9
    assert not Path("outputs").exists()


@pytest.mark.slow
def test_reuse_copies_only_the_shared_runs(tjlc, shrunken, snapshot):
    tjlc(f"reproduce high-missing dataset=clay,cd {QUICK} --config-dir", shrunken)
    assert "9 runs: 3 done" in tjlc(f"reproduce clay --reuse outputs/paper {QUICK} --config-dir", shrunken).out
    paper, clay = (
        {name: content for name, (content, _) in snapshot(Path("outputs", target), "[rs]*/*").items()}
        for target in ("paper", "clay")
    )
    assert len(paper.items() & clay.items()) == 3 * 2 and len(clay) == 9 * 2


@pytest.mark.parametrize(
    ("words", "told"),
    [
        ("papers", "high-missing"),
        ("paper method=tnn missing_rate=0.99", "no run"),
        ("demo hydra/launcher=joblib", "--jobs"),
        ("demo --reuse nowhere", "nowhere"),
        ("demo --link", "--reuse"),
    ],
)
def test_refusals(tjlc, monkeypatch, tmp_path, words, told):
    monkeypatch.setenv("TJLC_DATA", str(tmp_path))
    outcome = tjlc(f"reproduce {words}")
    assert outcome.status == 2 and told in outcome.err
    assert not Path("outputs").exists()


def test_standin_is_flagged_in_the_record(tjlc, real_data, monkeypatch, tmp_path, records_in):
    (tmp_path / "video").mkdir()
    source = next(real_data.glob("video/news_qcif*"))
    shutil.copyfile(source, tmp_path / "video" / f"news_qcif_copy{source.suffix}")
    monkeypatch.setenv("TJLC_DATA", str(tmp_path))
    assert tjlc(f"reproduce convergence dataset=news missing_rate=0.9 dataset.crop=[12,12,3,2] {QUICK}").status == 0
    (record,) = records_in(Path("outputs/paper"))
    assert (record["dataset"]["standin"], record["dataset"]["kind"], record["normalize"]) == (True, "video", False)


@pytest.mark.parametrize("target", VARIANTS)
def test_the_reports_variants_are_those_of_their_target(target):
    with config.composer() as composer:
        (grid,) = composer.experiment(target)["grids"]
        tensors = composer.names("dataset", grid["dataset"])
    assert VARIANTS[target] == (tuple(tensors), tuple(grid["missing_rate"]), grid["variants"])
    assert list(VARIANTS[target].changes) == list(grid["variants"])
