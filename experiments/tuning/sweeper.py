"""Hydra's Optuna sweeper. It chooses the trials, and each batch of them is launched like any other runs."""

import logging
import math
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.types import HydraContext, RunMode

from tjlc.base.errors import TjlcError
from tjlc.experiments.config import overrides
from tjlc.experiments.config.compose import Composer
from tjlc.experiments.config.schema import Config
from tjlc.experiments.launch.outcome import Failure
from tjlc.experiments.launch.study import Study
from tjlc.experiments.review.rescoring import Rescorer
from tjlc.experiments.store.records import Record


class Sweep:
    """One search. It stands in for the sweeper's launcher."""

    def __init__(
        self, composer: Composer, words: Sequence[str], adjusted: Callable[[list[Config]], list[Config]]
    ) -> None:
        """`words` are the command's overrides. The configs of each trial are `adjusted` before they are run."""
        self._composer, self._adjusted = composer, adjusted
        self._hydra = [word for word in words if overrides.key_of(word).startswith("hydra")]
        self._swept = [word for word in words if overrides.parse(word).is_sweep_override() and word not in self._hydra]
        self._fixed = [word for word in words if word not in (*self._hydra, *self._swept)]
        self._finished: dict[str, Record] = {}
        self._failures: list[Failure] = []

    def run(
        self, study: Study, indices: Sequence[str], launching: dict[str, Any]
    ) -> tuple[list[Record], list[Failure]]:
        """Optimise the first of `indices`, or else the usual index. `study` has the runs at the ends of the ranges."""
        self._rescorer, self._launching, self._rerun = Rescorer(study.folder, indices[:1]), launching, study.rerun
        self._index = self._rescorer.objective(study.runs[0].head.dataset.kind)
        if self._rescorer.needs_estimate(None):
            self._fixed.insert(0, "keep_estimates=true")
        (scratch := study.folder.root.resolve() / "hydra").mkdir(parents=True, exist_ok=True)
        direction = "minimize" if self._index.lower_is_better else "maximize"
        defaults = [f"hydra.sweep.dir={overrides.quoted(str(scratch))}", f"hydra.sweeper.direction={direction}"]
        hydra = self._composer.hydra
        config = hydra.compose_config("config", [*defaults, *self._hydra, *self._fixed], RunMode.MULTIRUN, True)
        self._direction = str(config.hydra.sweeper.direction).rpartition(".")[2]
        print(f"{config.hydra.sweeper.n_trials} trials, in {study.folder.root}")
        try:
            context = HydraContext(hydra.config_loader, Callbacks(config))
            plugin: Any = Plugins.instance().instantiate_sweeper(config=config, hydra_context=context, task_function=id)
            plugin.sweeper.launcher = self
            plugin.sweep(self._swept)
        except (TjlcError, OSError):
            raise
        except Exception as error:  # Optuna has refused one of the sweeper's settings.
            self._failures.append(Failure.of("the sweep stopped", error))
        finally:
            logging.getLogger().setLevel(logging.WARNING)  # Hydra leaves it at INFO, where the PDF writer is noisy.
        return list(self._finished.values()), self._failures

    def launch(self, trials: Sequence[Sequence[str]], initial_job_idx: int) -> list[SimpleNamespace]:
        """Do a batch of trials, and return their scores as the sweeper reads them."""
        planned = {}
        for number, words in enumerate(trials):
            try:
                settings = overrides.combinations(overrides.choices([*self._fixed, *words]))
                (planned[number],) = Study(self._adjusted(self._composer.configs(settings))).runs
            except TjlcError as error:
                self._failures.append(Failure.of(" ".join(words), error))
        scores = [math.nan] * len(trials)
        if planned:
            study = Study([run.config for run in planned.values()], rerun=self._rerun)
            self._failures += study.do(study.unfinished(), **self._launching)
            self._rescorer.compute(study.records())
        for number, run in planned.items():
            if record := run.record_in(run.folder):
                self._finished[record.stem] = record
                scores[number] = math.nan if (value := self._rescorer.value(self._index, record)) is None else value
        worst = math.inf if self._direction == "minimize" else -math.inf  # Optuna refuses NaN.
        return [SimpleNamespace(return_value=worst if math.isnan(score) else score) for score in scores]
