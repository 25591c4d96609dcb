"""The search for the baselines' presets."""

import json
import math
from pathlib import Path

import pandas as pd
import pytest
from omegaconf import OmegaConf

import tjlc
from tjlc.experiments.tuning import search
from tjlc.experiments.tuning.walk import without_schedule

ROOT = Path(__file__).parents[3]


def as_presets(found, method):
    own = found[found.method == method]
    keys = [f"{row.kind} from {row.from_rate:.0%}" if row.from_rate else row.kind for row in own.itertuples()]
    return dict(zip(keys, map(json.loads, own.params), strict=True))


@pytest.fixture
def found(monkeypatch, first_revisions):
    monkeypatch.setattr(search, "_trial", lambda *asked: pytest.fail(f"results/search.csv lacks {asked}"))
    return search.search(ROOT / "results" / "search.csv", list(search.TENSORS))


def test_the_docs_give_the_gains_of_the_high_presets(found):
    high = found[found.from_rate > 0].itertuples()
    gains = {(row.kind, row.method): f" {row.gain:.2f}{'†' if row.from_rate > 0.98 else ''}" for row in high}
    for kind, label in (("mri", "MRI"), ("msi", "Multispectral"), ("video", "Video")):
        cells = "".join(f"{gains.get((kind, method), '')} |" for method in search.FACTORS)
        assert f"| {label} |{cells}\n" in (ROOT / "docs" / "reference" / "presets.md").read_text("utf-8")


def test_the_presets_are_the_winners_of_the_stored_trials(found):
    for method in search.FACTORS:
        presets = OmegaConf.load(ROOT / "conf" / "method" / f"{method}.yaml").presets
        of_the_paper = {key: preset for key, preset in presets.items() if preset and key.split()[0] in search.TENSORS}
        winners = {key: without_schedule(method, preset) for key, preset in as_presets(found, method).items()}
        assert of_the_paper == {key: preset for key, preset in winners.items() if preset}, method


@pytest.mark.parametrize(
    ("slope", "best_at_98", "high"),
    [(1, 1e-5, {"msi from 98%": {"beta": 1e-5}}), (1, 1e-3, {"msi from 99%": {"beta": 1e-5}}), (0.2, 1e-5, {})],
)
def test_a_high_preset_must_gain_half_a_decibel(monkeypatch, tmp_path, slope, best_at_98, high):
    def trial(folder, kind, method, rate, params):
        best = {0.95: 1e-3, 0.98: best_at_98, 0.99: 1e-5}[rate]
        return {"psnr": 30 - slope * abs(math.log10(params.get("beta", 1e-2) / best))}

    monkeypatch.setattr(search, "_trial", trial)
    monkeypatch.setattr(search, "FACTORS", {"tnn": search.FACTORS["tnn"]})
    assert as_presets(search.search(tmp_path / "s.csv", ["msi"]), "tnn") == {"msi": {"beta": 1e-3}} | high
    assert not pd.read_csv(tmp_path / "s.csv").duplicated(["missing_rate", "params"]).any()


def test_a_trial_is_a_run_from_the_methods_defaults(monkeypatch, tmp_path):
    monkeypatch.setitem(search.TENSORS, "msi", "demo")
    monkeypatch.setitem(search._SHAPES, "msi", (20, 20, 8))
    row = search._trial(tmp_path, "msi", "tnn", 0.5, {"rho": 1.2})
    truth = tjlc.load("demo")[38:58, 38:58, 11:19]
    mask = tjlc.random_mask(truth.shape, 0.5, search.SEED)
    result = tjlc.complete(truth, mask, "tnn", normalize=False, beta=0.01, rho=1.2)
    assert row == {
        "shape": "20x20x8",
        "psnr": round(tjlc.score(truth, result.tensor).psnr, 3),
        "iterations": result.iterations,
    }
    assert len(list(tmp_path.glob("records/*"))) == 1
