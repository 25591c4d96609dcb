"""The runs of a `tjlc reproduce` target, from conf/experiment/."""

from collections.abc import Iterator

from tjlc.base.errors import TjlcError
from tjlc.base.numeric import without_rounding_error
from tjlc.experiments.config.compose import Composer
from tjlc.experiments.config.overrides import Choices, combinations, literal
from tjlc.experiments.config.schema import Config

_AXES = ("dataset", "missing_rate", "method")


def _grids(composer: Composer, target: str) -> Iterator[tuple[str | None, Choices]]:
    """Yield the values of each grid of the target, once for each of its variants, with that variant's name."""
    experiment = composer.experiment(target)
    for part in experiment.get("include", []):
        yield from _grids(composer, part)
    for grid in experiment.get("grids", []):
        if not all(isinstance(grid.get(axis), list) for axis in _AXES):
            raise TjlcError(f"each grid of experiment/{target}.yaml needs a list for each of {', '.join(_AXES)}.")
        axes = {axis: [str(value) for value in grid[axis]] for axis in (*_AXES, "seed") if axis in grid}
        for group in ("method", "dataset"):
            axes[group] = composer.names(group, grid[group])
        variants = grid.get("variants") or {None: {}}
        if not (isinstance(variants, dict) and all(isinstance(each, dict | None) for each in variants.values())):
            raise TjlcError(
                f"`variants` in experiment/{target}.yaml must map each name to parameters: `Small: {{nu: 1}}`."
            )
        for name, parameters in variants.items():
            changes = {f"++method.{key}": [literal(value)] for key, value in (parameters or {}).items()}
            yield None if name is None else str(name), axes | changes


def configs(composer: Composer, target: str, asked: Choices) -> list[Config]:
    """Return one config per run.

    Naming methods that are in the target runs only those. Naming another method runs it on the same cases instead. The
    same holds for datasets and missing rates.
    """
    grids = list(_grids(composer, target))
    known = {axis: {_value(value) for _, grid in grids for value in grid[axis]} for axis in _AXES}
    result: list[dict[str, str]] = []
    names: list[str | None] = []
    for name, grid in grids:
        options = grid | asked
        for axis in _AXES:
            elsewhere = known[axis] - {_value(value) for value in grid[axis]}
            options[axis] = [value for value in options[axis] if _value(value) not in elsewhere]
        result += combinations(options)
        names += [name] * (len(result) - len(names))
    if not result:
        raise TjlcError(f"no run of {target!r} fits those overrides. `--dry-run` without them lists its runs.")
    pairs = zip(composer.configs(result), names, strict=True)
    return [config if name is None else config.model_copy(update={"variant": name}) for config, name in pairs]


def _value(text: str) -> float | str:
    try:
        return without_rounding_error(float(text))
    except ValueError:
        return text
