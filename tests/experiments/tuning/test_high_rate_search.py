"""The search for the newer methods' presets at 99% missing."""

import math
from pathlib import Path

import numpy as np
import pytest
from omegaconf import OmegaConf

import tjlc
from tjlc.experiments.tuning import high_rate_search, preset_search
from tjlc.experiments.tuning.walk import walk, without_schedule

ROOT = Path(__file__).parents[3]


@pytest.fixture
def found(monkeypatch):
    monkeypatch.setattr(high_rate_search, "_trial", lambda *asked: pytest.fail(f"the stored trials lack {asked}"))
    return high_rate_search.search(ROOT / "results" / "high_rate_search.csv", Path())


@pytest.mark.parametrize("method", preset_search.NEWER)
def test_the_presets_are_the_winners_of_the_stored_trials(found, method):
    presets = OmegaConf.load(ROOT / "conf" / "method" / f"{method}.yaml").presets
    assert method in high_rate_search.STEPS
    assert presets.get("msi from 99%", {}) == without_schedule(method, found[method][0] if method in found else {})


def test_the_docs_give_the_gains(found):
    cells = "".join(f" {found[method][1]:.2f} |" if method in found else " |" for method in high_rate_search.STEPS)
    assert f"| Gain (dB) |{cells}\n" in (ROOT / "docs" / "reference" / "presets.md").read_text("utf-8")


def test_the_walk_goes_up_or_down_and_keeps_only_what_gains():
    def psnr(setting):
        now = {"up": 1, "down": 1, "flat": 1} | setting
        distance = abs(math.log10(now["up"] / 100)) + abs(math.log10(now["down"] / 0.1))
        return 0.05 * math.log10(now["flat"]) + {"good": 1, "bad": -1}.get(now.get("mode"), 0) - distance

    factors, switches = dict.fromkeys(["up", "down", "flat"], 10), [{"mode": "good"}, {"mode": "bad"}]
    best = walk(psnr, {"up": 10}, dict.fromkeys(factors, 1), factors, switches)
    assert best == {"up": 100, "down": 0.1, "mode": "good"}


@pytest.mark.filterwarnings("ignore:no entry is observed")
def test_a_trial_is_one_solve_of_the_whole_scene(tmp_path):
    truth = tjlc.load("demo")[:24, :24, :8]
    truth /= truth.max()
    for name in ("feathers", "flowers"):
        np.savez(tmp_path / name, x=truth if name == "feathers" else 1 - truth)
    result = tjlc.complete(truth, tjlc.random_mask(truth.shape, 0.99, 100), "tnn_dct", normalize=False, rho=1.2)
    row = high_rate_search._trial(tmp_path, "tnn_dct", {"rho": 1.2})
    assert row["psnr"] == pytest.approx(tjlc.score(truth, result.tensor).psnr, abs=1e-3)
