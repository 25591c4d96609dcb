"""Which indices a table or figure of some runs can show, which it shows unless told, and with how many decimals."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from tjlc.experiments.report.table import TINY
from tjlc.metrics import INDICES, STANDARD_INDICES, Index, usual_for


def known_indices(runs: pd.DataFrame) -> list[Index]:
    """Return every index that is a column of the frame: the built-in ones, and then the user's own."""
    return [fitted_to(index, runs) for index in (*INDICES, *runs["own_indices"].iloc[0])]


def indices_in(runs: pd.DataFrame) -> list[Index]:
    """Return the indices that at least one of the runs has."""
    lacking = frozenset.intersection(*runs["lacks"])
    return [index for index in known_indices(runs) if index.name not in lacking]


def usual_indices(runs: pd.DataFrame) -> list[Index]:
    """Return the indices that were asked for, or else those of the runs' kinds of data. The leading one is first."""
    known = {index.name: index for index in known_indices(runs)}
    by_commonness = runs["shown"].value_counts(sort=False).sort_values(ascending=False, kind="stable").index
    return [known[name] for name in dict.fromkeys(name for names in by_commonness for name in names)]


def leading_index(runs: pd.DataFrame) -> Index:
    """Return the index that decides which method or setting is best: the first usual one that is ranked."""
    return next((index for index in usual_indices(runs) if index.lower_is_better is not None), STANDARD_INDICES[0])


def printed_digits(index: Index) -> int:
    """Return the decimals for a table of full results. Those give the standard indices three, as the paper does."""
    return 3 if index in STANDARD_INDICES else index.digits


def shown_names(kind: str) -> tuple[str, ...]:
    """Return the names of the indices that a kind of data is usually judged by."""
    return tuple(index.name for index in usual_for(kind))


def judged_alike(runs: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Split the runs by their usual indices, so that traffic is never averaged with pictures.

    Each part comes with a suffix for the names of its files. It is empty for pictures, and for the only part.
    """
    parts = runs.groupby("shown", sort=False)
    for names, own in parts:
        yield "" if len(parts) == 1 or names == shown_names("") else f"_{own['kind'].iloc[0]}", own


def fitted_to(index: Index, runs: pd.DataFrame) -> Index:
    """Give a typical value four significant digits, and the smallest at least two. Tiny ones get an exponent."""
    if not index.fit_digits:
        return index
    is_usual = [index.name in names for names in runs["shown"]]
    sizes = np.abs((runs[is_usual] if any(is_usual) else runs)[index.name].to_numpy(float))
    sizes = sizes[np.isfinite(sizes) & (sizes >= TINY)]
    if not sizes.size:
        return index
    digits = max(3 - math.floor(math.log10(np.median(sizes))), 1 - math.floor(math.log10(sizes.min())))
    return replace(index, digits=max(digits, 0))
