"""netCDF, classic or 4, through the library netCDF4."""

import math
import uuid
import warnings
from collections.abc import Iterator
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tjlc.base.axes import Axis, named
from tjlc.base.errors import TjlcError
from tjlc.base.extras import require
from tjlc.io.conventions import PACKING, STORAGE, declared_bounds, declared_gaps
from tjlc.io.tensor_file import TensorFile, as_float, choose, header_of, name_of, tensor_file, tensors_in, with_gaps

SUFFIXES = (".nc", ".nc4", ".nc3", ".cdf", ".netcdf")
KEEPS_INTEGERS = True
# By these attributes a variable names others that serve it, and that are not the data.
AUXILIARY_ATTRIBUTES = ("bounds", "climatology", "coordinates", "grid_mapping", "cell_measures", "ancillary_variables")


@dataclass(frozen=True)
class Header:
    """The output is a copy of `source`. A file of errors leaves out the `other_tensors`, which are not errors."""

    source: Path
    other_tensors: frozenset[str]


def read(path: Path, key: str | None) -> TensorFile:
    with _open(path) as file:
        found = dict(_variables(file))
        _check_length(path, file)
        listed = {name: (node.shape, np.dtype(node.dtype).kind in "biuf") for name, node in found.items()}
        serving = {word for node in found.values() for name in AUXILIARY_ATTRIBUTES for word in _words(node, name)}
        coordinates = {node.name for node in found.values() if node.dimensions == (node.name,)}
        serving |= coordinates if len(coordinates) < len(found) else set()
        data_only = {name: about for name, about in listed.items() if found[name].name not in serving}
        key = choose(listed if key else data_only, key and key.strip("/"))
        variable = found[key]
        values, bounds = decoded(variable)
        read = tensor_file(
            values.data,
            path,
            key=key,
            header=Header(path.absolute(), frozenset(tensors_in(data_only)) - {key}),
            axes=tuple(map(axis_of, variable.get_dims())),
            attributes={name: value for name, value in _attributes(variable).items() if _describes(name)},
            bounds=bounds,
        )
    return with_gaps(read, np.ma.getmaskarray(values), "the file's fill value or valid range marks missing entries")


def write(path: Path, array: np.ndarray, like: TensorFile | None) -> None:
    # On Windows the library garbles the accents in a new file's name, so the file gets its name afterwards.
    plain = path if path.name.isascii() else path.with_name(f"{uuid.uuid4().hex}.nc")
    _write(plain, as_float(array, like), like)
    plain.replace(path)


def _write(path: Path, stored: np.ndarray, like: TensorFile | None) -> None:
    header = header_of(like, Header)
    if like is None or header is None:
        with _open(path, "w") as file:
            _write_new(file, stored, like)
        return
    left_out = header.other_tensors if like.errors else frozenset()
    with _open(header.source) as source, _open(path, "w", format=source.data_model) as target:
        _copy_groups(source, target)
        for name, variable in _variables(source):
            group = target if variable.group().path == "/" else target[variable.group().path]
            if name == like.key:
                _write_result(group, variable, stored, like.errors)
            elif name not in left_out:
                _copy_variable(group, variable)


def decoded(variable: Any) -> tuple[np.ma.MaskedArray, tuple[float, float]]:
    """Return a numeric variable's unpacked values with their gaps masked, and its valid range in the same units.

    The library's own mask is not used, since it compares a range in physical units with the packed integers.
    """
    masks, scales, attributes = variable.mask, variable.scale, _with_default_fill(variable)
    try:
        variable.set_auto_mask(False)
        variable.set_auto_scale(True)
        with warnings.catch_warnings(action="ignore"):  # of attributes that it cannot use
            values = stored = np.asarray(variable[...])
        if any(name in attributes for name in PACKING):
            variable.set_auto_scale(False)
            stored = np.asarray(variable[...])
    finally:
        variable.set_auto_mask(masks)
        variable.set_auto_scale(scales)
    bounds = declared_bounds(stored.dtype, attributes, stored)
    return np.ma.array(values, mask=declared_gaps(stored, attributes)), bounds


def _with_default_fill(variable: Any) -> dict[str, Any]:
    """Return the attributes, with the fill value that netCDF assumes where none is declared. Bytes have none."""
    dtype = np.dtype(variable.dtype)
    default = {"_FillValue": _library().default_fillvals[dtype.str[1:]]} if dtype.itemsize > 1 else {}
    return ({} if "_Unsigned" in variable.ncattrs() else default) | _attributes(variable)


def _attributes(node: Any) -> dict[str, Any]:
    return {name: node.getncattr(name) for name in node.ncattrs()}


def _library() -> Any:
    return require("netCDF4", "netcdf", "A netCDF file")


def _open(path: Path, mode: str = "r", **options: Any) -> Any:
    """Open a file. On Windows the library fails on a path with accents, so it is then given a name without them."""
    path = path.absolute()  # The library would take a relative name such as "http:a.nc" for an address.
    try:
        return _library().Dataset(path, mode, **options)
    except (OSError, UnicodeError):
        if str(path).isascii():
            raise
    if path.name.isascii():
        with chdir(path.parent):
            return _library().Dataset(f"./{path.name}", mode, **options)
    content = path.read_bytes()
    # A classic header is read in blocks, which may reach past the end of a small file.
    return _from_memory(content + bytes(2**16) if content.startswith(b"CDF") else content)


def _from_memory(content: bytes) -> Any:
    return _library().Dataset("memory.nc", memory=content)


def _variables(group: Any) -> Iterator[tuple[str, Any]]:
    for name, variable in group.variables.items():
        yield f"{group.path}/{name}".strip("/"), variable
    for child in group.groups.values():
        yield from _variables(child)


