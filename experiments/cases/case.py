"""A case is the truth, the mask and the noise that a config describes. A method sees only `observed` and `mask`."""

import warnings
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from tjlc import datasets
from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.base.user_code.loading import Loader, user_traceback, working_in
from tjlc.experiments.cases.reference import Reference, load_reference
from tjlc.experiments.config.schema import Config, DatasetConfig
from tjlc.experiments.store.estimates import mask_hash
from tjlc.experiments.store.records import DatasetInfo, Head, MaskInfo
from tjlc.io import read_mask
from tjlc.metrics.core.comparison import Comparison, Memo

_RATE_TOLERANCE = 0.02


@dataclass(frozen=True)
class CaseInfo:
    """What a record says about its case."""

    dataset: DatasetInfo
    mask: MaskInfo
    noise: float
    seed: int
    has_blank_bands: bool
    outliers: float
    in_own_units: bool
    observed_share: float
    """It follows from the missing rate and not from the mask, so that every seed gets the same parameters."""
    has_given_bands: bool
    """Whether the mask hides nothing of some band."""
    has_unknown_entries: bool


@dataclass(frozen=True)
class Case:
    """One problem to solve, with its truth."""

    truth: np.ndarray
    """The truth is NaN where nobody knows it."""
    mask: np.ndarray
    info: CaseInfo
    memo: Memo
    """The indices' work on the truth, which all its cases share."""

    @classmethod
    def of(cls, reference: Reference, mask: np.ndarray, described: MaskInfo, run: Config | Head) -> Self:
        """Put a case together. Its noise, outliers and seed are those of a config or of a stored run."""
        unknown = np.isnan(reference.truth)
        info = CaseInfo(
            reference.info,
            described,
            run.noise,
            run.seed,
            reference.has_blank_bands,
            run.outliers,
            reference.in_own_units,
            observed_share=(1 - described.missing_rate) * (1 - float(unknown.mean())),
            has_given_bands=bool((mask.any(axis=(0, 1)) & (mask | unknown).all(axis=(0, 1))).any()),
            has_unknown_entries=bool(unknown.any()),
        )
        return cls(reference.truth, mask, info, reference.memo)

    def observed(self) -> np.ndarray:
        """Return the observed entries with their noise and outliers, and 0 elsewhere."""
        observed = np.where(self.mask, self.truth, 0.0)
        deviation = self.info.noise * self.info.dataset.data_range
        if deviation:
            # The noise has its own random stream, with one draw per entry, so that nested masks share their noise.
            noise = np.random.default_rng([self.info.seed, 1]).standard_normal(self.truth.shape)
            observed += self.mask * deviation * noise
        if self.info.outliers:
            order, values = np.random.default_rng([self.info.seed, 2]).random((2, observed.size))
            places = np.flatnonzero(self.mask)
            places = places[np.argsort(order[places])[: round(self.info.outliers * places.size)]]
            low, high = np.nanmin(self.truth), np.nanmax(self.truth)
            observed.flat[places] = low + (high - low) * values[places]
        return observed

    def hidden(self) -> np.ndarray:
        """Return the mask of the entries that a method must fill and is scored on."""
        return ~self.mask & ~np.isnan(self.truth)

    def compare(self, estimate: np.ndarray) -> Comparison:
        """Set an estimate beside the truth, for the indices."""
        is_noisy = bool(self.info.noise or self.info.outliers)
        return Comparison(self.truth, estimate, self.info.dataset.data_range, self.hidden(), self.memo, is_noisy)


