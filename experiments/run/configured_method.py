"""Find the method that a config names, give it its presets and overrides, and describe it for the record."""

import dataclasses
import inspect
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_args, get_type_hints

import numpy as np

from tjlc.base.errors import TjlcError
from tjlc.base.user_code.clean_start import settings_restored
from tjlc.base.user_code.fingerprint import Reach, fingerprint
from tjlc.base.user_code.loading import Loader, Target
from tjlc.base.user_code.named_files import named_files, with_texts, without_folder
from tjlc.base.user_code.sources import imports_in, texts_in
from tjlc.conf.tuned import Tuning
from tjlc.experiments.cases.case import CaseInfo
from tjlc.experiments.config.schema import MethodConfig
from tjlc.experiments.store.records import DatasetInfo, MethodInfo
from tjlc.methods import Method
from tjlc.methods.core.function import Function, keyword_arguments
from tjlc.methods.core.presets import Choice, choose, kind_from_shape, roles_for
from tjlc.methods.core.resolving import built_in_methods, configured, revision_of
from tjlc.methods.core.shapes import Axes, Shape, mode_pairs
from tjlc.methods.tjlc import TJLC

BUILT_IN = built_in_methods()
_INTEGERS = {int, type(None)}


@dataclass(frozen=True)
class OwnCode:
    """What is known of a user's method before it is called."""

    folder: Path
    """The folder of its file. For an object from a script, it is the working folder."""
    working_folder: Path | None
    """The folder into which its file changed when it was imported, if it did."""
    files: frozenset[Path]
    """The files that it read when it was imported, and those that it or its parameters name."""
    modules: frozenset[str]
    """The modules that it imports or refers to."""


@dataclass(frozen=True)
class ConfiguredMethod:
    """A method with the parameters of one run."""

    method: Method | None
    """None for an estimate made elsewhere."""
    info: MethodInfo
    stored: dict[str, Any]
    """A config that gives the method again whatever the presets become."""
    code: OwnCode | None = None
    """None for a built-in method."""
    tuning: Tuning | None = None


@dataclass(frozen=True)
class _Source:
    """A method's class or function, and what records know it by."""

    maker: Any
    name: str
    label: str
    revision: int | str
    code: OwnCode | None = None
    functions: dict[str, Any] = dataclasses.field(default_factory=dict)
    """The values that the config gives to the class's `function_parameters`, with any file imported."""

    @property
    def with_its_functions(self) -> Any:
        """The method whose penalty has brought its own parameters, or None for a method that takes no function."""
        return self.maker(**self.functions) if getattr(self.maker, "function_parameters", ()) else None


def configure(config: MethodConfig, case: CaseInfo, loader: Loader) -> ConfiguredMethod:
    """Find and configure the method for one case."""
    source, kind, shape = _source(config, loader), kind_of(case.dataset), tuple(case.dataset.shape)
    axes = Axes(shape, roles_for(kind, shape), case.observed_share)
    tuned = config.tuned.preset(kind, case.observed_share) if config.tuned else None

    def chosen(given: dict[str, Any]) -> Choice:
        return choose(source.maker, axes, kind, given, dataset=case.dataset.name, own=config.presets, tuned=tuned)

    method, presets = chosen(_given(config, source))
    usual: dict[str, Any] = {}
    with suppress(TjlcError):  # the preset alone may not fit, as when a parameter has no default
        defining = {key: getattr(method, key) for key in method.function_parameters[:1]}
        usual = recordable(chosen(defining).method.parameters())
    parameters = recordable(method.parameters())
    actual, usual = {**method.later_parameters, **parameters}, {**method.later_parameters, **usual}
    changed = {key: actual[key] for key in _given(config, source) if actual[key] != usual.get(key)}
    changed |= {key: actual[key] for key in method.function_parameters[:1]}  # A row always names its penalty.

    stored = config.model_dump(by_alias=True, exclude_unset=True, include={"name", "label", "terms", "target"})
    if config.presets is False:
        stored["presets"] = changed["presets"] = False
    if config.target is not None and ":" in config.target:
        stored["_target_"] = Path(config.target).name
    # A later parameter at its old value is stored only where it is a change.
    fields = {key: value for key, value in method.later_parameters.items() if key in changed} | method.parameters()
    stored |= recordable({key: value for key, value in fields.items() if _is_json(value) and key not in _RESERVED})
    if config.terms not in (None, "both"):
        method, changed["terms"] = _only(config.terms, method, axes), config.terms
    info = MethodInfo(
        name=source.name,
        label=source.label,
        revision=source.revision,
        parameters=recordable(method.parameters()),
        changed=changed,
        uses_truth=method.truth_rule() is not None,
        presets=list(presets),
    )
    if own := {key: actual[key] for key, value in source.functions.items() if _is_users(value)}:
        info = info.model_copy(update={"functions": own})
    code = source.code and _with_named_files(source.code, method.parameters(), set())
    return ConfiguredMethod(method, info, stored, code, tuned.tuning if tuned else None)


