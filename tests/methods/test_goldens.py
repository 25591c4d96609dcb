"""Each method against the stored outputs of its authors' code, or of a transcription of its paper."""

import json

import numpy as np
import pytest

import tjlc
from tjlc.methods.core import solver
from tjlc.methods.core.draws import Draws

pytestmark = pytest.mark.slow

TO_NINE_DIGITS = ["halrtc", "tnn", "lrtctv", "pstnn", "ftnn", "wstnn", "tctv"]
TO_EIGHT_DIGITS = ["tjlc", "tnn_dct", "lrtc_tnn", "kbr", "tmac", "trlrf", "fctn", "lrtfr", "hlrtf"]


def replay_start(cases, i, monkeypatch):
    """Give each random draw the value that it had in the authors' code. A draw called "grow…" has one row per call."""
    prefix = f"start_{i}_"
    stored = {key.removeprefix(prefix): cases[key] for key in cases if key.startswith(prefix)}
    left = {name: list(array) if name.startswith("grow") else [array] for name, array in stored.items()}

    def draw(self, name, shape, *bounds):
        array = left[name].pop(0)
        assert array.shape == shape
        if bounds:  # The stored values must fit the range from which our own start is drawn.
            assert bounds[0] <= array.min() and array.max() <= bounds[1]
            assert array.size < 100 or np.ptp(array) > 0.8 * (bounds[1] - bounds[0])
        return array.copy()

    monkeypatch.setattr(Draws, "normal", draw)
    monkeypatch.setattr(Draws, "uniform", draw)


@pytest.mark.parametrize("name", TO_NINE_DIGITS + TO_EIGHT_DIGITS)
@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("tiny", [solver.TINY, 0], ids=["numpy", "compiled"])
def test_golden(golden, name, precision, tiny, monkeypatch):
    method, fixed = ("tnn", {"transform": "dct"}) if name == "tnn_dct" else (name, {})
    monkeypatch.setattr(solver, "TINY", tiny)
    bound = 1e-3 if precision == "single" else 1e-9 if name in TO_NINE_DIGITS else 1e-8
    cases = np.load(golden / "methods" / f"{name}.npz")
    assert cases["n_cases"] >= 2
    for i in range(cases["n_cases"]):
        mask, iterations = cases[f"mask_{i}"], int(cases[f"iters_{i}"])
        data, params = np.where(mask, cases[f"truth_{i}"], np.nan), json.loads(str(cases[f"params_{i}"])) | fixed
        replay_start(cases, i, monkeypatch)
        result = tjlc.complete(
            data, mask, method, max_iter=iterations, tol=0, precision=precision, normalize=False, **params
        )
        assert result.iterations == iterations
        np.testing.assert_allclose(result.tensor, cases[f"output_{i}"], rtol=0, atol=bound)
