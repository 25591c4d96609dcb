"""`tjlc tune`, and the presets that `--tuned` applies."""

import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from tjlc.methods import resolve
from tjlc.methods.core.parameters import Interval
from tjlc.methods.core.resolving import built_in_methods

DATA = "threads=1 missing_rate=0.5 --config-dir own"
FLAT = f"tune {DATA} dataset=cube.npy method=flat method.max_iter=1 --out tuned"
TUNE = f"{FLAT} method=tnn,flat,mine.py:plain method.level=interval(0,1) method.max_iter=4"


def presets(name="flat", kind="any"):
    methods = json.loads(Path("tuned/presets.json").read_text())["methods"]
    return next(method for method in methods if method["name"] == name)["by_kind"][kind]


@pytest.mark.slow
def test_every_method_gets_the_same_trials_and_a_search_resumes(tjlc, records_in, snapshot):
    Path("mine.py").write_text("def plain(observed, mask):\n    return observed\n")
    assert "plain: " in tjlc(f"{TUNE} --trials 4").out
    first = snapshot(Path("tuned"))
    assert tjlc(f"{TUNE} --trials 8").status == 0
    found = records_in(Path("tuned"))
    assert first.items() <= snapshot(Path("tuned")).items()
    assert Counter(record["method"]["name"] for record in found) == {"tnn": 8, "flat": 8, "plain": 1}
    for name in ("tnn", "flat"):
        own = [record for record in found if record["method"]["name"] == name]
        assert {"max_iter": 4} in [record["method"]["changed"] for record in own]  # The standard settings were tried.
        best = max(own, key=lambda record: record["indices"]["psnr"])
        assert best["method"]["changed"].items() <= presets(name)["parameters"].items()
        assert presets(name)["psnr"] == best["indices"]["psnr"]

    np.save("other.npy", np.load("cube.npy") ** 2)
    run = f"run -m --no-report {DATA} method=tnn,flat,mine.py:plain,spline --tuned tuned --out study"
    outcome = tjlc(f"{run} dataset=other.npy")
    assert "no presets for spline" in outcome.err and "flatter" not in outcome.err
    applied = {record["method"]["name"]: record["method"] for record in records_in(Path("study"))}
    assert presets("tnn")["parameters"].items() <= applied["tnn"]["parameters"].items()
    table = tjlc("table study").out
    assert "| TNN |" in table and "Tuned with 8 trials each on cube at 50% missing: TNN, Flat fill." in table
    assert "Nothing to tune: plain." in table and "Not tuned: Spline." in table and "Warning" not in table

    assert "tuned on cube.npy, so results there flatter" in tjlc(f"{run} dataset=cube.npy").err
    assert "the tuning data is also reported here (cube)" in tjlc("table study").out
    assert "is 0.000 dB" in tjlc("run --from study --no-report --config-dir own --out again").out
    assert tjlc("table again").out == tjlc("table study").out


@pytest.mark.slow
def test_the_search_comes_near_the_best_value_for_each_kind_of_data(tjlc, records_in):
    Path("own/suite").mkdir()
    Path("own/suite/two.yaml").write_text("datasets: [{path: dark.npy, kind: mri}, {path: bright.npy, kind: msi}]")
    for name, level in (("dark", 0.2), ("bright", 0.8)):
        np.save(name, level + 0.1 * np.random.default_rng(0).uniform(-1, 1, (12, 12, 3)))
    assert tjlc(f"{FLAT} dataset=two normalize=false method.level=interval(0,1) --trials 15").status == 0
    levels = [presets(kind=kind)["parameters"]["level"] for kind in ("mri", "msi")]
    assert levels == pytest.approx([0.2, 0.8], abs=0.08)

    # The presets beat a value in the method's config, and a value on the command line beats them.
    Path("own/method/flat.yaml").write_text("_target_: flat_fill.Flat\nlevel: 0.4\n")
    run = f"run -m --no-report {DATA} method=flat dataset=two --tuned tuned"
    tjlc(f"{run} --out a")
    tjlc(f"{run} method.level=0.3 --out b")
    used = [[record["method"]["parameters"]["level"] for record in records_in(Path(out))] for out in "ab"]
    assert used == [levels[::-1], [0.3, 0.3]]


