"""The words that a chosen table or figure has for its rates, and its names for datasets, methods and parameters."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from tjlc.base.errors import TjlcError, did_you_mean
from tjlc.experiments.report.frame import percent, titled
from tjlc.experiments.report.names import plain, typeset
from tjlc.experiments.store.records import Record

_SUFFIX = re.compile(r"(?<=.)\.[A-Za-z][A-Za-z0-9]{0,4}(\.gz)?(?=$|:)")
_PARAMETER = re.compile(r"(?<![^( ])\w+(?==)")


def without_suffix(name: str) -> str:
    """Return the name of a dataset without the suffix of its file."""
    return _SUFFIX.sub("", name)


def words_for(record: Record) -> list[str]:
    """Return the words by which a user may mean a record's method."""
    return [record.method.name, record.method.label, f"{record.origin}.py:{record.method.name}"]


@dataclass(frozen=True)
class Wording:
    """Some papers give the share of the entries that is missing, and others the share that is sampled."""

    sampling: bool = False
    suffixes: bool = True
    """Whether a dataset that is named after its file keeps that file's suffix."""
    plain_names: Mapping[str, str] = field(default_factory=dict, hash=False)
    """New names, under the old ones."""
    latex_names: Mapping[str, str] = field(default_factory=dict, hash=False)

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

    def name(self, usual: str, *others: str) -> str:
        """Return what to call something whose name is `usual`, and which the user may know by other words too."""
        new, latex = (
            next((names[word] for word in (usual, *others) if word in names), None)
            for names in (self.plain_names, self.latex_names)
        )
        return typeset(new or usual, latex) if latex else new or usual

    def with_parameters(self, text: str) -> str:
        """Return a text such as `nu=2, tau=10` with its parameters under their new names."""
        return _PARAMETER.sub(lambda found: self.name(found[0]), text)

    def names(self, files: Mapping[str, bool], aliases: Mapping[str, Iterable[str]] | None = None) -> dict[str, str]:
        """Return what to call each dataset, given whether it is named after its file. Different ones stay different."""
        short = {name: without_suffix(name) if own and not self.suffixes else name for name, own in files.items()}
        counts = Counter([*short.values(), *(name for name in short if short[name] != name)])
        return {
            name: self.name(each if counts[each] == 1 else name, *_words_of(name, *(aliases or {}).get(name, ())))
            for name, each in short.items()
        }

    def renamed(self, runs: pd.DataFrame, among: pd.DataFrame) -> pd.DataFrame:
        """Return some runs with their names as they are to be shown. `among` has all the folder's runs."""
        is_file = {run.dataset: "" != run.record.dataset.file in run.dataset for run in among.itertuples()}
        names = self.names(is_file, dict(zip(among["dataset"], among["aliases"], strict=True)))
        firsts = list(runs.drop_duplicates("row_name").itertuples())
        rows = {run.row_name: self._row(run, run.row_name) for run in firsts}
        for new in ([names[name] for name in set(runs["dataset"])], rows.values()):
            if twice := [name for name, count in Counter(map(plain, new)).items() if count > 1]:
                raise TjlcError(f"--rename would call two different things {twice[0]!r}. Give each its own name.")
        datasets = runs["dataset"].map(names)
        return runs.assign(
            dataset=datasets,
            data=list(map(titled, datasets, runs["problem"])),
            row_name=runs["row_name"].map(rows),
            label=runs["row_name"].map({run.row_name: self._row(run, run.label) for run in firsts}),
            former_row_name=runs["row_name"],
        )

    def _row(self, run: Any, text: str) -> str:
        label = run.record.method.label
        if text != label and (self.name(text) != text or not text.startswith(label)):
            return self.name(text)
        return self.name(label, *words_for(run.record)) + self.with_parameters(text.removeprefix(label))

    def check(self, runs: pd.DataFrame, others: Iterable[str] = ()) -> None:
        """Refuse a new name for something that neither the runs nor `others` have."""
        known = {*others, *runs["row_name"], *runs["label"]}
        for run in runs.itertuples() if self.plain_names or self.latex_names else ():
            record = run.record
            known |= {*_words_of(run.dataset, *run.aliases, *(record.tuned.datasets if record.tuned else ()))}
            known |= {*words_for(record), *record.method.parameters, *record.method.changed}
        if unknown := [word for word in (*self.plain_names, *self.latex_names) if word not in known]:
            cure = did_you_mean(unknown[0], known) or " Give the name that a table shows, as in tnn=Baseline."
            raise TjlcError(f"there is no method, dataset or parameter {unknown[0]!r} to rename.{cure}")


def _words_of(*datasets: str) -> list[str]:
    return [*datasets, *map(without_suffix, datasets)]


PLAIN = Wording()
