"""`tjlc tune`: give every method the same number of trials on tuning data, and keep the settings that win.

Each trial is an ordinary run and leaves a record. Nothing in a search is random, so one that is started again asks for
the same trials, finds them done, and goes on from where it stopped.
"""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tjlc.base.errors import TjlcError
from tjlc.base.user_code.loading import Loader
from tjlc.conf.tuned import ANY_KIND, PresetFile, Scaling, TunedPresets, Tuning
from tjlc.experiments.cases.case import Cases
from tjlc.experiments.config.schema import Config
from tjlc.experiments.launch.outcome import Failure
from tjlc.experiments.launch.study import Study
from tjlc.experiments.review.rescoring import Rescorer
from tjlc.experiments.run.configured_method import (
    identify,
    kind_of,
    parameter_names,
    parameter_values,
    penalty_of,
    whole_number_parameters,
)
from tjlc.experiments.run.plan import Run, plan, with_stored_revisions
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.tuning import protocol
from tjlc.experiments.tuning.compass import Setting, Space, Values, value_at
from tjlc.experiments.tuning.search import Search, Trial, origin, with_parameters
from tjlc.methods.core.parameters import Interval


class Tuner:
    """Searches for several methods side by side, so that the runs of their trials can share the cores."""

    def __init__(
        self, configs: Sequence[Config], asked: Space, fixed: Setting, index: str | None, by_protocol: bool
    ) -> None:
        """`asked` and `fixed` come from the command line, and apply to the methods that have those parameters.

        Without an `index`, each kind of data is judged by its usual one.
        """
        self._cases, self._loader, self._by_protocol = Cases(), Loader(), by_protocol
        self.folder = Folder(Path(configs[0].out).expanduser())
        self._rescorer = Rescorer(self.folder, [index] if index else [])
        self.failures: list[Failure] = []
        if any(config.method.is_imported or config.export for config in configs):
            raise TjlcError("only a method that is solved here can be tuned. Leave out `imported` and `export`.")
        searches: dict[tuple[str, str, str], Search] = {}
        unused = {*asked, *fixed}
        for config in self._for_each_penalty(with_stored_revisions(list(configs)), asked, fixed):
            unused -= parameter_names(config.method, self._loader)
            search = self._search_for(config, asked, fixed)
            searches.setdefault((search.name, search.origin, search.key), search).configs.append(config)
        if unused:
            raise TjlcError(f"none of the methods has a parameter {min(unused)!r}. Check its spelling.")
        self.searches = list(searches.values())
        if not any(search.space for search in self.searches):
            raise TjlcError("there is nothing to tune. Give a parameter a range, as in 'method.sigma=interval(0.3,9)'.")
        for search in self.searches:  # A range that leaves a parameter's limits is refused before any work.
            for end in (0, 1):
                setting = search.fixed | {name: value_at(values, end) for name, values in search.space.items()}
                plan([with_parameters(search.configs[0], setting)], self._cases, self._loader)

    def _search_for(self, config: Config, asked: Space, fixed: Setting) -> Search:
        method, case = config.method, self._cases.describe(config)
        name, revision, own = identify(method, self._loader)
        known, penalty = parameter_names(method, self._loader), penalty_of(method, self._loader)
        whole = whole_number_parameters(method, self._loader)
        typed = {key: _in_whole_numbers(each) if key in whole else each for key, each in asked.items()}
        settled = {key: value for key, value in fixed.items() if key in known} | penalty
        space = {key: each for key, each in {**typed, **own, **typed}.items() if key in known and key not in settled}
        try:
            standard = parameter_values(with_parameters(config, settled).method, case, self._loader)
        except TjlcError:  # A searched parameter may have no default.
            standard = None
        for key in (key for key, each in space.items() if callable(each)):
            count = len((standard or {}).get(key) or ())
            space[key] = tuple(each for each in space[key](tuple(case.dataset.shape)) if len(each) == count)
        space = {key: each for key, each in space.items() if each}
        kind = key = kind_of(case.dataset) or ANY_KIND
        scaling = None
        if self._by_protocol:
            powers = {key: each.power for key, each in space.items() if isinstance(each, Interval) and each.power}
            key = f"{kind} {config.missing_rate:.0%}"
            scaling = Scaling(entries=math.prod(case.dataset.shape), powers=powers)
        index = self._rescorer.objective(kind)
        return Search(name, origin(method, penalty), revision, key, space, typed, settled, standard, index, scaling)

    def _for_each_penalty(self, configs: Sequence[Config], asked: Space, fixed: Setting) -> Iterator[Config]:
        """Yield each config, once for each penalty that the command lists if its method takes one."""
        for config in configs:
            choices: list[Setting] = [{}]
            for key in penalty_of(config.method, self._loader).keys() & {*asked, *fixed}:
                values = asked.get(key, (fixed.get(key),))
                choices = [{key: value} for value in (values if isinstance(values, tuple) else (values,))]
            yield from (with_parameters(config, choice) for choice in choices)

    def run(self, trials: int, **launching: Any) -> None:
        """Make up to `trials` trials of each search, and then any checks. `launching` is passed to `Study.do`."""
        going = [(search, search.settings()) for search in self.searches]
        for _ in range(trials):
            turn = [(search, setting) for search, left in going if (setting := next(left, None)) is not None]
            wanted = [[with_parameters(config, setting) for config in search.configs] for search, setting in turn]
            for (search, _), trial in zip(turn, self._trials(turn, wanted, launching), strict=True):
                search.tried.append(trial)

        turn = [(search, trial.parameters) for search in self.searches for trial in search.finalists()]
        wanted = [[self._check(search, setting)] for search, setting in turn]
        for (search, _), trial in zip(turn, self._trials(turn, wanted, launching), strict=True):
            search.checked.append(trial)

    def _check(self, search: Search, setting: Setting) -> Config:
        assert search.scaling
        config = protocol.check_of(search.configs[0])
        return with_parameters(config, search.scaling.carry(setting, self._cases.describe(config).dataset.shape))

    def _trials(
        self, turn: list[tuple[Search, Setting]], wanted: list[list[Config]], launching: dict[str, Any]
    ) -> Iterator[Trial]:
        """Do the runs that each setting's `wanted` configs still lack, all together, and yield each setting's result.

        Unless the user asks for them, estimates are kept only until an index that records do not hold is computed.
        """
        if not (planned := [plan(configs, self._cases, self._loader) for configs in wanted]):
            return
        runs = [run for each in planned for run in each]
        configs = [run.config.model_copy(update={"keep_estimates": self._needs_estimate(run)}) for run in runs]
        study = Study(configs, cases=self._cases, loader=self._loader)
        if left := study.unfinished():
            self.failures += study.do(left, **launching)
        done = {run.head.key: record for run in study.runs if (record := run.finished_in(self.folder))}
        self._rescorer.compute(list(done.values()))
        for run, config in zip(runs, configs, strict=True):
            if config.keep_estimates and not run.config.keep_estimates and run.head.key in done:
                self.folder.estimate_path(done[run.head.key].stem).unlink(missing_ok=True)
        for (search, setting), each in zip(turn, planned, strict=True):
            records = [done[run.head.key] for run in each] if all(run.head.key in done for run in each) else []
            score = _mean([self._rescorer.value(search.index, record) for record in records])
            yield Trial(setting, score, _mean([record.indices.psnr for record in records]))

    def _needs_estimate(self, run: Run) -> bool:
        return bool(run.config.keep_estimates) or self._rescorer.needs_estimate(run.record_in(self.folder))

    def presets(self, trials: int, earlier: PresetFile) -> PresetFile:
        """Return the winners, with the `earlier` presets of any other method or kind of data."""
        methods = {(each.name, each.origin): each for each in earlier.methods}
        for search in self.searches:
            if preset := search.preset(self._tuning(search, trials)):
                before = methods.get((search.name, search.origin))
                kept = {} if before is None else before.by_kind
                if before is not None and before.revision != search.revision:  # Each keeps the code it was tuned with.
                    kept = {
                        kind: each.model_copy(update={"revision": each.revision or before.revision})
                        for kind, each in kept.items()
                    }
                by_kind = dict(sorted((kept | {search.key: preset}).items()))
                methods[search.name, search.origin] = TunedPresets(
                    name=search.name, origin=search.origin, revision=search.revision, by_kind=by_kind
                )
        return PresetFile(methods=list(methods.values()))

    def _tuning(self, search: Search, trials: int) -> Tuning:
        checks = map(protocol.check_of, search.configs if self._by_protocol else ())
        cases = [self._cases.describe(config) for config in (*search.configs, *checks)]
        return Tuning(
            trials=trials,
            datasets={case.dataset.name: case.dataset.sha256 for case in cases},
            missing_rates=sorted({case.mask.missing_rate for case in cases}),
            searched=bool(search.space),
            index=search.index.label,
        )


def _mean(values: Sequence[float | None]) -> float:
    return float(np.mean(np.array(values, float))) if values else math.nan


def _in_whole_numbers(values: Values) -> Values:
    """Return an interval whose ends are whole as one of whole numbers. Any other end shows that fractions are meant."""
    if isinstance(values, Interval) and values.low % 1 == values.high % 1 == 0:
        return Interval(int(values.low), int(values.high), values.log)
    return values
