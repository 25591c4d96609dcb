"""`tjlc tune`: give every method the same number of trials on tuning data, and apply the presets that win.

Each trial is an ordinary run and leaves a record. Optuna's sampler has a fixed seed, so a search that is started again
asks for the same trials, finds them done, and goes on from where it stopped.
"""

import math
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import numpy as np

from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.base.extras import require
from tjlc.base.numeric import rounded
from tjlc.base.user_code.loading import Loader
from tjlc.experiments.cases.case import Cases
from tjlc.experiments.config.schema import Config, MethodConfig
from tjlc.experiments.launch.outcome import Failure
from tjlc.experiments.launch.study import Study
from tjlc.experiments.review.rescoring import Rescorer
from tjlc.experiments.run.configured_method import (
    identify,
    kind_of,
    parameter_names,
    penalty_of,
    whole_number_parameters,
)
from tjlc.experiments.run.plan import Run, plan, with_stored_revisions
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.presets import ANY_KIND, Preset, PresetFile, TunedPresets
from tjlc.experiments.store.records import Record, Tuning, origin_of
from tjlc.methods.core.parameters import Interval
from tjlc.metrics import Index

Space = Mapping[str, Interval | tuple[Any, ...]]
Parameters = dict[str, Any]

_RANDOM_TRIALS = 5  # After these, the sampler learns from the results.
_DIGITS = 3  # A sampled number is rounded to this many significant digits, so that it can be printed in a paper.


class Trial(NamedTuple):
    """One setting, with its means over the tuning runs. They are NaN if a run failed."""

    parameters: Parameters
    score: float
    psnr: float


@dataclass
class Search:
    """The search for one method's parameters on one kind of data."""

    name: str
    origin: str
    revision: int | str
    kind: str
    configs: list[Config]
    """One config for each tuning tensor, missing rate and seed."""
    space: Space
    fixed: Parameters
    """The parameters that the user has set to one value."""
    index: Index
    """The index by which trials are judged."""
    tried: list[Trial] = field(default_factory=list)
    """The first trial has the standard settings."""

    def best(self) -> Trial | None:
        """Return the first of the best trials, or None if all have failed."""
        choose = min if self.index.lower_is_better else max
        scored = [trial for trial in self.tried if not math.isnan(trial.score)]
        return choose(scored, key=lambda trial: trial.score) if scored else None

    def runs_with(self, parameters: Parameters) -> list[Config]:
        """Return the configs of one trial."""
        return [_with_parameters(config, parameters) for config in self.configs]


def _with_parameters(config: Config, parameters: Parameters) -> Config:
    return config.model_copy(update={"method": config.method.with_parameters(config.method.parameters | parameters)})


def _origin(method: MethodConfig, penalty: Parameters) -> str:
    """Return what tells apart the presets of methods of one name: the method's module, and its penalty."""
    return " ".join(filter(None, [origin_of(method.target), *(PurePath(text).name for text in penalty.values())]))


