"""Tell whether a run may use a GPU, and name the one that it did use."""

import platform
import shutil
import sys

from tjlc.experiments.run.plan import Run

_GPU_LIBRARIES = {"torch", "cupy", "jax", "tensorflow"}


def _device_asked_for(run: Run) -> str | None:
    device = run.head.method.parameters.get("device")
    return None if device is None else str(device)


def may_use_gpu(run: Run) -> bool:
    """Return whether the method's `device` is a GPU. Without that parameter, it is enough that it could use one."""
    if (device := _device_asked_for(run)) is not None:
        return device != "cpu"
    if run.code is None or not _GPU_LIBRARIES & {name.partition(".")[0] for name in run.code.modules}:
        return False
    if (torch := sys.modules.get("torch")) and (torch.cuda.is_available() or torch.backends.mps.is_available()):
        return True
    is_apple_silicon = (sys.platform, platform.machine()) == ("darwin", "arm64")
    return is_apple_silicon or any(map(shutil.which, ("nvidia-smi", "rocm-smi")))


def device_used(run: Run) -> str | None:
    """Return the name of the GPU that a run in this process has just used, or None if it used none."""
    device, torch = _device_asked_for(run), sys.modules.get("torch")
    if device == "cpu" or (device is None and run.code is None):
        return None
    if torch and torch.cuda.is_initialized():
        return str(torch.cuda.get_device_name(device if device and device.startswith("cuda") else None))
    return device
