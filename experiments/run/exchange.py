"""Exchange with MATLAB: cases and results out as .mat, and estimates made elsewhere in."""

import hashlib
import warnings
from pathlib import Path

import numpy as np
from scipy.io import loadmat, savemat

from tjlc.base.atomic import atomic_write
from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.experiments.cases.case import Case, CaseInfo
from tjlc.experiments.config.schema import Config, MethodConfig
from tjlc.experiments.run.configured_method import ConfiguredMethod, check_own_name
from tjlc.experiments.store.records import DatasetInfo, MethodInfo, case_stem, digest, slug
from tjlc.io import read_tensor
from tjlc.methods.core.parameters import NonNegative, convert

_ESTIMATE_SUFFIXES = (".mat", ".npy", ".npz", ".h5")
_FLOAT32_ROUNDING = 3e-7
_LEAST_EXACT, _LEAST_EXACT_SHARE = 10, 0.002


def export(path: Path, **arrays: np.ndarray) -> None:
    with atomic_write(path) as temporary:
        savemat(temporary, arrays, do_compression=True)


def export_names(config: Config, case: CaseInfo) -> tuple[str, str]:
    """Return the name of a case's export, and the longer one that it gets if another case has the same name."""
    dataset, mask = case.dataset, case.mask
    parts = [case_stem(dataset, mask, case.seed)]
    if mask.file is not None:
        parts += [slug(name) for name in (Path(mask.file).stem, config.mask.key) if name]
    elif mask.pattern != "entries":
        parts.append(slug(mask.pattern))
    if case.noise:
        parts.append(f"noise{case.noise:g}")
    if case.outliers:
        parts.append(f"outliers{case.outliers:g}")
    if dataset.crop:
        parts.append("x".join(map(str, dataset.shape)))
    content = [dataset.sha256, dataset.data_range, mask.sha256, case.noise, case.seed, *filter(None, [case.outliers])]
    return "-".join(parts), "-".join([*parts, digest(content)[:6]])


def with_own_estimate(config: Config, case: CaseInfo) -> Config:
    """If `method.file` is a folder of estimates that are named like the exports, return the config with this case's."""
    folder = Path(str(config.method.parameters["file"])).expanduser()
    files = [path for path in sorted(folder.glob("[!.]*")) if path.suffix.lower() in _ESTIMATE_SUFFIXES]
    if not files:  # It is one file, or a folder of one tensor's pictures.
        return config
    short, long = export_names(config, case)
    for name in (long, short):
        if len(found := [path for path in files if path.stem.lower() == name.lower()]) > 1:
            raise TjlcError(f"{found[0]} and {found[1]} are estimates of the same case. Move one of them away.")
        if found:
            method = config.method.with_parameters(config.method.parameters | {"file": str(found[0])})
            return config.model_copy(update={"method": method})
    raise TjlcError(
        f"{folder} has no {short}.mat, which would be the estimate for {case.dataset.name}. Name each estimate "
        "like its export, or leave that case out of the command."
    )


def export_case(path: Path, case: Case) -> None:
    observed = case.observed()
    if path.exists():
        try:
            same = np.array_equal(loadmat(path, variable_names=["observed"])["observed"], observed)
        except Exception:  # SciPy has no one error for a damaged file
            same = False
        if not same:
            warnings.warn(f"{path} held another problem of the same name, and is replaced.", TjlcWarning, stacklevel=1)
    export(path, observed=observed, mask=case.mask, truth=case.truth)


def read_estimate(config: MethodConfig, shape: list[int]) -> np.ndarray:
    file, key = config.parameters["file"], config.parameters.get("key")
    estimate = np.asarray(read_tensor(Path(file).expanduser(), key, "method.key").data, np.float64)
    if list(estimate.shape) != shape:
        cure = "Name the dataset that it was made from."
        if sorted(estimate.shape) == sorted(shape):
            cure = "Save it with its axes in the dataset's order."
        raise TjlcError(f"{file} has shape {estimate.shape} and the dataset {tuple(shape)}. {cure}")
    if not np.isfinite(estimate).all():
        raise TjlcError(f"{file} has missing or infinite entries. Save a completed tensor.")
    return estimate


def configure_estimate(config: MethodConfig, dataset: DatasetInfo) -> ConfiguredMethod:
    stored = config.model_dump(by_alias=True, exclude_unset=True)
    if unknown := set(stored) - {"name", "file", "key", "seconds"}:
        raise TjlcError(f"method=imported takes method.name, .file, .key and .seconds, not method.{min(unknown)}.")
    seconds = stored.pop("seconds", None)
    parameters = {} if seconds is None else {"seconds": convert("method.seconds", seconds, NonNegative)}
    name = str(config.name)
    check_own_name(name)
    content = np.ascontiguousarray(read_estimate(config, dataset.shape), "<f8")
    revision = hashlib.sha256(content.data).hexdigest()[:16]
    info = MethodInfo(name=name, label=name, revision=revision, parameters=parameters, changed={}, uses_truth=False)
    return ConfiguredMethod(None, info, stored | parameters | {"file": Path(stored["file"]).name})


def departs_from_observed(estimate: np.ndarray, case: Case, observed: np.ndarray) -> bool:
    """Return whether the estimate is further from the observed entries than removing their noise could explain.

    It was then probably made with another mask, or on another scale.
    """
    seen = observed[case.mask]
    allowed = 1e-3 * np.linalg.norm(seen) + 2 * np.linalg.norm(seen - case.truth[case.mask])
    return bool(np.linalg.norm(estimate[case.mask] - seen) > allowed)


def is_too_exact(estimate: np.ndarray, case: Case) -> bool:
    """Return whether more hidden entries equal the truth than a good estimate would get right by itself.

    A flat background is easy, so only entries that differ from their neighbours count. An estimate that is rounded to
    the data's levels is often exact by chance, but then it just as often misses by one level.
    """
    truth = case.truth
    judged = case.hidden()
    for axis in (axis for axis in (0, 1) if truth.shape[axis] > 1):
        judged &= (truth != np.roll(truth, 1, axis)) & (truth != np.roll(truth, -1, axis))
    levels = np.unique(truth[~np.isnan(truth)])
    if levels.size < 2:
        return False
    errors, rounding = np.abs(estimate - truth)[judged], _FLOAT32_ROUNDING * np.abs(levels).max()
    exact = np.count_nonzero(errors <= rounding)
    near = np.count_nonzero(errors <= max(1.5 * np.diff(levels).min(), 10 * rounding)) - exact
    return int(exact) > max(_LEAST_EXACT, _LEAST_EXACT_SHARE * errors.size, 3 * int(near))
