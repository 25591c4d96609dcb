"""Runs are compared, or averaged, only on the seeds that they all have. Then all of them had the same masks."""

from collections.abc import Iterable, Sequence

import pandas as pd


def common_seeds(seed_lists: Iterable[Iterable[int]]) -> list[int]:
    """Return the seeds that are in every list, in ascending order. With no list there is none."""
    sets = list(map(set, seed_lists))
    return sorted(set.intersection(*sets)) if sets else []


def shared_seeds(runs: pd.DataFrame, cell: Sequence[str] = ("dataset", "rate", "method", "variant")) -> list[int]:
    """Return the seeds that all cells have, or else the lowest. A cell is the runs that agree in these columns."""
    return common_seeds(own.tolist() for _, own in runs.groupby(list(cell))["seed"]) or [int(runs["seed"].min())]


def on_common_seeds(runs: pd.DataFrame, within: Sequence[str], over: str) -> pd.DataFrame:
    """In each group of runs that agree in the columns `within`, keep the seeds that every value of `over` has."""
    return runs[runs.groupby([*within, "seed"])[over].transform("nunique") == runs[over].nunique()]
