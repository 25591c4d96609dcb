"""The layout of MATLAB's files of versions 5 to 7, which are lists of nested, tagged elements.

SciPy decodes the numbers. It can neither list nor write an object such as a `string` or a `table`, so this module
finds the elements, and copies those that do not change byte for byte.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import IO

import numpy as np

from tjlc.io.formats.mat_tree import Value

# The types of elements.
INT8, INT32, UINT32, MATRIX, COMPRESSED = 1, 5, 6, 14, 15
# The codes for the classes of matrices.
CELL, STRUCT, OBJECT, SPARSE, OPAQUE = 1, 2, 3, 5, 17
KINDS = {1: "cell", 2: "struct", 3: "object", 4: "char", 5: "double", 6: "double", 7: "single", 16: "function_handle"}
KINDS |= dict(enumerate((f"{sign}int{bits}" for bits in (8, 16, 32, 64) for sign in ("", "u")), 8))
LOGICAL = 0x200
# The class and the element's type for each type of result.
RESULTS = {"float64": (6, 9), "float32": (7, 7), "int64": (14, 12), "uint64": (15, 13)}
HEADER_BYTES = 128
SUBSYSTEM = slice(116, 124)
"""Where the header gives the position of the one nameless variable, which holds the content of all objects."""


class Matrix(Value):
    """A matrix element. `content` follows its tag, and `header` is the file's."""

    def __init__(self, content: memoryview, header: bytes) -> None:
        self._content, self.header, self.order = content, header, _order(header)
        self.kind, self.shape, self.name, self.code = "double", (0, 0), "", 0
        if not content:  # MATLAB's short form of []
            return
        parts = list(islice(_elements(content, self.order), 4))
        if len(parts) < 3:
            raise ValueError("a variable lacks its shape or its name")
        (first, _), (sides, self._name_start), (name, self._name_end) = parts[:3]
        flags = struct.unpack_from(f"{self.order}I", first)[0]
        self.code, self.sparse = flags & 0xFF, flags & 0xFF == SPARSE
        if self.code == OPAQUE:  # It has no shape, but a name, a type system and the name of its class.
            self.name, _, self.kind = (_text(data) for data, _ in parts[1:])
            return
        self.shape, self.name = tuple(np.frombuffer(sides, f"{self.order}i4").tolist()), _text(name)
        if min(self.shape, default=-1) < 0:
            raise ValueError("a variable's shape is impossible")
        self.kind = "logical" if flags & LOGICAL else KINDS.get(self.code, "unknown")

    def content(self) -> memoryview:
        return self._content

    def stored(self) -> np.ndarray:
        if not (content := self.content()):
            return np.zeros(self.shape)
        named = [content[: self._name_start], *_element(INT8, [b"x"], self.order), content[self._name_end :]]
        return load(io.BytesIO(b"".join([self.header, *_element(MATRIX, named, self.order)])), "x")

    def members(self) -> Mapping[str, list[Value]]:
        if self.code not in (CELL, STRUCT, OBJECT):
            return {}
        _, fields, children = self._layout
        return {field: [*children[k :: len(fields)]] for k, field in enumerate(fields)}

    def rebuilt(self, results: Mapping[Value, np.ndarray]) -> list[bytes | memoryview]:
        """Return the pieces of this element, with `results` in the place of the values that they belong to."""
        if self in results:
            pieces = _numeric(self.name, results[self], self.order)
        elif self.code in (CELL, STRUCT, OBJECT):
            start, _, children = self._layout
            pieces = [start, *(piece for child in children for piece in child.rebuilt(results))]
        else:
            pieces = [self.content()]
        return _element(MATRIX, pieces, self.order)

    @cached_property
    def _layout(self) -> tuple[memoryview, list[str], list["Matrix"]]:
        """The bytes before a container's members, the names of its fields, and the members in their stored order."""
        content = self.content()
        parts, fields = list(_elements(content, self.order)), [""]
        leading = {CELL: 3, STRUCT: 5, OBJECT: 6}[self.code]
        if self.code != CELL:
            length, names = struct.unpack(f"{self.order}i", parts[leading - 2][0])[0], parts[leading - 1][0]
            fields = [_text(names[start : start + length]) for start in range(0, len(names), length or 1)]
        children = [Matrix(part, self.header) for part, _ in parts[leading:]]
        if len(children) != len(fields) * math.prod(self.shape):
            raise ValueError("a struct or cell lacks some of its values")
        return content[: parts[leading - 1][1]], fields, children


