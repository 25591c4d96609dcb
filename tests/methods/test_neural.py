"""What is special to the methods that need PyTorch."""

import subprocess
import sys

import numpy as np
import pytest

import tjlc

SHAPE = (12, 10, 4)
MASK = tjlc.random_mask(SHAPE, 0.4)
each_method = pytest.mark.parametrize("method", ["lrtfr", "hlrtf"])


@pytest.mark.slow
def test_pytorch_is_not_loaded_until_a_neural_method_runs():
    code = "import sys, tjlc.methods; tjlc.methods.resolve('hlrtf', (9, 9, 3)); sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("neural", ["lrtfr", "hlrtf"])
def test_without_pytorch_a_run_gets_the_install_command(neural, smooth, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(tjlc.TjlcError, match=r"tjlc\[neural\]: run `pip install torch`"):
        tjlc.complete(smooth(SHAPE), MASK, neural)


@each_method
@pytest.mark.parametrize("device", ["abacus", "cuda:99", "meta"])
def test_a_device_that_cannot_be_used_is_named(method, device, smooth):
    with pytest.raises(tjlc.TjlcError, match=f"cannot use device='{device}'.*Use device=cpu"):
        tjlc.complete(smooth(SHAPE), MASK, method, device=device)


@each_method
def test_it_leaves_the_settings_of_pytorch_alone_and_does_not_depend_on_them(method, smooth):
    import torch

    def state():
        return torch.get_num_threads(), torch.get_rng_state().tolist(), float(torch.tensor(1e-39) * 2)

    usual, before = tjlc.complete(smooth(SHAPE), MASK, method, max_iter=5).tensor, state()
    with torch.no_grad():
        np.testing.assert_array_equal(tjlc.complete(smooth(SHAPE), MASK, method, max_iter=5).tensor, usual)
    assert state() == before


def test_our_adam_takes_the_steps_of_the_formula():
    torch = pytest.importorskip("torch")
    from tjlc.methods.core.neural import _Adam

    weight, expected = torch.tensor([1.0, -2.0], dtype=torch.float64, requires_grad=True), np.array([1.0, -2.0])
    adam, mean, square = _Adam(torch, [weight], lr=0.1, decay=0.5), 0, 0
    for t in range(1, 6):
        adam.step((weight**4).sum())
        gradient = 4 * expected**3 + 0.5 * expected
        mean, square = 0.9 * mean + 0.1 * gradient, 0.999 * square + 0.001 * gradient**2
        expected -= 0.1 * mean / (1 - 0.9**t) / (np.sqrt(square / (1 - 0.999**t)) + 1e-8)
    np.testing.assert_allclose(weight.detach(), expected, rtol=1e-12)


@each_method
def test_a_callers_inference_mode_and_autocast_change_nothing_and_stay_as_they_were(method, smooth):
    torch = pytest.importorskip("torch")
    usual = tjlc.complete(smooth(SHAPE), MASK, method, max_iter=4).tensor
    flushes = torch.set_flush_denormal(True)
    try:
        with torch.inference_mode(), torch.autocast("cpu"):
            inside = tjlc.complete(smooth(SHAPE), MASK, method, max_iter=4).tensor
            assert torch.is_inference_mode_enabled() and torch.is_autocast_enabled("cpu")
        assert (torch.tensor(1e-40).item() == 0) == flushes
    finally:
        torch.set_flush_denormal(False)
    np.testing.assert_array_equal(inside, usual)
