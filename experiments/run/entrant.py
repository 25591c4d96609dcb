"""The method that a config chooses: its class, its presets and overrides, and how a record describes it."""

import dataclasses
import hashlib
import inspect
import itertools
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from tjlc.errors import TjlcError
from tjlc.experiments.config.compose import Config
from tjlc.experiments.store.records import Record
from tjlc.methods import METHODS, Method, resolve

_NOT_PARAMETERS = ("name", "label", "presets", "terms", "_target_")
# Defining a method registers it, so a user's module could otherwise take a built-in name unnoticed.
BUILT_IN = {name: kind for name, kind in METHODS.items() if kind.__module__.startswith("tjlc.")}
_TERMS = ("both", "tucker", "tubal")


def choose(config: Config, dataset: Record) -> tuple[Method, Record, Config]:
    """The resolved method, its description, and a config that gives it again whatever the presets become."""
    shape = tuple(dataset["shape"])
    presets = config.get("presets") or {}
    preset = (presets.get(dataset["kind"]) or {}) | (presets.get(dataset["name"]) or {})
    given = {key: value for key, value in config.items() if key not in _NOT_PARAMETERS and value is not None}
    kind, name, label, revision = _identify(config)

    method = _resolve(kind, shape, preset | given)
    usual: dict[str, Any] = {}
    with suppress(TjlcError):  # the preset alone may not fit, as when a parameter has no default
        usual = _resolve(kind, shape, preset).parameters()
    parameters = method.parameters()
    changed = {key: parameters[key] for key in given if key in parameters and parameters[key] != usual.get(key)}
    stored = {key: config[key] for key in _NOT_PARAMETERS if key in config and key != "presets"} | parameters

    terms = config.get("terms", "both")
    if terms != "both":
        method, changed["terms"] = _only(terms, method, shape), terms
    description = {
        "name": name,
        "label": label,
        "revision": revision,
        "parameters": method.parameters(),
        "changed": changed,
        "uses_truth": name == "pstnn" and parameters["keep"] is None,
    }
    return method, description, stored


def _identify(config: Config) -> tuple[type[Method], str, str, int | str]:
    """The method's class, and the name, label and revision that records know it by."""
    if "_target_" not in config:
        name = config.get("name")
        if name not in BUILT_IN:
            raise TjlcError(
                f"a method's config needs `_target_: module.Class`, or a `name` out of {', '.join(BUILT_IN)}."
            )
        if "label" in config:
            raise TjlcError(f"{name} keeps its own label. Remove method.label.")
        return BUILT_IN[name], name, BUILT_IN[name].label, BUILT_IN[name].revision

    target = str(config["_target_"])
    module, _, attribute = target.rpartition(".")
    try:
        kind = getattr(import_module(module), attribute)
    except (ImportError, AttributeError, SyntaxError, ValueError) as error:
        raise TjlcError(
            f"cannot import {target}: {error}. Put its file in the working folder or in --config-dir."
        ) from None
    if not (isinstance(kind, type) and issubclass(kind, Method) and hasattr(kind, "name")):
        raise TjlcError(f"{target} is not a method. Derive it from tjlc.Method, and give it a `name`.")
    name = str(config.get("name") or vars(kind).get("name") or attribute.lower())
    if BUILT_IN.get(name) is kind:
        return _identify({"name": name})
    check_own_name(name)
    # Someone at work on a method edits its file between runs, and must not be handed the earlier results.
    source = hashlib.sha256(Path(inspect.getfile(kind)).read_bytes()).hexdigest()[:10]
    return kind, name, str(config.get("label") or vars(kind).get("label") or name), f"{kind.revision}+{source}"


def check_own_name(name: str) -> None:
    if name.lower() in (*BUILT_IN, "observed"):
        raise TjlcError(f"the name {name!r} is taken by a built-in row of the tables. Set another with method.name.")


def _resolve(kind: type[Method], shape: tuple[int, ...], parameters: Config) -> Method:
    fields = {field.name for field in dataclasses.fields(kind)}
    try:
        method = kind(**{key: value for key, value in parameters.items() if key in fields and value is not None})
    except TypeError as error:  # a field without a default
        raise TjlcError(f"{error}. Set it in the method's config, or with method.NAME=VALUE.") from None
    return resolve(method, shape, **parameters)


def _only(terms: str, method: Method, shape: tuple[int, ...]) -> Method:
    """TJLC with only its Tucker terms (p = q) or only its tubal terms (p < q)."""
    if terms not in _TERMS or not method.name.startswith("tjlc"):
        raise TjlcError(f"method.terms is for tjlc and tjlc_plus, and is one of {', '.join(_TERMS)}; not {terms!r}.")
    pairs = itertools.combinations_with_replacement(range(len(shape)), 2)
    weights = zip(method.parameters()["alpha"], pairs, strict=True)
    alpha = tuple(weight if (p == q) == (terms == "tucker") else 0.0 for weight, (p, q) in weights)
    if not any(alpha):
        raise TjlcError(f"method.terms={terms} leaves no term with a weight. Change method.alpha.")
    return resolve(method, shape, alpha=alpha)
