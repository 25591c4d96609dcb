"""`tjlc tune --protocol`, on small stand-ins for its tensors."""

import json
from pathlib import Path

import numpy as np
import pytest

from tjlc.datasets import catalog
from tjlc.experiments.report.style import PRESETS_TUNED_ON
from tjlc.experiments.tuning import protocol

TUNE = "tune --protocol dataset.kind=msi --out tuned"
LEVELS = """
from dataclasses import dataclass
from tjlc.methods import Method
from tjlc.methods.core.parameters import Interval

@dataclass(frozen=True, kw_only=True)
class Mass(Method):
    name = "mass"
    search_space = {"mass": Interval(0.0, 1024.0, power=1)}
    mass: float = 512.0

    def recover(self, problem, kernel):
        return problem.observed * 0 + self.mass / problem.observed.size
"""


@pytest.fixture
def scenes(tjlc, monkeypatch):
    """Return a function that makes the scene of the search and that of the check, each nearly flat at some level."""
    shape = (32, 32, 4)
    monkeypatch.setattr("tjlc.datasets.sources.cave.SHAPE", shape)
    monkeypatch.setitem(protocol.STAGES, "msi", protocol.Stage("feathers", (16, 16, 4), "flowers", (0.5, 0.9)))
    monkeypatch.setenv("TJLC_DATA", "data")
    Path("data/tuning").mkdir(parents=True)
    Path("mine.py").write_text(LEVELS)

    def make(searched, checked):
        for name, level in (("feathers", searched), ("flowers", checked)):
            x = level + 0.02 * np.random.default_rng(0).uniform(-1, 1, shape)
            x[0, 0, 0] = 1
            np.savez(f"data/tuning/{name}.npz", x=x)

    return make


def presets():
    return json.loads(Path("tuned/presets.json").read_text())["methods"][0]["by_kind"]


@pytest.mark.slow
def test_a_winner_is_scaled_to_the_size_of_the_data_and_serves_the_nearest_missing_rates(tjlc, scenes, records_in):
    scenes(0.75, 0.75)
    assert tjlc(f"{TUNE} method=mine.py:Mass").status == 0
    assert list(presets()) == ["msi 50%", "msi 90%"]
    for preset in presets().values():
        assert preset["parameters"]["mass"] == pytest.approx(0.75 * 1024, abs=20)
        assert (len(preset["trials"]), len(preset["check"])) == (protocol.TRIALS, 2)

    file = json.loads(Path("tuned/presets.json").read_text())
    for key, mass in (("msi 50%", 100.0), ("msi 90%", 200.0)):
        file["methods"][0]["by_kind"][key]["parameters"]["mass"] = mass
    Path("tuned/presets.json").write_text(json.dumps(file))
    tjlc("run -m method=mine.py:Mass dataset=flowers missing_rate=0.1,0.77,0.78 --tuned tuned --no-report --out study")
    assert [record["method"]["parameters"]["mass"] for record in records_in(Path("study"))] == [400, 400, 800]


@pytest.mark.slow
def test_a_winner_that_loses_on_the_second_tensor_gives_way_to_the_defaults(tjlc, scenes):
    scenes(0.75, 0.125)
    assert "mass: " in (told := tjlc(f"{TUNE} missing_rate=0.9 method=mine.py:Mass").out) and "its defaults" in told
    (preset,) = presets().values()
    defaults, winner = preset["check"].values()
    assert preset["parameters"] == {} and winner < defaults and max(preset["trials"].values()) > preset["score"]


@pytest.mark.slow
def test_a_built_in_method_is_tuned_from_its_defaults_and_then_has_no_other_preset(tjlc, scenes, records_in):
    scenes(0.75, 0.75)
    tjlc(f"{TUNE} missing_rate=0.9 method=pstnn,tmac method.max_iter=1 --trials 1")
    run = "run -m method=pstnn,tmac dataset=flowers missing_rate=0.99 method.max_iter=1 --no-report"
    for words in ("--tuned tuned --out a", "method.presets=false --out b", "dataset.kind=other --out c", "--out d"):
        tjlc(f"{run} {words}")
    tuned, bare, other, usual = ([each["method"]["parameters"] for each in records_in(Path(out))] for out in "abcd")
    assert tuned == bare == other != usual
    assert "is 0.000 dB" in tjlc("run --from b --no-report --out again").out
    assert tjlc("table again").out == tjlc("table b").out


@pytest.mark.parametrize(
    ("words", "told"),
    [
        ("dataset=cube.npy", "the protocol sets dataset itself"),
        ("seed=1", "the protocol sets seed itself"),
        ("dataset.kind=other", "no such dataset.kind or missing_rate. It has msi at 0.95 and 0.99;"),
        ("dataset.kind=rgb missing_rate=0.95", "no such dataset.kind or missing_rate"),
    ],
)
def test_what_the_protocol_fixes_cannot_be_changed(tjlc, words, told):
    outcome = tjlc(f"tune --protocol method=spline {words} --out tuned")
    assert outcome.status == 2 and told in outcome.err and not Path("tuned").exists()


def test_every_tensor_of_the_protocol_is_flagged_in_tables_and_has_its_kind():
    for kind, stage in protocol.STAGES.items():
        for name in (stage.searched_on, stage.checked_on):
            assert name in PRESETS_TUNED_ON and catalog.entry(name).kind == kind
