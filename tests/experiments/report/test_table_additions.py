"""Quoted rows, the table of parameters, noise and patterns as axes, and new names."""

import itertools
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from made_up import SCENES, record, rows, stored

HEADER = "method,dataset,missing_rate,source,psnr,ssim\n"
PRINTED = HEADER + "Rival,clay,0.95,Smith 2021,50.5,0.99\nRival,cd,0.95,Smith 2021,40.25,\nTNN,cave,0.95,Lee,20.5,0.5\n"


@pytest.fixture
def table(tjlc):
    gains = {"tnn": 0, "mine": 5}
    stored("study", [record(name, m, 0.95, 30 + n + gains[m]) for n, name in enumerate(SCENES) for m in gains])
    Path("printed.csv").write_text(PRINTED)

    def ask(words, *more):
        outcome = tjlc(f"table study {words}", *more)
        assert outcome.status == 0 and not outcome.err, outcome.err
        return outcome.out

    return ask


def column(text, name="95% missing"):
    return {method: row[name] for method, row in rows(text, "Method").items()}


def test_quoted_rows_are_marked_ranked_and_never_tested(table):
    found = rows(table("--quote printed.csv --datasets clay,cd --against mine --format csv"), "Method")
    assert [(name, row["95% missing"]) for name, row in found.items()] == [
        ("Rival", "45.38"),
        ("TNN", "31.50"),
        ("MINE", "36.50"),
    ]
    assert "Smith 2021" in found["Rival"]["Notes"] and found["Rival"]["95% missing p"] == ""
    assert found["TNN"]["95% missing p"] == "0.5"  # Holm's correction counts one comparison.
    across = table("--quote printed.csv --rows dataset --methods mine,rival,tnn")
    assert "| Data | MINE | Rival | TNN | TNN (quoted) |" in across and "| **50.50**<sup>a</sup> |" in across
    assert re.search(r"\| Mean \| \*\*36.50\*\* \| –<sup>b</sup> \| <ins>31.50</ins> \| 20.50<sup>c", across)
    assert "Rival" not in table("--quote printed.csv --significance")


@pytest.mark.slow
def test_the_papers_values_stand_beside_ours_on_its_task_alone(table):
    found = column(table("--quote paper --methods tnn,wstnn --format csv"))
    assert found == {"TNN": "31.50", "TNN (quoted)": "24.80", "WSTNN": "34.93"}
    stored("study", [record(name, "tnn", 0.95, 9.0) | {"noise": 0.1, "as_returned": True} for name in SCENES])
    found = rows(table("--quote paper --methods tnn --columns noise --format csv"), "Method")["TNN (quoted)"]
    assert (found["Noise 0"], found["Noise 0.1"]) == ("24.80", "")


@pytest.mark.parametrize(
    "content",
    [
        "Table 2\n\nMethod;Dataset;Missing rate;Source;PSNR (dB)\r\nRival;CLAY;95%;Müller;1.050,5\r\n;;;;\r\n".encode(
            "cp1252"
        ),
        "source\tpsnr\tyear\tmethod\tdataset\tmissing_rate\nMüller\t1050.5 ± 0.2\tnew\tRival\tclay\t95\n".encode(
            "utf-16"
        ),
    ],
    ids=["spreadsheet", "tabs"],
)
def test_a_file_as_people_save_it(table, content):
    Path("printed.csv").write_bytes(content)
    row = rows(table("--quote printed.csv --datasets clay --format csv"), "Method")["Rival"]
    assert row["95% missing"] == "1050.50" and "Müller" in row["Notes"]


