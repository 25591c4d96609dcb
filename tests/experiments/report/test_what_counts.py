"""Tiny values stay apart, a tensor counts once, and a table says if its code has changed."""

from pathlib import Path

import pytest
from made_up import SCENES, record, rows, stored

from tjlc.experiments.report import build, tidy
from tjlc.experiments.report.frame import frame
from tjlc.experiments.report.general import chosen
from tjlc.experiments.report.render import latex, markup
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.records import Record


@pytest.fixture
def tiny():
    made = [
        record(name, method, 0.9, 30.0, seed=seed, changed=changed, rmse=(base + seed) * 1e-9, mape=base * 1e-9)
        for method, changed, base in (("a", None, 11), ("b", None, 12), ("b", {"nu": 2}, 14))
        for name in "xy"
        for seed in (0, 2)
    ]
    for each in made:
        each["dataset"]["kind"] = "traffic"
    return made


def test_tiny_values_neither_vanish_nor_tie_in_the_report(tables, tiny):
    made = tables(tiny)
    summary = rows(made["summary.csv"], "Data", "Method")["Mean", "B"]
    assert [summary[f"90% missing {name}"] for name in ("RMSE", "RMSE SD", "MAPE")] == [
        "1.300e-08",
        "1.414e-09",
        "1.200e-08",
    ]
    assert rows(made["significance.csv"], "Method")["B"]["Against the best Diff."] == "1.000e-09"
    assert rows(made["sweep_best.csv"], "Data")["x"]["Lead"] == "2.000e-09"
    assert r"\textbf{1.200$\times$10\textsuperscript{$-$8}" in made["significance.tex"]


@pytest.mark.parametrize("flags", ["", "--digits 2"])
def test_tiny_values_beside_large_ones(tjlc, tiny, flags):
    stored("study", [*tiny, record("large", "a", 0.9, 30.0, rmse=1234.5678)])
    text = tjlc(f"table study --indices rmse --rows dataset --seeds 0 {flags}").out
    assert "| x | **1.100e-08** | <ins>1.200e-08</ins> | 1.400e-08 |" in text and "1234.5678" not in text


def test_a_tensor_under_two_names_counts_once(tjlc, tables):
    made = [
        record(name, m, 0.9, base + gain) for name, base in (("a", 10), ("b", 30)) for m, gain in (("p", 0), ("q", 1))
    ]
    again = [record("Second", m, 0.9, psnr) | {"finished": "2999"} for m, psnr in (("p", 30), ("r", 35))]
    for each in again:
        each["dataset"]["sha256"] = made[-1]["dataset"]["sha256"]
    folder = stored("study", [*made, *again, record("a", "r", 0.9, 15)])
    found = rows(tjlc("table study --significance --format csv").out, "Method")
    assert [(row["Datasets"], row["PSNR"], row["Wins"]) for row in found.values()] == [
        ("2", "20.00", "0"),
        ("2", "21.00", "0"),
        ("2", "25.00", "2"),
    ]
    text = tjlc("table study --datasets b").out
    assert "| Q | <ins>31.00</ins> |" in text and "Second was also run as b" in text
    assert rows(tables([*made, *again])["summary.csv"], "Data", "Method")["Mean", "P"]["90% missing PSNR"] == "20.000"
    assert len(tidy(folder.read_all())) == 7


@pytest.mark.slow
def test_every_table_of_an_outdated_run_has_a_mark_and_a_note(tmp_path, no_figures):
    made = [record(name, "tjlc", rate, 30.0) for name in SCENES for rate in (0.95, 0.98, 0.99)]
    made += [record(name, method, 0.98, 31.0) for name in SCENES for method in ("tjlc_plus", "tnn")]
    made += [record("clay", "tjlc", rate, 29.0, changed={"order": "literal"}) for rate in (0.95, 0.98)]
    found = list(map(Record.model_validate, [*made, record("cd", "tjlc", 0.99, 29.0, seed=1)]))
    runs = frame(found, outdated={each.stem for each in found if each.method.name == "tjlc"})
    sections = build._sections(runs, runs, Folder(Path(tmp_path)))
    every = [table for section in sections for table in section.tables]
    every += [chosen.table(runs, chosen.Request(rows=["dataset"], columns=["method"]))]
    assert len(every) > 12
    for table in every:
        assert any("code has changed" in note for note in table.marks), table.name
        assert all("code has changed" in write(table) for write in (markup.to_text, markup.to_markdown, latex.to_latex))
    assert "code has changed" not in markup.to_text(chosen.table(runs, chosen.Request(methods=["observed", "tnn"])))