@pytest.mark.slow
def test_a_failed_trial_only_loses_and_a_parameter_needs_no_default(tjlc):
    Path("mine.py").write_text(
        "def fill(observed, mask, steps, how='low'):\n    assert how != 'bad'\n    return 0 * observed + steps / 10\n"
    )
    line = f"tune {DATA} dataset=cube.npy method=mine.py:fill method.steps=int(interval(1,9)) --out tuned --trials 8"
    outcome = tjlc(f"{line} method.how=low,bad")
    assert outcome.status == 0 and "AssertionError" in outcome.err
    assert presets("fill")["parameters"]["how"] == "low" and type(presets("fill")["parameters"]["steps"]) is int
    assert tjlc(f"{line} method.how=bad").status == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "told"),
    [
        ("", "nothing to tune"),
        ("method.levle=interval(0,1)", "none of the methods has a parameter 'levle'"),
        ("method.level=interval(1,0)", "lower end comes first"),
        ("method.level=tag(log,interval(0,1))", "above 0"),
        ("method.tol=interval(-1,1)", "at least 0"),
        ("method.level=0,1 noise=interval(0,1)", "an interval needs"),
    ],
)
def test_a_bad_search_is_refused_before_any_work(tjlc, words, told):
    outcome = tjlc(f"{FLAT} {words}")
    assert outcome.status == 2 and told in outcome.err and not Path("tuned").exists()


def test_absent_or_damaged_presets_are_named(tjlc):
    assert "does not exist. Make it with `tjlc tune" in tjlc("run --tuned tuned").err
    Path("tuned").mkdir()
    Path("tuned/presets.json").write_text('{"methods": [3]}')
    assert "is damaged" in tjlc("run --tuned tuned").err


@pytest.mark.parametrize("name", sorted(set(built_in_methods()) - {"auto"}))
def test_a_built_in_method_accepts_all_of_its_search_space(name):
    space = built_in_methods()[name].search_space
    assert space
    for key, values in space.items():
        for shape in [(20, 20, 6)] + [(20, 20, 3, 6)] * callable(values):
            choices = values(shape) if callable(values) else values
            for value in (values.low, values.high) if isinstance(values, Interval) else choices:
                assert resolve(name, shape, **{key: value}).parameters()[key] == value


@pytest.mark.slow
def test_tuning_a_second_kind_keeps_the_first(tjlc):
    line = f"{FLAT} method.level=interval(0.0,1.0) --trials 2"
    tjlc(f"{line} dataset.kind=msi")
    first = presets(kind="msi")
    tjlc(f"{line} dataset.kind=mri")
    assert presets(kind="msi") == first and presets(kind="mri")
    with Path("own/flat_fill.py").open("a") as source:
        source.write("EDITED = True\n")
    tjlc(f"{line} dataset.kind=mri")
    assert "changed since it was tuned" in tjlc(f"run {DATA} dataset=cube.npy method=flat --tuned tuned --dry-run").err


@pytest.mark.slow
def test_the_search_learns_to_avoid_what_fails(tjlc, records_in):
    Path("mine.py").write_text("def f(observed, mask, a=0.1):\n    assert a < 0.5\n    return 0 * observed + a")
    tjlc(f"tune {DATA} dataset=cube.npy method=mine.py:f method.a=interval(0.0,1.0) --trials 24 --out tuned")
    assert len(records_in(Path("tuned"))) > 12


@pytest.mark.slow
@pytest.mark.parametrize(
    ("declared", "ends", "kind"),
    [("a=2", "1,8", int), ("a: int = None", "1,8", int), ("a: float = 2", "1,8", float), ("a=2", "0.5,8", float)],
)
def test_whole_numbers_are_searched_where_the_default_is_one(tjlc, records_in, declared, ends, kind):
    Path("mine.py").write_text(f"def f(observed, mask, {declared}):\n    return observed")
    tjlc(f"tune {DATA} dataset=cube.npy method=mine.py:f method.a=interval({ends}) --trials 3 --out tuned")
    tried = [record["method"]["changed"].get("a") for record in records_in(Path("tuned"))]
    assert {type(value) for value in tried if value is not None} == {kind}


def test_a_built_in_methods_count_is_searched_in_whole_numbers(tjlc):
    line = f"tune {DATA} dataset=cube.npy method=cp method.rank=interval(1,4) method.max_iter=2 --trials 3 --out tuned"
    assert "FAILED" not in (outcome := tjlc(line)).err and outcome.status == 0
