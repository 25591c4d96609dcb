import numpy as np
import pytest

from tjlc.methods import METHODS
from tjlc.methods.core.neural import Neural


@pytest.fixture(autouse=True)
def skip_a_neural_method_without_pytorch(request):
    """A test is of a neural method if its parameter `method` or `name` names one."""
    given = request.node.callspec.params if hasattr(request.node, "callspec") else {}
    if any(issubclass(METHODS.get(str(given.get(key)), object), Neural) for key in ("method", "name")):
        pytest.importorskip("torch")


@pytest.fixture(scope="session")
def smooth():
    """`smooth(shape, noise)`: a smooth tensor of CP rank 3 on 0..1."""

    def make(shape, noise=0.0, seed=0):
        rng = np.random.default_rng(seed)
        tensor = np.zeros(shape)
        for wave in (1, 2, 3):
            factors = [1 + 0.8 * np.sin(np.linspace(0, 1.5 * wave, side) + rng.uniform(0, 6)) for side in shape]
            tensor += np.prod(np.meshgrid(*factors, indexing="ij"), axis=0) / wave
        return np.clip(tensor / tensor.max() + noise * rng.standard_normal(shape), 0, 1)

    return make
