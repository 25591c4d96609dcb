"""The manual's own tables of results, which no report has."""

import math
from collections.abc import Callable, Iterable, Sequence

from generate.records import causes, cells, other_settings, runs
from tjlc.conf.tuned import Preset, built_in_presets
from tjlc.experiments.report.paper.selection import BASELINES, GROUP_LABELS
from tjlc.experiments.report.style import in_table_order
from tjlc.methods import METHODS

_CAUSES = {"": "We have none.", "Untuned": "Our tuning."}
_HELPED_BY_LOSSY_CODING = ("tjlc", "bemcp", "wstnn")
"""On hall, lossy coding lifts these methods by about as much as they exceed the paper on video."""


def _markdown(headings: Sequence[str], rows: Iterable[Sequence[str | float]], alignment: str) -> str:
    """Lay out a table. `alignment` has an "l" or an "r" for each column."""
    rule = [{"l": "---", "r": "--:"}[side] for side in alignment]
    texts = ([f"{item:.2f}" if isinstance(item, float) else item for item in row] for row in (headings, rule, *rows))
    return "\n".join(f"| {' | '.join(row)} |" for row in texts)


def headline() -> str:
    """Set TJLC's mean PSNR beside the paper's, for each kind of data."""
    means = cells().query("method == 'tjlc'").groupby(["kind", "rate"])[["paper", "ours"]].mean()
    rows = [[label, *means.loc[kind, 0.95], *means.loc[kind, 0.99]] for kind, label in GROUP_LABELS.items()]
    headings = ["TJLC's mean PSNR (dB)", "Paper, 95% missing", "Ours", "Paper, 99% missing", "Ours"]
    return _markdown(headings, rows, "lrrrr")


def margins() -> str:
    """Set TJLC's lead over its rivals beside the printed lead."""
    rows = []
    for label in GROUP_LABELS.values():
        for rate in (0.95, 0.9):
            own = cells()[(cells().data == label) & (cells().rate == rate)].set_index("method")[["paper", "ours"]]
            rivals = (own.drop("tjlc").max(), own.drop(["tjlc", "bemcp"]).max(), own.loc["tnn"])
            rows.append([label, f"{rate:.0%}", *(lead for rival in rivals for lead in own.loc["tjlc"] - rival)])
    over = ("the runner-up", "the best without BEMCP", "TNN")
    headings = ["Data", "Missing", *(heading for rival in over for heading in (f"Over {rival}: paper", "Ours"))]
    return _markdown(headings, rows, "lrrrrrrr")


def _departures(of_tjlc: bool) -> str:
    rows = []
    order = [*BASELINES, "tjlc"]
    for place, cause in sorted(causes().items(), key=lambda item: order.index(cells().method[item[0]])):
        cell, others = cells().loc[place], other_settings()[other_settings().index == place]
        if (cell.method == "tjlc") != of_tjlc:
            continue
        nearest = others[others.setting == cause] if cause else others.sort_values("difference", key=abs)
        tried = [nearest.setting.iloc[0], f"{nearest.difference.iloc[0]:+.2f}"] if len(nearest) else ["", ""]
        explanation = _CAUSES.get(cause, "That setting fits.")
        if not cause and cell.kind == "video" and cell.difference > 0 and cell.method in _HELPED_BY_LOSSY_CODING:
            explanation = "We suspect [lossy coding](#the-clips)."
        start = [cell.label, cell.data, f"{cell.rate:.0%}", cell.paper, f"{cell.difference:+.2f}"]
        rows.append([*start, *tried, explanation])
    headings = [
        "Method",
        "Data",
        "Missing",
        "Paper",
        "Our difference",
        "Other setting",
        "Its difference",
        "Explanation",
    ]
    return _markdown(headings, rows, "llrrrlrl")


def kriging_gains() -> str:
    """Give the gain of TJLC+ and of kriging over TJLC, averaged over the leaderboard's rates."""
    means = runs("leaderboard").pivot_table("psnr", "kind", "method")
    gains = means[["tjlc_plus", "kriging"]].sub(means["tjlc"], axis=0).map("{:+.2f}".format)
    return _markdown(
        ["Data", "TJLC+", "Kriging alone"], [[label, *gains.loc[kind]] for kind, label in GROUP_LABELS.items()], "lrr"
    )


def preset_gains() -> str:
    """Give the gain of each built-in preset over the method's defaults, on the protocol's second tensor."""

    def gain(preset: Preset) -> str | float:
        defaults, winner = [score or math.nan for score in preset.check.values()] or [math.nan] * 2
        decibels = winner - defaults if preset.tuning.index == "PSNR" else 20 * math.log10(defaults / winner)
        return decibels if preset.score != next(iter(preset.trials.values())) else ""

    presets = built_in_presets()
    keys = list(presets["tjlc"].by_kind)
    rows = [
        [METHODS[name].label, *(gain(presets[name].by_kind[key]) for key in keys)] for name in in_table_order(presets)
    ]
    return _markdown(["Method", *keys], rows, "l" + "r" * len(keys))


TABLES: dict[str, Callable[[], str]] = {
    "headline": headline,
    "margins": margins,
    "departures_of_tjlc": lambda: _departures(of_tjlc=True),
    "departures_of_baselines": lambda: _departures(of_tjlc=False),
    "preset_gains": preset_gains,
    "kriging_gains": kriging_gains,
}
