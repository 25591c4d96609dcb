"""The report, from records made up so that every right answer is known."""

import copy
import csv
import html.parser
import json
import re
import shutil
import subprocess
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from made_up import AWKWARD, CLIPS, INDICES, SCENES, VERSION_1, record, rows, stored

from tjlc.experiments.report import build, style
from tjlc.experiments.report.paper import selection
from tjlc.experiments.report.paper.verdict import replication
from tjlc.experiments.report.render import escape
from tjlc.experiments.store.own_forms import REPORT_NAMES
from tjlc.experiments.store.records import Record


@pytest.fixture
def as_printed():
    """209 records that give exactly the paper's figures."""
    with files("tjlc.experiments.report.paper").joinpath("printed.csv").open() as file:
        lines = list(csv.DictReader(file))
    made, observed = [], {}
    for line in lines:
        values, rate = {name: float(line[name]) for name in INDICES}, float(line["missing_rate"])
        for name in {"msi_mean": SCENES, "video_mean": CLIPS}.get(line["dataset"], [line["dataset"]]):
            if line["method"] == "Observed":
                observed[name, rate] = values
            else:
                made.append(record(name, line["method"].lower(), rate, observed=observed[name, rate], **values))
    return made


def find(made, dataset, method, rate):
    return [
        r
        for r in made
        if r["dataset"]["name"] in dataset and (r["method"]["name"], r["mask"]["missing_rate"]) == (method, rate)
    ]


@pytest.mark.slow
def test_the_papers_own_figures_give_its_tables_and_uphold_it(tables, as_printed):
    made = tables(as_printed)
    assert (
        r"TJLC & \textbf{31.094} & \textbf{0.886} & \textbf{0.906} & \textbf{107.356} & \textbf{34.447}"
        in made["mri.tex"]
    )
    assert r"& \underline{29.772} & \underline{0.835} & \underline{0.884} & \underline{126.076} &" in made["mri.tex"]
    assert made["msi.md"].count("<ins>0.984</ins>") == 2  # WSTNN and BEMCP tie for second at 90%
    assert rows(made["high_missing.csv"], "Data", "Method")["foreman", "Observed"]["99% missing ERGAS"] == "1304.671"
    assert "81 of 81 PSNR cells are within 0.5 dB" in made["comparison.md"]
    compared = list(csv.DictReader(made["comparison.csv"].splitlines()))
    assert len(compared) == 120 and {row[f"{name.upper()} Diff."] for row in compared for name in INDICES} == {"0.000"}
    verdict = rows(made["verdict.csv"], "Claim")
    assert len(verdict) == 15 and {row["Verdict"] for row in verdict.values()} == {"holds"}
    assert verdict["PSNR margin: Multispectral, 95%"]["Ours"] == "3.398 dB over BEMCP"
    for suffix in ("tex", "md", "csv"):
        assert all(
            note in made[f"video.{suffix}"] for note in ("Stand-in", "reads the complete tensor", "reconstructed")
        )
        assert "Stand-in" not in made[f"msi.{suffix}"]


def test_the_papers_own_figures_give_a_headline_that_upholds_it(as_printed, tmp_path):
    runs = build.read_runs(stored(tmp_path, as_printed))
    assert replication(selection.cells(runs)).answer == "The paper's claims hold here."


