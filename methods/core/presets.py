"""Choose a method's parameters for the data at hand. `tjlc.complete`, `tjlc complete` and every study do so here."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from tjlc.base.errors import TjlcError
from tjlc.conf import Kind, Presets, presets_of
from tjlc.methods.core.function import Function
from tjlc.methods.core.method import Method, is_built_in
from tjlc.methods.core.resolving import as_method, configured
from tjlc.methods.core.shapes import Axes, Role, Shape, roles_of

_DESCRIPTIONS = {"rgb": "a colour picture", "msi": "a multispectral scene", "video": "a clip", "mri": "a volume"}
_GREY_CLIP: tuple[Role, ...] = ("space", "space", "time")
_SHORTEST_PICTURE_SIDE = 16
_SHORTEST_VOLUME_SIDE = 32
_EXACT_TOL = 1e-6


class Choice(NamedTuple):
    """A method with all its parameters, and the keys of the presets that set some of them."""

    method: Method
    presets: tuple[str, ...]


def kind_from_shape(shape: Shape) -> Kind | None:
    """Return the kind of data if the tensor is plainly a picture, scene, clip or volume.

    Its rows and columns must come first, because a preset may hold a value for each axis.
    """
    roles = roles_of(shape)
    shorter, longer = min(shape[:2]), max(shape[:2])
    if roles[:2] != ("space", "space") or shorter < _SHORTEST_PICTURE_SIDE or longer > 4 * shorter:
        return None
    if roles == _GREY_CLIP or (len(shape) == 4 and shape[2] == 3 and roles[2] == "channel"):
        return "video"
    if roles[2:] == ("channel",) and shape[2] >= 3:
        return "rgb" if shape[2] == 3 else "msi"
    is_nearly_a_cube = min(shape) >= _SHORTEST_VOLUME_SIDE and max(shape) <= 2 * min(shape)
    return "mri" if roles[2:] == ("space",) and is_nearly_a_cube else None


def describe_guess(kind: str) -> str:
    """Return the words that tell a user what `kind_from_shape` took the data for."""
    return f"has the shape of {_DESCRIPTIONS[kind]}, so the presets for {kind} are used"


def roles_for(kind: str | None, shape: Shape) -> tuple[Role, ...] | None:
    """Return the roles of the axes where only the kind reveals them: a grey clip has the shape of a scene."""
    return _GREY_CLIP if kind == "video" and len(shape) == 3 else None


def choose(
    method: Any,
    axes: Axes,
    kind: str | None,
    given: Mapping[str, Any],
    *,
    dataset: str | None = None,
    own_presets: Presets | None = None,
) -> Choice:
    """Give a method its parameters. Each comes from the last of these that sets it.

    1. The method's defaults for the shape and the observed share.
    2. The presets for the kind of data, and then those for the dataset's name.
    3. The fields that were set when a `Method` object was made.
    4. `given`.

    Args:
        method: A method's name, a `Method`, its class or a plain function.
        axes: The tensor's shape, with its roles and its observed share.
        kind: The kind of data, if it is known.
        given: The parameters that the user has set. For a class, None stands for the default.
        dataset: The dataset's name.
        own_presets: The presets in the method's config. They replace those of a built-in method, and are laid over
            those that a subclass inherits.
    """
    if isinstance(method, Method):
        given = {**method.explicit_parameters(), **given}
    maker = method if isinstance(method, type) and issubclass(method, Method) else as_method(method)
    if not isinstance(maker, Function):
        given = {key: value for key, value in given.items() if value is not None}
    scopes = [scope for scope in (kind, roles_for(kind, axes) and "grey video", dataset) if scope]
    own = _applicable(own_presets or {}, scopes, axes)
    started = _instance(maker, _merged(own) | dict(given))

    presets: dict[str, dict[str, Any]] = {}
    if scopes and (own_presets is None or not is_built_in(type(started))):
        presets = _inherited(started, scopes, axes)
    parameters = _merged(presets) | _merged(own) | dict(given)
    if kind == "lowrank":
        # No axis of a synthetic tensor holds bands, and a loose stopping rule must not decide what counts as exact.
        axes = Axes(axes, ["space"] * len(axes), axes.observed_share)
        if not isinstance(started, Function):
            parameters = {"tol": min(started.tol, _EXACT_TOL)} | parameters
    return Choice(configured(started, axes, parameters), tuple(presets | own))


def _instance(maker: type[Method] | Method, parameters: Mapping[str, Any]) -> Method:
    """Return the method with those of the parameters that it has. A field may have no default, and so need one."""
    if isinstance(maker, Function):
        return maker.with_parameters({key: value for key, value in parameters.items() if key in maker.arguments})
    if isinstance(maker, Method):
        return maker
    fields = {field.name for field in dataclasses.fields(maker)}
    try:
        return maker(**{key: value for key, value in parameters.items() if key in fields and value is not None})
    except TypeError as error:
        raise TjlcError(f"{error}. Set it in the method's config, or with method.NAME=VALUE.") from None


def _inherited(method: Method, scopes: Sequence[str], axes: Axes) -> dict[str, dict[str, Any]]:
    """Return the presets of the nearest built-in class that has any. A default that a subclass has changed stays."""
    changed: set[str] = set()
    for cls in type(method).__mro__:
        if not is_built_in(cls):
            changed |= vars(cls).keys()
        elif "name" in vars(cls) and (presets := presets_of(vars(cls)["name"])) is not None:
            assert issubclass(cls, Method)
            theirs = cls.defaults(method, axes)
            changed |= {key for key, value in method.defaults(axes).items() if value != theirs.get(key)}
            return {
                name: {key: value for key, value in preset.items() if key not in changed}
                for name, preset in _applicable(presets, scopes, axes).items()
            }
    return {}


def _applicable(presets: Presets, scopes: Sequence[str], axes: Axes) -> dict[str, dict[str, Any]]:
    """Return the presets for each of the scopes in turn. A scope's presets come in the order of their missing rates."""
    missing_percent = round(100 * (1 - axes.observed_share), 1)
    found = {}
    for scope in scopes:
        for key in sorted(presets, key=lambda key: _scope(key)[1]):
            if (preset := presets[key]) and _scope(key)[0] == scope and _scope(key)[1] <= missing_percent:
                found[key] = preset
    return found


def _scope(key: str) -> tuple[str, float]:
    """Return the kind or dataset that a preset's key names, and the missing rate from which it holds, in per cent."""
    found = re.fullmatch(r"(.+) from (\d+(?:\.\d+)?)%", key)
    return (found[1], float(found[2])) if found else (key, 0.0)


def _merged(presets: Mapping[str, dict[str, Any]]) -> dict[str, Any]:
    return {key: value for preset in presets.values() for key, value in preset.items()}
