"""The presets that come with tjlc, the data that their tuning saw, and the target `field`."""

import numpy as np
import pandas as pd
import pytest

import tjlc
from tjlc.conf.tuned import built_in_presets
from tjlc.datasets import PAPER_DATASETS, catalog
from tjlc.experiments.config import compose, targets
from tjlc.experiments.tuning import protocol
from tjlc.methods import METHODS
from tjlc.methods.core.presets import choose, roles_for
from tjlc.methods.core.resolving import built_in_methods
from tjlc.methods.core.shapes import Axes

TUNED_KEYS = {f"{kind} {rate:.0%}" for kind, stage in protocol.STAGES.items() for rate in stage.missing_rates}
PRESETS = [(name, key, each) for name, own in built_in_presets().items() for key, each in own.by_kind.items()]


def test_every_method_had_the_same_trials_on_the_same_data_with_todays_code():
    assert {name: set(own.by_kind) for name, own in built_in_presets().items()} == dict.fromkeys(
        built_in_methods().keys() - {"auto", "tjlc_plus"}, TUNED_KEYS
    )
    assert len({(key, preset.tuning.model_dump_json()) for _, key, preset in PRESETS}) == len(TUNED_KEYS)
    for name, _, preset in PRESETS:
        assert len(preset.trials) == (3 if name in ("spline", "kriging") else 12)  # These have only three settings.
        assert built_in_presets()[name].revisions() == {METHODS[name].revision}


def test_a_preset_is_the_best_trial_if_that_also_beat_the_defaults_on_the_second_tensor():
    for name, key, preset in PRESETS:
        sign = -1 if key.startswith("traffic") else 1
        trials, check = (sign * pd.Series(scores, dtype=float) for scores in (preset.trials, preset.check))
        is_kept = len(check) and check.iloc[1] > check.iloc[0] + protocol.CLEAR_GAIN * abs(check.iloc[0])
        assert sign * preset.score == (trials.max() if is_kept else trials.iloc[0]), (name, key)
        assert bool(preset.parameters.keys() - {"penalty"}) == bool(is_kept), (name, key)


@pytest.mark.parametrize("kind", protocol.STAGES)
@pytest.mark.parametrize("shape", [(20, 24), (20, 24, 10), (20, 24, 3, 10), (900, 1000, 200)])
def test_every_preset_gives_valid_parameters_for_any_shape(kind, shape):
    for name in built_in_presets().keys() - {"lrtfr"} if len(shape) == 2 else built_in_presets():
        for share in (0.5, 0.01):
            choose(name, Axes(shape, roles_for(kind, shape), share), kind, {})


def test_tjlc_keeps_the_printed_parameters_on_the_papers_tensors():
    def printed(name, method="tjlc"):
        about = catalog.entry(name)
        found = choose(method, Axes(about.shape, observed_share=0.01), about.kind, {}, dataset=name).method
        return list(found.alpha), found.tau, found.eta, found.nu, found.theta, found.weights

    expected = {
        "mri": ([1, 1, 1, 1, 1, 1], 1e4, 1.1, 1, 500, "relative"),
        "clay": ([0.01, 0.001, 1, 0.1, 1, 0.001], 1e4, 1.1, 2.5, 500, "relative"),
        "chart_and_stuffed_toy": ([0.1, 0.001, 1, 0.1, 1, 0.001], 1e4, 1.1, 1, 500, "relative"),
        "balloons": ([0.1, 0.001, 1, 0.1, 1, 0.01], 1e4, 1.1, 2.5, 500, "relative"),
        "cd": ([0.1, 0.01, 1, 0.1, 1, 0.01], 1e4, 1.1, 0.5, 500, "relative"),
    }
    clip = ([0.1, 1, 1, 1, 0.1, 1, 1, 1, 1, 0.1], 1e5, 1.1, 0.1, 1000, "absolute")
    for name in PAPER_DATASETS:
        assert printed(name) == printed(name, "tjlc_plus") == expected.get(name, clip)


def test_the_tuning_sees_no_traffic_entry_that_a_table_scores_and_no_slice_of_brain40(real_data):
    for name in catalog.SUITES["traffic"]:
        tensor = tjlc.load(f"{name}_tenth")
        assert 0.08 < np.mean(~np.isnan(tensor)) <= 0.1
        for rate in (0.7, 0.9):
            assert np.isnan(tensor[~tjlc.random_mask(tensor.shape, rate, seed=0)]).all()
    slabs = np.dstack([tjlc.load(name) for name in ("brain40", "mri_61_100", "mri_101_140")])
    assert np.allclose(slabs, tjlc.load("mri")[:, :, 20:140], atol=1 / 255)


@pytest.mark.slow
def test_the_field_has_every_method_on_every_case():
    with compose.composer(None) as composer:
        runs = targets.configs(composer, "field", {})
    names = {run.method.name for run in runs}
    assert names == set(built_in_methods())
    cases = {(run.dataset.name, run.missing_rate) for run in runs}
    assert len(cases) == 6 * 2 + 8 * 3
    assert len(runs) == len(names) * len(cases)
