"""MATLAB files that hold more than numbers: objects, and the other fields of the struct round a tensor."""

import io
import struct
import zlib
from pathlib import Path

import h5py
import hdf5storage
import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_array_equal

from tjlc import TjlcError, TjlcWarning
from tjlc.io import read_tensor, write_tensor
from tjlc.io.formats import matlab

CUBE = np.random.default_rng(0).random((4, 6, 3))
HANDLE = np.uint32([0xDD000000, 2, 1, 1, 1, 1])  # By this a variable points to an object in the subsystem.
OBJECTS = ["string", "table", "datetime"]


class Version5:
    """Builds the elements of a file by hand, since SciPy writes no objects and only one byte order."""

    def __init__(self, order="<"):
        self.order = order

    def element(self, kind, content):
        return struct.pack(f"{self.order}II", kind, len(content)) + content + bytes(-len(content) % 8)

    def words(self, kind, *numbers):
        return self.element(kind, struct.pack(f"{self.order}{len(numbers)}I", *numbers))

    def matrix(self, code, shape, name, rest):
        return self.element(14, self.words(6, code, 0) + self.words(5, *shape) + self.element(1, name) + rest)

    def cube(self, name=b""):
        return self.matrix(6, CUBE.shape, name, self.element(9, CUBE.astype(f"{self.order}f8").tobytes("F")))

    def opaque(self, kind, name=b""):
        names = b"".join(self.element(1, text) for text in (name, b"MCOS", kind.encode()))
        return self.element(14, self.words(6, 17, 0) + names + self.matrix(13, (6, 1), b"", self.words(6, *HANDLE)))

    def struct(self, name, **fields):
        names = self.element(1, b"".join(field.encode().ljust(8, b"\0") for field in fields))
        return self.matrix(2, (1, 1), name, self.words(5, 8) + names + b"".join(fields.values()))

    def subsystem(self):
        return self.matrix(9, (1, 16), b"", self.element(2, b"objects' content"))

    def save(self, *variables, compressed=False):
        if compressed:
            variables = [struct.pack(f"{self.order}II", 15, len(z)) + z for z in map(zlib.compress, variables)]
        body = b"".join(variables)
        header = b"MATLAB 5.0 MAT-file".ljust(116) + struct.pack(f"{self.order}QHH", 128 + len(body), 0x100, 0x4D49)
        Path("a.mat").write_bytes(header + body + self.subsystem())


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("kind", OBJECTS)
def test_an_object_beside_the_tensor(kind, compressed):
    made = Version5()
    made.save(made.opaque(kind, b"first"), made.cube(b"cube"), made.opaque(kind, b"last"), compressed=compressed)
    file = read_tensor("a.mat")
    assert_array_equal(file.data, CUBE)
    write_tensor("b.mat", CUBE + 1, like=file)
    assert scipy.io.whosmat("b.mat") == [("cube", CUBE.shape, "double")]


def test_a_file_with_only_a_table_is_not_called_corrupt():
    made = Version5()
    made.save(made.opaque("table", b"readings"))
    with pytest.raises(TjlcError, match=r"readings \(not a numeric array\).*table2array"):
        read_tensor("a.mat")


@pytest.mark.parametrize(("order", "compressed"), [("<", True), (">", False)])
def test_the_objects_in_a_struct_are_written_back_with_their_content(order, compressed):
    made = Version5(order)
    others = {kind: made.opaque(kind) for kind in OBJECTS} | {"nothing": made.element(14, b"")}
    others = {name[:7]: element for name, element in others.items()}
    made.save(made.cube(b"other"), made.struct(b"scan", cube=made.cube(), **others), compressed=compressed)
    write_tensor("b.mat", CUBE + 1, like=read_tensor("a.mat", "scan.cube"))
    content = Path("b.mat").read_bytes()
    assert_array_equal(scipy.io.loadmat(io.BytesIO(content))["scan"]["cube"][0, 0], CUBE + 1)
    assert b"".join(others.values()) in content
    assert content[struct.unpack(f"{order}Q", content[116:124])[0] :] == made.subsystem()


