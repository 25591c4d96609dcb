"""HDF5."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from tjlc.base.axes import Axis, named
from tjlc.base.errors import TjlcError
from tjlc.base.extras import require
from tjlc.io.conventions import FILL, STORAGE, as_declared, declared_bounds, declared_gaps, numbers_in, packing_in
from tjlc.io.formats import netcdf
from tjlc.io.tensor_file import (
    TensorFile,
    as_float,
    check_type,
    choose,
    header_of,
    name_of,
    tensor_file,
    tensors_in,
    unpacked,
    with_gaps,
)

SUFFIXES = (".h5", ".hdf5", ".he5", ".hdf", ".nxs")
KEEPS_INTEGERS = True
# These point into the input file.
LINKING = ("DIMENSION_LIST", "DIMENSION_LABELS", "REFERENCE_LIST", "CLASS", "NAME")


@dataclass(frozen=True)
class Header:
    """The attributes of each group above the dataset, by its path."""

    groups: dict[str, dict[str, Any]]


def read(path: Path, key: str | None) -> TensorFile:
    with _h5py().File(path, "r") as file:
        if "_NCProperties" in file.attrs:
            return netcdf.read(path, key)
        key = _choose(file, key and key.strip("/"))
        node = file[key]
        files = {path, Path(node.file.filename), *_virtual_sources(node)}
        _load_filters(node)
        attributes, stored = dict(node.attrs), node[...]
        # HDF5's own fill value is 0 unless someone set it, and a 0 is no sign of a gap.
        fill = [value for name in FILL for value in numbers_in(attributes, name)] + [
            float(np.real(node.fillvalue)) or np.nan
        ]
        groups = {str(group): _describing(file[str(group)]) for group in PurePosixPath("/", key).parents}
        about: dict[str, Any] = {"axes": _axes(node), "attributes": _describing(node)}
    check_type(stored.dtype)
    stored = as_declared(stored, attributes)
    about["bounds"] = declared_bounds(stored.dtype, attributes, stored)
    read = tensor_file(stored, *sorted(files), key=key, header=Header(groups), fill=fill, **about)
    outside = declared_gaps(stored, attributes) & ~np.isnan(read.data)
    return unpacked(with_gaps(read, outside, "values outside the valid range are missing"), *packing_in(attributes))


def write(path: Path, array: np.ndarray, like: TensorFile | None) -> None:
    header = header_of(like, Header)
    name = like.key if like and (header or header_of(like, netcdf.Header)) else name_of(like)
    with _h5py().File(path, "w") as file:
        node = file.create_dataset(name, data=as_float(array, like))
        node.attrs.update(like.attributes if like else {})
        for group, attributes in header.groups.items() if header else ():
            file[group].attrs.update(attributes)
        for dimension, axis in zip(node.dims, like.axes if like else (), strict=False):
            if axis.name:
                dimension.label = axis.name
            if axis.labels is not None and axis.labels.dtype.kind in "iuf" and axis.name not in node.parent:
                scale = node.parent.create_dataset(axis.name, data=axis.labels)
                scale.attrs.update(axis.attributes)
                scale.make_scale(axis.name)
                dimension.attach_scale(scale)


def _h5py() -> Any:
    return require("h5py", "hdf5", "An HDF5 file")


def _choose(file: Any, key: str | None) -> str:
    found = dict(_datasets(file, "", set()))
    if key and isinstance(file.get(key), _h5py().Dataset):  # it may be a second name of one that was found
        found[key] = file[key]
    broken = [name for name, node in found.items() if node is None]
    listed = {name: (node.shape, node.dtype.kind in "biufc") for name, node in found.items() if node is not None}
    for name in broken:
        if f"{key}/".startswith(f"{name}/") or (key is None and not tensors_in(listed)):
            link = file.get(name, getlink=True)
            target = getattr(link, "filename", link.path)
            raise TjlcError(f"{name} is a link to {target}, which is not there. Put it back, or read it directly")
    if key is None and not tensors_in(listed):  # A single series may have its coordinates beside it.
        listed = {name: about for name, about in listed.items() if not found[name].is_scale} or listed
    return choose(listed, key)


def _datasets(group: Any, prefix: str, seen: set[Any]) -> Iterator[tuple[str, Any]]:
    """Every dataset once, by its path, through links too. A link that leads nowhere gives None."""
    seen.add(group.id)
    for name in sorted(group, key=lambda name: not isinstance(group.get(name, getlink=True), _h5py().HardLink)):
        node = group.get(name)
        if node is None:
            yield prefix + name, None
        elif node.id not in seen and hasattr(node, "keys"):
            yield from _datasets(node, f"{prefix}{name}/", seen)
        elif node.id not in seen and getattr(node, "shape", None) is not None:
            seen.add(node.id)
            yield prefix + name, node


def _virtual_sources(node: Any) -> Iterator[Path]:
    """The files behind a virtual dataset. HDF5 reads an absent one as the fill value, without a word."""
    for name in {source.file_name for source in node.virtual_sources()} - {"."} if node.is_virtual else ():
        folder = Path(node.file.filename).parent
        found = [file for file in (folder / name, Path(name), folder / Path(name).name) if file.exists()]
        if not found and not node.fillvalue and "%" not in name:
            raise TjlcError(f"part of its virtual dataset is in {name}, which is not there. Put that file beside it")
        yield from found[:1]


def _load_filters(node: Any) -> None:
    settings = node.id.get_create_plist()
    for code, *_ in map(settings.get_filter, range(settings.get_nfilters())):
        if not _h5py().h5z.filter_avail(code):
            with suppress(ImportError):
                import_module("hdf5plugin")
        if not _h5py().h5z.filter_avail(code):
            raise TjlcError(f"its compression (HDF5 filter {code}) needs a plug-in: run `pip install hdf5plugin`")


def _describing(node: Any) -> dict[str, Any]:
    kept = (name for name in node.attrs if name not in STORAGE + LINKING and not name.startswith("_"))
    return {name: node.attrs[name] for name in kept if not isinstance(node.attrs[name], _h5py().Reference)}


def _axes(node: Any) -> tuple[Axis, ...]:
    axes = []
    for dimension, side in zip(node.dims, node.shape, strict=True):
        if len(dimension) and dimension[0].shape == (side,):
            scale = dimension[0]
            axes.append(named(dimension.label or scale.name.rpartition("/")[2], scale[()], _describing(scale)))
        else:
            axes.append(named(dimension.label))
    return tuple(axes)
