"""Find a method and give it its parameters."""

from typing import Any

import numpy as np

from tjlc.base.edits import edits_to
from tjlc.base.errors import TjlcError, did_you_mean
from tjlc.methods.core.function import Function
from tjlc.methods.core.method import METHODS, Method, is_built_in
from tjlc.methods.core.shapes import Shape


def built_in_methods() -> dict[str, type[Method]]:
    """Return the methods that come with tjlc, by name."""
    return {name: kind for name, kind in METHODS.items() if is_built_in(kind)}


def revision_of(name: str) -> int | str | None:
    """Return a built-in method's revision, with a hash of any edits to its code. It is None for any other name."""
    if name not in built_in_methods():
        return None
    return f"{METHODS[name].revision} edited {edits}" if (edits := edits_to(name)) else METHODS[name].revision


def is_ours(method: Method) -> bool:
    """Return whether a method's code is tjlc's own. A user's plain function has a built-in class, but is not."""
    return is_built_in(type(method)) and not isinstance(method, Function)


def as_method(method: Any) -> Method:
    """Return the method that a name, a `Method`, its class or a plain function stands for."""
    if isinstance(method, Method):
        return method
    if isinstance(method, type) and issubclass(method, Method):
        return method()
    if callable(method):
        return Function.of(method)
    if not isinstance(method, str) or method not in METHODS:
        guess = did_you_mean(method, METHODS)
        raise TjlcError(f"there is no method {method!r}.{guess} Choose one of: {', '.join(METHODS)}.")
    return METHODS[method]()


def resolve(method: Any, shape: Shape, **params: Any) -> Method:
    """Set a method's parameters, fill in its defaults for a shape, and check them all.

    Args:
        method: A method's name, a `Method`, its class, or a function `fill(observed, mask)`.
        shape: The shape of the tensor that it will complete.
        **params: The parameters to set.

    Returns:
        The method, ready for `solve`.

    Examples:
        >>> resolve("tjlc", (256, 256, 31), nu=2.5).theta
        500.0
    """
    return configured(as_method(method), shape, params)


def configured(method: Method, shape: Shape, params: dict[str, Any]) -> Method:
    """Do what `resolve` does, with the parameters in a dict so that they may have any name."""
    if functions := {key: params[key] for key in method.function_parameters if params.get(key) is not None}:
        method = method.with_parameters(functions)
    known = {**method.parameters(), **method.later_parameters}
    for key in params:
        if key not in known:
            guess = did_you_mean(key, known)
            raise TjlcError(f"{method.name} has no parameter {key!r}.{guess} It has: {', '.join(known) or 'none'}.")
    if not isinstance(shape, tuple):
        shape = tuple(shape)
    method = method.with_parameters({key: value for key, value in params.items() if value is not None})
    for cls in type(method).__mro__:  # What a subclass's `defaults` leaves open is taken from its parents'.
        if "defaults" in vars(cls):
            defaults = vars(cls)["defaults"](method, shape)
            method = method.with_parameters({key: defaults[key] for key in defaults if getattr(method, key) is None})
    method.check(shape)
    return method


def with_truth_rule(method: Method, truth: np.ndarray) -> Method:
    """Return the method with the parameters that its `truth_rule`, if it has one, takes from the complete tensor.

    This is the only way in which the truth reaches a method. `truth` must be on the scale that the solver will see.
    """
    rule = method.truth_rule()
    return method if rule is None else configured(method, truth.shape, rule(truth))
