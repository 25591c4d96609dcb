"""Every run of a user's method starts clean, and is charged only for its own work."""

import os
import random
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import tjlc as library
from tjlc.experiments.launch import workers
from tjlc.experiments.run import devices

OUT = Path("outputs/run")
RUN = "run -m --no-report threads=1 dataset=cube.npy normalize=false"
REMEMBERS = """
import numpy as np
weights = np.full((14, 13, 6), 0.5)
def fill(observed, mask):
    weights[mask] = observed[mask]
    return weights
"""


def psnr_with(value, rate):
    truth = np.load("cube.npy")
    return pytest.approx(library.score(truth, np.where(library.random_mask(truth.shape, rate), truth, value)).psnr)


def psnr_by(records, *keys):
    def key_of(record):
        for key in keys:
            record = record[key]
        return record

    return {key_of(record): record["indices"]["psnr"] for record in records}


@pytest.mark.slow
@pytest.mark.parametrize("how", ["in this process", "in a fork", "in a new worker"])
def test_a_model_that_is_built_at_import_remembers_no_earlier_run(tjlc, records_in, monkeypatch, how):
    monkeypatch.setattr(workers, "_CAN_FORK", workers._CAN_FORK and how == "in a fork")
    Path("mine.py").write_text(REMEMBERS)
    tjlc(f"{RUN} method=mine.py:fill missing_rate=0.5,0.9", workers=how != "in this process")
    assert psnr_by(records_in(OUT), "mask", "missing_rate") == {rate: psnr_with(0.5, rate) for rate in (0.5, 0.9)}


@pytest.mark.slow
@pytest.mark.parametrize(
    "source",
    [
        REMEMBERS,
        "def make(weights):\n def fill(o, m):\n  weights[m] = o[m]; return weights\n return fill\nfill = make(new())",
        "class Net:\n def __call__(self, o, m):\n  self.w[m] = o[m]; return self.w\nfill = Net(); fill.w = new()",
        "class Net:\n w = new()\ndef fill(o, m):\n Net.w[m] = o[m]; return Net.w",
        "def fill(o, m, w=new()):\n w[m] = o[m]; return w",
        "def fill(o, m):\n global w\n w = globals().get('w', new()); w[m] = o[m]; return w",
        "import functools\n@functools.cache\ndef net(): return new()\ndef fill(o, m):\n net()[m] = o[m]; return net()",
    ],
    ids=["global", "closure", "object", "class", "default", "new global", "cache"],
)
def test_a_notebooks_model_remembers_no_earlier_run_and_stays_done(tjlc, capsys, source):
    exec(f"import numpy as np\ndef new(): return np.full((14, 13, 6), 0.5)\n{source}", cell := {"__name__": "__main__"})
    for said in ("0 done", "2 done"):
        runs = library.benchmark(cell["fill"], "cube.npy", [0.5, 0.9], report=False, settings={"normalize": False})
        assert runs["psnr"].tolist() == [psnr_with(0.5, 0.5), psnr_with(0.5, 0.9)] and said in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize("draw", ["random.random()", "np.random.rand()", "AT_IMPORT"])
def test_the_seed_seeds_the_global_generators_and_the_callers_are_put_back(tjlc, records_in, draw):
    top = "import random, numpy as np\nAT_IMPORT = np.random.rand()\n"
    Path("mine.py").write_text(f"{top}def fill(observed, mask):\n    return 0 * observed + {draw}")
    before = random.getstate(), np.random.get_state()[1].tolist()
    tjlc(f"{RUN} method=mine.py:fill seed=3 missing_rate=0.5 precision=double")
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before
    value = random.Random(3).random() if draw.startswith("random") else np.random.RandomState(3).rand()
    truth = np.load("cube.npy")
    expected = library.score(truth, np.where(library.random_mask(truth.shape, 0.5, 3), truth, value)).psnr
    assert records_in(OUT)[0]["indices"]["psnr"] == pytest.approx(expected)


@pytest.mark.slow
def test_pytorch_that_is_imported_late_is_seeded_limited_and_off_the_clock(tjlc, records_in, monkeypatch):
    torch = pytest.importorskip("torch")
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    Path("mine.py").write_text(
        "def fill(observed, mask):\n    import torch\n    print(torch.get_num_threads(), torch.rand(()).item(), "
        "file=open('seen', 'w'))\n    return torch.tensor(observed, requires_grad=True).bfloat16()"
    )
    assert tjlc(f"{RUN} method=mine.py:fill seed=5", workers=True).status == 0
    expected = torch.rand((), generator=torch.Generator().manual_seed(5)).item()
    assert Path("seen").read_text().split() == ["1", str(expected)]
    (record,) = records_in(OUT)
    assert record["cost"]["peak_memory_mib"] < 60  # PyTorch itself takes some 150 MiB.
    assert record["provenance"]["versions"]["torch"] == record["depends"]["libraries"]["torch"] == torch.__version__


