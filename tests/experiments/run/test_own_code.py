"""A user's function as a method, and results that never outlive the code that made them."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

OUT = Path("outputs/run")
RUN = "run -m --no-report threads=1 dataset=cube.npy missing_rate=0.5"
HELPER = "def level():\n    return {}\n"
FILL = (
    "import numpy as np\n{top}\n\ndef fill(observed, mask):\n    {inside}\n    return np.where(mask, observed, {call})"
)


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def psnr_of_level(level):
    """Of a fill at that share of the observed values' range."""
    import tjlc

    truth = np.load("cube.npy")
    mask = tjlc.random_mask(truth.shape, 0.5)
    estimate = np.where(mask, truth, truth[mask].min() + level * np.ptp(truth[mask]))
    return pytest.approx(np.mean(-10 * np.log10(np.mean((estimate - truth) ** 2, axis=(0, 1)))), abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("helper", "top", "inside", "call"),
    [
        ("src/aid.py", "from aid import level", "", "level()"),
        ("src/aid.py", "", "import aid", "aid.level()"),
        ("src/aid.py", "from middle import level", "", "level()"),
        ("src/kit/deep.py", "import kit", "", "kit.level()"),
        ("src/loose/aid.py", "from loose import aid", "", "aid.level()"),
        ("src/aid.py", "import importlib", "aid = importlib.import_module('a' + 'id')", "aid.level()"),
        ("lib/aid.py", "import sys; sys.path.append('lib'); import aid", "", "aid.level()"),
        ("lib/aid.py", "import sys", "sys.path.append('lib'); import aid", "aid.level()"),
        ("lib/aid.py", "import runpy", "", "runpy.run_path('lib/aid.py')['level']()"),
    ],
)
def test_an_edit_to_any_source_that_a_method_loads_makes_its_runs_due(tjlc, records_in, helper, top, inside, call):
    write("src/mine.py", FILL.format(top=top, inside=inside, call=call))
    write("src/middle.py", "from aid import level\n")
    write("src/kit/__init__.py", "from .deep import level\n")
    for level in (0.1, 0.6):
        write(helper, HELPER.format(level))
        outcome = tjlc(f"{RUN} method=src/mine.py:fill")
        assert [record["indices"]["psnr"] for record in records_in(OUT)] == [psnr_of_level(level)], outcome.err
    assert "another version of fill" in outcome.err
    assert "1 done, 0 to do" in tjlc(f"{RUN} method=src/mine.py:fill").out


@pytest.mark.slow
def test_an_edit_to_a_base_class_counts_and_one_to_an_unused_file_does_not(tjlc):
    write("own/child.py", "from flat_fill import Flat\n\nclass Child(Flat):\n    name = 'child'\n")
    line = f"{RUN} --config-dir own method=child.Child"
    tjlc(line)
    write("own/plots.py", "x = 1\n")
    assert "1 done" in tjlc(line).out
    base = Path("own/flat_fill.py").read_text()
    write("own/flat_fill.py", "# A comment.\n\n" + base.replace("Fill every gap", "Fill each gap").replace('"', "'"))
    assert "1 done" in tjlc(line).out
    write("own/flat_fill.py", base + "EDITED = True\n")
    assert "0 done" in tjlc(line).out


@pytest.mark.slow
def test_two_methods_each_get_their_own_helper_and_their_own_row(tjlc, no_figures):
    for name, level in (("one", 0.1), ("two", 0.6)):
        write(f"{name}/aid.py", HELPER.format(level))
        write(f"{name}/{name}.py", FILL.format(top="", inside="import aid", call="aid.level()"))
    assert tjlc(f"{RUN} method=one/one.py:fill,two/two.py:fill").status == 0
    tjlc("report outputs/run")
    runs = pd.read_csv(OUT / "tables" / "runs.csv", index_col="method")
    assert runs["psnr"].to_dict() == {"fill (one)": psnr_of_level(0.1), "fill (two)": psnr_of_level(0.6)}