class Tuner:
    """Searches for several methods side by side, so that the runs of their trials can share the cores."""

    def __init__(self, configs: Sequence[Config], asked: Space, fixed: Parameters, index: str | None = None) -> None:
        """`asked` and `fixed` come from the command line, and apply to the methods that have those parameters.

        Without an `index`, each kind of data is judged by its usual one.
        """
        self._cases, self._loader = Cases(), Loader()
        self.folder = Folder(Path(configs[0].out).expanduser())
        self._rescorer = Rescorer(self.folder, [index] if index else [])
        self.failures: list[Failure] = []
        searches: dict[tuple[str, str, str], Search] = {}
        unused = {*asked, *fixed}
        if any(config.method.is_imported or config.export for config in configs):
            raise TjlcError("only a method that is solved here can be tuned. Leave out `imported` and `export`.")
        for config in self._for_each_penalty(with_stored_revisions(list(configs)), asked, fixed):
            name, revision, own = identify(config.method, self._loader)
            known, penalty = parameter_names(config.method, self._loader), penalty_of(config.method, self._loader)
            unused -= known
            whole = whole_number_parameters(config.method, self._loader)
            typed = {key: _in_whole_numbers(each) if key in whole else each for key, each in asked.items()}
            settled = {key: value for key, value in fixed.items() if key in known} | penalty
            space = {key: each for key, each in {**own, **typed}.items() if key in known and key not in settled}
            kind = kind_of(self._cases.describe(config).dataset) or ANY_KIND
            which = (name, _origin(config.method, penalty), kind)
            search = Search(*which[:2], revision, which[2], [], space, settled, self._rescorer.objective(which[2]))
            searches.setdefault(which, search).configs.append(config)
        if unused:
            raise TjlcError(f"none of the methods has a parameter {min(unused)!r}. Check its spelling.")
        self.searches = list(searches.values())
        if not any(search.space for search in self.searches):
            raise TjlcError("there is nothing to tune. Give a parameter a range, as in 'method.sigma=interval(0.3,9)'.")
        for search in self.searches:  # A range that leaves a parameter's limits is refused before any work.
            for end in (0, -1) if search.space else ():
                plan(search.runs_with(search.fixed | _ends(search.space, end))[:1], self._cases, self._loader)

    def _for_each_penalty(self, configs: Sequence[Config], asked: Space, fixed: Parameters) -> Iterator[Config]:
        """Yield each config, once for each penalty that the command lists if its method takes one."""
        for config in configs:
            choices: list[Parameters] = [{}]
            for key in penalty_of(config.method, self._loader).keys() & {*asked, *fixed}:
                values = asked.get(key, (fixed.get(key),))
                choices = [{key: value} for value in (values if isinstance(values, tuple) else (values,))]
            yield from (_with_parameters(config, choice) for choice in choices)

    def run(self, trials: int, **launching: Any) -> None:
        """Make `trials` trials of each search. `launching` is passed to `Study.do`."""
        optuna = require("optuna", "tune", "Tuning")
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        samplers = [optuna.samplers.TPESampler(seed=0, n_startup_trials=_RANDOM_TRIALS) for _ in self.searches]
        studies = [
            optuna.create_study(direction=direction_of(search.index), sampler=sampler)
            for search, sampler in zip(self.searches, samplers, strict=True)
        ]
        for number in range(trials):
            turn = []
            for search, study in zip(self.searches, studies, strict=True):
                if number == 0 and self._has_standard_settings(search):
                    turn.append((search, study, None, search.fixed))
                elif search.space:
                    trial = study.ask()
                    turn.append((search, study, trial, search.fixed | _suggest(trial, search.space)))
            results = self._results([search.runs_with(parameters) for search, _, _, parameters in turn], launching)
            for (search, study, trial, parameters), found in zip(turn, results, strict=True):
                score = _mean([self._rescorer.value(search.index, record) for record in found])
                search.tried.append(Trial(parameters, score, _mean([record.indices.psnr for record in found])))
                if trial is not None:  # The sampler learns nothing from a trial that is only marked as failed.
                    study.tell(trial, or_worst(score, direction_of(search.index)))

    def _has_standard_settings(self, search: Search) -> bool:
        """A searched parameter may have no default. Then the first trial is sampled like the others."""
        try:
            plan(search.runs_with(search.fixed)[:1], self._cases, self._loader)
        except TjlcError:
            if not search.space:
                raise
            return False
        return True

    def _results(self, trials: list[list[Config]], launching: dict[str, Any]) -> list[list[Record]]:
        """Do the runs that the trials still lack, all together. Return each trial's records, or none if a run failed.

        Unless the user asks for them, estimates are kept only until an index that records do not hold is computed.
        """
        planned = [plan(configs, self._cases, self._loader) for configs in trials]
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
        found = [[done.get(run.head.key) for run in each] for each in planned]
        return [list(filter(None, each)) if all(each) else [] for each in found]

    def _needs_estimate(self, run: Run) -> bool:
        return bool(run.config.keep_estimates) or self._rescorer.needs_estimate(run.record_in(self.folder))

    def presets(self, trials: int, earlier: PresetFile) -> PresetFile:
        """Return the winners, with the `earlier` presets of any other method or kind of data."""
        methods = {(each.name, each.origin): each for each in earlier.methods}
        for search in self.searches:
            if best := search.best():
                cases = [self._cases.describe(config) for config in search.configs]
                tuning = Tuning(
                    trials=trials,
                    datasets={case.dataset.name: case.dataset.sha256 for case in cases},
                    missing_rates=sorted({case.mask.missing_rate for case in cases}),
                    searched=bool(search.space),
                    index=search.index.label,
                )
                score, psnr = (value if math.isfinite(value) else None for value in (best.score, best.psnr))
                preset = Preset(parameters=best.parameters, psnr=psnr, score=score, tuning=tuning)
                before = methods.get((search.name, search.origin))
                kept = {} if before is None else before.by_kind
                if before is not None and before.revision != search.revision:  # Each keeps the code it was tuned with.
                    kept = {
                        kind: each.model_copy(update={"revision": each.revision or before.revision})
                        for kind, each in kept.items()
                    }
                methods[search.name, search.origin] = TunedPresets(
                    name=search.name,
                    origin=search.origin,
                    revision=search.revision,
                    by_kind=kept | {search.kind: preset},
                )
        return PresetFile(methods=list(methods.values()))


