"""Sweeps through Hydra's plug-ins: the joblib and submitit launchers, and the Optuna sweeper."""

import json
import logging
import math
import tempfile
import time
import uuid
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from omegaconf import DictConfig

from tjlc.errors import TjlcError, TjlcWarning
from tjlc.experiments.config.compose import Composer, import_from, plain, quoted
from tjlc.experiments.run import queue as runner
from tjlc.experiments.run.case import Problems
from tjlc.experiments.run.plan import prepare
from tjlc.experiments.store import records
from tjlc.experiments.store.folder import Folder, write_text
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

    def __call__(self, config: DictConfig) -> float:
        import_from(self.config_dir)
        problems = Problems()
        title, psnr = " ".join(f"{key}={value}" for key, value in config.method.items() if key != "presets"), math.nan
        try:
            run = prepare(plain(config), problems)
            title = run.title
            while runner.attempt(run, problems, self.folder) is None:
                time.sleep(1)
            record = records.read(self.folder.record_path(run.stem))
            outcome, psnr = {"stem": run.stem}, float(record["indices"]["psnr"] or math.nan)
        except Exception as error:
            outcome = {"failure": f"{title}: {runner.reason(error)}"}
        write_text(self.outcomes / f"{uuid.uuid4().hex}.json", json.dumps(outcome))
        return psnr


def launch(
    composer: Composer, words: Sequence[str], composed: DictConfig, folder: Folder, config_dir: Path | None
) -> tuple[list[str], list[str]]:
    """Hand the sweep to Hydra. Returns the names of the finished records, and a line for each failure."""
    scratch = folder.root.resolve() / "hydra"
    scratch.mkdir(parents=True, exist_ok=True)
    launcher, given = composed.hydra.launcher, {word.lstrip("+").partition("=")[0] for word in words}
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
    kept = [word for word in words if word.lstrip("+").partition("=")[0] not in forced]
    overrides = [*kept, *(f"{key}={value}" for key, value in extra.items()), "hydra.mode=MULTIRUN"]

    with tempfile.TemporaryDirectory(dir=scratch, prefix="outcomes-") as temporary:
        task = _Task(Folder(folder.root.resolve()), Path(temporary), config_dir and config_dir.resolve())
        stopped = []
        try:
            composer.hydra.multirun("config", task, overrides)
        except (TjlcError, OSError):
            raise
        except Exception as error:  # a worker was killed, a queue refused the job, every trial failed
            stopped.append(f"the sweep stopped: {runner.reason(error)}")
        finally:
            logging.getLogger().setLevel(logging.WARNING)  # Hydra leaves it at INFO, where the PDF writer chatters
        outcomes = [json.loads(path.read_bytes()) for path in Path(temporary).glob("[!.]*.json")]
    stems = sorted({outcome["stem"] for outcome in outcomes if "stem" in outcome})
    return stems, sorted(outcome["failure"] for outcome in outcomes if "failure" in outcome) + stopped
