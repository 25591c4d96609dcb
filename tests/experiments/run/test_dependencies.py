"""A run counts as done only while all that it used is as it was, and its record shows none of the user's folders."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tjlc as library
from tjlc.base import edits
from tjlc.base.user_code.fingerprint import fingerprint

OUT = Path("outputs/run")
RUN = "run -m --no-report threads=1 dataset=cube.npy missing_rate=0.5"
LINE = f"{RUN} method=mine.py:fill"


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def method(value, top="", arguments="", file="mine.py"):
    write(file, f"import numpy as np\n{top}\ndef fill(observed, mask{arguments}):\n    return 0 * observed + {value}\n")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("top", "value"),
    [
        ("", "np.load('w' + '.npy')"),
        ("W = np.load('w' + '.npy')", "W"),
        ("from pathlib import Path", "np.load(Path(__file__).with_stem('w').with_suffix('.npy'))"),
        ("import h5py", "h5py.File('w.h5', 'r')['w'][()]"),
        ("import subprocess, sys", "float(subprocess.check_output([sys.executable, '-S', 'w' + '.py']))"),
    ],
    ids=["in the call", "at import", "beside the code", "by a compiled library", "by another program"],
)
def test_new_weights_make_a_run_due_and_the_old_weights_bring_it_back(tjlc, records_in, top, value):
    def train(level):
        np.save("w.npy", level)
        write("w.py", f"print({level})")
        os.utime("w.py", (0, 0))
        if "h5py" in top:
            with pytest.importorskip("h5py").File("w.h5", "w", track_order=False) as file:
                file["w"] = level

    method(value, top)
    found = []
    for level, said in ((0.1, "0 done"), (0.1, "1 done"), (0.6, "0 done"), (0.1, "1 done")):
        train(level)
        assert said in tjlc(LINE).out
        found += [record["indices"]["psnr"] for record in records_in(OUT)]
    assert found[0] == found[1] == found[3] != found[2]


def test_weights_that_change_during_the_run_leave_it_due(tjlc):
    write("w.txt", "0.1")
    method("float(open('w.txt').read()) + 0 * (ctypes.CDLL(None).truncate(b'w.txt', 2))", "import ctypes")
    assert [tjlc(LINE).out.split(", ")[0] for _ in range(2)] == ["1 run: 0 done"] * 2


def test_what_a_run_writes_and_what_it_does_not_read_make_no_difference(tjlc):
    write("notes.txt", "one")
    method("(np.save('state.npy', np.random.rand()) or np.load('state.npy'))", "NOTES = 'notes.txt'")
    tjlc(f"{LINE} seed=0,1")
    write("notes.txt", "two")
    assert "2 done" in tjlc(f"{LINE} seed=0,1").out


def test_a_copy_of_the_code_beside_other_weights_is_another_run(tjlc):
    for folder, level in (("one", 0.1), ("two", 0.6)):
        method("float(open(__file__[:-3] + '.txt').read())", file=f"{folder}/mine.py")
        write(f"{folder}/mine.txt", str(level))
        assert "0 done" in tjlc(f"{RUN} method={folder}/mine.py:fill").out


def test_a_project_may_move_as_a_whole(tjlc, monkeypatch):
    method("np.load('models/w.npy')", "import kit.aid", file="old/mine.py")
    write("old/kit/aid.py", "")
    Path("old/models").mkdir()
    np.save("old/models/w.npy", 0.1)
    shutil.copy("cube.npy", "old")
    monkeypatch.chdir("old")
    tjlc(LINE)
    os.rename("../old", "../new")
    assert "1 done" in tjlc(LINE).out


def test_helpers_that_exchange_their_contents_make_a_run_due(tjlc):
    method("first.V", "import first, second")
    for one, other in ((0.1, 0.6), (0.6, 0.1)):
        write("first.py", f"V = {one}")
        write("second.py", f"V = {other}")
        assert "0 done" in tjlc(LINE).out


@pytest.mark.slow
def test_an_upgraded_library_makes_a_run_due_and_marks_the_table(tjlc, monkeypatch):
    def install(version):
        shutil.rmtree("libs", ignore_errors=True)
        write("libs/netlib.py", "LEVEL = 0.5")
        write(f"libs/netlib-{version}.dist-info/METADATA", f"Name: netlib\nVersion: {version}\n")
        write(f"libs/netlib-{version}.dist-info/RECORD", "netlib.py,,\n")

    install("1.0")
    monkeypatch.syspath_prepend(Path("libs").resolve())
    method("netlib.LEVEL", "import netlib")
    tjlc(LINE)
    assert "1 done" in tjlc(LINE).out and "has changed" not in tjlc(f"table {OUT}").out
    install("2.0")
    assert "0 done" in tjlc(f"{LINE} --dry-run").out and "has changed" in tjlc(f"table {OUT}").out


def test_a_table_says_that_its_code_has_changed_but_not_if_the_code_is_merely_absent(tjlc):
    method(0.1)
    tjlc(LINE)
    marked = []
    for change in (lambda: method(0.1, "# A comment."), lambda: method(0.6), Path("mine.py").unlink):
        change()
        marked.append("has changed" in tjlc(f"table {OUT}").out)
    assert marked == [False, True, False]


@pytest.mark.slow
def test_a_run_is_due_when_a_built_in_method_that_it_called_has_a_new_revision(tjlc, monkeypatch):
    method("tjlc.complete(observed, mask, 'spline').tensor", "import tjlc")
    tjlc(LINE)
    monkeypatch.setattr(library.methods.METHODS["tnn"], "revision", 99)
    assert "1 done" in tjlc(LINE).out
    monkeypatch.setattr(library.methods.METHODS["spline"], "revision", 99)
    assert "0 done" in tjlc(LINE).out


@pytest.mark.slow
def test_an_index_is_computed_again_when_a_file_that_it_reads_has_changed(tjlc):
    write("mine.py", "def level(truth, estimate, mask):\n    return float(open('level.txt').read())")
    tjlc(f"{RUN} method=spline")
    for level in ("1.250", "7.500"):
        write("level.txt", level)
        assert level in tjlc(f"table {OUT} --indices mine.py:level").out


def test_the_methods_code_is_sealed():
    assert not edits.edited_modules(), (
        "Raise the revision of any method whose results have changed, and run tasks.py seal."
    )


@pytest.mark.parametrize(
    ("module", "affected"),
    [
        ("cp", {"cp"}),
        ("tnn", {"tnn", "tnn_dct", "pstnn", "auto"}),
        ("blend.patches", {"auto"}),
        ("core.loop", set(library.methods.core.resolving.built_in_methods())),
    ],
)
def test_an_edit_counts_for_the_methods_that_use_that_code(monkeypatch, module, affected):
    monkeypatch.setattr(edits, "edited_modules", lambda: {module: "other"})
    assert set(filter(edits.edits_to.__wrapped__, library.methods.core.resolving.built_in_methods())) == affected


@pytest.mark.slow
def test_a_built_in_method_that_is_edited_in_a_copy_is_due_again(tjlc):
    for part in ("", ".conf", ".datasets", ".experiments", ".methods", ".metrics"):
        source = Path(sys.modules[f"tjlc{part}"].__file__).parent
        shutil.copytree(
            source, f"copy/tjlc/{part[1:]}", ignore=shutil.ignore_patterns("__pycache__"), dirs_exist_ok=True
        )
    line = f"{RUN} method=cp,spline method.max_iter=2"
    tjlc(line)
    for name, text in (("cp", "EDITED = True"), ("spline", "# A comment.")):
        with open(f"copy/tjlc/methods/{name}.py", "a") as file:
            print(text, file=file)

    def in_the_copy(line):
        command, environment = [sys.executable, "-m", "tjlc", *line.split()], {"PYTHONPATH": os.path.abspath("copy")}
        return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True).stdout

    listed = in_the_copy(f"{line} --dry-run")
    assert "to do  cp" in listed and "done   spline" in listed


def test_values_that_differ_get_different_fingerprints_and_equal_ones_the_same():
    assert len({fingerprint(value) for value in ([0, 1], (0, 1), {0, 1}, {0: 1}, [[0, 1]], "[0, 1]")}) == 6
    ones = np.ones(3)
    assert fingerprint([ones, ones]) == fingerprint([ones, np.ones(3)]) != fingerprint([ones, np.zeros(3)])


def test_equal_tensors_and_networks_get_one_fingerprint():
    torch = pytest.importorskip("torch")

    def network(level):
        layer = torch.nn.Linear(2, 2, bias=False).bfloat16()
        torch.nn.init.constant_(layer.weight, level)
        return [torch.nn.Sequential(layer), torch.full((), level)]

    kept = [network(1.0), network(1.0), network(2.0)]
    assert fingerprint(kept[0]) == fingerprint(kept[1]) != fingerprint(kept[2])


@pytest.mark.slow
@pytest.mark.parametrize("given", ["{here}/home/alice42/{run}/w.npy", "home/alice42/{run}/w.npy"])
def test_no_folder_of_a_parameter_is_published_and_its_runs_can_be_repeated(tjlc, records_in, no_figures, given):
    for run, level in (("a", 0.1), ("b", 0.6)):
        Path("home/alice42", run).mkdir(parents=True)
        np.save(f"home/alice42/{run}/w.npy", level)
    method("np.load(weights)", arguments=f", weights='', logs=['{Path.cwd()}/home/alice42/logs'], share='1/3'")
    weights = ",".join(given.format(here=Path.cwd(), run=run) for run in "ab")
    assert tjlc(f"{LINE.replace('--no-report', '')} method.weights={weights}").status == 0
    public = [*OUT.glob("records/*"), *OUT.glob("tables/*"), OUT / "index.html", OUT / "report.tex"]
    assert not [path for path in public if b"alice42" in path.read_bytes()]
    assert [record["method"]["parameters"]["share"] for record in records_in(OUT)] == ["1/3"] * 2
    assert "in 2 repeated runs is 0.000 dB" in tjlc(f"run --no-report --from {OUT}").out
    for path in OUT.glob("records/*"):
        assert "1 done" in tjlc("run --no-report --from", path).out
