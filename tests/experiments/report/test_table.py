"""`tjlc table`, the significance of a lead, and tables that fit a two-column paper."""

import csv
import itertools
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from made_up import CLIPS, SCENES, record, rows, stored
from scipy import stats

from tjlc.experiments.report import build
from tjlc.experiments.report.general import significance, summary
from tjlc.experiments.report.general.significance import compare
from tjlc.experiments.report.paper import as_published, comparison, leaderboard, verdict
from tjlc.experiments.report.paper.tables import tables as paper_tables
from tjlc.experiments.report.render.documents import TABLE_FORMATS
from tjlc.experiments.store.folder import Folder
from tjlc.metrics import INDICES

NAMES = [f"set{n}" for n in range(8)]
GAINS = {"base": 0.0, "mine": 1.0, "near": 0.0}
PSNR = {
    (name, method, rate, seed): 40 - 10 * rate + n + gain + 0.1 * np.sin(7 * n + 5 * m + seed + 9 * rate)
    for (n, name), (m, (method, gain)), rate, seed in itertools.product(
        enumerate(NAMES), enumerate(GAINS.items()), (0.9, 0.95), (0, 1)
    )
}


def by_dataset(method, rate=0.9, seeds=(0, 1)):
    return np.array([np.mean([PSNR[name, method, rate, seed] for seed in seeds]) for name in NAMES])


def signed_rank_p(differences):
    """By going through every assignment of signs."""
    ranks = np.argsort(np.argsort(np.abs(differences))) + 1
    sums = np.array([np.dot(signs, ranks) for signs in itertools.product((-1, 1), repeat=len(ranks))])
    return np.mean(np.abs(sums) >= abs(np.dot(np.sign(differences), ranks)))


@pytest.fixture
def table(tjlc):
    stored("study", [record(name, m, rate, psnr, seed=seed) for (name, m, rate, seed), psnr in PSNR.items()])

    def ask(words, *more):
        outcome = tjlc(f"table study {words}", *more)
        assert outcome.status == 0, outcome.err
        return outcome.out

    return ask


def test_by_default_methods_go_down_rates_across_and_datasets_are_averaged(table):
    found = rows(table("--format csv"), "Method")
    assert list(found) == ["BASE", "MINE", "NEAR"]
    by_seed = [by_dataset("mine", 0.95, [seed]).mean() for seed in (0, 1)]
    assert found["MINE"]["95% missing"] == f"{np.mean(by_seed):.2f}"
    assert found["MINE"]["95% missing SD"] == f"{np.std(by_seed, ddof=1):.2f}"


def test_the_choice_and_the_layout(table):
    text = table("--methods near,base --datasets set3,set[01] --rates 0.95 --seeds 1 --digits 4 --rows dataset")
    lines = [line.strip("| ").split(" | ") for line in text.splitlines() if line.startswith("|")]
    assert lines[0] == ["Data", "NEAR", "BASE"] and [line[0] for line in lines[2:]] == ["set3", "set0", "set1", "Mean"]
    near, base = (by_dataset(method, 0.95, [1])[[3, 0, 1]].mean() for method in ("near", "base"))
    marks = ("**%.4f**", "<ins>%.4f</ins>")[:: 1 if near > base else -1]
    assert lines[-1][1:] == [marks[0] % near, marks[1] % base]
    found = rows(table("--indices ergas,time --digits 0,3 --rates 0.9 --no-spread --format csv"), "Method")
    assert list(found["MINE"].items())[1:3] == [("ERGAS", "50"), ("Time (s)", "0.407")]


def test_methods_are_compared_on_the_masks_that_they_share(table):
    stored("study", [record(name, "base", 0.9, 99.0, seed=2) for name in NAMES])
    assert rows(table("--format csv"), "Method")["BASE"]["90% missing"] == f"{by_dataset('base').mean():.2f}"


def test_a_mean_is_never_over_fewer_datasets_or_over_unlike_problems(table):
    noisy = [record(name, "base", 0.9, 5.0) | {"noise": 0.1, "as_returned": True} for name in NAMES]
    stored("study", [record("set0", "late", 0.9, 99.0), *noisy])
    found = rows(table("--format csv --rates 0.9 --seeds 0"), "Data", "Method")
    assert found["Mean", "LATE"]["90% missing"] == "" and "lacks a run on set1" in found["Mean", "LATE"]["Notes"]
    assert found["Mean (noise 0.1)", "BASE"]["90% missing"] == "5.00"