@pytest.mark.parametrize(
    ("content", "flags", "told"),
    [
        ("method,dataset,psnr\n", "", "error: printed.csv needs a header"),
        ("", "", "Add method, dataset, missing_rate, source"),
        (HEADER + "A,clay,0.95,,30,\n", "", "line 2 of printed.csv: its source is empty"),
        (HEADER + "A,clay,0.95,B,thirty,\n", "", "its psnr is 'thirty'"),
        (HEADER + 'A,clay,95%,B,"30,125",\n', "", "may group thousands"),
        (HEADER + "A,clay,0.95,Smith, 2021,30,0.9\n", "", "more cells than the header"),
        (HEADER + "A,clay,0.95,B,30,\nA,clay,0.95,B,31,\n", "", "line 3"),
        (HEADER + "A,clay,0.05,B,30,\n", "", "no quoted value fits"),
        (HEADER + "A,clya,0.95,B,30,\n", "", "no dataset clya"),
        (PRINTED, "--against rival", "never tested"),
        (PRINTED, "--format csv -o printed.csv", "one of the study's inputs"),
        (PRINTED, "--rename tnn=MINE", "two different things"),
        (PRINTED, "--latex-rename tnn=50%", "backslash"),
    ],
)
def test_a_bad_request(tjlc, table, content, flags, told):
    Path("printed.csv").write_text(content)
    outcome = tjlc(f"table study --quote printed.csv {flags}")
    assert outcome.status == 2 and told in outcome.err


def test_noise_and_patterns_are_axes_and_select_runs(table):
    made = []
    for name, pattern, noise in itertools.product("xy", ("entries", "stripes along axis 1"), (0, 0.05, 0.1)):
        made.append(record(name, "tnn", 0.9, 30 - 100 * noise - 9 * (pattern != "entries") + (name == "y")))
        made[-1] |= {"noise": noise, "as_returned": True}
        made[-1]["mask"]["pattern"] = pattern
    shutil.rmtree("study")
    stored("study", made)
    found = rows(table("--columns noise --patterns stripes --noises 0.05,0 --format csv"), "Method")["TNN"]
    assert list(found.items())[1:3] == [("Noise 0.05", "16.50"), ("Noise 0", "21.50")]
    found = rows(table("--rows noise --columns pattern,method --format csv"), "Noise")["0.1"]
    assert (found["entries TNN"], found["stripes along axis 1 TNN"]) == ("20.50", "11.50")


def test_the_parameters_of_each_method(table):
    settings = {("clay", 0.99): 7, ("cd", 0.99): 7, ("clay", 0.9): 2, ("cd", 0.9): 0.123456}
    made = [record(name, "own", rate, 30.0) for name, rate in settings]
    for each, gamma in zip(made, settings.values(), strict=True):
        each["method"]["parameters"] = {"init": "zero", "gamma": gamma}
    stored("study", made)
    found = rows(table("--parameters --methods own --rename gamma=γ --format csv"), "Runs")
    assert {runs: row["Parameters"] for runs, row in found.items()} == {
        "All": "init=zero",
        "clay at 90% missing": "γ=2",
        "99% missing": "γ=7",
        "cd at 90% missing": "γ=0.1235",
    }


def test_new_names_are_text_unless_they_are_given_as_latex(table):
    stored("study", [record("cd", "mine", 0.95, 1.0, changed={"nu": nu}) for nu in (2, 3)])
    flags = ["--rename", r"cd=$C_D$,mine=Ours, at last", "--rename", "MINE (nu=3)=Third", "--datasets", "cd"]
    flags += ["--latex-rename", r"tnn=TNN~\cite{a_1,b},nu=$ν_{a,b=1}$", "--against", "tnn"]
    text = table("--format tex", *flags)
    names = [line.split(" & ")[0] for line in text.splitlines() if " & " in line][1:]
    assert names == [r"TNN~\cite{a_1,b}", "Ours, at last", r"Ours, at last ($\ensuremath{\nu}_{a,b=1}$=2)", "Third"]
    assert r"on \$C\_D\$" in text and r"differs from TNN~\cite{a_1,b} at" in text
    assert list(column(table("--format csv", *flags))) == ["TNN", "Ours, at last", "Ours, at last (nu=2)", "Third"]


@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="LaTeX is not installed")
def test_the_notes_of_a_wide_table_stand_under_it(table):
    body = table("--wide --columns dataset")
    Path("paper.tex").write_text(
        rf"\documentclass{{IEEEtran}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    subprocess.run(["pdflatex", "-halt-on-error", "paper.tex"], capture_output=True, check=True)
    words = subprocess.run(["pdftotext", "-bbox", "paper.pdf", "-"], capture_output=True, text=True, check=True).stdout
    first_cell, note = (float(re.search(rf'xMin="([\d.]+)"[^>]*>{word}<', words)[1]) for word in ("Method", "Best"))
    assert first_cell > 150 and 0 < first_cell - note < 6
