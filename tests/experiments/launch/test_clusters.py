"""What a cluster does to us: requeued jobs, cores by GPU, slow files, and file systems without locks."""

import errno
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from tjlc.experiments.launch import slurm

RUN = "run -m --no-report threads=1 dataset=cube.npy"
SETTINGS = {"_target_": "SlurmLauncher", "submitit_folder": "jobs"}
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="clusters run POSIX systems")


@pytest.mark.slow
@pytest.mark.parametrize("place", ["{}\ndef fill(observed, mask): pass", "def fill(observed, mask):\n    {}"])
def test_submitits_exit_from_a_requeued_job_is_not_blamed_on_the_method(tjlc, place):
    pytest.importorskip("submitit")
    leave = "SignalHandler._exit(type('Handler', (), {'_logger': logging.getLogger()}))"
    top = "import logging\nfrom submitit.core.job_environment import SignalHandler\n"
    Path("mine.py").write_text(top + place.format(leave))
    with pytest.raises(SystemExit):
        tjlc(f"{RUN} method=mine.py:fill")
    Path("mine.py").write_text("def fill(observed, mask):\n    raise SystemExit(3)")
    assert "SystemExit: 3" in tjlc(f"{RUN} method=mine.py:fill").err


@pytest.mark.parametrize(
    ("settings", "cores", "line"),
    [
        ({}, 2, "--cpus-per-task=2"),
        ({"cpus_per_gpu": 4, "gpus_per_node": 2}, 8, "--cpus-per-gpu=4"),
        ({"additional_parameters": {"cpus-per-gpu": 3}}, 3, "--cpus-per-gpu=3"),
    ],
)
def test_a_job_asks_for_its_cores_in_one_way_only(tmp_path, monkeypatch, settings, cores, line):
    submitit = pytest.importorskip("submitit")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(submitit.SlurmExecutor, "affinity", classmethod(lambda _: 2))
    assert slurm.cores_of_a_job(settings, 2) == cores
    executor = slurm.Slurm(1, SETTINGS | settings, rerun=False)._executor(cores)
    script = executor._executor._make_submission_file_text("true", "id")
    assert [text for text in script.split() if text.startswith("--cpus-per")] == [line]


@pytest.mark.parametrize(("hidden_for", "is_found"), [(70, True), (10**6, False)])
def test_a_result_that_nfs_hides_for_a_minute_is_waited_for(monkeypatch, hidden_for, is_found):
    class Job:
        job_id = "7"
        paths = SimpleNamespace(result_pickle=SimpleNamespace(exists=lambda: sum(slept) >= hidden_for), stderr="log")

        def result(self):
            return "the outcome"

    slept = []
    monkeypatch.setattr(slurm.time, "sleep", slept.append)
    monkeypatch.setattr(slurm, "_queued", set)
    launcher = slurm.Slurm(1, SETTINGS, rerun=False)
    launcher._submitted = {Job(): SimpleNamespace(title="run")}
    while not (ended := launcher.collect(None)):
        assert sum(slept) < 200
    assert (ended[0][1] == "the outcome") == is_found


def test_without_flock_a_killed_jobs_lock_file_blocks_nothing(tjlc, monkeypatch, records_in):
    import fcntl

    def no_flock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    tjlc(f"{RUN} method=spline")
    for path in Path("outputs/run/.locks").iterdir():
        path.write_text("1\nanother-node\n")
    monkeypatch.setattr(fcntl, "flock", no_flock)
    outcome = tjlc(f"{RUN} method=spline seed=0,1 --rerun")
    assert outcome.status == 0 and "has no locks" in outcome.err and len(records_in(Path("outputs/run"))) == 2
