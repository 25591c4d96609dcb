"""Sweeps through Hydra's plug-ins: the joblib and submitit launchers, and the Optuna sweeper."""

import json
import logging
import math
import tempfile
import time
import uuid
import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from omegaconf import DictConfig

from tjlc.errors import TjlcError, TjlcWarning
from tjlc.experiments.config.compose import Composer, import_from, plain
from tjlc.experiments.config.overrides import key_of, quoted
from tjlc.experiments.config.schema import Config
from tjlc.experiments.run.case import Cases
from tjlc.experiments.run.own_code import Loader
from tjlc.experiments.run.plan import prepare
from tjlc.experiments.run.queue import Failure, attempt
from tjlc.experiments.store import records
from tjlc.experiments.store.folder import Folder, write_text
from tjlc.experiments.store.records import Record
from tjlc.methods import available_cores


def is_search(composed: DictConfig) -> bool:
    return "optuna" in composed.hydra.sweeper._target_


def uses_plugin(composed: DictConfig) -> bool:
    parts = (composed.hydra.launcher, composed.hydra.sweeper)
    return not all(part._target_.startswith("hydra._internal.") for part in parts)


def share_cores(workers: int | None, threads: int | None, cores: int) -> tuple[int, int]:
    """Workers, and threads for each, whose product does not exceed the cores. Unless told, a worker a core."""
    if workers is None or workers < 1:
        threads = min(threads or 1, cores)
        return cores // threads, threads
    workers = min(workers, cores)
    return workers, min(threads or cores, cores // workers)


@dataclass(frozen=True)
class _Task:
    """One job, in whatever process the launcher chooses. Returns the PSNR, and leaves word of how it went."""

    folder: Folder
    outcomes: Path
    config_dir: Path | None
    rerun: bool

    def __call__(self, config: DictConfig) -> float:
        import_from(self.config_dir)
        cases, psnr = Cases(), math.nan
        title = " ".join(f"{key}={value}" for key, value in config.method.items() if key != "presets")
        outcome: dict[str, object]
        try:
            with warnings.catch_warnings(action="ignore", category=TjlcWarning):  # the command has given them
                run = prepare(Config.checked(plain(config)), cases, Loader())
            title = run.title
            while (done := attempt(run, cases, self.folder, rerun=self.rerun)) is None:
                time.sleep(1)
            outcome, psnr = {"stem": done[0].stem}, done[0].indices.psnr
        except Exception as error:
            outcome = {"failure": asdict(Failure.of(title, error))}
        write_text(self.outcomes / f"{uuid.uuid4().hex}.json", json.dumps(outcome))
        return psnr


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
    stems = sorted({outcome["stem"] for outcome in outcomes if "stem" in outcome})
    failures = [Failure(**outcome["failure"]) for outcome in outcomes if "failure" in outcome]
    finished = [records.read(folder.record_path(stem)) for stem in stems]
    return finished, sorted(failures, key=lambda failure: failure.title) + stopped