def test_what_one_file_does_to_the_process_does_not_reach_the_next(tjlc):
    torch = pytest.importorskip("torch")
    Path("rival.py").write_text(
        "import os, torch\ntorch.set_grad_enabled(False)\ntorch.set_default_dtype(torch.float64)\n"
        "os.environ['RIVAL'] = '1'\ndef infer(o, m):\n    assert not torch.is_grad_enabled()\n    return o"
    )
    Path("mine.py").write_text(
        "import os, torch\ndef train(o, m):\n    assert torch.is_grad_enabled() and 'RIVAL' not in os.environ\n"
        "    assert torch.zeros(1).dtype == torch.float32\n    return o"
    )
    assert tjlc(f"{RUN} method=rival.py:infer,mine.py:train").status == 0
    assert torch.is_grad_enabled() and "RIVAL" not in os.environ


def test_a_script_that_parses_its_arguments_sees_none_of_ours(tjlc, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["tjlc", "run", "--no-report"])
    parse = "argparse.ArgumentParser().parse_args()"
    Path("mine.py").write_text(f"import argparse\n{parse}\ndef fill(observed, mask):\n    {parse}\n    return observed")
    assert tjlc(f"{RUN} method=mine.py:fill").status == 0 and sys.argv[1] == "run"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("work", "is_counted"), [("import slow_library", False), ("import slow_helper", True), ("compiled()", False)]
)
def test_imports_of_libraries_and_compiling_are_off_the_clock(tjlc, records_in, monkeypatch, work, is_counted):
    """The clock is made up. It moves by 100 s when a module is imported, and when Numba looks at a function."""
    from tjlc.experiments.run import meter

    clock = SimpleNamespace(now=0.0, thread_time=lambda: 0.0)
    clock.perf_counter = clock.process_time = lambda: clock.now
    monkeypatch.setattr(meter, "time", clock)
    slow = "from tjlc.experiments.run import meter\nmeter.time.now += 100\n"
    Path("libs/slow_library-1.dist-info").mkdir(parents=True)
    Path("libs/slow_library-1.dist-info/METADATA").write_text("Name: slow_library\nVersion: 1\n")
    Path("libs/slow_library-1.dist-info/RECORD").write_text("slow_library.py,,\n")
    for name in ("libs/slow_library.py", "slow_helper.py"):
        Path(name).write_text(slow)
    monkeypatch.syspath_prepend(Path("libs").resolve())
    Path("mine.py").write_text(
        f"import numba\ndef step(): pass\n@numba.extending.overload(step)\ndef _():\n    exec({slow!r})\n"
        "    return lambda: None\ncompiled = numba.njit(lambda: step())\n"
        f"def fill(observed, mask):\n    {work}\n    return observed"
    )
    assert tjlc(f"{RUN} method=mine.py:fill").status == 0 and clock.now >= 100
    cost = records_in(OUT)[0]["cost"]
    assert cost["seconds"] == cost["cpu_seconds"] == 100 * is_counted


def run_with(parameters, modules=None):
    head = SimpleNamespace(
        method=SimpleNamespace(parameters=parameters), dataset=SimpleNamespace(shape=[100] * 3), precision="single"
    )
    code = modules and SimpleNamespace(modules=modules)
    return SimpleNamespace(head=head, entries=100**3, code=code, config=SimpleNamespace(threads=None))


@pytest.mark.parametrize(
    ("run", "has_gpu", "count"),
    [
        (run_with({"device": "cuda"}), True, 1),
        (run_with({"device": "cpu"}, {"torch"}), True, 2),
        (run_with({}, {"torch.nn"}), True, 1),
        (run_with({}, {"torch.nn"}), False, 2),
        (run_with({}, {"scipy"}), True, 2),
    ],
)
def test_runs_on_a_gpu_go_one_at_a_time_unless_jobs_says_otherwise(monkeypatch, run, has_gpu, count):
    gpu = SimpleNamespace(is_available=lambda: has_gpu)
    monkeypatch.setitem(sys.modules, "torch", SimpleNamespace(cuda=gpu, backends=SimpleNamespace(mps=gpu)))
    monkeypatch.setattr(devices.shutil, "which", lambda _: None)
    monkeypatch.setattr(devices.platform, "machine", lambda: "x86_64")
    monkeypatch.setattr(workers, "available_cores", lambda: 2)
    assert (workers.how_many([run] * 4, None), workers.how_many([run] * 4, 2)) == (count, 2)


def test_the_record_names_the_gpu(tjlc, records_in, monkeypatch):
    torch = pytest.importorskip("torch")
    monkeypatch.setattr(torch.cuda, "is_initialized", lambda: True)
    monkeypatch.setattr(torch.cuda, "get_device_name", lambda device: f"Made-up GPU at {device}")
    monkeypatch.setattr(torch, "manual_seed", torch.default_generator.manual_seed)
    Path("mine.py").write_text("def fill(observed, mask, device='cuda:1'):\n    return observed")
    tjlc(f"{RUN} method=mine.py:fill,spline")
    found = {record["method"]["name"]: record["provenance"].get("device") for record in records_in(OUT)}
    assert found == {"fill": "Made-up GPU at cuda:1", "spline": None}
