"""The results quoted in the README and the docs follow from the committed records, read here as plain JSON."""

import json
import re
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]
KINDS = {"mri": "MRI", "msi": "Multispectral", "video": "Video"}
TUNED_ON = ["mri", "chart_and_stuffed_toy", "cd", "foreman", "news"]
BASELINES = ["halrtc", "tnn", "lrtctv", "pstnn", "ftnn", "wstnn", "bemcp"]


@cache
def runs(folder):
    top = ROOT / "results" / folder
    links = (top / "links.txt").read_text("utf-8").split() if (top / "links.txt").exists() else []
    paths = [*sorted(top.glob("records/*")), *(top / link for link in links)]
    records = [json.loads(path.read_text("utf-8")) for path in paths]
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
        yield row(label, *values)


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


@cache
def board():
    """The leaderboard's PSNR: a column a method, and `baseline` for the best of the paper's seven."""
    table = runs("leaderboard").pivot(index=["rate", "kind", "dataset"], columns="method", values="psnr")
    return table.assign(baseline=table[BASELINES].max(axis=1))


def lead(one, other):
    return board()[one] - board()[other]


def wins(one, other, rate):
    return (lead(one, other)[rate] > 0).sum()


def generated(name, columns=None):
    lines = (ROOT / "results" / "leaderboard" / "tables" / f"leaderboard_{name}.md").read_text("utf-8").splitlines()
    for line in lines:
        if line.startswith("|"):
            label, *values = line.strip("| ").split(" | ")
            label = re.sub("<sup>.</sup>", "", label).replace("PSTNN", "PSTNN (reads the truth)")
            yield row(label, *(values[-columns:] if columns else values))


def leaderboard_tables():
    for name, columns in [("psnr", None), ("untuned", 4), ("ranks", None), ("time", None)]:
        yield "\n".join(generated(name, columns))


def tjlc_at_high_rates():
    over = lead("tjlc", "baseline")
    yield f"on {wins('tjlc', 'baseline', 0.98)} of the 11 tensors at 98%"
    yield f"and on {wins('tjlc', 'baseline', 0.99)} at 99%"
    yield f"{over[0.99, 'msi'].mean():.1f} dB on the scenes and {over[0.99, 'video'].mean():.1f} dB on video"
    yield f"BEMCP is {lead('bemcp', 'tjlc')[0.99, 'mri', 'mri']:.1f} dB ahead"
    yield f"beats TJLC on {wins('tctv', 'tjlc', 0.99)} of the 11"


def interpolation():
    yield f"all seven baselines on {wins('spline', 'baseline', 0.99)} of the 11 tensors"
    yield f"TJLC on {wins('spline', 'tjlc', 0.99)}, by {lead('spline', 'tjlc')[0.99, 'mri', 'mri']:.1f} dB on the MRI"
    yield f"TJLC beats it in all {(lead('tjlc', 'spline').drop(0.99) > 0).sum()} cases"


def share_of_tjlc():
    plus, alone = (lead(method, "tjlc").groupby("kind").mean() for method in ("tjlc_plus", "kriging"))
    yield "\n".join(row(label, f"{plus[kind]:+.2f}", f"{alone[kind]:+.2f}") for kind, label in KINDS.items())
    adds = lead("tjlc_plus", "kriging")
    yield f"{adds[0.9, 'video'].mean():.1f} dB at 90% missing, and {adds[0.99, 'video'].mean():.1f} dB at 99%"


def auto_against_the_rest():
    yield f"best in {(board().idxmax(axis=1) == 'auto').sum()} of the 44 cases"
    over = lead("auto", "tjlc_plus")
    rate, _, dataset = over.idxmin()
    yield f"{over.mean():.1f} dB over TJLC+ on average"
    yield f"over 0.1 dB under it in {(over < -0.1).sum()} cases"
    yield f"at worst by {-over.min():.1f} dB ({dataset} at {rate:.0%}"


def readme_findings():
    gap = cells().query("method == 'tjlc'").gap
    yield f"{(gap.abs() <= 0.5).sum()} of its {len(gap)}"
    yield f"its seven baselines on {wins('tjlc', 'baseline', 0.99)} of the 11 tensors"
    yield f"t-CTV beats it on all {wins('tctv', 'tjlc', 0.99)}"
    yield f"our `auto` beats it by {lead('auto', 'tjlc')[0.99].mean():.1f} dB"


TABLES = {
    "README.md": [headline],
    "docs/replication.md": [agreement, departures, margins, clay, ablations],
    "docs/tjlc-plus.md": [gains],
}
PHRASES = {
    "README.md": [readme_findings],
    "docs/auto.md": [auto_against_the_rest],
    "docs/leaderboard.md": [leaderboard_tables, tjlc_at_high_rates, interpolation, share_of_tjlc],
    "docs/replication.md": [mask_noise],
    "docs/speed.md": [solver_time],
}


@pytest.mark.parametrize(("page", "rows"), [(page, rows) for page, tables in TABLES.items() for rows in tables])
def test_a_quoted_table_is_that_of_the_records(page, rows):
    assert "\n".join(rows()) in (ROOT / page).read_text("utf-8")


@pytest.mark.parametrize(("page", "phrases"), [(page, one) for page, many in PHRASES.items() for one in many])
def test_a_quoted_figure_is_that_of_the_records(page, phrases):
    text = " ".join((ROOT / page).read_text("utf-8").split())
    for phrase in phrases():
        assert " ".join(phrase.split()) in text
