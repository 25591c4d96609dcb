"""Hash a function or class in memory with all that it uses, for a method that a script or notebook hands over.

Its file cannot serve. A notebook has none, a script changes for other reasons, and a module may have been edited since
it was imported. A pickle cannot serve either, because it holds paths, line numbers and addresses.
"""

import dis
import functools
import sys
from collections.abc import Iterator
from contextlib import suppress
from inspect import ismemberdescriptor, isroutine, unwrap
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from tjlc.base.user_code.libraries import is_own
from tjlc.base.user_code.sources import short_hash


def fingerprint(value: Any) -> str:
    """Return a short hash of the value, which changes when its code or anything that it uses changes."""
    return Reach(value).hash


def _is_users(module: str | None) -> bool:
    return module == "__main__" or module not in sys.modules or is_own(sys.modules[module])


class Reach:
    """Everything that a value leads to: its code, the variables that the code uses, their code, and so on."""

    def __init__(self, value: Any) -> None:
        self.modules: set[str] = set()
        """The names of the modules, both the user's and the libraries'."""
        self.imports: set[str] = set()
        """The modules that the functions import when they are called."""
        self.texts: set[str] = set()
        self.variables: list[tuple[Any, str]] = []
        """Where the user's code may keep state. Each is a dict with a key, or an object with an attribute."""
        self.caches: list[Any] = []
        """The user's functions that `functools` caches."""
        self._seen: dict[int, tuple[Any, str]] = {}
        self.hash = short_hash(self._describe(value))

    def _describe(self, value: Any) -> Any:
        """Return a plain value that stands for this one, with no address, line number or source file."""
        if isinstance(value, str | Path):
            self.texts.add(str(value))
        if value is None or isinstance(value, bool | int | float | complex | str | bytes | np.generic | Path):
            return value
        if id(value) not in self._seen:  # The value is kept, so that its id is not reused.
            self._seen[id(value)] = value, "itself"
            self._seen[id(value)] = value, short_hash([type(value).__name__, self._parts(value)])
        return (self._seen[id(value)][1],)

    def _parts(self, value: Any) -> Any:
        if isinstance(value, tuple | list):
            return [self._describe(item) for item in value]
        if isinstance(value, set | frozenset):
            return sorted(repr(self._describe(item)) for item in value)
        if isinstance(value, dict):
            return [[self._describe(key), self._describe(item)] for key, item in value.items()]
        if type(value) is np.ndarray and not value.dtype.hasobject:
            return [value.shape, str(value.dtype), short_hash(value.tobytes())]
        if isinstance(value, CodeType):
            return [value.co_code, value.co_names, value.co_varnames, self._describe(value.co_consts)]
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            return self._members(value) if is_own(value) else value.__name__
        if isinstance(value, type):
            self.modules.add(value.__module__)
            if not _is_users(value.__module__):
                return value.__qualname__
            return [self._describe([value.__bases__, type(value)]), self._members(value)]
        if isinstance(value, FunctionType) and _is_users(value.__globals__.get("__name__")):
            return self._function(value)
        return self._describe(self._contents(value))

    def _contents(self, value: Any) -> Any:
        """Return what an object is made of."""
        if isinstance(value, functools.partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget, value.fset, value.fdel]
        if isinstance(value, functools.cached_property | functools.partialmethod):
            return [value.func, getattr(value, "args", None), getattr(value, "keywords", None)]
        for inner in ("__wrapped__", "py_func", "pyfunc"):  # decorators, Numba, `np.vectorize`
            if hasattr(value, inner):
                if hasattr(value, "cache_clear") and _is_users(value.__module__):
                    self.caches.append(value)
                return getattr(value, inner)
        if isroutine(value):
            self.modules.add(module := getattr(value, "__module__", None) or "")
            return [module, getattr(value, "__qualname__", "")]
        if (torch := sys.modules.get("torch")) and isinstance(value, torch.Tensor):
            self.modules.add("torch")
            dense = value.detach().cpu().to_dense().resolve_conj().contiguous()
            return [str(value.dtype), list(value.shape), dense.reshape(-1).view(torch.uint8).numpy()]
        if _is_users(type(value).__module__):
            slots = [slot for kind in type(value).__mro__ for slot in vars(kind).values() if ismemberdescriptor(slot)]
            state = [getattr(value, "__dict__", None), *(getattr(value, slot.__name__, None) for slot in slots)]
            return [type(value), *state]
        with suppress(Exception):  # A library's object says how to pickle it, or raises whatever it likes.
            parts = value.__reduce_ex__(4)
            return parts if isinstance(parts, str) else [list(p) if isinstance(p, Iterator) else p for p in parts]
        return type(value)

    def _members(self, holder: Any) -> Any:
        members = {name: item for name, item in vars(holder).items() if _counts(name, item)}
        self.variables += [(holder, name) for name in members]
        return [[name, self._describe(item)] for name, item in members.items()]

    def _function(self, function: FunctionType) -> Any:
        namespace, cells = function.__globals__, function.__closure__ or ()
        codes = _with_inner(function.__code__)
        names = sorted({name for code in codes for name in code.co_names})
        self.imports |= {step.argval for code in codes for step in dis.Bytecode(code) if step.opname == "IMPORT_NAME"}
        self.modules.add(namespace.get("__name__", ""))
        self.variables += [(namespace, name) for name in names] + [(cell, "cell_contents") for cell in cells]
        self.variables += [(function, name) for name in ("__defaults__", "__kwdefaults__", "__dict__")]
        used: list[Any] = [namespace[name] for name in names if name in namespace]
        for cell in cells:
            with suppress(ValueError):  # an empty cell
                used.append(cell.cell_contents)
        return self._describe([function.__code__, function.__defaults__, function.__kwdefaults__, used])


def _counts(name: str, member: Any) -> bool:
    """Return whether a member of a class or module is the user's work. Python adds many with special names."""
    if not (name.startswith("__") and name.endswith("__")) or name in ("__call__", "__init__"):
        return True
    code = getattr(unwrap(member), "__code__", None) if callable(member) or hasattr(member, "__wrapped__") else None
    # A dataclass makes its special methods inside `__create_fn__`.
    return code is not None and "__create_fn__" not in code.co_qualname and "__annotate" not in name


def _with_inner(code: CodeType) -> list[CodeType]:
    """Return the code, and that of every function defined inside it."""
    inner = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return [code, *(found for each in inner for found in _with_inner(each))]
