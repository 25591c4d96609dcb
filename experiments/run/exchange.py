"""Exchange with MATLAB: cases and results out as .mat, and estimates made elsewhere in."""

import hashlib
import warnings
from pathlib import Path

import numpy as np
from scipy.io import loadmat, savemat

from tjlc.base.atomic import atomic_write
from tjlc.base.errors import TjlcError, TjlcWarning
from tjlc.experiments.cases.case import Case
from tjlc.experiments.config.schema import MethodConfig
from tjlc.experiments.run.entrant import Entrant, check_own_name
from tjlc.experiments.store.records import DatasetInfo, Head, MethodInfo, slug
from tjlc.io import read_tensor


def export(path: Path, **arrays: np.ndarray) -> None:
    with atomic_write(path) as temporary:
        savemat(temporary, arrays, do_compression=True)


def export_name(head: Head) -> str:
    parts = [head.case_stem]
    if head.mask.file is not None:
        parts += [slug(name) for name in (Path(head.mask.file).stem, head.config.mask.key) if name]
    elif head.mask.pattern != "entries":
        parts.append(head.mask.pattern)
    if head.noise:
        parts.append(f"noise{head.noise:g}")
    if head.dataset.crop:
        parts.append("x".join(map(str, head.dataset.shape)))
    return "-".join(parts)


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


def enter_estimate(config: MethodConfig, dataset: DatasetInfo) -> Entrant:
    stored = config.model_dump(by_alias=True, exclude_unset=True)
    if unknown := set(stored) - {"name", "file", "key"}:
        raise TjlcError(f"method=imported takes method.name, method.file and method.key, not method.{min(unknown)}.")
    name = str(config.name)
    check_own_name(name)
    content = np.ascontiguousarray(read_estimate(config, dataset.shape), "<f8")
    revision = hashlib.sha256(content.data).hexdigest()[:16]
    info = MethodInfo(name=name, label=name, revision=revision, parameters={}, changed={}, uses_truth=False)
    return Entrant(None, info, stored | {"file": Path(stored["file"]).name})


def departs_from_observed(estimate: np.ndarray, case: Case, observed: np.ndarray) -> bool:
    """Completion keeps the observed entries, or nearly. If it has not, it probably had another mask or scale."""
    seen = observed[case.mask]
    return bool(np.linalg.norm(estimate[case.mask] - seen) > 1e-3 * np.linalg.norm(seen))