class Variable(Matrix):
    """A matrix at the top of a file, where it may be compressed. At first only its beginning is read."""

    def __init__(self, stream: IO[bytes], header: bytes) -> None:
        self._stream, self.position = stream, stream.tell()
        self._type, self.size = struct.unpack(f"{_order(header)}II", stream.read(8))
        if self._type not in (MATRIX, COMPRESSED) or not self.size:
            raise ValueError("it has an element that is not a variable")
        start = stream.read(min(self.size, 4096))
        super().__init__(memoryview(start if self._type == MATRIX else _inflated_start(start)), header)

    def as_stored(self) -> bytes:
        """Return the whole element as it is in the file, with its tag."""
        self._stream.seek(self.position)
        if len(element := self._stream.read(8 + self.size)) < 8 + self.size:
            raise ValueError("it ends within a variable")
        return element

    def content(self) -> memoryview:
        content = memoryview(self.as_stored())[8:]
        return content if self._type == MATRIX else memoryview(zlib.decompress(content))[8:]

    def stored(self) -> np.ndarray:
        return load(self._stream, self.name)


@contextmanager
def variables(path: Path) -> Iterator[Mapping[str, Variable]]:
    """Yield a file's variables by name. The one that holds the content of objects has the name ""."""
    with path.open("rb") as stream:
        header, size, found = stream.read(HEADER_BYTES), path.stat().st_size, {}
        while stream.tell() < size:
            variable = Variable(stream, header)
            found[variable.name] = variable
            stream.seek(variable.position + 8 + variable.size)
        yield found


def write(path: Path, found: Mapping[str, Variable], names: list[str], results: Mapping[Value, np.ndarray]) -> None:
    """Write the variables `names` of an open file, with `results` in the place of the values that they belong to."""
    first = found[names[0]]
    header = bytearray(first.header)
    header[SUBSYSTEM] = bytes(8)
    with path.open("wb") as stream:
        stream.write(header)
        for name in names:
            stream.writelines(found[name].rebuilt(results))
        if "" in found and not first.numeric:
            position = struct.pack(f"{first.order}Q", stream.tell())
            stream.write(found[""].as_stored())
            stream.seek(SUBSYSTEM.start)
            stream.write(position)


def load(stream: IO[bytes], name: str) -> np.ndarray:
    """Decode one numeric variable as a dense array."""
    from scipy.io import loadmat

    value = loadmat(stream, variable_names=[name])[name]
    if isinstance(value, str):  # SciPy gives its error message in the variable's place.
        raise ValueError(value)
    return value.toarray() if hasattr(value, "toarray") else value


def _order(header: bytes) -> str:
    return "<" if header[126:] == b"IM" else ">"


def _text(data: memoryview) -> str:
    return bytes(data).partition(b"\0")[0].decode("latin-1")


def _inflated_start(compressed: bytes) -> bytes:
    """Return the first bytes after the tag of a compressed matrix."""
    return zlib.decompressobj().decompress(compressed, 4096)[8:]


def _elements(content: memoryview, order: str) -> Iterator[tuple[memoryview, int]]:
    """Yield each element's data, and where the next element begins."""
    start = 0
    while start < len(content):
        first, size = struct.unpack_from(f"{order}II", content, start)
        if small := first >> 16:  # Up to four bytes are stored within the tag.
            data, start = content[start + 4 : start + 4 + small], start + 8
        else:
            data, start = content[start + 8 : start + 8 + size], start + 8 + size + -size % 8
        yield data, start


def _element(kind: int, pieces: list[bytes | memoryview], order: str) -> list[bytes | memoryview]:
    """Put a tag before the pieces, and pad them to a multiple of eight bytes."""
    size = sum(map(len, pieces))
    return [struct.pack(f"{order}II", kind, size), *pieces, bytes(-size % 8)]


def _numeric(name: str, array: np.ndarray, order: str) -> list[bytes | memoryview]:
    """Return the content of a matrix of real numbers."""
    code, kind = RESULTS[array.dtype.name]
    return [
        *_element(UINT32, [struct.pack(f"{order}II", code, 0)], order),
        *_element(INT32, [struct.pack(f"{order}{array.ndim}i", *array.shape)], order),
        *_element(INT8, [name.encode("latin-1")], order),
        *_element(kind, [array.astype(order + array.dtype.str[1:], copy=False).tobytes("F")], order),
    ]
