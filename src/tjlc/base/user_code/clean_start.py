"""Keep what a user's code does to the process from reaching later runs, and keep its start-up off the clock."""

import importlib._bootstrap
import importlib.util
import os
import random
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, chdir, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from tjlc.base.user_code.libraries import is_installed

THREAD_VARIABLES = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
"""Libraries read these when they are loaded, and so do the programs that a method starts."""


@contextmanager
def settings_restored() -> Iterator[None]:
    """Afterwards, put back the working folder, the environment and the generators' states.

    That includes PyTorch's global settings. If PyTorch is first imported in the block, it gets its defaults.
    """
    with ExitStack() as stack:
        stack.enter_context(chdir(Path.cwd()))
        stack.callback(_set_environment, dict(os.environ))
        stack.callback(random.setstate, random.getstate())
        stack.callback(np.random.set_state, np.random.get_state())
        stack.enter_context(np.errstate(**np.geterr()))
        if torch := sys.modules.get("torch"):
            stack.callback(torch.set_rng_state, torch.get_rng_state())
            stack.callback(torch.set_num_threads, torch.get_num_threads())
            stack.callback(_set_torch, torch.is_grad_enabled(), torch.get_default_dtype())
        else:
            stack.callback(_set_torch, True, None)
        yield


def _set_environment(wanted: dict[str, str]) -> None:
    for name in os.environ.keys() - wanted.keys():
        del os.environ[name]
    os.environ.update({name: value for name, value in wanted.items() if os.environ.get(name) != value})


def _set_torch(gradients: bool, dtype: Any) -> None:
    if torch := sys.modules.get("torch"):
        torch.set_grad_enabled(gradients)
        torch.set_default_dtype(dtype or torch.float32)


@contextmanager
def without_our_arguments(name: str) -> Iterator[None]:
    """Let code that parses the command line find it empty, as after `python NAME`."""
    before, sys.argv = sys.argv, [name]
    try:
        yield
    finally:
        sys.argv = before


def seed_generators(seed: int) -> None:
    """Seed the global generators of Python, NumPy and PyTorch."""
    random.seed(seed)
    np.random.seed(seed % 2**32)
    if torch := sys.modules.get("torch"):
        torch.manual_seed(seed % 2**64)


@contextmanager
def clean_start(seed: int, threads: int, off_the_clock: Callable[[], AbstractContextManager[Any]]) -> Iterator[None]:
    """Run a user's code with seeded generators and a limit on its threads, which also hold for what it imports later.

    Each import of a library, and all of Numba's compiling, happens inside `off_the_clock()`.
    """

    @contextmanager
    def importing() -> Iterator[None]:
        had_torch = "torch" in sys.modules
        with off_the_clock():
            yield
            if not had_torch and (torch := sys.modules.get("torch")):
                torch.manual_seed(seed % 2**64)

    with settings_restored(), _around_library_imports(importing), _around_compiling(off_the_clock):
        os.environ.update(dict.fromkeys(THREAD_VARIABLES, str(threads)))
        seed_generators(seed)
        if torch := sys.modules.get("torch"):
            torch.set_num_threads(threads)
        yield


@contextmanager
def _around_library_imports(context: Callable[[], AbstractContextManager[Any]]) -> Iterator[None]:
    """Python has no public hook round an import. Every import of a new module goes through the function used here."""
    machinery: Any = importlib._bootstrap
    find_and_load = machinery._find_and_load

    def wrapped(name: str, *arguments: Any) -> Any:
        if name in sys.modules or not _is_library(name):
            return find_and_load(name, *arguments)
        with context():
            return find_and_load(name, *arguments)

    machinery._find_and_load = wrapped
    try:
        yield
    finally:
        machinery._find_and_load = find_and_load


def _is_library(name: str) -> bool:
    top = name.partition(".")[0]
    spec = getattr(sys.modules[top], "__spec__", None) if top in sys.modules else importlib.util.find_spec(top)
    places = [spec.origin] if spec and spec.has_location else spec and spec.submodule_search_locations
    return top in sys.stdlib_module_names or any(is_installed(str(place)) for place in places or ())


@contextmanager
def _around_compiling(context: Callable[[], AbstractContextManager[Any]]) -> Iterator[None]:
    """Numba holds one lock while it compiles a function or loads it from a cache, and tells its listeners so."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            entered.append(ExitStack())
            entered[-1].enter_context(context())

        def on_end(self, _: Any) -> None:
            entered.pop().close()

    entered: list[ExitStack] = []
    with event.install_listener("numba:compiler_lock", Listener()):
        yield
