"""A tensor that was run under several names is one dataset, so that it counts once in every mean, rank and test."""

from collections import defaultdict

import pandas as pd

from tjlc.datasets import PAPER_DATASETS


def under_one_name(runs: pd.DataFrame) -> pd.DataFrame:
    """Give each tensor its latest name and kind, or its name in the paper. The runs must be in the order of their ends.

    The new column `aliases` has the tensor's other names.
    """
    described = [record.dataset for record in runs["record"]]
    tensors = [(each.sha256, *each.shape, str(each.crop)) for each in described]
    kinds_by_name: dict[object, dict[str, str]] = defaultdict(dict)
    for tensor, each in zip(tensors[::-1], described[::-1], strict=True):
        kinds_by_name[tensor].setdefault(each.name, each.kind or "")
    names, kinds, aliases = [], [], []
    for tensor, each in zip(tensors, described, strict=True):
        name, *others = sorted(kinds_by_name[tensor], key=lambda name: name not in PAPER_DATASETS)
        names.append(name)
        kinds.append(next(filter(None, kinds_by_name[tensor].values()), "") if others else each.kind or "")
        aliases.append(tuple(sorted(others)))
    return runs.assign(dataset=names, kind=kinds, aliases=aliases)


def without_repeats(runs: pd.DataFrame) -> pd.DataFrame:
    """Of the runs that differ only in the tensor's name, keep the one under the name that is shown, or the latest."""
    renamed = runs[runs["aliases"].astype(bool)]
    has_that_name = [run.record.dataset.name == run.dataset for run in renamed.itertuples()]
    by_merit = renamed.assign(has_that_name=has_that_name).sort_values("has_that_name", kind="stable")
    return runs.drop(by_merit.index[by_merit.duplicated(["data", "row_name", "rate", "seed"], keep="last")])
