"""Compute any index after the runs, from their stored estimates. The values are cached, and no record is rewritten."""

import math
import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, replace
from pathlib import Path, PurePath

import numpy as np
import pandas as pd
from tqdm import tqdm

from tjlc.base.errors import TjlcError, TjlcWarning, did_you_mean
from tjlc.base.numeric import rounded
from tjlc.base.user_code.loading import (
    Loaded,
    Loader,
    leaving_no_bytecode,
    own_modules_hidden,
    split_target,
    user_traceback,
    working_in,
)
from tjlc.base.user_code.watching import watching
from tjlc.experiments.cases.case import Case
from tjlc.experiments.report.frame import frame
from tjlc.experiments.report.table import COSTS
from tjlc.experiments.review.reopening import Reopener
from tjlc.experiments.run import dependencies
from tjlc.experiments.store import later_indices
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.inputs import Inputs
from tjlc.experiments.store.later_indices import LaterIndex, LaterValue
from tjlc.experiments.store.records import Dependencies, Record, digest, slug
from tjlc.metrics import INDICES, Index, usual_for
from tjlc.metrics.core.comparison import Comparison
from tjlc.metrics.core.index import index_of

_BUILT_IN = {index.name: index for index in INDICES}


@dataclass(frozen=True)
class _Asked:
    """An index that was asked for, with the values that are cached for it."""

    index: Index
    cache: LaterIndex
    loaded: Loaded | None = None
    """The code of a user's index."""