class Cases:
    """Builds cases. It keeps the latest tensor and every description, so that a plan reads each file once."""

    def __init__(self, *, warn: bool = True) -> None:
        """Without `warn` it is silent, as suits a worker whose command has already given the warnings."""
        self._warn = warn
        self._latest: tuple[str, Reference] | None = None
        self._described: dict[tuple[object, ...], CaseInfo] = {}
        self._told: set[str] = set()
        self._loader = Loader()

    def describe(self, config: Config) -> CaseInfo:
        """Return the case's description. The first call warns of anything that may make its results mislead."""
        settings = config.model_dump_json(include={"mask", "missing_rate", "seed", "noise", "outliers"})
        which = (config.dataset.identity, settings)
        if which not in self._described:
            with warnings.catch_warnings(action="ignore", category=TjlcWarning) if not self._warn else nullcontext():
                case = self._build(config)
            self._described[which] = case.info
            for doubt in (*self._reference(config.dataset).doubts, *_doubts_of_mask(case)):
                if self._warn and doubt not in self._told:
                    self._told.add(doubt)
                    warnings.warn(doubt, TjlcWarning, stacklevel=1)
        return self._described[which]

    def build(self, config: Config) -> Case:
        """Build the case, and check that it is still the one that was described."""
        described, case = self.describe(config), self._build(config)
        if case.info != described:
            cure = "Give the command again."
            if ".py" in config.mask.pattern:
                cure = "A mask pattern must draw its random numbers from its `rng` alone."
            raise TjlcError(f"the data or the mask changed while the runs were going. {cure}")
        return case

    def pattern_files(self, config: Config) -> list[Path]:
        """Return the files that a user's mask pattern has loaded, if the config has one."""
        is_users = config.mask.file is None and ".py" in config.mask.pattern
        return list(self._loader.load(config.mask.pattern).usage.read) if is_users else []

    def _build(self, config: Config) -> Case:
        reference = self._reference(config.dataset)
        known = ~np.isnan(reference.truth)
        mask = _mask(config, reference, self._loader) & known
        if not mask.any():
            raise TjlcError(f"the mask observes no entry of a tensor of shape {mask.shape}. Lower the missing rate.")
        file = config.mask.file
        described = MaskInfo(
            pattern=_pattern_name(config, mask.ndim) if file is None else "file",
            missing_rate=config.missing_rate if file is None else round(1 - float(mask.sum() / known.sum()), 6),
            file=file and Path(file).name,
            sha256=mask_hash(mask),
        )
        return Case.of(reference, mask, described, config)

    def _reference(self, dataset: DatasetConfig) -> Reference:
        if self._latest is None or self._latest[0] != dataset.identity:
            self._latest = (dataset.identity, load_reference(dataset))
        return self._latest[1]


def _mask(config: Config, reference: Reference, loader: Loader) -> np.ndarray:
    shape, wanted = reference.truth.shape, config.mask
    if wanted.file is not None:
        return read_mask(Path(wanted.file).expanduser(), shape, wanted.key, "mask.key", reference.file)
    if ".py" not in wanted.pattern:
        return datasets.random_mask(shape, config.missing_rate, config.seed, wanted.pattern, wanted.axis)
    if not callable(pattern := loader.load(wanted.pattern).value):
        raise TjlcError(f"{wanted.pattern} is not a function. Define it as `def NAME(shape, missing_rate, rng):`.")
    try:
        with working_in(None):
            return datasets.random_mask(shape, config.missing_rate, config.seed, pattern, wanted.axis)
    except TjlcError:
        raise
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}"
        where = user_traceback(error) or "It must take `shape, missing_rate, rng`."
        raise TjlcError(f"the mask pattern {wanted.pattern} raised {cause}\n{where}") from None


def _pattern_name(config: Config, order: int) -> str:
    axis = -1 if config.mask.axis is None and config.mask.pattern == "fibres" else config.mask.axis
    return config.mask.pattern_without_folder + ("" if axis is None else f" along axis {axis % order}")


def _doubts_of_mask(case: Case) -> list[str]:
    asked, real = case.info.mask.missing_rate, case.hidden().sum() / np.count_nonzero(~np.isnan(case.truth))
    if abs(real - asked) <= _RATE_TOLERANCE:
        return []
    return [
        f"{case.info.dataset.name}: the pattern {case.info.mask.pattern} hides {real:.1%} of so small a tensor with "
        f"seed {case.info.seed}, where the tables will say {asked:.1%}."
    ]
