"""A user's penalty in a study takes the same road as a user's method."""

import json
from pathlib import Path

import numpy as np
import pytest

import tjlc as package

pytestmark = pytest.mark.slow

PENALTIES = """
import numpy as np

def laplace(sigma, gamma=20.0):
    return gamma * (1 - np.exp(-sigma / gamma))

def power(sigma, root=2):
    return sigma ** (1 / root)

def falling(sigma):
    return -sigma

def identity(unfolding):
    return np.eye(unfolding.shape[2])
"""
QUICK = "dataset=cube.npy missing_rate=0.5 method.max_iter=8 method.tau=5 --no-report"


@pytest.fixture(autouse=True)
def mine(tjlc):
    Path("mine.py").write_text(PENALTIES)


def test_penalties_are_swept_with_the_parameters_that_each_has(tjlc, records_in):
    line = f"run -m method=lrtc method.penalty=nuclear,laplace,mine.py:laplace method.gamma=1,5 {QUICK} --out s"
    assert "5 runs: 0 done" in tjlc(line).out
    found = {
        (r["method"]["parameters"]["penalty"], r["method"]["parameters"].get("gamma")): r for r in records_in(Path("s"))
    }
    for gamma in (1, 5):
        psnr = found["laplace", gamma]["indices"]["psnr"]
        assert found["mine.py:laplace", gamma]["indices"]["psnr"] == pytest.approx(psnr, abs=1e-3)
    assert found["laplace", 1]["indices"]["psnr"] != found["laplace", 5]["indices"]["psnr"]
    table = tjlc("table s").out
    assert all(f"penalty={name}" in table for name in ("nuclear", "laplace", "mine.py:laplace"))
    assert "other" not in table and "Out of date" not in table

    Path("mine.py").write_text(PENALTIES + "# A comment changes nothing.\n")
    assert "5 done" in tjlc(line).out
    Path("mine.py").write_text(PENALTIES.replace("return gamma *", "return 2 * gamma *"))
    assert "Out of date" in tjlc("table s").out
    assert "3 done, 2 to do" in tjlc(line).out
    assert len(records_in(Path("s"))) == 5


def test_the_default_penalty_is_named_too(tjlc):
    tjlc(f"run -m method=lrtc,halrtc {QUICK.replace('method.tau=5', '')} --out s")
    assert "LRTC (penalty=log" in tjlc("table s").out


def test_a_study_is_repeated_from_its_copy_of_the_penalty_and_the_transform(tjlc, tmp_path):
    Path("own/far.py").write_text(PENALTIES)
    functions = f"method.penalty={tmp_path}/own/far.py:power method.transform=mine.py:identity"
    assert tjlc(f"run method=lrtc {functions} {QUICK} --out s", workers=True).status == 0
    assert str(tmp_path) not in next(Path("s/records").glob("*.json")).read_text()
    assert "is 0.000 dB" in tjlc("run --from s --out again --no-report").out
    Path("own/far.py").unlink()
    Path("mine.py").unlink()
    repeated = tjlc("run --from s --out third --no-report").out
    assert "is 0.000 dB" in repeated and "Running code from the study's folder" in repeated


def test_each_penalty_is_tuned_on_its_own(tjlc, records_in):
    quick = QUICK.replace("--no-report", "method.alpha=[1,1,1,1,1,1]")
    tuned = tjlc(
        f"tune method=lrtc method.penalty=log,mine.py:power method.root=interval(1,6) {quick} --trials 4 --out t"
    )
    assert tuned.status == 0 and tuned.out.count("the best of 4 trials") == 2
    tried = [record["method"]["parameters"] for record in records_in(Path("t"))]
    assert len({each["gamma"] for each in tried if each["penalty"] == "log"}) == 4
    assert all(isinstance(each["root"], int) for each in tried if each["penalty"] != "log")

    winners = [each["by_kind"] for each in json.loads(Path("t/presets.json").read_text())["methods"]]
    both = "method=lrtc method.penalty=log,mine.py:power"
    ran = tjlc(f"run -m {both} dataset=cube.npy missing_rate=0.5 --tuned t --no-report --out s")
    assert "untuned" not in ran.err
    best = sorted(preset["psnr"] for by_kind in winners for preset in by_kind.values())
    assert sorted(record["indices"]["psnr"] for record in records_in(Path("s"))) == pytest.approx(best)


def test_the_only_tuned_penalty_need_not_be_named_again(tjlc, records_in):
    tjlc(f"tune method=lrtc method.penalty=mine.py:power {QUICK.removesuffix('--no-report')} --trials 2 --out t")
    tjlc("run method=lrtc dataset=cube.npy missing_rate=0.6 --tuned t --no-report --out s")
    (record,) = records_in(Path("s"))
    assert record["method"]["parameters"]["penalty"] == "mine.py:power" and record["tuned"] and record["depends"]


def test_a_faulty_penalty_fails_with_its_cause(tjlc):
    for command in (
        f"run method=lrtc method.penalty=mine.py:falling {QUICK}",
        "complete holed.npy -o x.npy --method lrtc penalty=mine.py:falling",
    ):
        np.save("holed.npy", np.where(np.eye(8), np.nan, np.arange(64.0).reshape(8, 8)))
        failed = tjlc(command)
        assert failed.status and "the penalty decreases" in failed.err and "Traceback" not in failed.err


def test_a_script_enters_its_penalty_under_a_label(tjlc):
    def entered(scale):
        def mine(sigma, gamma=2.0):
            return scale * np.minimum(sigma, gamma)

        methods = {"Mine": ("lrtc", {"penalty": mine, "tau": 5, "max_iter": 8})}
        return package.benchmark(methods, "cube.npy", 0.5, out="s", report=False)

    first, again, edited = entered(1), entered(1), entered(3)
    assert first["label"].tolist() == ["Mine"] and first["record"].tolist() == again["record"].tolist()
    assert edited["psnr"].item() != first["psnr"].item()
