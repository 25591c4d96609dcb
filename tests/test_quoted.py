"""The results that the manual quotes follow from the committed records, however its sentences are worded."""

import re

import pandas as pd
import pytest

from generate import RESULTS, ROOT, figures, marks, pages, records
from tjlc.experiments.report.build import read_runs
from tjlc.experiments.report.paper import as_published, comparison, selection
from tjlc.experiments.store.folder import Folder


@pytest.mark.slow
@pytest.mark.parametrize("page", pages.all_pages(), ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_marked_table_and_figure_is_up_to_date(page):
    text = page.read_text("utf-8")
    assert marks.filled(text) == text, "run `python tasks.py docs`"


@pytest.mark.parametrize(
    "page", ["README.md", *(f"docs/results/{name}.md" for name in ("replication", "factors", "leaderboard"))]
)
def test_no_result_is_typed_outside_a_mark(page):
    text = re.sub(r"(?s)<!-- generated.*?<!-- end -->|<span data-of.*?</span>", "", (ROOT / page).read_text("utf-8"))
    typed = re.findall(r"\d+\.\d+(?=\s+dB)|\d+\s+of\s+the\s+\d+|\|\s*[+−-]?\d+\.\d+\s*\|", text)
    assert set(typed) <= {str(comparison.TOLERANCE)}


def test_a_wrong_figure_or_table_is_put_right_and_the_words_are_left_alone():
    page = 'Any words: <span data-of="minutes clay">{}</span>.\n\n<!-- generated: headline -->\n{}<!-- end -->\n'
    filled = marks.filled(page.format("999", "| stale |\n"))
    minutes = sum(record.cost.cpu_seconds for record in Folder(RESULTS / "clay").read_all()) / 60
    assert filled.startswith(f'Any words: <span data-of="minutes clay">{minutes:.0f}</span>.\n')
    assert "stale" not in filled and "\n| MRI | 31.09 | " in filled


@pytest.mark.parametrize(
    ("mark", "told"),
    [("lead halrtc tjlc", "behind"), ("wins tjlc tnn 97%", "no case"), ("wins tjlc kbr field video 70%", "no case")],
)
def test_a_sentence_that_the_records_contradict_is_refused(mark, told):
    with pytest.raises(ValueError, match=told):
        figures.value(mark)


def test_traffic_is_judged_by_its_rmse():
    runs = read_runs(Folder(RESULTS / "field")).query("kind == 'traffic'")
    rmse = runs.pivot(index=["dataset", "rate"], columns="method", values="rmse")
    wins = (rmse["auto"] < rmse["tjlc"]).sum()
    assert 0 < wins < 4 and figures.value("wins auto tjlc field traffic") == f"{wins} of the 4"


def texts(table):
    return pd.DataFrame([[cell.text for cell in row] for row in table.rows])


def test_the_manual_and_the_report_agree_on_every_printed_cell():
    runs = selection.as_in_the_paper(read_runs(Folder(RESULTS / "paper")))
    reported = texts(comparison.table(runs, seed=0))
    reported = reported[reported[2] != "Observed"]
    ours = {(line[0], line[1], line[2].split()[0]): float(line[4]) for line in reported.itertuples(index=False)}
    quoted = {(cell.data, f"{cell.rate:.0%}", cell.label): cell.ours for cell in records.cells().itertuples()}
    assert len(ours) == 81 and ours == pytest.approx(quoted, abs=5.1e-4)


def test_the_manual_and_the_report_agree_on_the_untuned_runs_and_the_readings():
    _, table = as_published.tables(read_runs(Folder(RESULTS / "as-published")))
    reported = {
        (line[0].split()[0], line[1], line[2], setting): float(line[column])
        for line in texts(table).itertuples(index=False)
        for setting, column in (("Untuned", 4), ("Reading", 8))
        if line[column] != "–"
    }
    others = records.other_settings().query("method != 'tjlc'").itertuples()
    quoted = {(cell.label, cell.data, f"{cell.rate:.0%}", cell.setting): cell.psnr for cell in others}
    assert len(reported) == 42 + 18 and reported == pytest.approx(quoted, abs=5.1e-3)