@pytest.mark.slow
def test_verdict_follows_the_records(tables, as_printed):
    find(as_printed, ["mri"], "wstnn", 0.95)[0]["indices"]["ergas"] = 100.0
    find(as_printed, ["mri"], "tnn", 0.9)[0]["indices"]["psnr"] = 34.347
    find(as_printed, ["hall"], "tjlc", 0.99)[0]["indices"]["ssim"] = 0.95
    find(as_printed, ["cd"], "tjlc", 0.9)[0]["history"]["change"] = [0.0, 0.1, 0.2]
    find(as_printed, ["cd"], "tjlc", 0.98)[0]["indices"]["psnr"] += 0.5
    find(as_printed, ["cd"], "tjlc", 0.99)[0]["indices"]["psnr"] -= 0.501
    as_printed.remove(find(as_printed, ["news"], "ftnn", 0.95)[0])
    made = tables(as_printed)

    verdict = rows(made["verdict.csv"], "Claim")
    assert {claim: row["Verdict"] for claim, row in verdict.items() if row["Verdict"] != "holds"} == {
        "TJLC is best on all four indices": "fails",
        "Best: MRI, 95%": "fails",
        "Best: Video, 95%": "undecided",
        "PSNR margin: MRI, 90%": "smaller",
        "PSNR margin: Video, 95%": "undecided",
        "Quality rises from 99% to 98% to 96% missing": "fails",
        "The change from one iteration to the next (RE) falls": "fails",
    }
    assert verdict["Best: MRI, 95%"]["Ours"] == "ERGAS: behind WSTNN"
    compared = rows(made["comparison.csv"], "Data", "Missing", "Method")
    assert [compared["cd", rate, "TJLC"]["PSNR Within 0.5 dB"] for rate in ("98%", "99%")] == ["yes", "no"]
    assert ("Video", "95%", "FTNN") not in compared
    ftnn = rows(made["video.csv"], "Method")["FTNN"]
    assert (ftnn["95% missing PSNR"], ftnn["90% missing PSNR"]) == ("", "29.046") and "lacks a run on news" in ftnn[
        "Notes"
    ]


@pytest.mark.slow
def test_other_runs_never_enter_the_papers_cells(tables, as_printed):
    extras = [record(name, "tjlc", rate, 60.0, seed=1) for name in SCENES for rate in (0.95, 0.99)]
    extras += [record("clay", "tjlc", 0.99, 60.0, changed=change) for change in ({"order": "literal"}, {"max_iter": 9})]
    for part, key, value in (("mask", "pattern", "stripes"), ("dataset", "crop", [9, 9])):
        extras.append(record("mri", "tjlc", 0.95, 60.0))
        extras[-1][part][key] = value
    plain, mixed = tables(as_printed), tables([*as_printed, *extras])
    for name in ("mri", "msi", "video", "high_missing", "parameters", "comparison", "verdict"):
        assert mixed[f"{name}.tex"] == plain[f"{name}.tex"]
    assert mixed["summary.csv"].count("60.000") == 4  # the runs that are not further seeds


def test_ties_are_judged_on_the_printed_digits(tables):
    made = tables(
        [
            record("x", name, 0.9, psnr, ergas=psnr)
            for name, psnr in (("a", 30.0004), ("b", 29.9996), ("c", 29.0), ("d", 28.0))
        ]
    )
    cells = [line.split(" | ") for line in made["summary.md"].splitlines() if re.search(r"\| [A-D] \|", line)]
    assert [row[2] for row in cells] == ["**30.000**", "**30.000**", "<ins>29.000</ins>", "28.000"]
    assert [row[5] for row in cells] == ["30.000 |", "30.000 |", "<ins>29.000</ins> |", "**28.000** |"]


def test_seeds_give_mean_and_deviation_and_own_methods_get_a_row(tables):
    made = tables(
        record(name, method, 0.95, base + n + 2 * seed, seed=seed, changed=changed)
        for method, base, changed in (("tjlc", 30, None), ("mine", 40, {"rank": 3}))
        for n, name in enumerate(SCENES)
        for seed in (0, 1, 2)
    )
    assert "| TJLC | <ins>33.500 ± 2.000</ins> |" in made["msi.md"]
    mine = rows(made["msi.csv"], "Method")["MINE"]
    assert (mine["95% missing PSNR"], mine["95% missing PSNR SD"], mine["Notes"].split(". ")[0]) == (
        "43.500",
        "2.000",
        "Run with rank=3",
    )
    assert rows(made["comparison.csv"], "Method")["TJLC"]["PSNR Ours"] == "31.500"  # one mask, as in the paper


