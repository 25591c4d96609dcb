"""Find methods, indices, mask patterns and sources of data by listing their folders."""

import pkgutil
from importlib import import_module
from types import ModuleType


def modules_in(package: str) -> dict[str, ModuleType]:
    """Import each file that lies directly in a package, and return the modules by name, in alphabetical order.

    Subfolders, and files whose names start with an underscore or a dot, are left out.
    """
    listed = pkgutil.iter_modules(import_module(package).__path__)
    names = sorted(module.name for module in listed if not module.ispkg and module.name[0] not in "_.")
    return {name: import_module(f"{package}.{name}") for name in names}
