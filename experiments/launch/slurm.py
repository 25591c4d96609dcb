"""Submit runs as Slurm jobs through submitit, with the settings of Hydra's launcher."""

import getpass
import re
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from tjlc.base.errors import TjlcError
from tjlc.experiments.launch.display import Display
from tjlc.experiments.launch.job import Job
from tjlc.experiments.launch.loop import Launcher
from tjlc.experiments.launch.outcome import Failure, Outcome
from tjlc.experiments.run.plan import Run

_USUAL_ARRAY_LIMIT = 1001
_LOOK_SECONDS = 10
_RESULT_SECONDS = 90
"""How long to wait for the result of a job that has left the queue. NFS may hide a new file for a minute."""
_ANY_EXECUTOR = (
    "timeout_min",
    "cpus_per_task",
    "gpus_per_node",
    "tasks_per_node",
    "mem_gb",
    "nodes",
    "name",
    "stderr_to_stdout",
)


def _cores_per_gpu(settings: dict[str, Any]) -> int | None:
    further = {key.replace("-", "_"): value for key, value in (settings.get("additional_parameters") or {}).items()}
    cores = settings.get("cpus_per_gpu") or further.get("cpus_per_gpu")
    return None if cores is None else int(cores)


def cores_of_a_job(settings: dict[str, Any], threads: int | None) -> int:
    """Return the number of cores that a job has. Unless the launcher's settings say, they are the run's threads."""
    if (per_gpu := _cores_per_gpu(settings)) is not None:
        return per_gpu * int(settings.get("gpus_per_task") or settings.get("gpus_per_node") or 1)
    return int(settings.get("cpus_per_task") or threads or 1)


def array_limit() -> int:
    """Return how many jobs the cluster allows in one array."""
    with suppress(OSError, subprocess.SubprocessError):
        config = subprocess.run(["scontrol", "show", "config"], capture_output=True, text=True, timeout=60).stdout
        limits = [int(limit) for limit in re.findall(r"(?:MaxArraySize\s*= |max_array_tasks=)(\d+)", config)]
        return max(min(limits, default=_USUAL_ARRAY_LIMIT), 1)
    return _USUAL_ARRAY_LIMIT


class Slurm(Launcher):
    """Submits a job for each of `count` runs, all at once. A job that is killed is named, and stops no other."""

    def __init__(self, count: int, settings: dict[str, Any], *, rerun: bool) -> None:
        """`settings` are those of Hydra's submitit launcher, for Slurm or for its local stand-in."""
        self.slots, self._rerun = count, rerun
        self._settings = {key: value for key, value in settings.items() if value is not None}
        self._cluster = "slurm" if "Slurm" in self._settings.pop("_target_") else "local"
        self._submitted: dict[Any, Run] = {}
        self._refused: list[tuple[Run, Outcome]] = []
        self._waited: dict[str, float] = {}
        """For how many seconds each job that has left the queue has been without a result."""

    def start(self, runs: Sequence[Run]) -> None:
        cpus = cores_of_a_job(self._settings, runs[0].config.threads)
        limit = array_limit() if self._cluster == "slurm" else len(runs)
        try:
            executor = self._executor(cpus)
            for start in range(0, len(runs), limit):
                batch = runs[start : start + limit]
                jobs = executor.submit_array([_Resumable(Job.of(run, cpus, self._rerun)) for run in batch])
                self._submitted |= zip(jobs, batch, strict=True)
        except RuntimeError as error:  # There is no Slurm here, or its queue refused.
            said = " ".join(str(error).split()).rstrip(".")
            if not self._submitted:
                raise TjlcError(f"Slurm took no job: {said}. Check hydra.launcher's settings.") from None
            for run in runs[len(self._submitted) :]:
                self._refused.append((run, Outcome(failure=Failure(run.title, f"Slurm refused its job: {said}"))))

    def _executor(self, cpus: int) -> Any:
        import submitit

        settings = dict(self._settings)
        if _cores_per_gpu(settings) is None:  # Slurm refuses to have both.
            settings["cpus_per_task"] = cpus
            if self._cluster == "slurm":  # In Slurm 22.05 and some later versions, `srun` does not inherit the cores.
                settings["setup"] = [*settings.get("setup", []), f"export SRUN_CPUS_PER_TASK={cpus}"]
        retries = {"slurm_max_num_timeout": settings.pop("max_num_timeout")} if "max_num_timeout" in settings else {}
        executor = submitit.AutoExecutor(settings.pop("submitit_folder"), self._cluster, **retries)
        named = {key if key in _ANY_EXECUTOR else f"{self._cluster}_{key}": value for key, value in settings.items()}
        executor.update_parameters(**named)
        return executor

    def collect(self, display: Display) -> list[tuple[Run, Outcome]]:
        """A job has ended if it has left a result, or has been out of the queue for too long without one."""
        ended, self._refused = self._refused, []
        is_local = self._cluster == "local"
        pause, patience = (1, 1) if is_local else (_LOOK_SECONDS, _RESULT_SECONDS)
        running = {job.job_id for job in self._submitted if not job.done()} if is_local else _queued()
        for job in list(self._submitted):
            if job.paths.result_pickle.exists() or self._waited.get(job.job_id, 0) >= patience:
                run = self._submitted.pop(job)
                ended.append((run, _outcome(job, run)))
        gone = set() if running is None else {job.job_id for job in self._submitted} - running
        self._waited = {name: self._waited.get(name, 0) + pause for name in gone}
        if self._submitted:
            time.sleep(pause)
        return ended


class _Resumable:
    """A job that submitit may queue again after a time-out or a pre-emption."""

    def __init__(self, job: Job) -> None:
        self._job = job

    def __call__(self) -> Outcome:
        return self._job()

    def checkpoint(self) -> Any:
        import submitit

        return submitit.helpers.DelayedSubmission(self)


def _queued() -> set[str] | None:
    """Return the user's jobs, or None if Slurm does not answer. Submitit would ask the accounts, which may be off."""
    command = ["squeue", "--noheader", "--array", "--all", "--format=%i", f"--user={getpass.getuser()}"]
    try:
        return set(subprocess.run(command, capture_output=True, text=True, timeout=60, check=True).stdout.split())
    except (OSError, subprocess.SubprocessError):
        return None


def _outcome(job: Any, run: Run) -> Outcome:
    with suppress(RuntimeError):  # Submitit raises this for a job that failed outside the run.
        if job.paths.result_pickle.exists():
            outcome: Outcome = job.result()
            return outcome
    return Outcome(failure=Failure(run.title, f"job {job.job_id} ended without a result. See {job.paths.stderr}"))