@pytest.mark.slow
def test_study_tables(tables):
    gains = dict(zip(SCENES, (1, 10, 3, 20), strict=True))
    made = [record(name, "tjlc", rate, 30.0) for name in SCENES for rate in (0.95, 0.96, 0.98, 0.99)]
    made += [
        record(name, "tjlc_plus", rate, 30.0 + gains[name] * times)
        for name in SCENES
        for rate, times in ((0.98, 1), (0.99, 2))
    ]
    made += [record(name, "tjlc", 0.95, 20.0 + n, changed={"terms": "tubal"}) for n, name in enumerate(SCENES)]
    made += [record("clay", "tjlc", 0.98, 41.0, changed={"alpha": [0.1, 0.001, 1.0, 0.1, 1.0, 0.001]})]
    made += [record("cd", "tjlc", 0.99, 29.0, seed=1)]
    for each in made:
        each["cost"]["seconds"] = 25.0 if each["method"]["name"] == "tjlc_plus" else 10.0
    found = tables(made)

    beyond = rows(found["beyond.csv"], "Data")
    assert beyond["Multispectral, mean"]["98% missing Gain"] == "8.500"
    assert beyond["Multispectral, mean of those not tuned on"]["Mean gain"] == "3.000"
    assert [name for name in SCENES if "chosen on" in beyond[name]["Notes"]] == ["chart_and_stuffed_toy", "cd"]
    assert "TJLC+ takes 2.50 times" in found["cost.md"]
    assert rows(found["ablations.csv"], "TJLC with")["Tubal terms only"]["Mean PSNR"] == "21.500"
    assert rows(found["clay.csv"], "TJLC on clay")["α11 = 0.1"]["98% missing Diff."] == "-0.746"
    assert [rows(found["seeds.csv"], "Data")["cd"][name] for name in ("Mean", "Range", "Diff.")] == [
        "29.500",
        "1.000",
        "0.651",
    ]


def test_merged_rival_records_count_once_and_the_later_wins(tables):
    earlier = record("x", "tjlc", 0.9, 10.0)
    later = copy.deepcopy(earlier) | {"key": "0" * 64, "finished": "2999-01-01T00:00:00.000+00:00"}
    later["indices"]["psnr"] = 20.0
    with pytest.warns(UserWarning, match=Record.model_validate(earlier).stem):
        assert rows(tables([later, earlier])["summary.csv"], "Method")["TJLC"]["90% missing PSNR"] == "20.000"


@pytest.mark.slow
def test_sweeps_are_found_drawn_and_won(tjlc):
    made = []
    for nu in (0.5, 2.0, 8.0):
        made.append(record("one", "tjlc", 0.9, 30 - abs(nu - 2), changed={"nu": nu}))
        for tau in (10.0, 100.0):
            made.append(record("two", "tjlc", 0.9, nu - tau, changed={"nu": nu, "tau": tau}))
    made.append(record("one", "tjlc", 0.9, 99.0, changed={"nu": 8.0}, seed=1))  # a mask that the others lack
    stored("swept", made)
    assert tjlc("report swept").status == 0
    assert all(REPORT_NAMES.fullmatch(f"figures/{path.name}") for path in Path("swept/figures").iterdir())
    best = rows(Path("swept/tables/sweep_best.csv").read_text(), "Data")
    assert (best["one"]["Best setting"], best["two"]["Best setting"]) == ("nu=2", "nu=8, tau=10")
    assert {path.stem for path in Path("swept/figures").glob("sweep*")} == {"sweep_tjlc_nu", "sweep_tjlc_nu_tau"}

    for path in Path("swept/records").glob("two-*"):
        path.unlink()
    Path("swept/figures/mine.png").touch()
    tjlc("report swept")
    assert not Path("swept/figures/sweep_tjlc_nu_tau.png").exists() and Path("swept/figures/mine.png").exists()


