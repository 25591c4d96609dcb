"""Keep the released import paths of modules that have moved.

Listed here are the modules that define a public name, and those that a copy of a built-in method's file imports.
"""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_IN_METHODS_CORE = ("base", "consensus", "joint", "loop", "parameters", "shapes")
MOVED = {
    "tjlc.api": "tjlc.filling.completion",
    "tjlc.errors": "tjlc.base.errors",
    "tjlc.experiments.run.benchmark": "tjlc.experiments.benchmark",
    "tjlc.methods.spline_kriging": "tjlc.methods.kriging",
    "tjlc.metrics.scores": "tjlc.metrics.core.scores",
    **{f"tjlc.methods.{name}": f"tjlc.methods.core.{name}" for name in _IN_METHODS_CORE},
}


class OldPaths(MetaPathFinder, Loader):
    """Makes the import of an old path give the very module that is now elsewhere."""

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])