@pytest.mark.slow
def test_old_and_new_code_never_share_a_mean(tjlc):
    np.save("other.npy", np.load("cube.npy") ** 2)
    write("mine.py", FILL.format(top="", inside="", call="0.1"))
    tjlc(f"{RUN} method=mine.py:fill dataset=cube.npy,other.npy")
    write("mine.py", FILL.format(top="", inside="", call="0.6"))
    tjlc(f"{RUN} method=mine.py:fill")
    table = tjlc("table outputs/run --format csv").out
    assert table.count("No mean") == 2 and "fill (other code 1+" in table


@pytest.mark.slow
def test_keyword_arguments_are_parameters(tjlc, records_in):
    write(
        "mine.py",
        "import numpy as np\n\ndef fill(observed, mask, level=0.5, cap=np.inf, shape=np.abs, floor=1):\n"
        "    return np.where(mask, observed, shape(level) * (floor or 2))\n",
    )
    assert tjlc(f"{RUN} method=mine.py:fill method.level=0.1,0.5 method.floor=null").status == 0
    found = {record["method"]["parameters"]["level"]: record for record in records_in(OUT)}
    assert found[0.1]["indices"]["psnr"] == psnr_of_level(0.2)
    assert found[0.5]["method"]["changed"] == {"floor": None}
    assert (found[0.5]["iterations"], found[0.5]["converged"]) == (0, True)
    for path in OUT.glob("records/*"):
        assert "1 done" in tjlc("run --no-report --from", path).out
    assert "Did you mean 'level'" in tjlc(f"{RUN} method=mine.py:fill method.levle=1").err


def test_a_file_may_have_a_librarys_name(tjlc):
    write("tools/json.py", FILL.format(top="", inside="", call="0.5"))
    library = sys.modules["json"]
    assert tjlc(f"{RUN} method=tools/json.py:fill").status == 0
    assert sys.modules["json"] is library


def test_rerun_replaces_the_record(tjlc, records_in):
    write("mine.py", FILL.format(top="", inside="", call="float(open('level.txt').read())"))
    for level, flag in ((0.1, ""), (0.6, "--rerun")):
        write("level.txt", str(level))
        assert "0 done, 1 to do" in tjlc(f"{RUN} method=mine.py:fill {flag}").out
        assert [record["indices"]["psnr"] for record in records_in(OUT)] == [psnr_of_level(level)]


def test_a_failure_shows_its_way_through_the_users_code_once(tjlc):
    write("aid.py", "def level():\n    values = {}\n    return values['level']\n")
    write("mine.py", FILL.format(top="import aid", inside="", call="aid.level()"))
    outcome = tjlc(f"{RUN} method=mine.py:fill seed=0,1")
    assert outcome.status == 1
    assert outcome.err.count('aid.py", line 3') == outcome.err.count('mine.py", line 6') == 1
    assert "solver.py" not in outcome.err and "seed=1: KeyError: 'level'" in outcome.err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "word", "told"),
    [
        ("x = 1\n1 / 0\n", "mine.py:fill", 'mine.py", line 2'),
        ("def fill(:\n", "mine.py:fill", "line 1"),
        ("def fill(observed, mask): pass\n", "mine.py:fil", "Did you mean 'fill'"),
        ("fill = 3\n", "mine.py:fill", "not a method"),
        ("", "mine.py", "FILE.py:NAME"),
        ("", "absent.py:fill", "no file absent.py"),
        ("def tnn(observed, mask): pass\n", "mine.py:tnn", "taken"),
    ],
)
def test_code_that_cannot_be_a_method_is_refused_before_any_work(tjlc, source, word, told):
    write("mine.py", source)
    outcome = tjlc(f"{RUN} method={word}")
    assert outcome.status == 2 and told in outcome.err and not OUT.exists()


def test_any_method_may_declare_that_it_reads_the_truth(tjlc, records_in):
    write(
        "own/peek.py",
        "from flat_fill import Flat\n\nclass Peek(Flat):\n    name = 'peek'\n"
        "    def truth_rule(self):\n        return lambda truth: {'level': float(truth.max())}\n",
    )
    tjlc(f"{RUN} --config-dir own method=peek.Peek")
    (record,) = records_in(OUT)
    assert record["method"]["uses_truth"] and record["method"]["parameters"]["level"] >= 1
    assert "peek takes parameters from the complete tensor" in tjlc("table outputs/run").out
