"""Submit runs as Slurm jobs through submitit, with the settings of Hydra's launcher."""

import getpass
import re
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from tjlc.errors import TjlcError
from tjlc.experiments.run.display import Display
from tjlc.experiments.run.job import Job, Outcome
from tjlc.experiments.run.plan import Run
from tjlc.experiments.run.queue import Failure
from tjlc.experiments.store.folder import Folder

_USUAL_ARRAY_LIMIT = 1001
_LOOK_SECONDS = 10
_ANY_EXECUTOR = ("timeout_min", "cpus_per_task", "gpus_per_node", "tasks_per_node", "mem_gb", "nodes", "name")


def pass_cores_to_srun(cpus: int) -> str:
    """A line for the job's script. In Slurm 22.05 and some later versions, `srun` does not inherit the job's cores."""
    return f"export SRUN_CPUS_PER_TASK={cpus}"


def array_limit() -> int:
    """How many jobs the cluster allows in one array."""
    with suppress(OSError, subprocess.SubprocessError):
        config = subprocess.run(["scontrol", "show", "config"], capture_output=True, text=True, timeout=60).stdout
        limits = [int(limit) for limit in re.findall(r"(?:MaxArraySize\s*= |max_array_tasks=)(\d+)", config)]
        return max(min(limits, default=_USUAL_ARRAY_LIMIT), 1)
    return _USUAL_ARRAY_LIMIT


def submit(runs: Sequence[Run], folder: Folder, launcher: dict[str, Any], *, rerun: bool) -> list[Failure]:
    """Submit a job for each run, and wait for them all. One that is killed is named, and stops no other."""
    import submitit

    settings = {key: value for key, value in launcher.items() if value is not None}
    cluster = "slurm" if "Slurm" in settings.pop("_target_") else "local"
    cpus = settings.setdefault("cpus_per_task", runs[0].config.threads or 1)
    if cluster == "slurm":
        settings["setup"] = [*settings.get("setup", []), pass_cores_to_srun(cpus)]
    retries = {"slurm_max_num_timeout": settings.pop("max_num_timeout")} if "max_num_timeout" in settings else {}
    logs = settings.pop("submitit_folder")
    shared = (*_ANY_EXECUTOR, "stderr_to_stdout")
    jobs = [Job.of(run, run.config.threads or cpus, rerun) for run in runs]
    limit = array_limit() if cluster == "slurm" else len(jobs)
    submitted: list[Any] = []
    failures = []
    try:
        executor = submitit.AutoExecutor(logs, cluster, **retries)
        executor.update_parameters(**{k if k in shared else f"{cluster}_{k}": value for k, value in settings.items()})
        for start in range(0, len(jobs), limit):
            submitted += executor.submit_array([_Resumable(job) for job in jobs[start : start + limit]])
    except RuntimeError as error:  # there is no Slurm here, or its queue refused
        said = " ".join(str(error).split()).rstrip(".")
        if not submitted:
            raise TjlcError(f"Slurm took no job: {said}. Check hydra.launcher's settings.") from None
        failures = [Failure(run.title, f"Slurm refused its job: {said}") for run in runs[len(submitted) :]]

    run_of = dict(zip(submitted, runs, strict=False))
    with Display(list(run_of.values()), folder, len(submitted)) as display:
        for job in _as_ended(submitted, cluster):
            failures += _outcome(job, run_of[job]).tell(run_of[job], display)
    return failures


class _Resumable:
    """A job that submitit may queue again after a time-out or a pre-emption."""

    def __init__(self, job: Job) -> None:
        self._job = job

    def __call__(self) -> Outcome:
        return self._job()

    def checkpoint(self) -> Any:
        import submitit

        return submitit.helpers.DelayedSubmission(self)


def _as_ended(jobs: list[Any], cluster: str) -> Iterator[Any]:
    """Each job once it has left a result, or has been out of the queue for two looks, as files may be slow to show."""
    waiting, gone = list(jobs), set[str]()
    while waiting:
        running = _queued() if cluster == "slurm" else {job.job_id for job in waiting if not job.done()}
        for job in list(waiting):
            if job.paths.result_pickle.exists() or job.job_id in gone:
                waiting.remove(job)
                yield job
        gone = set() if running is None else {job.job_id for job in waiting} - running
        if waiting:
            time.sleep(_LOOK_SECONDS if cluster == "slurm" else 1)


def _queued() -> set[str] | None:
    """The user's jobs, or None if Slurm does not answer. Submitit asks the accounts, which some clusters lack."""
    command = ["squeue", "--noheader", "--array", "--all", "--format=%i", f"--user={getpass.getuser()}"]
    try:
        return set(subprocess.run(command, capture_output=True, text=True, timeout=60, check=True).stdout.split())
    except (OSError, subprocess.SubprocessError):
        return None


def _outcome(job: Any, run: Run) -> Outcome:
    with suppress(RuntimeError):  # submitit's errors for a job that failed outside the run
        if job.paths.result_pickle.exists():
            outcome: Outcome = job.result()
            return outcome
    return Outcome(failure=Failure(run.title, f"job {job.job_id} ended without a result. See {job.paths.stderr}"))