class Rescorer:
    """The indices that a command names, for the runs of one folder."""

    def __init__(self, folder: Folder, words: Sequence[str], *, costs: bool = False) -> None:
        """A word is a built-in index, a `file.py:name`, or the name of a cached one. With `costs` it may be `time`."""
        self.folder, self.reopener, self._loader = folder, Reopener(folder), Loader()
        self._cached = later_indices.read_all(folder.root)
        self._asked: dict[str, _Asked] = {}
        self.indices = [COSTS[word.lower()] if costs and word.lower() in COSTS else self._ask(word) for word in words]

    def _ask(self, word: str) -> Index:
        if word.lower() in _BUILT_IN:
            index, target, loaded = _BUILT_IN[word.lower()], None, None
        elif ".py" in word:
            loaded, target = self._loader.load(word), PurePath(word).name
            if not callable(loaded.value):
                raise TjlcError(f"{word} is not a function. Define it as `def NAME(truth, estimate, mask):`.")
            name = split_target(word)[1]
            # This name is a column of the frame of runs, so it must be an identifier that no other column has.
            index = replace(index_of(name, loaded.value), name=f"own_{slug(name)}_{digest(target)[:6]}")
        else:
            cache = self._cached_as(word)
            return self._asked.setdefault(cache.name, _Asked(cache.index, cache)).index
        earlier, code = self._cached.get(index.name), loaded.hashes[0] if loaded else None
        if earlier and loaded and not self._is_current(earlier, loaded):
            earlier = None
        if index.name in self._asked and self._asked[index.name].cache.code != code:
            raise TjlcError(f"two different indices are both called {target}. Rename one of their files.")
        cache = self._cached[index.name] = LaterIndex(
            name=index.name,
            target=target,
            code=code,
            label=index.label,
            lower_is_better=index.lower_is_better,
            digits=None if index.fit_digits else index.digits,
            values=earlier.values if earlier else {},
            depends=earlier.depends if earlier else Dependencies(),
        )
        self._asked[index.name] = _Asked(index, cache, loaded)
        return index

    def _is_current(self, cache: LaterIndex, loaded: Loaded) -> bool:
        known = Inputs([self.folder])
        return cache.code in loaded.hashes and dependencies.are_current(cache.depends, known, loaded.folder, Path.cwd())

    def _cached_as(self, word: str) -> LaterIndex:
        own = [(split_target(cache.target)[1], cache) for cache in self._cached.values() if cache.target]
        if len(found := [cache for name, cache in own if word in (name, cache.label)]) == 1:
            return found[0]
        if found:
            raise TjlcError(f"several indices are called {word}. Name one: {', '.join(str(c.target) for c in found)}.")
        known = [*_BUILT_IN, *(name for name, _ in own)]
        raise TjlcError(
            f"there is no index {word!r}.{did_you_mean(word, known)} Choose from: {', '.join(known)}. An index of your "
            f"own is FILE.py:NAME. `tjlc table` also takes {', '.join(COSTS)}."
        )

    def value(self, index: Index, record: Record) -> float | None:
        """Return a run's index from its record or from the cache, or None if neither has it."""
        if (recorded := dict(record.indices).get(index.name)) is not None:
            return recorded
        found = self._cached[index.name].of(record) if index.name in self._cached else None
        return None if found is None else found.value

    def needs_estimate(self, record: Record | None) -> bool:
        """Return whether an index must be computed from a run's estimate. None stands for a run not yet done."""
        return bool(self._lacked_by(record)) if record else any(name not in _BUILT_IN for name in self._asked)

    def objective(self, kind: str | None) -> Index:
        """Return the index by which a search judges runs on a kind of data: the first one named, or the usual one."""
        index = self.indices[0] if self.indices else usual_for(kind)[0]
        if index.lower_is_better is None:
            raise TjlcError(
                f"{index.label} does not say whether lower is better, so it cannot choose a setting. Put "
                "@tjlc.index(lower_is_better=True), or False, above its function."
            )
        return index

    def runs(self, choose: Callable[[pd.DataFrame], pd.DataFrame] = lambda runs: runs) -> pd.DataFrame:
        """Return the folder's runs, having computed the indices for those that `choose` takes from them."""
        runs = self.frame(self.folder.read_some())
        return self.frame(runs["record"]) if self.compute(choose(runs)["record"].tolist()) else runs

    def frame(self, found: Iterable[Record]) -> pd.DataFrame:
        """Return some of the folder's runs with the values that are known so far."""
        found = list(found)
        outdated = dependencies.outdated(found, Inputs([self.folder]))
        return frame(found, self.folder.variant_names(), self._cached, list(self._asked), outdated)

    def compute(self, found: Sequence[Record]) -> bool:
        """Compute and cache the values that these runs lack, and return whether there were any.

        A built-in index stays blank, with a warning, for a run without an estimate. A user's index raises an error.
        """
        wanted = [(record, self._lacked_by(record)) for record in found]
        lacking = self.reopener.lacking([record for record, asked in wanted if asked])
        if lacking:
            unknown = {each.index: each.cache.target for record in lacking for each in self._lacked_by(record)}
            problem = f"cannot compute {', '.join(index.label for index in unknown)}: {self.reopener.explain(lacking)}"
            if any(unknown.values()):
                raise TjlcError(problem)
            warnings.warn(problem, TjlcWarning, stacklevel=1)
        without = {record.stem for record in lacking}
        work = [(record, asked) for record, asked in wanted if asked and record.stem not in without]
        work.sort(key=lambda pair: pair[0].dataset.sha256)
        observed: dict[tuple[object, ...], float] = {}
        changed: dict[str, LaterIndex] = {}
        try:
            for record, asked in tqdm(work, "Scoring", leave=False, disable=None, delay=1):
                case, estimate = self.reopener.open(record)
                for each in asked:
                    value = self._measure(each, case.compare(estimate), record.stem)
                    which = (each.index.name, record.case_identity)
                    if which not in observed:
                        observed[which] = self._measure_input(each, case)
                    later = LaterValue(finished=record.finished, value=value, observed=observed[which])
                    changed.setdefault(each.index.name, each.cache).values[record.stem] = later
        finally:  # What has been computed is kept, even after an error or an interrupt.
            self._write(list(changed.values()))
        return bool(work)

    def _lacked_by(self, record: Record) -> list[_Asked]:
        return [each for each in self._asked.values() if self.value(each.index, record) is None]

    def measure(self, index: Index, comparison: Comparison, what: str) -> float:
        """Compute one of the indices. `what` names the run in any error."""
        if index.name not in self._asked:  # It is the usual index of some kind of data.
            self._ask(index.name)
        return self._measure(self._asked[index.name], comparison, what)

    def _measure(self, asked: _Asked, comparison: Comparison, what: str) -> float:
        target = asked.cache.target
        if asked.index.measure is None:
            raise TjlcError(f"{asked.index.label} has not been computed for {what}. Name it in full, as {target}.")
        if asked.loaded is None:
            return rounded(asked.index.measure(comparison).value, 10)
        try:  # A table may be on its way to standard output, so whatever the function prints goes elsewhere.
            with (
                own_modules_hidden(but=asked.loaded.usage.modules),
                watching(asked.loaded.usage),
                working_in(None),
                leaving_no_bytecode(),
                redirect_stdout(sys.stderr),
            ):
                return rounded(asked.index.measure(comparison).value, 10)
        except (Exception, SystemExit) as error:
            cause = str(error) if isinstance(error, TjlcError) else f"{type(error).__name__}: {error}"
            where = user_traceback(error) or "It must take `truth, estimate, mask` and return a number."
            raise TjlcError(f"the index {target} failed on {what}: {cause}\n{where}") from None

    def _measure_input(self, asked: _Asked, case: Case) -> float:
        """Return the value for the row "Observed". A user's index need not be able to take so many zeros."""
        with suppress(TjlcError), np.errstate(all="ignore"):
            return self._measure(asked, case.compare(case.observed()), "the observed entries")
        return math.nan

    def _write(self, caches: Sequence[LaterIndex]) -> None:
        try:
            for cache in caches:
                if loaded := self._asked[cache.name].loaded:
                    used = dependencies.of_usage(loaded.usage, self.folder, loaded.folder, Path.cwd())
                    cache.depends = cache.depends.joined_with(used)
                cache.write(self.folder.root)
        except OSError as error:
            message = f"cannot write in {self.folder.root} ({error.strerror}), so the new values are not cached."
            warnings.warn(message, TjlcWarning, stacklevel=1)