def direction_of(index: Index) -> str:
    """Return Optuna's word for the way in which an index is better."""
    return "minimize" if index.lower_is_better else "maximize"


def or_worst(score: float, direction: str) -> float:
    """Return a trial's score for Optuna, which refuses NaN. A trial that has failed is the worst of all."""
    return (math.inf if direction == "minimize" else -math.inf) if math.isnan(score) else score


def _mean(values: Sequence[float | None]) -> float:
    return float(np.mean(np.array(values, float))) if values else math.nan


def _in_whole_numbers(values: Interval | tuple[Any, ...]) -> Interval | tuple[Any, ...]:
    """Return an interval whose ends are whole as one of whole numbers. Any other end shows that fractions are meant."""
    if isinstance(values, Interval) and values.low % 1 == values.high % 1 == 0:
        return Interval(int(values.low), int(values.high), values.log)
    return values


def _ends(space: Space, end: int) -> Parameters:
    return {key: (each.low, each.high)[end] if isinstance(each, Interval) else each[end] for key, each in space.items()}


def _suggest(trial: Any, space: Space) -> Parameters:
    parameters = {}
    for name, each in space.items():
        if not isinstance(each, Interval):  # Optuna takes no list as a choice, so it chooses a position.
            parameters[name] = each[trial.suggest_categorical(name, list(range(len(each))))]
        elif isinstance(each.low, int) and isinstance(each.high, int):
            parameters[name] = trial.suggest_int(name, each.low, each.high, log=each.log)
        else:
            value = trial.suggest_float(name, each.low, each.high, log=each.log)
            # A narrow interval far from 0 needs more digits.
            more = max(round(math.log10(max(abs(each.low), abs(each.high)) / (each.high - each.low))), 0)
            parameters[name] = min(max(rounded(value, _DIGITS + more), each.low), each.high)
    return parameters


def with_tuned_presets(configs: Sequence[Config], folder: Path, typed: Collection[str]) -> list[Config]:
    """Give each method its presets from a tuning folder. Only the parameters `typed` in the command override them."""
    stored, loader = {(each.name, each.origin): each for each in PresetFile.read(folder).methods}, Loader()
    result, doubts = [], {}
    for config in configs:
        method = config.method
        if not method.is_imported:
            name, penalty = identify(method, loader)[0], penalty_of(method, loader)
            tuned = stored.get((name, _origin(method, penalty)))
            namesakes = [each for each in stored.values() if each.name == name]
            if tuned is None and penalty.keys() - method.parameters.keys() and len(namesakes) == 1:
                (tuned,) = namesakes  # No penalty is named, and only one was tuned.
                penalty = {key: each.parameters[key] for each in tuned.by_kind.values() for key in penalty}
                config = _with_parameters(config, penalty)
                method = config.method
            known_as = frozenset(tuned.revisions() if tuned else ())
            name, revision, _ = identify(config.with_method(stored_revisions=known_as).method, loader)
            if tuned is None:
                title = " with ".join([name, *penalty.values()])
                doubts[title] = f"{folder} has no presets for {title}, so it runs untuned. Add it to `tjlc tune`."
            else:
                if known_as != {revision}:
                    doubts[name] = f"{name} has changed since it was tuned. Give the `tjlc tune` command again."
                beaten = {key for each in tuned.by_kind.values() for key in each.parameters} - {*typed, *penalty}
                method = method.with_parameters(
                    {key: value for key, value in method.parameters.items() if key not in beaten}
                )
                method = method.model_copy(update={"tuned": tuned})
        result.append(config.model_copy(update={"method": method}))
    for doubt in doubts.values():
        warnings.warn(doubt, TjlcWarning, stacklevel=1)
    return result
