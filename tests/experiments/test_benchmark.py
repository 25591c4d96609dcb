"""`tjlc.benchmark`: the records and the resume of the command line, from Python."""

import functools
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tjlc as library
from tjlc.methods import METHODS

QUIET = {"missing_rates": 0.5, "out": "study", "report": False, "settings": {"threads": 1}}
CELL = """
import numpy as np
SETTINGS = {"level": %s}
def helper():
    return SETTINGS["level"] + %s
def fill(observed, mask):
    print(file=open("calls", "a"))
    return np.where(mask, observed, helper())
"""


def fill(observed, mask, level=0.5):
    return np.where(mask, observed, level)


@pytest.mark.slow
def test_it_returns_a_row_a_run_and_shares_records_with_the_command(tjlc):
    cube = np.load("cube.npy")
    frame = library.benchmark(
        ["tnn", fill], {"mine": cube, "cube.npy": "cube.npy"}, np.arange(0.1, 0.35, 0.2), [0, 1], "study", report=False
    )
    assert len(frame) == 16 and sorted(set(frame["missing_rate"])) == [0.1, 0.3]
    mask = library.random_mask(cube.shape, 0.3, 1)
    expected = library.score(cube, library.complete(cube, mask, fill).tensor).psnr
    rows = frame.query("method == 'fill' and missing_rate == 0.3 and seed == 1")
    assert rows["psnr"].tolist() == pytest.approx([expected] * 2) and (rows["seconds"] >= 0).all()
    line = "run -m --dry-run --out study method=tnn dataset=cube.npy missing_rate=0.1,0.3 seed=0,1"
    assert "4 done, 0 to do" in tjlc(line).out


@pytest.mark.slow
def test_every_way_to_give_parameters(tjlc):
    methods = [(fill, {"level": 0.1}), functools.partial(fill, level=np.float32(0.25)), METHODS["tnn"](max_iter=2)]
    frame = library.benchmark([*methods, ("halrtc", {"max_iter": 3})], "cube.npy", **QUIET)
    assert frame[["method", "changed"]].values.tolist() == [
        ["halrtc", "max_iter=3"],
        ["tnn", "max_iter=2"],
        ["fill", "level=0.1"],
        ["fill", "level=0.25"],
    ]
    named = library.benchmark({"dark": lambda x, m: x, "light": lambda x, m: x + ~m}, "cube.npy", **QUIET)
    assert named["method"].tolist() == ["dark", "light"]


@pytest.mark.slow
def test_a_notebooks_function_is_run_again_just_when_what_it_uses_changes(tjlc):
    def solves(cell):
        Path("calls").write_text("")
        psnr = library.benchmark(cell["fill"], "cube.npy", **QUIET)["psnr"].item()
        return len(Path("calls").read_text()), psnr

    def executed(*values):
        exec(CELL % values, cell := {"__name__": "__main__"})
        return cell

    cell = executed(0.1, 0)
    _, first = solves(cell)
    assert solves(cell) == solves(executed(0.1, 0)) == (0, first)
    with pytest.warns(library.TjlcWarning, match="another version"):
        (count, second), (again, third) = solves(executed(0.4, 0)), solves(executed(0.4, 0.2))
    assert (count, again) == (1, 1) and len({first, second, third}) == 3


@pytest.mark.slow
def test_a_script_resumes_across_processes_until_its_helper_is_edited(tjlc):
    script = (
        "import numpy as np, tjlc\n\ndef fill(observed, mask):\n    import aid\n"
        "    return np.where(mask, observed, aid.LEVEL)\n\n"
        "tjlc.benchmark(fill, {'x': np.load('cube.npy')}, 0.5, report=False)\n"
    )
    for level, more, said in ((0.1, "", "0 done"), (0.1, "print('more')", "1 done"), (0.6, "", "0 done")):
        Path("aid.py").write_text(f"LEVEL = {level}")
        Path("study.py").write_text(script + more)
        assert said in subprocess.run([sys.executable, "-B", "study.py"], capture_output=True, text=True).stdout


def test_a_failure_is_raised_with_its_place_after_the_other_runs(tjlc, records_in):
    def broken(observed, mask):
        return {}["absent"]

    with pytest.raises(library.TjlcError, match=r"(?s)test_benchmark.py\", line \d+, in broken.*KeyError"):
        library.benchmark([broken, fill], "cube.npy", **QUIET)
    assert [record["method"]["name"] for record in records_in(Path("study"))] == ["fill"]


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ({"methods": []}, "methods is empty"),
        ({"methods": "tjcl"}, "Did you mean 'tjlc'"),
        ({"methods": [3]}, "not a method"),
        ({"methods": [lambda x, m: x, lambda x, m: x + 1]}, "different names"),
        ({"datasets": [np.eye(4)]}, "needs a name"),
        ({"datasets": {"words": np.array([["a", "b"]])}}, "words: .*text"),
        ({"missing_rates": [95]}, "give 0.95"),
        ({"settings": {"nosie": 0.1}}, "Did you mean 'noise'"),
    ],
)
def test_bad_arguments(tjlc, arguments, told):
    with pytest.raises(library.TjlcError, match=told):
        library.benchmark(**({"methods": fill, "datasets": "cube.npy"} | QUIET | arguments))
    assert not Path("study").exists()
