"""A completion problem: the truth, the mask and the noise that a config describes."""

import hashlib
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tjlc import datasets
from tjlc.errors import TjlcError
from tjlc.experiments.config.compose import Config
from tjlc.experiments.store.records import Record, digest
from tjlc.io import read_mask, read_tensor

KINDS = ("mri", "msi", "video")


@dataclass(frozen=True)
class Problem:
    truth: np.ndarray
    mask: np.ndarray
    description: Record

    def observed(self) -> np.ndarray:
        """All that a solver may see: the observed entries with their noise, and 0 elsewhere."""
        observed = np.where(self.mask, self.truth, 0.0)
        deviation = self.description["noise"] * self.description["dataset"]["data_range"]
        if deviation:
            # A stream apart from the mask's, and one draw an entry, so that nested masks share their noise.
            noise = np.random.default_rng([self.description["seed"], 1]).standard_normal(self.truth.shape)
            observed += self.mask * deviation * noise
        return observed


class Problems:
    """Builds problems. It keeps the latest tensor, and every description, so that a plan reads each file once."""

    def __init__(self) -> None:
        self._latest: tuple[str, np.ndarray, Record] | None = None
        self._datasets: dict[str, Record] = {}
        self._masks: dict[str, Record] = {}

    def describe(self, config: Config) -> Record:
        """The part of a record that states the problem."""
        _check(config)
        which = digest(config["dataset"])
        if which not in self._datasets:
            self._datasets[which] = self._data(config["dataset"])[1]
        dataset = self._datasets[which]
        which = digest([dataset["shape"], config["mask"], config["missing_rate"], config["seed"]])
        if which not in self._masks:
            self._masks[which] = _describe_mask(config, _mask(config, dataset["shape"]))
        return {"dataset": dataset, "mask": self._masks[which], "noise": config["noise"], "seed": config["seed"]}

    def build(self, config: Config) -> Problem:
        truth, dataset = self._data(config["dataset"])
        mask = _mask(config, truth.shape)
        description = self.describe(config)
        if (dataset, _describe_mask(config, mask)) != (description["dataset"], description["mask"]):
            raise TjlcError("the data or the mask changed while the runs were going. Give the command again.")
        return Problem(truth, mask, description)

    def _data(self, dataset: Config) -> tuple[np.ndarray, Record]:
        which = digest(dataset)
        if self._latest is None or self._latest[0] != which:
            self._latest = (which, *_load(dataset))
        return self._latest[1:]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _are_counts(value: Any) -> bool:
    return isinstance(value, list) and all(type(item) is int and item > 0 for item in value)


def _check(config: Config) -> None:
    dataset = config["dataset"]
    for key, fine, wanted in (
        ("dataset.path", isinstance(dataset["path"] or dataset["name"], str), "a file, such as cube.mat"),
        ("noise", _is_number(config["noise"]) and config["noise"] >= 0, "0 or more, such as 0.01"),
        ("seed", type(config["seed"]) is int and config["seed"] >= 0, "a whole number, 0 or more"),
        ("dataset.kind", dataset["kind"] in (None, *KINDS), f"one of {', '.join(KINDS)}"),
        ("dataset.crop", dataset["crop"] is None or _are_counts(dataset["crop"]), "a list of sides, as [64,64,16]"),
        ("dataset.slices", dataset["slices"] is None or _are_counts(dataset["slices"]), "a list from 1, as [5,15]"),
        (
            "dataset.data_range",
            dataset["data_range"] is None or (_is_number(dataset["data_range"]) and dataset["data_range"] > 0),
            "a positive number, such as 255",
        ),
    ):
        if not fine:
            given = dataset[key.removeprefix("dataset.")] if "." in key else config[key]
            raise TjlcError(f"{key} must be {wanted}, not {given!r}.")


def _load(dataset: Config) -> tuple[np.ndarray, Record]:
    if dataset["path"] is None:
        source = datasets.locate(dataset["name"])
        truth = datasets.load(source.name)
        name, kind, file, standin, data_range = source.name, source.kind, source.file, source.standin, 1.0
    else:
        path = Path(dataset["path"]).expanduser()
        truth, data_range = _read(path, dataset["key"])
        name = str(dataset["name"] or path.name + (f":{dataset['key']}" if dataset["key"] else ""))
        kind, file, standin = None, path.name, name in datasets.PAPER_DATASETS
    crop = zip(dataset["crop"] or [], truth.shape, strict=False)
    truth = np.ascontiguousarray(
        truth[tuple(slice(max(full - side, 0) // 2, (full + side) // 2) for side, full in crop)]
    )
    truth.flags.writeable = False
    # The last bits of a recipe's float64 result depend on the machine. Rounded, they give one hash everywhere.
    content = truth.astype("<f4" if dataset["path"] is None else "<f8", copy=False)
    return truth, {
        "name": name,
        "kind": dataset["kind"] or kind,
        "shape": list(truth.shape),
        "crop": dataset["crop"],
        "data_range": dataset["data_range"] or data_range,
        "file": file,
        "standin": standin,
        "sha256": hashlib.sha256(content.data).hexdigest(),
    }


def _read(path: Path, key: str | None) -> tuple[np.ndarray, float]:
    """A user's tensor, and the peak that its type or its values suggest."""
    file = read_tensor(path, key)
    truth = np.asarray(file.data, np.float64)
    if not np.isfinite(truth).all():
        raise TjlcError(
            f"{path} has missing or infinite entries, and an experiment scores against a complete tensor. "
            "To fill real gaps, use `tjlc complete`."
        )
    return truth, file.data_range()


def _mask(config: Config, shape: Any) -> np.ndarray:
    if config["mask"]["file"] is None:
        mask = datasets.random_mask(shape, config["missing_rate"], config["seed"], config["mask"]["pattern"])
    else:
        mask = read_mask(Path(config["mask"]["file"]).expanduser(), shape, config["mask"]["key"])
    if not mask.any():
        raise TjlcError(f"the mask observes no entry of a tensor of shape {tuple(shape)}. Lower the missing rate.")
    return mask


def _describe_mask(config: Config, mask: np.ndarray) -> Record:
    file = config["mask"]["file"]
    return {
        "pattern": config["mask"]["pattern"] if file is None else "file",
        "missing_rate": config["missing_rate"] if file is None else round(1 - float(mask.mean()), 6),
        "file": file and Path(file).name,
        "sha256": hashlib.sha256(np.packbits(mask, axis=None).tobytes()).hexdigest(),
    }