def _with_named_files(code: OwnCode, parameters: dict[str, Any], literals: set[str]) -> OwnCode:
    named = named_files(parameters, literals, [code.working_folder or Path.cwd(), code.folder])
    return replace(code, files=code.files.union(named))


@settings_restored()
def whole_number_parameters(config: MethodConfig, loader: Loader) -> set[str]:
    """Return the parameters that are declared as `int`. Without a declaration, it is enough that the default is one."""
    source = _source(config, loader)
    if not isinstance(source.maker, type):
        return _whole_arguments(source.maker)
    whole = {name for name, hint in get_type_hints(source.maker).items() if set(get_args(hint) or [hint]) <= _INTEGERS}
    return whole | (_whole_arguments(method.penalty_function) if (method := source.with_its_functions) else set())


def _whole_arguments(function: Any) -> set[str]:
    whole = set()
    for name, default in keyword_arguments(function, [], "named arguments").items():
        declared = inspect.signature(function).parameters[name].annotation
        hint = str(getattr(declared, "__name__", declared))
        if hint in ("int", "int | None") or (type(default) is int and "float" not in hint):
            whole.add(name)
    return whole


def kind_of(dataset: DatasetInfo) -> str | None:
    """Return the kind of data that chooses the presets: the dataset's own, or else the one that its shape shows."""
    return dataset.kind or kind_from_shape(tuple(dataset.shape))


@settings_restored()
def parameter_names(config: MethodConfig, loader: Loader) -> set[str]:
    """Return the names that `method.NAME=` can set for this method."""
    source = _source(config, loader)
    if method := source.with_its_functions:
        return set(method.parameters())
    if not isinstance(maker := source.maker, type):
        return set(Function.of(maker).arguments)
    return {field.name for field in dataclasses.fields(maker)} | ({"terms"} if issubclass(maker, TJLC) else set())


@settings_restored()
def parameter_values(config: MethodConfig, case: CaseInfo, loader: Loader) -> dict[str, Any]:
    """Return the value of each of the method's parameters on one case."""
    method = configure(config, case, loader).method
    assert method is not None
    return {**method.later_parameters, **method.parameters()}


@settings_restored()
def identify(config: MethodConfig, loader: Loader) -> tuple[str, int | str, Mapping[str, Any]]:
    """Return the method's name, its revision and its own search space, without giving it any parameters."""
    source = _source(config, loader)
    return source.name, source.revision, getattr(source.with_its_functions or source.maker, "search_space", {})


@settings_restored()
def penalty_of(config: MethodConfig, loader: Loader) -> dict[str, Any]:
    """Return the parameter that names the method's penalty, with its value. Most methods have none.

    Each penalty has parameters of its own, and so is tuned like a method of its own.
    """
    method = _source(config, loader).with_its_functions
    keys = method.function_parameters[:1] if method else ()
    return {key: getattr(method, key) for key in keys if isinstance(getattr(method, key), str)}


_RESERVED = ("name", "label", "terms", "presets")


def _given(config: MethodConfig, source: _Source) -> dict[str, Any]:
    """Return the parameters that the config sets. For a class, null means the default, but a function gets None."""
    if isinstance(source.maker, type):
        return {key: value for key, value in config.parameters.items() if value is not None} | source.functions
    return config.parameters


def _source(config: MethodConfig, loader: Loader) -> _Source:
    """Find the method. A function of the user's that it takes, such as a penalty, counts as a part of its code."""
    source = _method_source(config, loader)
    for key in getattr(source.maker, "function_parameters", ()):
        if (value := config.parameters.get(key)) is None:
            continue
        if _is_users(value):
            function, code, hashes = _own_code(value, loader)
            if isinstance(value, str):
                value = Target(value)
                vars(value).update({"function": function} if callable(function) else {})
            if source.code:
                code = replace(
                    source.code, files=source.code.files | code.files, modules=source.code.modules | code.modules
                )
            source = replace(source, revision=f"{source.revision}+{hashes[0]}", code=code)
        source = replace(source, functions=source.functions | {key: value})
    return source