def test_a_result_too_large_for_version_5_says_what_it_leaves_out(monkeypatch):
    scipy.io.savemat("a.mat", {"scan": {"cube": CUBE, "gain": 2.0}})
    monkeypatch.setattr(matlab, "MOST_BYTES_IN_V5", 100)
    with pytest.warns(TjlcWarning, match="without the rest of scan"):
        write_tensor("b.mat", CUBE + 1, like=read_tensor("a.mat"))
    assert_array_equal(hdf5storage.loadmat("b.mat")["cube"], CUBE + 1)


def add(group, name, kind, data=None, **attributes):
    """Add a dataset, or a group if there is no data, with the attributes by which MATLAB knows it."""
    node = group.create_group(name) if data is None else group.create_dataset(name, data=data)
    node.attrs.update({"MATLAB_class": np.bytes_(kind), **{f"MATLAB_{k}": value for k, value in attributes.items()}})
    return node


def references(*nodes):
    return np.array([[node.ref] for node in nodes], h5py.ref_dtype)


def described(node):
    """Return all that a node holds, following its references."""
    attributes = {name: repr(value) for name, value in node.attrs.items()}
    if isinstance(node, h5py.Group):
        return attributes, {name: described(child) for name, child in node.items()}
    if node.dtype == h5py.ref_dtype:
        return attributes, node.shape, [described(node.file[reference]) for reference in node[()].ravel()]
    return attributes, node.dtype, node[()].tolist()


def test_every_other_field_of_a_version_73_struct_stays_as_it_was():
    plain = {"title": "été", "gain": np.int16(3), "on": np.array([True, False]), "z": 1j, "none": np.zeros((0, 3))}
    nested = {"inner": {"notes": np.array(["a", np.eye(2)[:1]], object)}}
    variables = {"scan": {"cube": CUBE, **plain, **nested}, "other": np.array([np.full(9, 7.0), "b"], object)}
    hdf5storage.savemat("a.mat", variables, store_python_metadata=False)
    with h5py.File("a.mat", "r+") as file:
        scan, hidden = file["scan"], file["#refs#"]
        links = add(scan, "links", "double", sparse=np.uint64(4))
        links.update(data=[2.5, 1.5], ir=np.uint64([1, 3]), jc=np.uint64([0, 1, 1, 2]))
        for kind in OBJECTS:
            add(scan, kind, kind, HANDLE[None], object_decode=np.int32(3))
        add(add(scan, "handle", "function_handle", object_decode=np.int32(1)), "file", "char", np.uint16([[102]]))
        runs = [add(hidden, f"run{k}", "double", [[float(k)]]) for k in range(2)]
        add(scan, "runs", "struct")["number"] = references(*runs)
        content = add(hidden, "content", "uint8", np.uint8([[1, 2, 3]]))
        add(file.create_group("#subsystem#"), "MCOS", "FileWrapper__", references(content), object_decode=np.int32(3))
        add(file, "label", "string", HANDLE[None], object_decode=np.int32(3))
    write_tensor("b.mat", CUBE + 1, like=read_tensor("a.mat", "scan.cube"))
    assert Path("b.mat").read_bytes()[:128] == Path("a.mat").read_bytes()[:128]
    with h5py.File("a.mat") as before, h5py.File("b.mat") as after:
        assert list(after) == ["#refs#", "#subsystem#", "scan"]
        assert_array_equal(after["scan/cube"][()].T, CUBE + 1)
        old, new = described(before["scan"]), described(after["scan"])
        del old[1]["cube"], new[1]["cube"]
        assert new == old
        assert described(after["#subsystem#"]) == described(before["#subsystem#"])


def test_the_handles_of_version_73_objects_are_not_taken_for_numbers():
    hdf5storage.savemat("a.mat", {"scan": {"gain": 2.0}}, store_python_metadata=False)
    with h5py.File("a.mat", "r+") as file:
        add(file["scan"], "readings", "table", HANDLE[None], object_decode=np.int32(3))
    with pytest.raises(TjlcError, match=r"no numeric array named 'scan\.readings'"):
        read_tensor("a.mat", "scan.readings")
