"""Sweeps through Hydra's plug-ins: the joblib launcher, and the Optuna sweeper with any launcher."""

import json
import logging
import math
import tempfile
import uuid
import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, cast

from omegaconf import DictConfig, OmegaConf

from tjlc.errors import TjlcError, TjlcWarning
from tjlc.experiments.config.compose import Composer, import_from, plain
from tjlc.experiments.config.overrides import key_of, literal, quoted
from tjlc.experiments.config.schema import Config
from tjlc.experiments.run.job import Job
from tjlc.experiments.run.queue import Failure
from tjlc.experiments.run.slurm import pass_cores_to_srun
from tjlc.experiments.run.workers import share_cores
from tjlc.experiments.store.folder import Folder, write_text
from tjlc.experiments.store.records import Record
from tjlc.methods import available_cores


def is_search(composed: DictConfig) -> bool:
    return "optuna" in composed.hydra.sweeper._target_


def uses_plugin(composed: DictConfig) -> bool:
    parts = (composed.hydra.launcher, composed.hydra.sweeper)
    return not all(part._target_.startswith("hydra._internal.") for part in parts)


def submitit_settings(composed: DictConfig, folder: Folder) -> dict[str, Any] | None:
    """The launcher's settings if this is a plain sweep through submitit, whose jobs we submit ourselves."""
    if is_search(composed) or "submitit" not in composed.hydra.launcher._target_:
        return None
    settings = cast(dict[str, Any], OmegaConf.to_container(composed.hydra.launcher))
    for key, ours in (("name", "tjlc"), ("submitit_folder", str(folder.root.resolve() / "hydra" / ".submitit" / "%j"))):
        if "${hydra." in settings[key]:
            settings[key] = ours
    return plain(OmegaConf.create(settings))


@dataclass(frozen=True)
class _Task:
    """One trial, in whatever process the launcher chooses. Returns the PSNR, and leaves word of how it went."""

    folder: Folder
    outcomes: Path
    config_dir: Path | None
    rerun: bool

    def __call__(self, config: DictConfig) -> float:
        import_from(self.config_dir)
        title = " ".join(f"{key}={value}" for key, value in config.method.items() if key != "presets")
        with warnings.catch_warnings(action="ignore", category=TjlcWarning):  # the command has given them
            checked = Config.checked(plain(config))
        outcome = Job(checked, title, self.folder.root, rerun=self.rerun)()
        told = {
            "stem": outcome.record and outcome.record.stem,
            "failure": outcome.failure and asdict(outcome.failure),
            "warnings": outcome.warnings,
        }
        write_text(self.outcomes / f"{uuid.uuid4().hex}.json", json.dumps(told))
        return outcome.record.indices.psnr if outcome.record else math.nan


def launch(
    composer: Composer, words: Sequence[str], composed: DictConfig, folder: Folder, config_dir: Path | None, rerun: bool
) -> tuple[list[Record], list[Failure]]:
    """Hand the sweep to Hydra. Returns the finished records, and the failures."""
    scratch = folder.root.resolve() / "hydra"
    scratch.mkdir(parents=True, exist_ok=True)
    launcher, given = composed.hydra.launcher, {key_of(word) for word in words}
    defaults: dict[str, object] = {"hydra.sweep.dir": quoted(str(scratch)), "hydra/job_logging": "none"}
    forced: dict[str, object] = {}
    if "joblib" in launcher._target_:
        workers, threads = share_cores(launcher.n_jobs, composed.threads, available_cores())
        if launcher.n_jobs > workers or (composed.threads or 0) > threads:
            warnings.warn(
                f"there are {available_cores()} cores, so the sweep uses {workers} workers of {threads} threads.",
                TjlcWarning,
                stacklevel=2,
            )
        forced = {"hydra.launcher.n_jobs": workers, "threads": threads}
    elif "submitit" in launcher._target_:
        cpus = launcher.cpus_per_task or composed.threads or 1
        defaults |= {"hydra.launcher.cpus_per_task": cpus, "threads": cpus}
        if "Slurm" in launcher._target_:
            forced = {"hydra.launcher.setup": literal([*(launcher.setup or []), pass_cores_to_srun(cpus)])}
    if is_search(composed):
        defaults |= {"hydra.sweeper.direction": "maximize", "hydra.sweeper.max_failure_rate": 1.0}
    extra = {key: value for key, value in defaults.items() if key not in given} | forced
    kept = [word for word in words if key_of(word) not in forced]
    overrides = [*kept, *(f"{key}={value}" for key, value in extra.items()), "hydra.mode=MULTIRUN"]

    with tempfile.TemporaryDirectory(dir=scratch, prefix="outcomes-") as temporary:
        task = _Task(Folder(folder.root.resolve()), Path(temporary), config_dir and config_dir.resolve(), rerun)
        stopped = []
        try:
            composer.hydra.multirun("config", task, overrides)
        except (TjlcError, OSError):
            raise
        except Exception as error:  # a worker was killed, a queue refused the job, every trial failed
            stopped.append(Failure.of("the sweep stopped", error))
        finally:
            logging.getLogger().setLevel(logging.WARNING)  # Hydra leaves it at INFO, where the PDF writer chatters
        outcomes = [json.loads(path.read_bytes()) for path in Path(temporary).glob("[!.]*.json")]
    for message in dict.fromkeys(message for outcome in outcomes for message in outcome["warnings"]):
        warnings.warn(message, TjlcWarning, stacklevel=1)
    stems = sorted({outcome["stem"] for outcome in outcomes if outcome["stem"]})
    failures = [Failure(**outcome["failure"]) for outcome in outcomes if outcome["failure"]]
    finished = [record for stem in stems for record in folder.read_all(stem, warn=False)]
    return finished, sorted(failures, key=lambda failure: failure.title) + stopped