def test_significance_against_brute_force(table):
    found = rows(table("--significance --against base --rates 0.9 --digits 6 --format csv"), "Method")
    differences = {name: by_dataset(name) - by_dataset("base") for name in ("mine", "near")}
    small, large = signed_rank_p(differences["mine"]), signed_rank_p(differences["near"])
    assert small < large
    ranks = np.argsort(np.argsort([-by_dataset(name) for name in GAINS], axis=0), axis=0) + 1
    for name, p in (("mine", 2 * small), ("near", large)):
        row, span = found[name.upper()], stats.ttest_1samp(differences[name], 0).confidence_interval()
        figures = [float(row[f"Against BASE {column}"]) for column in ("Diff.", "From", "To")]
        assert figures == pytest.approx([differences[name].mean(), *span], abs=1e-6)
        assert float(row["Against BASE p"]) == pytest.approx(p, abs=1e-4)
        assert float(row["Mean rank"]) == pytest.approx(ranks[list(GAINS).index(name)].mean(), abs=0.006)
    assert [found[name]["Wins"] for name in ("BASE", "MINE", "NEAR")] == ["0", "8", "0"]
    marked = [line.split()[1] for line in table("--against base --rates 0.9").splitlines() if "<sup>†" in line]
    assert marked == ["MINE"]


@pytest.mark.parametrize("differences", [[1, 1, 2, -1, 3, 3, 3], [0, 0, 1, 2, 3, -4, 5], [2] * 6])
def test_ties_give_the_p_of_scipys_wilcoxon(differences):
    scores = pd.DataFrame({"base": 0.0, "mine": np.array(differences, float)})
    assert compare(scores, INDICES[0], "base")["mine"].p == pytest.approx(stats.wilcoxon(differences).pvalue)


def test_many_seeds_do_not_make_up_for_few_datasets(table):
    for words in ("--significance", "--against base"):
        text = table(f"{words} --datasets set[0-5]")
        assert "Too few datasets" in text and "at least 7" in text and "<sup>†" not in text
    assert "Too few" not in table("--significance --datasets set[0-6]")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "told"),
    [
        ("--methods mien", "Did you mean 'mine'"),
        ("--datasets other", "There are: set0"),
        ("--rates 90", "There are: 0.9, 0.95"),
        ("--indices pnsr", "Did you mean 'psnr'"),
        ("--rows method --columns method", "at most once"),
        ("--digits 1,2", "one for each index"),
        ("--format csv --wide", "for LaTeX"),
        ("--label a}b", "--label takes"),
        ("-o table.docx", "--format"),
        ("--significance --methods base", "no two"),
    ],
)
def test_a_bad_request(tjlc, table, words, told):
    outcome = tjlc(f"table study {words}")
    assert outcome.status == 2 and told in outcome.err and outcome.err.count("\n") == 1


@pytest.fixture(scope="module")
def published_tables():
    """The LaTeX of the widest tables that the published records give."""
    paper, board, baselines = (
        build.read_runs(Folder(Path(__file__).parents[3] / "results" / name))
        for name in ("paper", "leaderboard", "as-published")
    )
    made = [
        *paper_tables(paper),
        comparison.table(paper, 0),
        verdict.table(verdict.claims(paper, 0), paper, 0),
        summary.cost(paper, []),
        significance.table(paper, INDICES[0]),
        *leaderboard.tables(board),
        *as_published.tables(baselines),
    ]
    return list(map(TABLE_FORMATS["tex"], made))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
@pytest.mark.parametrize("start", [r"\documentclass{IEEEtran}", r"\documentclass[twocolumn]{article}"])
def test_tables_fit_two_columns_without_scaling(table, published_tables, start):
    long = "a_method_with_a_name_that_goes_on_and_on_and_on_and_on_50%"
    stored("study", [record(name, long, 0.9, 30.0, seed=seed) for name in NAMES for seed in (0, 1)])
    everything = "--indices psnr,ssim,fsim,ergas,time"
    requests = ["--against base", everything, f"{everything} --wide", "--columns dataset", "--significance"]
    parts = [table(f"--format tex {words} --label tab:{n} --caption", "A & B_1") for n, words in enumerate(requests)]
    parts.append(table("--bare --methods base,mine --rates 0.9"))
    assert "table*" in parts[2] and "table*" not in parts[1] and r"\caption" not in parts[-1]
    parts += published_tables
    body = r"\clearpage\noindent ".join(parts)
    assert not re.search(r"resizebox|scalebox|\\tiny", body)
    Path("paper.tex").write_text(rf"{start}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}")
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], capture_output=True, text=True, errors="replace")
    assert done.returncode == 0 and "Overfull" not in done.stdout and "too large" not in done.stdout, done.stdout


@pytest.mark.slow
def test_every_run_asked_for_has_a_place_in_the_papers_tables(tables):
    methods = ("tnn", "tjlc", "tjlc_plus")
    made = tables([record(name, m, 0.99, 20.0 + n) for name in SCENES for n, m in enumerate(methods)])
    assert [row["99% missing PSNR"] for row in rows(made["msi.csv"], "Method").values()][1:] == [
        "20.000",
        "21.000",
        "22.000",
    ]
    assert [method for data, method in rows(made["high_missing.csv"], "Data", "Method") if data == "cd"][1:] == [
        "TNN",
        "TJLC",
        "TJLC+",
    ]
    changed = tables([record(name, "tjlc", 0.8, 30.0, changed={"nu": 2}) for name in CLIPS])
    assert "Run with nu=2" in changed["video.md"] and "comparison.md" not in changed
    assert list(rows(changed["parameters.csv"], "Data")) == ["Video"]


