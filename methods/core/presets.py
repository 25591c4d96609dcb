"""Choose a method's parameters for the data at hand. `tjlc.complete`, `tjlc complete` and every study do so here."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from tjlc.base.errors import TjlcError
from tjlc.conf import Kind, Presets
from tjlc.methods.core.function import Function
from tjlc.methods.core.method import Method, is_built_in
from tjlc.methods.core.resolving import as_method, configured
from tjlc.methods.core.shapes import Axes, Role, Shape, roles_of

if TYPE_CHECKING:
    from tjlc.conf.tuned import Preset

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
    own: Presets | Literal[False] | None = None,
    tuned: "Preset | None" = None,
) -> Choice:
    """Give a method its parameters. Each comes from the last of these that sets it.

    1. The method's defaults for the shape and the observed share.
    2. A built-in method's preset, which its subclasses inherit.
    3. The method's `own` presets for the kind of data, and then those for the dataset's name.
    4. `tuned`.
    5. The fields that were set when a `Method` object was made.
    6. `given`.

    Args:
        method: A method's name, a `Method`, its class or a plain function.
        axes: The tensor's shape, with its roles and its observed share.
        kind: The kind of data, if it is known.
        given: The parameters that the user has set. For a class, None stands for the default.
        dataset: The dataset's name.
        own: The presets in the method's config. False leaves out the built-in ones too.
        tuned: The preset of `--tuned`.
    """
    if isinstance(method, Method):
        given = {**method.explicit_parameters(), **given}
    maker = method if isinstance(method, type) and issubclass(method, Method) else as_method(method)
    if not isinstance(maker, Function):
        given = {key: value for key, value in given.items() if value is not None}
    if kind == "lowrank" or (kind in ("mri", "traffic") and len(axes) == 3 and axes.roles == roles_of(tuple(axes))):
        axes = Axes(axes, ["space"] * len(axes), axes.observed_share)  # A short axis holds no bands here.
    if tuned and tuned.scaling:
        own = False

    presets = _applicable(own or {}, [scope for scope in (kind, dataset) if scope], axes)
    of_tuning = tuned.parameters_for(axes) if tuned else {}
    started = _instance(maker, _merged(presets) | of_tuning | dict(given))
    if own is not False and kind:
        presets = _inherited(started, kind, dataset, axes) | presets
    parameters = _merged(presets) | _fitting(of_tuning, started, axes) | dict(given)
    if kind == "lowrank" and not isinstance(started, Function):
        # A loose stopping rule must not decide what counts as exact.
        parameters = {"tol": min(started.tol, _EXACT_TOL)} | parameters
    return Choice(configured(started, axes, parameters), tuple(presets))


def _instance(maker: type[Method] | Method, parameters: Mapping[str, Any]) -> Method:
    """Return the method with those of the parameters that it has. A field may have no default, and so need one."""
    if isinstance(maker, Function):
        return maker.with_parameters({key: value for key, value in parameters.items() if key in maker.arguments})
    names = {field.name for field in dataclasses.fields(maker)}
    fields = {key: value for key, value in parameters.items() if key in names and value is not None}
    if isinstance(maker, Method):
        return maker.with_parameters(fields)
    try:
        return maker(**fields)
    except TypeError as error:
        raise TjlcError(f"{error}. Set it in the method's config, or with method.NAME=VALUE.") from None


def _inherited(method: Method, kind: str, dataset: str | None, axes: Axes) -> dict[str, dict[str, Any]]:
    """Return the preset of the nearest built-in class that has any, under its key.

    A default that a subclass has changed stays. So do the arguments of a penalty other than the one that was tuned.
    """
    from tjlc.conf.tuned import built_in_presets  # Only here, so that importing tjlc does not wait for Pydantic.

    changed: set[str] = set()
    for cls in type(method).__mro__:
        if not is_built_in(cls):
            changed |= vars(cls).keys()
        elif presets := built_in_presets().get(vars(cls).get("name", "")):
            assert issubclass(cls, Method)
            if dataset and dataset in cls.printed:
                key, preset = f"printed for {dataset}", cls.printed[dataset]
            elif key := presets.key_for(kind, axes.observed_share) or "":
                preset = presets.by_kind[key].parameters_for(axes)
            else:
                break
            theirs = cls.defaults(method, axes)
            changed |= {name for name, value in method.defaults(axes).items() if value != theirs.get(name)}
            for name in cls.function_parameters[:1]:
                if getattr(method, name) != preset.get(name):
                    changed |= {name} | (preset.keys() - {field.name for field in dataclasses.fields(cls)})
            return {key: _fitting({name: each for name, each in preset.items() if name not in changed}, method, axes)}
    return {}


def _fitting(preset: dict[str, Any], method: Method, axes: Axes) -> dict[str, Any]:
    """Leave out any list that was tuned for other axes or terms, as a colour clip's weights are for a grey one."""
    lengths = {name: len(value) for name, value in method.defaults(axes).items() if isinstance(value, list)}
    return {name: value for name, value in preset.items() if name not in lengths or len(value or ()) == lengths[name]}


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
