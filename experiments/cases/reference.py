"""Load the tensor that a dataset's config names, describe it, and collect warnings about it."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from tjlc import datasets
from tjlc.base.arrays import describe, equals, observed_entries
from tjlc.base.errors import TjlcError
from tjlc.datasets.preparation import centre
from tjlc.experiments.config.schema import RECIPE_KEYS, DatasetConfig
from tjlc.experiments.store import thumbnails
from tjlc.experiments.store.records import DatasetInfo
from tjlc.filling.markers import isolated_marker, spell, stray_markers
from tjlc.filling.objects import unwrap
from tjlc.io import TensorFile, read_tensor
from tjlc.metrics.core.checks import default_range, doubts_of_reference
from tjlc.metrics.core.comparison import Memo


@dataclass(frozen=True)
class Reference:
    """A complete tensor, against which estimates are scored. `doubts` are the warnings for the user."""

    truth: np.ndarray
    """A read-only float64 array, with NaN where the truth is unknown."""
    info: DatasetInfo
    has_blank_bands: bool
    in_own_units: bool
    """Whether the values may be of any size, so that a solver usually gets them mapped to 0..1."""
    doubts: tuple[str, ...]
    file: TensorFile | None
    """The file, if the truth is all of it. A mask is laid on the data by its affine or coordinates."""
    memo: Memo = field(default_factory=dict)


def load_reference(config: DatasetConfig) -> Reference:
    """Load a named dataset, or a user's file or array, and crop it as the config asks."""
    doubts: list[str] = []
    own = None if config.path is None else _read(Path(config.path).expanduser(), config.key, doubts)
    recipe = {key: value for key in RECIPE_KEYS if (value := getattr(config, key)) is not None}
    options: dict[str, Any] = {}
    if config.is_named:
        source = datasets.locate(str(config.name))
        entry, file, standin = source.entry, source.path.name, source.standin
        options = {key: recipe.get(key, default) for key, default in entry.options.items()}
        truth, name, kind = datasets.load(entry.name, **options), _name_with(entry.name, options), entry.kind
        in_own_units = entry.in_own_units
        data_range = float(np.nanmax(truth)) if in_own_units else 1.0
        unused = [key for key in ("key", "missing_value") if getattr(config, key) is not None]
        doubts += [f"dataset.{key} is for a file of your own, and has no effect here." for key in unused]
    else:
        in_own_units = True
        kind, file = None, Path(config.path or "").name
        name = config.name or (f"{file}:{config.key}" if config.key else file)
        standin = name in datasets.PAPER_DATASETS
        truth, data_range = _own_tensor(config, own, name, doubts)
    doubts += [f"dataset.{key} is for dataset=lowrank, and has no effect here." for key in recipe if key not in options]
    whole = truth.shape
    truth = np.ascontiguousarray(centre(truth, *config.crop or []))
    truth.flags.writeable = False
    if np.isnan(truth).all():
        raise TjlcError(f"no entry of {name} is known within dataset.crop={config.crop}. Choose a larger crop.")
    # The last bits of a recipe's float64 result depend on the machine. Rounded, they give one hash everywhere.
    content = truth.astype("<f4" if config.is_named else "<f8", copy=False)
    info = DatasetInfo(
        name=name,
        kind=config.kind or kind,
        shape=list(truth.shape),
        crop=config.crop,
        data_range=config.data_range or data_range,
        file=file,
        standin=standin,
        sha256=hashlib.sha256(content.data).hexdigest(),
    )
    if not config.is_named or config.data_range:
        doubts += doubts_of_reference(truth, info.data_range, "dataset.data_range")
    doubts += _doubts_of_settings(config, whole)
    blank = np.fmax.reduce(truth, axis=(0, 1)) == np.fmin.reduce(truth, axis=(0, 1))
    told = tuple(f"{name}: {doubt}" for doubt in doubts)
    return Reference(truth, info, bool(blank.any()), in_own_units, told, own if truth.shape == whole else None)


def _name_with(name: str, options: dict[str, Any]) -> str:
    """Return a name that tells a synthetic tensor from the others, such as `lowrank tubal 30×30×10 rank 3`."""
    if not options:
        return name
    seed = f" seed {options['seed']}" if options["seed"] else ""
    return f"{name} {options['model']} {'×'.join(map(str, options['shape']))} rank {options['rank']}{seed}"


def _read(path: Path, key: str | None, doubts: list[str]) -> TensorFile:
    file = read_tensor(path, key, "dataset.key")
    doubts += [f"{note.rstrip('.')}." for note in file.notes]
    if path.is_dir():
        pattern = path / f"*{file.files[-1].suffix}"
        doubts.append(
            f"the folder is stacked into one tensor of {describe(file.data.shape)}. "
            f"For one problem per file, give 'dataset={pattern}'."
        )
    return file


def _own_tensor(
    config: DatasetConfig, file: TensorFile | None, name: str, doubts: list[str]
) -> tuple[np.ndarray, float]:
    """Return a user's tensor, and the peak that its type or its values suggest. Any warning is added to `doubts`."""
    try:
        data = unwrap(config.array).array if file is None else file.data
        values, known = observed_entries(data)
    except TjlcError as error:
        raise TjlcError(f"{name}: {error}") from None
    dtype = np.asarray(data).dtype if file is None else file.dtype
    truth = np.full(known.shape, np.nan)
    truth[known] = values
    if config.missing_value is None:
        doubts += _doubts_of_markers(values, dtype)
    else:
        marked = equals(np.asarray(data), config.missing_value)
        if (marked | ~known).all():
            raise TjlcError(f"every entry of {name} is missing. Check dataset.missing_value.")
        if not marked.any():
            doubts.append(f"no entry equals dataset.missing_value={config.missing_value:g}.")
        truth[marked] = np.nan
    declared = None if file is None else file.declared_range
    data_range = default_range(truth, dtype, declared)
    if dtype == np.uint16 and data_range < 65535 and not (config.data_range or declared):
        doubts.append(
            f"its values fit in {int(data_range).bit_length()} bits, so the indices and any noise take "
            f"{data_range:g} as the peak. To take that of its type, give dataset.data_range=65535."
        )
    return truth, data_range


def _doubts_of_markers(values: np.ndarray, dtype: np.dtype) -> list[str]:
    if strays := stray_markers(values, only_customary=True):
        named = " and ".join(spell(value, dtype) for value in strays)
        return [
            f"the value {named} lies far from all the others, and will be scored as true. If it marks gaps, add "
            f"dataset.missing_value={spell(strays[0], dtype)}."
        ]
    if (marker := isolated_marker(values)) is None:
        return []
    value, share = marker
    return [
        f"{share:.0%} of the entries are exactly {value:.9g}, far from all the others, and will be scored as true "
        f"values. If they are gaps, add dataset.missing_value={value:.9g}."
    ]


def _doubts_of_settings(config: DatasetConfig, whole: tuple[int, ...]) -> list[str]:
    doubts = []
    crop = config.crop or []
    if len(crop) > len(whole) or any(side > full for side, full in zip(crop, whole, strict=False)):
        doubts.append(f"dataset.crop={crop} does not fit in its {describe(whole)}; what lies outside has no effect.")
    if config.kind is not None and len(whole) == 2:
        doubts.append(f"dataset.kind={config.kind}, but it is a matrix. If it is an unfolded cube, reshape it first.")
    if config.slices and not crop and max(config.slices) > thumbnails.count(whole) and not config.name:
        doubts.append(f"dataset.slices={config.slices} goes beyond its {thumbnails.count(whole)} slices.")
    return doubts
