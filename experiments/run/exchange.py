"""Exchange with MATLAB: problems and results out as .mat, and estimates made elsewhere in."""

import hashlib
import warnings
from pathlib import Path

import numpy as np
from scipy.io import savemat

from tjlc.errors import TjlcError, TjlcWarning
from tjlc.experiments.config.compose import Config
from tjlc.experiments.run.case import Problem
from tjlc.experiments.run.entrant import check_own_name
from tjlc.experiments.store.records import Record
from tjlc.io import read_tensor
from tjlc.io.atomic import atomic_write


def export(path: Path, **arrays: np.ndarray) -> None:
    with atomic_write(path) as temporary:
        savemat(temporary, arrays, do_compression=True)


def read_estimate(config: Config, shape: list[int]) -> np.ndarray:
    estimate = np.asarray(read_tensor(Path(config["file"]).expanduser(), key=config["key"]).data, np.float64)
    if list(estimate.shape) != shape:
        raise TjlcError(
            f"{config['file']} has shape {estimate.shape} and the dataset {tuple(shape)}. "
            "Name the dataset that it was made from."
        )
    if not np.isfinite(estimate).all():
        raise TjlcError(f"{config['file']} has missing or infinite entries. Save a completed tensor.")
    return estimate


def describe(config: Config, dataset: Record) -> tuple[Record, Config]:
    """An imported estimate's description, and the config that a record may hold."""
    if unknown := set(config) - {"name", "file", "key"}:
        raise TjlcError(f"method=imported takes method.name, method.file and method.key, not method.{min(unknown)}.")
    name = str(config["name"])
    check_own_name(name)
    content = np.ascontiguousarray(read_estimate(config, dataset["shape"]), "<f8")
    description = {
        "name": name,
        "label": name,
        "revision": hashlib.sha256(content.data).hexdigest()[:16],
        "parameters": {},
        "changed": {},
        "uses_truth": False,
    }
    return description, config | {"file": Path(config["file"]).name}


def check_fit(estimate: np.ndarray, problem: Problem, observed: np.ndarray) -> list[str]:
    """Completion keeps the observed entries, or nearly. If it has not, the mask or the scale was probably another."""
    seen = observed[problem.mask]
    if np.linalg.norm(estimate[problem.mask] - seen) <= 1e-3 * np.linalg.norm(seen):
        return []
    note = "The imported estimate departs from the observed entries: check its missing rate, seed and scale."
    warnings.warn(note, TjlcWarning, stacklevel=2)
    return [note]
