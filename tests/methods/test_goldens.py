import json

import numpy as np
import pytest

import tjlc
from tjlc.methods.core import solver

METHODS = ["tjlc", "halrtc", "tnn", "lrtctv", "pstnn", "ftnn", "wstnn", "tctv"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("tiny", [solver.TINY, 0], ids=["numpy", "compiled"])
def test_golden(golden, method, precision, tiny, monkeypatch):
    monkeypatch.setattr(solver, "TINY", tiny)
    bound = 1e-3 if precision == "single" else 1e-8 if method == "tjlc" else 1e-9
    cases = np.load(golden / "methods" / f"{method}.npz")
    assert cases["n_cases"] >= 2
    for i in range(cases["n_cases"]):
        mask, iterations = cases[f"mask_{i}"], int(cases[f"iters_{i}"])
        data, params = np.where(mask, cases[f"truth_{i}"], np.nan), json.loads(str(cases[f"params_{i}"]))
        result = tjlc.complete(
            data, mask, method, max_iter=iterations, tol=0, precision=precision, normalize=False, **params
        )
        assert result.iterations == iterations
        np.testing.assert_allclose(result.tensor, cases[f"output_{i}"], rtol=0, atol=bound)
