"""Hydra's plug-ins. A plain sweep takes only its settings from the joblib or submitit launcher, and uses our loop.

With the Optuna sweeper or any other plug-in, Hydra has the loop. Each trial is then a `Job`, and its outcome is passed
on like that of any other run.
"""

import logging
import math
import pickle
import tempfile
import uuid
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, cast

from omegaconf import DictConfig, OmegaConf

from tjlc.base.atomic import atomic_write
from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.experiments.cases.case import Cases
from tjlc.experiments.config.compose import Composer, import_from, plain
from tjlc.experiments.config.overrides import key_of, literal, quoted
from tjlc.experiments.config.schema import Config
from tjlc.experiments.launch.job import Job
from tjlc.experiments.launch.loop import pass_on
from tjlc.experiments.launch.outcome import Failure, Outcome, or_worst
from tjlc.experiments.launch.slurm import cores_of_a_job, has_cores_by_gpu, pass_cores_to_srun
from tjlc.experiments.launch.workers import share_cores
from tjlc.experiments.run.plan import plan
from tjlc.experiments.store import kept_code
from tjlc.experiments.store.folder import Folder
from tjlc.experiments.store.records import Record
from tjlc.methods import available_cores


def is_search(composed: DictConfig) -> bool:
    """Return whether Optuna chooses the runs."""
    return "optuna" in composed.hydra.sweeper._target_


def uses_plugin(composed: DictConfig) -> bool:
    """Return whether the launcher or the sweeper is not Hydra's own."""
    parts = (composed.hydra.launcher, composed.hydra.sweeper)
    return not all(part._target_.startswith("hydra._internal.") for part in parts)


def submitit_settings(composed: DictConfig, folder: Folder) -> dict[str, Any] | None:
    """Return the launcher's settings if this is a plain sweep through submitit. We submit those jobs ourselves."""
    if is_search(composed) or "submitit" not in composed.hydra.launcher._target_:
        return None
    settings = cast(dict[str, Any], OmegaConf.to_container(composed.hydra.launcher))
    for key, ours in (("name", "tjlc"), ("submitit_folder", str(folder.root.resolve() / "hydra" / ".submitit" / "%j"))):
        if "${hydra." in settings[key]:
            settings[key] = ours
    return plain(OmegaConf.create(settings))


def joblib_shares(composed: DictConfig) -> tuple[int, int] | None:
    """Return the workers and the threads of each if this is a plain sweep through joblib. Our own workers do that."""
    return (
        _joblib_shares(composed) if "joblib" in composed.hydra.launcher._target_ and not is_search(composed) else None
    )


def _joblib_shares(composed: DictConfig) -> tuple[int, int]:
    launcher = composed.hydra.launcher
    workers, threads = share_cores(launcher.n_jobs, composed.threads, available_cores())
    if launcher.n_jobs > workers or (composed.threads or 0) > threads:
        warnings.warn(
            f"there are {available_cores()} cores, so the sweep uses {workers} workers of {threads} threads.",
            TjlcWarning,
            stacklevel=2,
        )
    return workers, threads


class Objective(Protocol):
    """The number that a search optimises."""

    @property
    def direction(self) -> str:
        """Optuna's word for the way in which the number is better."""

    @property
    def needs_estimates(self) -> bool:
        """Whether the number is computed from a run's stored estimate."""

    def __call__(self, record: Record) -> float:
        """Return the number for a finished run."""


@dataclass(frozen=True)
class _Task:
    """One trial, in whatever process the launcher chooses. It returns its score, and leaves its outcome in a file."""

    folder: Folder
    outcomes: Path
    config_dir: Path | None
    rerun: bool
    objective: Objective | None
    direction: str

    def __call__(self, config: DictConfig) -> float:
        import_from(self.config_dir)
        title = " ".join(f"{key}={value}" for key, value in config.method.items() if key != "presets")
        outcome, value = Outcome(), math.nan
        try:
            with warnings.catch_warnings(action="ignore", category=TjlcWarning):  # The command has given these.
                (run,) = plan([Config.checked(plain(config))], cases := Cases())
            outcome = Job(run, self.folder.root, self.rerun)(cases)
            if outcome.record:
                value = self.objective(outcome.record) if self.objective else outcome.record.indices.psnr
        except TjlcError as error:
            outcome = Outcome(failure=Failure.of(title, error))
        with atomic_write(self.outcomes / f"{uuid.uuid4().hex}.pickle") as temporary:
            temporary.write_bytes(pickle.dumps(outcome))
        return or_worst(value, self.direction)


def hand_over(
    composer: Composer,
    words: Sequence[str],
    composed: DictConfig,
    folder: Folder,
    config_dir: Path | None,
    rerun: bool,
    objective: Objective | None,
) -> tuple[list[Record], list[Failure]]:
    """Let Hydra run the sweep, and return the finished records and the failures."""
    scratch = folder.root.resolve() / "hydra"
    scratch.mkdir(parents=True, exist_ok=True)
    launcher, given = composed.hydra.launcher, {key_of(word) for word in words}
    defaults: dict[str, object] = {"hydra.sweep.dir": quoted(str(scratch)), "hydra/job_logging": "none"}
    forced: dict[str, object] = {}
    if "joblib" in launcher._target_:
        workers, threads = _joblib_shares(composed)
        forced = {"hydra.launcher.n_jobs": workers, "threads": threads}
    elif "submitit" in launcher._target_:
        settings = cast(dict[str, Any], OmegaConf.to_container(launcher))
        cpus = cores_of_a_job(settings, composed.threads)
        defaults |= {"threads": cpus} | ({} if has_cores_by_gpu(settings) else {"hydra.launcher.cpus_per_task": cpus})
        if "Slurm" in launcher._target_ and not has_cores_by_gpu(settings):
            forced = {"hydra.launcher.setup": literal([*(launcher.setup or []), pass_cores_to_srun(cpus)])}
    if objective is not None:
        defaults |= {"hydra.sweeper.direction": objective.direction, "hydra.sweeper.max_failure_rate": 1.0}
        defaults |= {"keep_estimates": "true"} if objective.needs_estimates else {}
    extra = {key: value for key, value in defaults.items() if key not in given} | forced
    kept = [word for word in words if key_of(word) not in forced]
    overrides = [*kept, *(f"{key}={value}" for key, value in extra.items()), "hydra.mode=MULTIRUN"]

    with tempfile.TemporaryDirectory(dir=scratch, prefix="outcomes-") as temporary:
        direction = objective.direction if objective else "maximize"
        if "hydra.sweeper.direction" in given:
            direction = str(composed.hydra.sweeper.direction).rpartition(".")[2]
        place = Folder(folder.root.resolve())
        task = _Task(place, Path(temporary), config_dir and config_dir.resolve(), rerun, objective, direction)
        stopped = []
        try:
            composer.hydra.multirun("config", task, overrides)
        except (TjlcError, OSError):
            raise
        except Exception as error:  # A worker was killed, a queue refused the job, or every trial failed.
            stopped.append(Failure.of("the sweep stopped", error))
        finally:
            logging.getLogger().setLevel(logging.WARNING)  # Hydra leaves it at INFO, where the PDF writer is noisy.
        outcomes: list[Outcome] = [pickle.loads(path.read_bytes()) for path in Path(temporary).glob("[!.]*.pickle")]
    failures = [failure for outcome in outcomes for failure in pass_on(outcome, folder)]
    kept_code.write_requirements(folder)
    finished = {outcome.record.stem: outcome.record for outcome in outcomes if outcome.record}
    return [finished[stem] for stem in sorted(finished)], sorted(failures, key=lambda failure: failure.title) + stopped
