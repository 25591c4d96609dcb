"""Hash a function or class in memory with all that it uses, for a method that a script or notebook hands over.

Its file cannot serve. A notebook has none, a script changes for other reasons, and a module may have been edited since
it was imported. A pickle cannot serve either, because it holds paths and line numbers.
"""

import dis
import functools
import hashlib
import importlib
import pickle
import sys
from contextlib import suppress
from inspect import ismemberdescriptor, unwrap
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from tjlc.base.user_code import sources

_before_own_changes: dict[str, str] = {}
"""The fingerprint that a method had before its own runs changed it, as by filling a cache or counting its calls."""


def fingerprint(value: Any) -> str:
    """Return a short hash of the value, which changes when its code or anything that it uses changes."""
    now = _hash(value)
    return _before_own_changes.get(now, now)


def ignore_own_changes(value: Any, before: str) -> None:
    """After running `value`, whose fingerprint was `before`, keep that fingerprint whatever the runs changed in it."""
    _before_own_changes[_hash(value)] = before


def _hash(value: Any) -> str:
    return hashlib.sha256(repr(_Describer().describe(value)).encode()).hexdigest()[:10]


def _is_users(module: str | None) -> bool:
    return module == "__main__" or module not in sys.modules or sources.is_own(sys.modules[module])


class _Describer:
    """Turns a value into nested lists of plain values, with no address, line number or path."""

    def __init__(self) -> None:
        self._seen: dict[int, Any] = {}

    def describe(self, value: Any) -> Any:
        if value is None or isinstance(value, bool | int | float | complex | str | bytes | np.generic | Path):
            return value
        if isinstance(value, tuple | list) and not any(item is value for item in value):
            return [self.describe(item) for item in value]
        if isinstance(value, set | frozenset):
            return sorted(repr(self.describe(item)) for item in value)
        if id(value) in self._seen:
            return getattr(value, "__name__", "again")
        self._seen[id(value)] = value  # Keeping the value stops its id from being reused.
        return self._compound(value)

    def _compound(self, value: Any) -> Any:
        if isinstance(value, dict):
            return [[self.describe(key), self.describe(item)] for key, item in value.items()]
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return [value.shape, str(value.dtype), hashlib.sha256(value.tobytes()).hexdigest()]
        if isinstance(value, CodeType):
            return [value.co_code, value.co_names, value.co_varnames, self.describe(value.co_consts)]
        if isinstance(value, ModuleType):
            return self._members(value) if sources.is_own(value) else value.__name__
        if isinstance(value, type):
            own = _is_users(value.__module__)
            metaclass = [self.describe(type(value))] if own and _is_users(type(value).__module__) else []
            return [self.describe(value.__bases__), self._members(value), *metaclass] if own else value.__qualname__
        if isinstance(value, FunctionType) and _is_users(value.__globals__.get("__name__")):
            return self._function(value)
        if isinstance(value, functools.partial):
            return self.describe([value.func, value.args, value.keywords])
        if isinstance(value, MethodType):
            return self.describe([value.__func__, value.__self__])
        if isinstance(value, property) and (value.fset or value.fdel):
            return self.describe([value.fget, value.fset, value.fdel])
        if isinstance(value, functools.cached_property | functools.partialmethod):
            return self.describe([value.func, getattr(value, "args", None), getattr(value, "keywords", None)])
        for inner in ("__wrapped__", "py_func", "pyfunc", "fget"):  # decorators, Numba, `np.vectorize`, properties
            if hasattr(value, inner):
                return self.describe(getattr(value, inner))
        if _is_users(type(value).__module__):
            slots = [slot for kind in type(value).__mro__ for slot in vars(kind).values() if ismemberdescriptor(slot)]
            state = [getattr(value, "__dict__", None), *(getattr(value, slot.__name__, None) for slot in slots)]
            return self.describe([type(value), *state])
        with suppress(Exception):  # whatever a library's object may raise
            return hashlib.sha256(pickle.dumps(value)).hexdigest()
        return type(value).__qualname__

    def _members(self, holder: Any) -> Any:
        members = list(vars(holder).items())
        wanted = [(name, item) for name, item in members if _counts(name, item)]
        return [[name, self.describe(item)] for name, item in wanted]

    def _function(self, function: FunctionType) -> Any:
        codes = _with_inner(function.__code__)
        names = sorted({name for code in codes for name in code.co_names})
        used: list[Any] = [function.__globals__[name] for name in names if name in function.__globals__]
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # an empty cell
                used.append(cell.cell_contents)
        for code in codes:
            used += _imported_by(code, function.__globals__.get("__package__") or "")
        if sources.COMPUTED_IMPORTS & set(names):
            file = Path(function.__globals__.get("__file__", "notebook")).absolute()
            constants = [constant for code in codes for constant in code.co_consts]
            used.append(sources.hash_of(sources.files_within_reach(file, constants)))
        return self.describe([function.__code__, function.__defaults__, function.__kwdefaults__, used])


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


def _imported_by(code: CodeType, package: str) -> list[ModuleType]:
    """Return the user's modules that a function imports when it is called."""
    modules, base = [], ""
    for instruction in dis.get_instructions(code):
        if instruction.opname == "IMPORT_NAME":
            name = base = instruction.argval
        elif instruction.opname == "IMPORT_FROM":
            name = f"{base}.{instruction.argval}"
        else:
            continue
        for dotted in (name, f"{package}.{name.lstrip('.')}"):
            for found, spec in sources.specs_along(dotted):
                if spec.has_location and sources.is_own_file(found, spec.origin):
                    with suppress(Exception):  # the run will meet the same error, and report it
                        modules.append(importlib.import_module(found))
    return modules
