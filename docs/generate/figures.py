"""The single figures that the manual's sentences quote.

A mark holds a function's name and its arguments, as in "lead auto tjlc video 99%". The words after the methods choose
cases of the leaderboard by their missing rate, kind of data or dataset. Several words of one sort allow any of them.
With the word "field", they choose cases of that study instead. The method "baseline" stands for the best of the paper's
seven baselines on each case, and "neural" for the better of the two neural methods.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from generate.records import cells, runs, variants
from tjlc.experiments.report.paper.comparison import TOLERANCE
from tjlc.experiments.report.paper.selection import BASELINES

_FUNCTIONS: dict[str, Callable[..., str]] = {}


def _figure(function: Callable[..., str]) -> Callable[..., str]:
    _FUNCTIONS[function.__name__] = function
    return function


def value(mark: str) -> str:
    """Return the text of the figure that a mark names."""
    name, *words = mark.split()
    return _FUNCTIONS[name](*words)


def _chosen(words: tuple[str, ...]) -> pd.DataFrame:
    """Return the runs on the cases that the words choose."""
    study = "field" if "field" in words else "leaderboard"
    board = runs(study).assign(rate=lambda own: own.rate.map("{:.0%}".format))
    chosen, unknown = board, set(words) - {study}
    for key in ("rate", "kind", "dataset"):
        if wanted := unknown & set(board[key]):
            chosen, unknown = chosen[chosen[key].isin(wanted)], unknown - wanted
    if unknown or chosen.empty:
        raise ValueError(f"no case of results/{study} fits {' '.join(words)!r}.")
    return chosen


def _cases(words: tuple[str, ...]) -> pd.DataFrame:
    """Return the quality in dB, with one row per chosen case and one column per method. Traffic is judged by RMSE."""
    chosen = _chosen(words)
    quality = chosen.psnr.mask(chosen.kind == "traffic", -20 * np.log10(chosen.rmse))
    table = chosen.assign(quality=quality).pivot(index=["dataset", "rate"], columns="method", values="quality")
    groups = {"baseline": BASELINES, "neural": ("lrtfr", "hlrtf")}
    return table.assign(**{name: table.filter(members).max(axis=1) for name, members in groups.items()})


def _ahead(decibels: float, first: str, second: str) -> str:
    if decibels < 0:
        raise ValueError(f"a sentence says that {first} is ahead of {second}, but it is {-decibels:.2f} dB behind.")
    return f"{decibels:.1f}"


def _share(flags: pd.Series) -> str:
    return f"all {len(flags)}" if flags.all() else f"{flags.sum() or 'none'} of the {len(flags)}"


@_figure
def lead(first: str, second: str, *words: str) -> str:
    """Give the mean lead of the first method in dB."""
    table = _cases(words)
    return _ahead((table[first] - table[second]).mean(), first, second)


@_figure
def wins(first: str, second: str, *words: str) -> str:
    """Count the cases in which the first method beats the second."""
    table = _cases(words)
    return _share(table[first] > table[second])


@_figure
def best(method: str, *words: str) -> str:
    """Count the cases in which the method beats all the others."""
    return _share(_cases(words).idxmax(axis=1) == method)


@_figure
def minutes(study: str) -> str:
    """Give the CPU time of all the runs of a study."""
    return f"{runs(study).cpu.sum() / 60:.0f}"


@_figure
def reproduced(whose: str) -> str:
    """Count the printed cells of "tjlc" or of the "baselines" that we reproduce."""
    own = cells()[cells().method.isin({"tjlc": ["tjlc"], "baselines": BASELINES}[whose])]
    return _share(own.difference.abs() <= TOLERANCE)


@_figure
def factor_lead(first: str, second: str) -> str:
    """Give the lead in dB of a cell of `factors`, such as "log/joint/dft", over another or over the "printed" TJLC."""
    means = variants("factors").pivot_table("psnr", "dataset", "setting").mean()
    means = means.rename(lambda name: "/".join(name.split()[::2]))
    means["printed"] = runs("factors").psnr[~runs("factors").changed.astype(bool)].mean()
    return _ahead(means[first] - means[second], first, second)


@_figure
def mask_range() -> str:
    """Give the least and the greatest range of TJLC's PSNR over the masks of one case."""
    ranges = runs("seeds").groupby(["dataset", "rate"]).psnr.agg(lambda psnr: psnr.max() - psnr.min())
    return f"{ranges.min():.2f} to {ranges.max():.2f}"
