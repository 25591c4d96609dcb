"""The presets that `tjlc tune` chose, the data that it saw, and the target `field`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from omegaconf import OmegaConf

import tjlc
from tjlc.experiments.config import compose, targets
from tjlc.experiments.tuning import preset_search
from tjlc.experiments.tuning.walk import without_schedule
from tjlc.methods import resolve
from tjlc.methods.core.resolving import built_in_methods

ROOT = Path(__file__).parents[2]
TRIALS = pd.read_csv(ROOT / "results" / "tuning.csv")
SHAPES = {"msi": (256, 256, 31), "video": (144, 176, 3, 50), "rgb": (256, 256, 3), "traffic": (30, 18, 77)}


def test_every_search_had_the_same_budget():
    counts = TRIALS.groupby(["kind", "method"]).size().to_dict()
    few = {"spline": 3, "kriging": 3}  # These have only three settings.
    searches = [(kind, method) for kind, methods in preset_search.METHODS.items() for method in methods]
    assert counts == {(kind, method): few.get(method, preset_search.TRIALS) for kind, method in searches}


def test_the_presets_are_the_winners_of_the_stored_trials():
    full_size = pd.read_csv(ROOT / "results" / "tuning_full_size.csv")
    for (kind, method), winner in preset_search.presets(TRIALS, full_size).items():
        config = OmegaConf.to_container(OmegaConf.load(ROOT / "conf" / "method" / f"{method}.yaml"))
        assert config["presets"].get(kind, {}) == without_schedule(method, winner), (kind, method)
        resolve(config["name"], SHAPES[kind], **winner)


def test_the_tuning_sees_no_traffic_entry_that_a_table_scores(real_data):
    if not (real_data / "traffic").is_dir():
        pytest.skip("TJLC_DATA does not hold the traffic data")
    for tensor in preset_search.tensors("traffic", Path()).values():
        assert 0.08 < np.mean(~np.isnan(tensor)) <= 0.1
        for rate in (0.7, 0.9):
            assert np.isnan(tensor[~tjlc.random_mask(tensor.shape, rate, seed=0)]).all()


@pytest.mark.slow
def test_the_field_has_every_method_on_every_case():
    with compose.composer(None) as composer:
        runs = targets.configs(composer, "field", {})
    names = {run.method.name for run in runs}
    assert names == set(built_in_methods()) - {"lrtc"}  # It has no published records yet.
    cases = {(run.dataset.name, run.missing_rate) for run in runs}
    assert len(cases) == 6 * 2 + 4 * 3
    assert len(runs) == len(names) * len(cases)
