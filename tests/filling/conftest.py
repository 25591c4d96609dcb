import numpy as np
import pytest

from tjlc.cli import main
from tjlc.datasets import random_mask


@pytest.fixture(scope="session")
def truth():
    """A low-rank tensor of whole numbers from 1 to 250, which every type holds exactly."""
    rng = np.random.default_rng(0)
    tensor = np.einsum("ir,jr,kr->ijk", *(rng.random((side, 2)) for side in (14, 12, 5)))
    return np.rint(1 + 249 * tensor / tensor.max())


@pytest.fixture(scope="session")
def mask(truth):
    return random_mask(truth.shape, 0.4)


@pytest.fixture
def run(tmp_path, monkeypatch, truth, mask):
    """Run `tjlc complete` in a folder that holds `gaps.npy`, and return its exit status."""
    monkeypatch.chdir(tmp_path)
    np.save("gaps.npy", np.where(mask, truth, np.nan))
    return lambda *words: main(["complete", *map(str, words), "--threads", "1"])
