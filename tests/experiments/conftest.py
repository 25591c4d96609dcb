import json
import os
import signal
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest

from tjlc.cli import main
from tjlc.datasets import PAPER_DATASETS
from tjlc.methods import METHODS

# A method from outside the package. The environment, which is no part of a run's key, can make it fail, die or hang.
OWN_METHOD = '''
import os
import time
from dataclasses import dataclass

import numpy as np

from tjlc.methods import Method, Step


@dataclass(frozen=True, kw_only=True)
class Flat(Method):
    """Fill every gap with `level + extra`."""

    name = "flat"
    label = "Flat fill"
    level: float = 0.5
    extra: float = 0.0

    def steps(self, problem, kernel):
        assert not problem.observed[~problem.mask].any()
        with open("solved.log", "a") as log:
            print(problem.seed, os.getpid(), file=log)
        if os.environ.get("FAIL_SEED") == str(problem.seed):
            raise RuntimeError("out of luck")
        if os.environ.get("KILL_SEED") == str(problem.seed):
            os._exit(9)
        while os.environ.get("HANG_SEED") == str(problem.seed) and not os.path.exists("go"):
            time.sleep(0.05)
        ballast = np.ones(int(os.environ.get("BALLAST_MIB", 0)) * 2**17)
        time.sleep(0.2 * bool(ballast.size))
        yield Step.between(problem.observed, np.where(problem.mask, problem.observed, self.level + self.extra))
'''


def smooth_tensor(shape, seed=0):
    rng = np.random.default_rng(seed)
    waves = np.meshgrid(*(np.sin(np.linspace(0, 2, side) + rng.random()) for side in shape), indexing="ij")
    tensor = np.prod(waves, axis=0) + 0.1 * sum(waves)
    return (tensor - tensor.min()) / np.ptp(tensor)


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def tjlc(tmp_path, monkeypatch, capsys):
    """Call the command line in an empty working folder that holds cube.npy and the method `flat`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    np.save("cube.npy", smooth_tensor((14, 13, 6)))
    (tmp_path / "own" / "method").mkdir(parents=True)
    (tmp_path / "own" / "flat_fill.py").write_text(OWN_METHOD)
    (tmp_path / "own" / "method" / "flat.yaml").write_text("_target_: flat_fill.Flat\n")
    registered = dict(METHODS)

    def call(line, *words, workers=False):
        """Starting a worker takes seconds, so runs stay in this process unless `workers` or the line asks for them."""
        capsys.readouterr()
        if line.startswith(("run ", "reproduce ", "tune ")) and not (workers or "--jobs" in line or "hydra" in line):
            words = (*words, "--in-process")
        status = main([*line.split(), *map(str, words)])
        return Outcome(status, *capsys.readouterr())

    yield call
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith((str(tmp_path), "lib")):
            del sys.modules[name]
    METHODS.clear()
    METHODS.update(registered)


@pytest.fixture
def start():
    """Start the command line as a process of its own."""
    processes = []
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job would pass on "ignore"

    def launch(line, **environment):
        command = [sys.executable, "-m", "tjlc", *line.split()]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        processes.append(subprocess.Popen(command, env=os.environ | environment, **pipes))
        return processes[-1]

    yield launch
    signal.signal(signal.SIGINT, usual)
    for process in processes:
        process.kill()
        process.communicate()


@pytest.fixture(scope="session")
def shrunken(tmp_path_factory):
    """A config folder in which each of the paper's tensors is a small synthetic one of the same order."""
    root = tmp_path_factory.mktemp("shrunken")
    (root / "dataset").mkdir()
    for n, name in enumerate(PAPER_DATASETS):
        kind = "mri" if n == 0 else "msi" if n < 5 else "video"
        np.save(root / f"{name}.npy", smooth_tensor((12, 12, 3, 2) if kind == "video" else (12, 12, 6), n))
        config = {"name": name, "kind": kind, "path": str(root / f"{name}.npy")}
        (root / "dataset" / f"{name}.yaml").write_text(json.dumps(config))
    return root


@pytest.fixture
def records_in():
    def read(folder):
        return [json.loads(path.read_text()) for path in sorted(folder.glob("records/*.json"))]

    return read


@pytest.fixture
def snapshot():
    """The bytes and modification time of each matching file."""

    def take(folder, pattern="records/*.json"):
        return {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.glob(pattern)}

    return take


@pytest.fixture
def first_revisions(monkeypatch):
    """Pretend that no method has changed since the records were made."""
    for kind in METHODS.values():
        monkeypatch.setattr(kind, "revision", 1)
