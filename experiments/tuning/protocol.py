"""The one protocol by which the built-in methods' presets were chosen, and by which a user's method can be tuned alike.

docs/reference/presets.md describes it.
"""

from collections.abc import Sequence
from typing import NamedTuple

from tjlc.base.errors import TjlcError
from tjlc.datasets.catalog import entry
from tjlc.experiments.config import overrides
from tjlc.experiments.config.compose import Composer
from tjlc.experiments.config.schema import Config, DatasetConfig
from tjlc.methods.core.resolving import built_in_methods

TRIALS = 12
SEED = 100
"""The seed of the masks and the random starts. No published table uses it."""
CLEAR_GAIN = 0.002
"""A winner must beat the defaults by this share of their score, which is 0.06 dB at 30 dB."""


class Stage(NamedTuple):
    """The tensors for one kind of data."""

    searched_on: str
    crop: tuple[int, ...] | None
    checked_on: str
    missing_rates: tuple[float, ...]


STAGES = {
    "msi": Stage("feathers", (128, 128, 31), "flowers", (0.95, 0.99)),
    "video": Stage("carphone", (56, 56, 3, 30), "salesman", (0.95, 0.99)),
    "mri": Stage("mri_61_100", (88, 88, 40), "mri_101_140", (0.95, 0.99)),
    "rgb": Stage("motorcycle", (128, 128, 3), "ihc", (0.8,)),
    "traffic": Stage("birmingham_tenth", None, "hangzhou_tenth", (0.2,)),
}
_WITHOUT_OWN_PRESETS = ("auto", "tjlc_plus")  # The one has nothing to tune, and the other takes those of TJLC.
_FREE_KEYS = ("method", "out", "threads", "keep_estimates")


def configs(composer: Composer, asked: overrides.Choices) -> list[Config]:
    """Return one config for each search. `asked` may name the methods, and may narrow the kinds and missing rates."""
    options = dict(asked)
    kinds, rates = options.pop("dataset.kind", list(STAGES)), options.pop("missing_rate", None)
    for key in options:
        if overrides.key_of(key).partition(".")[0] not in _FREE_KEYS:
            raise TjlcError(f"the protocol sets {overrides.key_of(key)} itself. Leave out either that or --protocol.")
    methods = [name for name in built_in_methods() if name not in _WITHOUT_OWN_PRESETS]
    options = {"method": methods, "threads": ["1"]} | options | {"seed": [str(SEED)], "++method.presets": ["false"]}
    result = []
    for config in composer.configs(overrides.combinations(options)):
        for stage in (STAGES[kind] for kind in kinds if kind in STAGES):
            dataset = DatasetConfig.model_validate({"name": stage.searched_on, "crop": stage.crop})
            for rate in (rate for rate in stage.missing_rates if _is_among(rate, rates)):
                result.append(config.model_copy(update={"dataset": dataset, "missing_rate": rate}))
    if not result or set(kinds) - STAGES.keys():
        known = "; ".join(f"{kind} at {' and '.join(map(str, stage.missing_rates))}" for kind, stage in STAGES.items())
        raise TjlcError(f"the protocol has no such dataset.kind or missing_rate. It has {known}.")
    return sorted(result, key=lambda config: str(config.dataset.name))


def _is_among(rate: float, texts: Sequence[str] | None) -> bool:
    return texts is None or rate in [overrides.value_of(f"key={text}") for text in texts]


def check_of(config: Config) -> Config:
    """Return the same run on the whole tensor on which a winner must beat the defaults again."""
    stage = STAGES[entry(str(config.dataset.name)).kind]
    return config.model_copy(update={"dataset": DatasetConfig.model_validate({"name": stage.checked_on})})
