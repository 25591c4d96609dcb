"""The committed tables follow from the committed records, and so does every result quoted in the README and docs."""

import json
import re
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

from tjlc.cli import main

ROOT = Path(__file__).parents[1]
FOLDERS = {"paper": 209, "beyond": 66, "ablations": 16, "clay": 9, "seeds": 12}
KINDS = {"mri": "MRI", "msi": "Multispectral", "video": "Video"}
TUNED_ON = ["mri", "chart_and_stuffed_toy", "cd", "foreman", "news"]


@cache
def runs(folder):
    records = [json.loads(path.read_text("utf-8")) for path in sorted((ROOT / "results" / folder).glob("records/*"))]
    return pd.DataFrame(
        {
            "dataset": record["dataset"]["name"],
            "kind": record["dataset"]["kind"],
            "rate": record["mask"]["missing_rate"],
            "seed": record["seed"],
            "method": record["method"]["name"],
            "changed": " ".join(
                record["method"]["changed"].values()
                if record["method"]["changed"].keys() == {"terms"}
                else record["method"]["changed"]
            ),
            "cpu": record["cost"]["cpu_seconds"],
            **record["indices"],
        }
        for record in records
    )


def ours(folder, query):
    return runs(folder).query(query).psnr.mean()


@cache
def cells():
    """Each printed PSNR but the Observed ones, beside ours."""
    printed = pd.read_csv(ROOT / "experiments" / "report" / "paper" / "printed.csv").query("method != 'Observed'")
    table = printed.assign(method=printed.method.str.lower(), rate=printed.missing_rate, paper=printed.psnr)
    table["ours"] = [
        ours("paper", f"method == '{row.method}' and rate == {row.rate} and {what} == '{name}'")
        for row in table.itertuples()
        for what, name in [("dataset", row.dataset) if row.table == "high_missing" else ("kind", row.table)]
    ]
    kinds = dict(zip(runs("paper").dataset, runs("paper").kind, strict=True))
    return table.assign(gap=table.ours - table.paper, kind=table.dataset.map(kinds).fillna(table.table))


def row(*items):
    return "| " + " | ".join(f"{item:.2f}" if isinstance(item, float) else str(item) for item in items) + " |"


def headline():
    for kind, label in KINDS.items():
        values = []
        for rate in (0.95, 0.99):
            values += list(
                cells().query(f"method == 'tjlc' and kind == '{kind}' and rate == {rate}")[["paper", "ours"]].mean()
            )
        plus = ours("beyond", f"method == 'tjlc_plus' and kind == '{kind}' and rate == 0.99")
        yield row(label, *values, f"**{plus:.2f}**")


def agreement():
    for name, query in [("TJLC", "method == 'tjlc'"), ("Baselines", "method != 'tjlc'")]:
        gap = cells().query(query).gap
        yield row(name, len(gap), (gap.abs() <= 0.5).sum(), (gap > 0.5).sum(), (gap < -0.5).sum())


def departures():
    far = cells().query("(method == 'tjlc' and abs(gap) > 0.5) or (method != 'tjlc' and (gap > 3 or gap < -0.5))")
    for line in far.itertuples():
        name = line.dataset if line.table == "high_missing" else KINDS[line.table]
        label = line.method.upper().replace("BEMCP", "BEMCP (reconstructed)")
        yield row(label, name, f"{line.rate:.0%}", line.paper, line.ours, f"{line.gap:+.2f}")


def margins():
    for kind, label in KINDS.items():
        for rate in (0.95, 0.9):
            part = cells().query(f"table == '{kind}' and rate == {rate}").set_index("method")[["paper", "ours"]]
            rivals = (part.drop("tjlc").max(), part.drop(["tjlc", "bemcp"]).max(), part.loc["tnn"])
            yield row(
                label, f"{rate:.0%}", *("{:.2f} / {:.2f}".format(*(part.loc["tjlc"] - rival)) for rival in rivals)
            )


def clay():
    rates = (0.96, 0.98, 0.99)
    yield row("Paper", *(cells().query(f"dataset == 'clay' and rate == {rate}").paper.item() for rate in rates))
    for label, changed in [("**Printed parameters**", ""), ("α11 = 0.1", "alpha"), ("Literal weight order", "order")]:
        yield row(label, *(ours("clay", f"changed == '{changed}' and rate == {rate}") for rate in rates))


def mask_noise():
    spread = runs("seeds").groupby(["dataset", "rate"]).psnr.agg(lambda psnr: psnr.max() - psnr.min())
    yield f"over {spread.min():.2f} to {spread.max():.2f} dB"


def ablations():
    yield row(*(ours("ablations", f"changed == '{changed}'") for changed in ("", "tucker", "tubal", "order")))


def gains():
    table = runs("beyond").pivot(index=["kind", "dataset", "rate"], columns="method", values=["psnr", "ssim", "cpu"])
    for kind, label in KINDS.items():
        part = table.loc[kind]
        gain, others = part.psnr.tjlc_plus - part.psnr.tjlc, ~part.index.isin(TUNED_ON, level="dataset")
        means = [f"{value:+.2f}" for value in (gain.mean(), gain[others].mean(), gain.min())]
        ssim, cost = (part.ssim.tjlc_plus - part.ssim.tjlc).mean(), (part.cpu.tjlc_plus / part.cpu.tjlc).max()
        yield row(label, *(text.replace("+nan", "none") for text in means), f"{ssim:+.3f}", f"{cost:.1f}×")


def solver_time():
    yield f"{runs('paper').cpu.sum() / 60:.0f} minutes of processor time"


QUOTED = {
    "README.md": [headline],
    "docs/replication.md": [agreement, departures, margins, clay, mask_noise, ablations, solver_time],
    "docs/tjlc-plus.md": [gains],
}


@pytest.mark.parametrize(("page", "quote"), [(page, quote) for page, quotes in QUOTED.items() for quote in quotes])
def test_a_quoted_figure_is_that_of_the_records(page, quote):
    assert "\n".join(quote()) in (ROOT / page).read_text("utf-8")


def test_the_readmes_count_of_reproduced_cells():
    gap = cells().query("method == 'tjlc'").gap
    assert f"{(gap.abs() <= 0.5).sum()} of its {len(gap)}" in (ROOT / "README.md").read_text("utf-8")


@pytest.mark.parametrize("folder", FOLDERS)
def test_the_tables_are_rebuilt_byte_for_byte_without_data(folder, tmp_path, monkeypatch, no_figures):
    monkeypatch.setenv("TJLC_DATA", str(tmp_path / "no-data"))
    published = ROOT / "results" / folder
    assert len(runs(folder)) == FOLDERS[folder]
    assert main(["report", str(published), "--out", str(tmp_path)]) == 0
    rebuilt, committed = ({p.name: p.read_bytes() for p in (top / "tables").iterdir()} for top in (tmp_path, published))
    assert rebuilt == committed


def test_no_record_holds_a_path():
    for path in (ROOT / "results").glob("*/records/*"):
        assert not re.search(r'"(/|~|[A-Z]:\\)', path.read_text("utf-8")), path.name


def test_a_record_runs_again_to_its_psnr(real_data, tmp_path):
    (path,) = (ROOT / "results" / "paper").glob("records/balloons-98-s0-tjlc-*")
    assert main(["run", "--from", str(path), "--out", str(tmp_path), "--no-report"]) == 0
    old, new = (json.loads(p.read_text("utf-8")) for p in (path, *tmp_path.glob("records/*")))
    assert new["key"] == old["key"]
    assert new["indices"]["psnr"] == pytest.approx(old["indices"]["psnr"], abs=0.05)


def test_the_docs_links_lead_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
