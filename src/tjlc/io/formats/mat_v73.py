"""The layout of MATLAB's files of version 7.3, which are HDF5.

A struct is a group. A cell, and each field of a struct array, is a dataset of references into the group `#refs#`.
The content of objects such as a `string` or a `table` is in the group `#subsystem#`.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from tjlc.base.extras import require
from tjlc.io.formats.mat_tree import CLASSES, Value
from tjlc.io.tensor_file import check_type

SUBSYSTEM = "#subsystem#"


class Node(Value):
    """A dataset or group. MATLAB's first axis runs fastest and HDF5's last, so the file shows the axes reversed.

    Text is stored as uint16 and an empty array as its list of sides: only the attributes tell them apart.
    """

    def __init__(self, node: Any) -> None:
        kind = node.attrs.get("MATLAB_class", "")
        self.node, self.kind = node, kind.decode() if isinstance(kind, bytes) else kind
        self.shape, self.sparse = getattr(node, "shape", ())[::-1], "MATLAB_sparse" in node.attrs
        if self.sparse:
            self.shape = (int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1)
        elif node.attrs.get("MATLAB_empty"):
            self.kind, self.shape = "double", (0, 0)

    def stored(self) -> np.ndarray:
        if not self.sparse:
            check_type(self.node.dtype)
            return self.node[()].T if all(self.shape) else np.zeros(self.shape)
        from scipy.sparse import csc_array

        values, rows, starts = (np.asarray(self.node.get(part, ())) for part in ("data", "ir", "jc"))
        check_type(values.dtype)
        return csc_array((values, rows.astype(np.int64), starts.astype(np.int64)), self.shape).toarray()

    def members(self) -> Mapping[str, list[Value]]:
        if self.kind == "cell":
            return {"": _referred_to(self.node)}
        if self.kind != "struct":
            return {}
        return {
            field: _referred_to(node) if _holds_references(node) and "MATLAB_class" not in node.attrs else [Node(node)]
            for field, node in self.node.items()
        }


@contextmanager
def variables(path: Path) -> Iterator[Mapping[str, Node]]:
    """Yield a file's variables by name."""
    with _h5py().File(path, "r") as file:
        yield {name: Node(node) for name, node in file.items() if not name.startswith("#")}


def write(path: Path, found: Mapping[str, Node], names: list[str], results: Mapping[Value, np.ndarray]) -> None:
    """Write the variables `names` of an open file, with `results` in the place of the values that they belong to."""
    source = found[names[0]].node.file
    with _h5py().File(path, "w", userblock_size=source.userblock_size) as target:
        copier = _Copier(source, target, results)
        for name in names:
            copier.copy(source[name])
    with open(source.filename, "rb") as original, path.open("r+b") as stream:
        stream.write(original.read(source.userblock_size))  # By this header MATLAB knows the file.


class _Copier:
    """Copies nodes to the same paths in another file, with all that they refer to."""

    def __init__(self, source: Any, target: Any, results: Mapping[Value, np.ndarray]) -> None:
        self.source, self.target = source, target
        self.results = {_address(value.node): array for value, array in results.items() if isinstance(value, Node)}
        # HDF5 searches the whole file for the name of a node that was reached by a reference, so list all names once.
        self.paths: dict[int, str] = {}
        source.visititems(lambda path, node: self.paths.update({_address(node): path}))

    def copy(self, node: Any) -> Any:
        """Copy a node unless that was done before, and return the copy."""
        path = self.paths[_address(node)]
        if path not in self.target:
            if _address(node) not in self.results:
                self.target.copy(node, path)
            self._mend(node, path)
        return self.target[path]

    def _mend(self, node: Any, path: str) -> None:
        """Put in the results, and renew the references, which HDF5 does not carry from one file to another."""
        if (result := self.results.get(_address(node))) is not None:
            if path in self.target:
                del self.target[path]
            made = self.target.create_dataset(path, data=result.T, compression=getattr(node, "compression", None))
            made.attrs["MATLAB_class"] = np.bytes_(next(k for k, dtype in CLASSES.items() if result.dtype == dtype))
            if "H5PATH" in node.attrs:
                made.attrs["H5PATH"] = node.attrs["H5PATH"]
            return
        if "MATLAB_object_decode" in node.attrs and SUBSYSTEM in self.source:
            self.copy(self.source[SUBSYSTEM])
        for name in node.attrs:  # A very long list of field names is stored behind a reference.
            if _holds_references(node.attrs.get_id(name)):
                self.target[path].attrs.modify(name, self._renewed(node.attrs[name]))
        if _holds_references(node):
            self.target[path][...] = self._renewed(node[()])
        for name, child in node.items() if isinstance(node, _h5py().Group) else ():
            self._mend(child, f"{path}/{name}")

    def _renewed(self, references: Any) -> np.ndarray:
        renewed = np.array(references, _h5py().ref_dtype)
        for index, reference in np.ndenumerate(renewed):
            if reference:
                renewed[index] = self.copy(self.source[reference]).ref
        return renewed


def _h5py() -> Any:
    return require("h5py", "hdf5", "A MATLAB v7.3 file")


def _address(node: Any) -> int:
    return int(_h5py().h5o.get_info(node.id).addr)


def _holds_references(node: Any) -> bool:
    return hasattr(node, "dtype") and _h5py().check_ref_dtype(node.dtype) is not None


def _referred_to(node: Any) -> list[Value]:
    return [Node(node.file[reference]) for reference in np.ravel(node[()])]