def _words(variable: Any, attribute: str) -> list[str]:
    return [word.rpartition("/")[2] for word in str(_attributes(variable).get(attribute, "")).split()]


def _describes(attribute: str) -> bool:
    return attribute not in STORAGE + AUXILIARY_ATTRIBUTES and not attribute.startswith("_")


def axis_of(dimension: Any) -> Axis:
    variable = dimension.group().variables.get(dimension.name)
    if variable is None or variable.dimensions != (dimension.name,):
        return named(dimension.name)
    about = {name: value for name, value in _attributes(variable).items() if _describes(name)}
    return named(dimension.name, np.ma.getdata(variable[:]), about)


def _check_length(path: Path, file: Any) -> None:
    """From a classic file the library reads zeros past the end, without a word. From memory it refuses to."""
    if not file.data_model.startswith("NETCDF3"):
        return
    with path.open("rb") as stream:
        content = stream.read()
    try:
        with _from_memory(content) as copy:
            for variable in copy.variables.values():
                if variable.size:
                    variable[(-1,) * variable.ndim]
    except RuntimeError as error:
        raise ValueError("it is shorter than its header says") from error
    except OSError:  # it reads a header in blocks, which may reach past the end of a small, sound file
        if len(content) < sum(node.size * node.dtype.itemsize for node in file.variables.values()):
            raise ValueError("it is shorter than its header says") from None


def _copy_groups(source: Any, target: Any) -> None:
    """Everything but the variables."""
    target.setncatts(_attributes(source))
    for name, dimension in source.dimensions.items():
        target.createDimension(name, None if dimension.isunlimited() else len(dimension))
    for name, kind in source.cmptypes.items():
        target.createCompoundType(kind.dtype, name)
    for name, kind in source.vltypes.items():
        target.createVLType(kind.dtype, name)
    for name, kind in source.enumtypes.items():
        target.createEnumType(kind.dtype, name, kind.enum_dict)
    for name, child in source.groups.items():
        _copy_groups(child, target.createGroup(name))


def _create(group: Any, model: Any, datatype: Any, attributes: dict[str, Any]) -> Any:
    """A variable like `model` that stores the numbers it is given."""
    filters, chunks = model.filters() or {}, model.chunking()
    compressed = any(filters.get(name) for name in ("zlib", "zstd", "bzip2", "blosc", "szip"))
    variable = group.createVariable(
        model.name,
        datatype,
        model.dimensions,
        compression="zlib" if compressed else None,
        chunksizes=chunks if isinstance(chunks, list) else None,
        endian=model.endian() if datatype is model.datatype else "native",
        fill_value=attributes.get("_FillValue"),
    )
    variable.setncatts({name: value for name, value in attributes.items() if name != "_FillValue"})
    variable.set_auto_maskandscale(False)
    variable.set_auto_chartostring(False)
    return variable


def _copy_variable(group: Any, variable: Any) -> None:
    datatype, owner = variable.datatype, group
    while owner is not None and not isinstance(datatype, np.dtype) and datatype is variable.datatype:
        datatype = (owner.cmptypes | owner.vltypes | owner.enumtypes).get(datatype.name, datatype)
        owner = owner.parent
    copy = _create(group, variable, str if variable.dtype is str else datatype, _attributes(variable))
    variable.set_auto_maskandscale(False)
    variable.set_auto_chartostring(False)
    if variable.size:
        for index in range(len(variable)) if variable.ndim > 2 else [...]:
            copy[index] = variable[index]


def _write_result(group: Any, model: Any, stored: np.ndarray, errors: bool) -> None:
    """Store a result. The input's marker and valid range stay if they hold for it, and else NaN is the marker."""
    attributes, gaps = _attributes(model), np.isnan(stored)
    plain = stored.dtype == model.dtype and not errors and not any(name in attributes for name in PACKING)
    if not plain or declared_gaps(stored[~gaps], attributes).any():
        attributes = {name: value for name, value in attributes.items() if name not in STORAGE}
        if stored.dtype.kind == "f":
            attributes["_FillValue"] = stored.dtype.type(math.nan)
    if errors and "standard_name" in attributes:
        attributes["standard_name"] += " standard_error"
    if gaps.any():
        stored[gaps] = attributes.get("_FillValue", math.nan)
    _create(group, model, stored.dtype, attributes)[...] = stored


def _write_new(file: Any, stored: np.ndarray, like: TensorFile | None) -> None:
    axes = like.axes if like and like.axes else [Axis()] * stored.ndim
    names = [axis.name.replace("/", "_") or f"axis_{number}" for number, axis in enumerate(axes)]
    if len({*names, name_of(like)}) <= len(names):
        raise TjlcError(f"netCDF needs a name of its own for each axis, and these are {', '.join(names)}. Use .h5")
    for name, axis, side in zip(names, axes, stored.shape, strict=True):
        file.createDimension(name, side)
        if axis.labels is not None:
            numeric = axis.labels.dtype.kind in "iuf"
            coordinate = file.createVariable(name, axis.labels.dtype if numeric else str, (name,))
            coordinate[:] = axis.labels if numeric else axis.labels.astype(str).astype(object)
            coordinate.setncatts(_storable(axis.attributes))
    marker = math.nan if stored.dtype.kind == "f" else None
    variable = file.createVariable(name_of(like), stored.dtype, names, fill_value=marker)
    variable.setncatts(_storable(like.attributes) if like else {})
    variable[...] = stored


def _storable(attributes: Any) -> dict[str, Any]:
    """netCDF's attributes are text or lists of numbers. HDF5's may be anything."""
    return {
        name: value
        for name, value in attributes.items()
        if isinstance(value, str | bytes) or (np.asarray(value).dtype.kind in "iuf" and np.ndim(value) < 2)
    }