def test_the_summary_has_the_mean_and_settings_in_numeric_order(tables):
    made = tables([record(d, "m", 0.9, nu + n, changed={"nu": nu}) for n, d in enumerate("xy") for nu in (10, 2, -1)])
    means = [row for row in csv.DictReader(made["summary.csv"].splitlines()) if row["Data"] == "Mean"][1:]
    assert [(row["Method"], row["90% missing PSNR"]) for row in means] == [
        ("M (nu=-1)", "-0.500"),
        ("M (nu=2)", "2.500"),
        ("M (nu=10)", "10.500"),
    ]


def test_a_sweep_names_the_best_setting_over_all_datasets_and_doubts_a_small_lead(tables):
    psnr = {"x": {1: (30, 30), 2: (35, 35.1)}, "y": {1: (30, 31), 2: (30.9, 29.9)}}
    made = [
        record(data, "m", 0.9, value, seed=seed, changed={"nu": nu})
        for data, settings in psnr.items()
        for nu, values in settings.items()
        for seed, value in enumerate(values)
    ]
    for each in made:  # on y, nu=2 is the preset, and so no change
        if (each["dataset"]["name"], each["method"]["changed"]) == ("y", {"nu": 2}):
            each["method"]["changed"] = {}
    found = tables(made)
    best = {
        data: (row["Best setting"], row["The lead is"]) for data, row in rows(found["sweep_best.csv"], "Data").items()
    }
    assert best == {
        "x": ("nu=2", "clear"),
        "y": ("nu=1", "within the noise"),
        "All 2 datasets": ("nu=2", "within the noise"),
    }
    assert rows(found["summary.csv"], "Data", "Method")["Mean", "M (nu=2)"]["90% missing PSNR"] == "32.725"


@pytest.mark.slow
def test_a_table_can_say_sampling_rate(table):
    plain, sampled = (rows(table(f"--format csv {flag}"), "Method")["MINE"] for flag in ("", "--sampling-rate"))
    assert [name for name in sampled if name.endswith("rate")] == ["5% sampling rate", "10% sampling rate"]
    assert (sampled["5% sampling rate"], sampled["10% sampling rate"]) == (plain["95% missing"], plain["90% missing"])
    for layout in ("--rates 0.9", "--rows rate", "--significance"):
        assert "issing" not in table(f"--sampling-rate {layout}")


def test_a_file_loses_its_suffix_only_where_that_is_unambiguous(tjlc):
    files = {"a.npy": "a.npy", "b.npy": "b.npy", "b.mat": "b.mat", "c.nii.gz": "c.nii.gz", "d.mat:X": "d.mat"}
    files |= {"run.v2": "e.npy", "f.npy": "f.npy", "f": "other.npy"}
    made = [record(name, "base", 0.9, 30) for name in files]
    for each in made:
        each["dataset"]["file"] = files[each["dataset"]["name"]]
    stored("files", made)

    def names(more):
        return re.findall(r"^\| (\S+) \| 30", tjlc(f"table files --rows dataset {more}").out, re.MULTILINE)

    assert names("") == ["a", "b.mat", "b.npy", "c", "d:X", "f", "f.npy", "run.v2", "Mean"]
    assert names("--datasets b.npy") == ["b.npy"] and names("--datasets a --keep-suffixes") == ["a.npy"]
    assert "\na.npy," in tjlc("table files --rows dataset --format csv").out


def test_traffic_has_its_own_indices_and_is_never_averaged_with_pictures(tjlc, tables):
    made = []
    for n, (name, kind) in enumerate({"a": "rgb", "b": "rgb", "c": "traffic", "d": "traffic"}.items()):
        for method, psnr, rmse in (("base", 30, 20), ("mine", 31, 25)):
            made.append(record(name, method, 0.9, psnr + n, rmse=rmse + n, mape=10))
            made[-1]["dataset"]["kind"] = kind
    stored("mixed", made)
    found = rows(tjlc("table mixed --format csv").out, "Data", "Method")
    assert [found["Mean (Photographs)", "BASE"][index] for index in ("PSNR", "RMSE")] == ["30.50", ""]
    assert [found["Mean (Traffic)", "BASE"][index] for index in ("PSNR", "RMSE", "MAPE")] == ["", "22.50", "10.00"]
    report = tables(made)
    assert "PSNR" not in report["summary_traffic.csv"] and "RMSE" not in report["summary.csv"]
    assert rows(report["significance_traffic.csv"], "Method")["BASE"]["Wins"] == "2"
    assert rows(report["significance.csv"], "Method")["BASE"]["Wins"] == "0"