def _is_users(value: Any) -> bool:
    return callable(value) or (isinstance(value, str) and ".py" in value)


def _own_code(what: Any, loader: Loader) -> tuple[Any, OwnCode, tuple[str, ...]]:
    """Return the function or class that a target names or a script gives, with what it uses and with its hashes."""
    if isinstance(what, str):
        loaded = loader.load(what)
        files = frozenset(loaded.usage.read.keys() - loaded.usage.written)
        code = OwnCode(loaded.folder, loaded.working_folder, files, frozenset(imports_in(files)))
        return loaded.value, _with_named_files(code, {}, texts_in(files)), loaded.hashes
    reach = Reach(what)
    code = OwnCode(Path.cwd(), None, frozenset(), frozenset(reach.modules | reach.imports))
    return what, _with_named_files(code, {}, reach.texts), (reach.hash,)


def _method_source(config: MethodConfig, loader: Loader) -> _Source:
    if config.given is not None or config.target is not None:
        maker, code, hashes = _own_code(config.target if config.given is None else config.given, loader)
    elif config.name not in BUILT_IN:
        raise TjlcError(f"a method's config needs `_target_: module.name`, or a `name` out of {', '.join(BUILT_IN)}.")
    else:
        return _built_in(config.name, config.label)

    if isinstance(maker, type) and issubclass(maker, Method) and hasattr(maker, "name"):
        name = config.name or vars(maker).get("name") or maker.__name__.lower()
        if BUILT_IN.get(name) is maker:
            return _built_in(name, config.label)
        label, revision = vars(maker).get("label"), maker.revision
    elif callable(maker) and not isinstance(maker, type):
        name, label, revision = config.name or Function.of(maker).name, None, 1
    else:
        what = config.target or maker
        raise TjlcError(f"{what} is not a method. Name a function, or a subclass of tjlc.Method that has a `name`.")
    check_own_name(name)
    revisions = [f"{revision}+{each}" for each in hashes]
    known_as = next((each for each in revisions if each in config.stored_revisions), revisions[0])
    return _Source(maker, name, config.label or label or name, known_as, code)


def _built_in(name: str, label: str | None) -> _Source:
    kind = BUILT_IN[name]
    return _Source(kind, name, label or kind.label, revision_of(name) or kind.revision)


def check_own_name(name: str) -> None:
    if name.lower() in (*BUILT_IN, "observed"):
        raise TjlcError(f"the name {name!r} is taken by a built-in row of the tables. Give your method another.")


def _is_json(value: Any) -> bool:
    try:
        json.dumps(value, allow_nan=False)
    except (TypeError, ValueError):
        return False
    return True


def recordable(parameters: dict[str, Any]) -> dict[str, Any]:
    """Convert parameters to strict JSON. One that JSON cannot hold, such as an array, becomes its type and a hash.

    A path loses its folder, because records are published.
    """

    def one(value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if _is_json(shown := with_texts(value, without_folder)):
            return json.loads(json.dumps(shown))
        if isinstance(value, float):
            return str(value)
        return f"{getattr(value, '__name__', type(value).__name__)} {fingerprint(value)[:6]}"

    return {key: one(value) for key, value in parameters.items()}


def _only(terms: str, method: Method, shape: Shape) -> Method:
    """Keep only the Tucker terms (p = q) or only the tubal terms (p < q) of TJLC."""
    if terms not in ("tucker", "tubal") or not isinstance(method, TJLC):
        raise TjlcError(f"method.terms is for tjlc and tjlc_plus, and is one of both, tucker, tubal; not {terms!r}.")
    weights = zip(method.alpha or (), mode_pairs(len(shape), diagonal=True), strict=True)
    alpha = tuple(weight if (p == q) == (terms == "tucker") else 0.0 for weight, (p, q) in weights)
    if not any(alpha):
        raise TjlcError(f"method.terms={terms} leaves no term with a weight. Change method.alpha.")
    return configured(method, shape, {"alpha": alpha})
