"""The words that a chosen table or figure has for its rates and its datasets."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from tjlc.experiments.report.frame import percent, titled

_SUFFIX = re.compile(r"(?<=.)\.[A-Za-z][A-Za-z0-9]{0,4}(\.gz)?(?=$|:)")


@dataclass(frozen=True)
class Wording:
    """Some papers give the share of the entries that is missing, and others the share that is sampled."""

    sampling: bool = False
    suffixes: bool = True
    """Whether a dataset that is named after its file keeps that file's suffix."""

    @property
    def heading(self) -> str:
        """The heading over a column of rates."""
        return "Sampling rate" if self.sampling else "Missing"

    def share(self, rate: float) -> float:
        """Return the number that stands for a missing rate."""
        return 1 - rate if self.sampling else rate

    def rate(self, rate: float) -> str:
        """Return a missing rate as it stands under `heading`."""
        return percent(self.share(rate))

    def phrase(self, *rates: float) -> str:
        """Return missing rates with the words that say what they are."""
        numbers = ", ".join(map(self.rate, rates))
        return f"{numbers} sampling rate" if self.sampling else f"{numbers} missing"

    def names(self, files: Mapping[str, bool]) -> dict[str, str]:
        """Return what to call each dataset, given whether it is named after its file. Different ones stay different."""
        short = {name: _SUFFIX.sub("", name) if own and not self.suffixes else name for name, own in files.items()}
        counts = Counter([*short.values(), *(name for name in short if short[name] != name)])
        return {name: each if counts[each] == 1 else name for name, each in short.items()}

    def renamed(self, runs: pd.DataFrame, among: pd.DataFrame) -> pd.DataFrame:
        """Return some runs with their datasets' names as they are to be shown. `among` has all the folder's runs."""
        described = (record.dataset for record in among["record"])
        names = self.names({each.name: bool(each.file) and each.file in each.name for each in described})
        datasets = runs["dataset"].map(names)
        return runs.assign(dataset=datasets, data=list(map(titled, datasets, runs["problem"])))


PLAIN = Wording()