@pytest.mark.slow
def test_report_is_the_same_without_slices_or_data(tjlc):
    tjlc("run --no-report --config-dir own method=flat dataset=cube.npy missing_rate=0.5 dataset.slices=[2] --out a")
    kept = np.load(next(Path("a/slices").iterdir()))
    assert np.array_equal(kept["original"][0], np.rint(255 * np.load("cube.npy")[..., 1]))
    assert "skipped" not in tjlc("report a").out
    shutil.copytree("a/records", "b/records")
    Path("cube.npy").unlink()
    assert "Picture grids skipped" in tjlc("report b --out c").out
    made = [*Path("a").glob("tables/*"), *Path("a").glob("figures/*")]
    assert made and all(path.read_bytes() == ("c" / path.relative_to("a")).read_bytes() for path in made)
    assert Path("a/pictures").exists() and not Path("c/pictures").exists() and not Path("b/tables").exists()
    assert "Flat fill" in Path("c/tables/summary.tex").read_text()


@pytest.mark.slow
def test_version_1_record_is_still_read(tjlc):
    Path("old/records").mkdir(parents=True)
    shutil.copy(VERSION_1, "old/records")
    assert tjlc("report old").status == 0
    old = json.loads(VERSION_1.read_text())
    assert pd.read_csv("old/tables/runs.csv")["psnr"].tolist() == [old["indices"]["psnr"]]
    assert tjlc("run --no-report --from old/records/record-v1.json threads=1").status == 0
    again = json.loads(next(Path("outputs/run/records").iterdir()).read_text())
    assert again["indices"]["psnr"] == pytest.approx(old["indices"]["psnr"], abs=0.05)


def test_folder_without_records_is_refused(tjlc):
    outcome = tjlc("report nowhere")
    assert outcome.status == 2 and "no record" in outcome.err and not Path("nowhere").exists()


def test_a_method_keeps_its_colour():
    assert style.looks(["tjlc"])["tjlc"] == style.looks(["mine", "tnn", "tjlc"])["tjlc"]
    everyone = style.looks(["halrtc", "tnn", "lrtctv", "pstnn", "ftnn", "wstnn", "bemcp", "tjlc", "tjlc_plus", "mine"])
    assert len({look["color"] for look in everyone.values()}) == len(everyone)


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    made = [record("data", name, 0.9, 30.0) for name in AWKWARD]
    made += [record(AWKWARD[-2], "tjlc", 0.9, "inf", seed=seed, ssim=None) for seed in (0, 1)]
    folder = stored(tmp_path_factory.mktemp("awkward"), [*made, record("mri", "tjlc", 0.95, 30.0)])
    build.write_report(folder, folder.root, "a test")
    return folder.root


@pytest.mark.slow
def test_names_stay_text_in_html_and_csv(awkward):
    texts, links = [], []
    parser = html.parser.HTMLParser()
    parser.handle_data = texts.append
    parser.handle_starttag = lambda _, attributes: links.extend(v for k, v in attributes if k in ("src", "href"))
    parser.feed((awkward / "index.html").read_text(encoding="utf-8"))
    assert set(AWKWARD) <= set(texts)
    assert links and all(link.startswith(("data:", "#")) for link in links)
    for name, column in (("summary", "Method"), ("runs", "label")):
        labels = set(pd.read_csv(awkward / "tables" / f"{name}.csv")[column])
        assert labels >= {"'=1+1", *AWKWARD} - {"=1+1"} and "=1+1" not in labels


def test_names_stay_text_in_markdown():
    assert escape.markdown("<b> a&b a|b *c* _d_ a_b $e$") == r"&lt;b&gt; a&amp;b a\|b \*c\* \_d\_ a_b \$e\$"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles(awkward):
    tables = "".join(rf"\input{{tables/{path.name}}}\clearpage" for path in awkward.glob("tables/*.tex"))
    (awkward / "bare.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{tables}\end{{document}}"
    )
    for name in ("bare.tex", "report.tex"):
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", name]
        compiled = subprocess.run(command, cwd=awkward, capture_output=True, text=True, errors="replace")
        assert compiled.returncode == 0, compiled.stdout
    assert "Overfull" not in compiled.stdout
    if shutil.which("pdftotext"):
        text = subprocess.run(
            ["pdftotext", "report.pdf", "-"], cwd=awkward, capture_output=True, check=True
        ).stdout.decode()
        assert all(name in text for name in ("50%", "a&b", "<b>", "=1+1", "[x] $y$ #1 {z}", "(U+6570)"))
