"""Reads the matrices, strings and cell arrays of a level 5 MAT-file (MATLAB's -v6 and -v7).

`scipy.io.loadmat` is not used: one damaged byte can crash the interpreter, and it unpacks without limit.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from ....base.errors import InputError, Problem
from ...tables import limits
from ..reading_log import ReadingLog
from .case import Case
from .hdf5_file import TooLarge, hdf5_variables

_HEADER_BYTES = 128
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_VERSION_7_3 = (b"\x00\x02IM", b"\x02\x00MI")
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_TEXT_TYPES = {1: "latin-1", 2: "latin-1", 4: "utf-16", 16: "utf-8", 17: "utf-16", 18: "utf-32"}
_ARRAY, _COMPRESSED = 14, 15
_CELL_CLASS, _STRUCT_CLASS, _CHAR_CLASS = 1, 2, 4
_NUMBER_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800

Element = tuple[int, memoryview]  # its type, and its bytes


def parse_mat_file(log: ReadingLog) -> Case:
    """The case in a struct (by preference `mpc`) or, as in version 1 of the format, in plain variables."""
    limits.check_file(log.path)
    data = log.path.read_bytes()
    mark = data[_HEADER_BYTES - 4 : _HEADER_BYTES]
    if mark not in (*_BYTE_ORDERS, *_VERSION_7_3):
        cure = "Save it with save('case.mat', 'mpc', '-v7'), or as a .m file with savecase"
        raise log.fatal("This is no MAT-file of version 6, 7 or 7.3", cure)
    message = "A part of the case is sparse, complex or an object"
    unusable = Problem(message, "Save it as a full matrix of real numbers", str(log.path))
    try:
        if mark in _VERSION_7_3:
            variables = hdf5_variables(log, unusable)
        else:
            variables = dict(
                _Reader(_BYTE_ORDERS[mark], unusable).variables(memoryview(data)[_HEADER_BYTES:])
            )
    except InputError:
        raise
    except TooLarge:
        message = f"Unpacked, the file has more than {limits.FILE_BYTES:,} bytes"
        raise log.fatal(message, "Save the case alone, without other variables") from None
    except (ValueError, LookupError, TypeError, OSError, RuntimeError, struct.error, zlib.error) as error:
        raise log.fatal("The file is damaged or cut off", "Copy or save it again") from error
    cases = {name: value for name, value in variables.items() if isinstance(value, dict) and "bus" in value}
    if len(cases) > 1 and "mpc" not in cases:
        raise log.fatal(f"The file holds several cases: {', '.join(cases)}", "Save one alone, or call it mpc")
    return Case(log, cases.get("mpc") or next(iter(cases.values()), variables))


class _Reader:
    def __init__(self, order: str, unusable: Problem) -> None:
        self._order, self._unusable = order, unusable
        self._room = limits.FILE_BYTES

    def variables(self, data: memoryview) -> Iterator[tuple[str, Any]]:
        for kind, content in self._elements(data):
            if kind == _COMPRESSED:
                [(kind, content)] = self._elements(self._unpacked(content))
            if kind != _ARRAY:
                raise ValueError("a variable is not an array")
            yield self._array(content, inner=(_STRUCT_CLASS, _CELL_CLASS))

    def _unpacked(self, packed: memoryview) -> memoryview:
        stream = zlib.decompressobj()
        data = stream.decompress(packed, self._room + 1)
        self._room -= len(data)
        if self._room < 0:
            raise TooLarge
        return memoryview(data)

    def _elements(self, data: memoryview) -> Iterator[Element]:
        position = 0
        while position < len(data):
            kind, size = struct.unpack_from(f"{self._order}II", data, position)
            if kind >> 16:  # up to four bytes share the tag
                kind, size, start, end = kind & 0xFFFF, kind >> 16, position + 4, position + 8
            else:
                start = position + 8
                end = start + size + (0 if kind == _COMPRESSED else -size % 8)
            if start + size > min(end, len(data)):
                raise ValueError("an element runs past its end")
            yield kind, data[start : start + size]
            position = end

    def _array(self, data: memoryview, inner: tuple[int, ...]) -> tuple[str, Any]:
        """A name and a value. `inner` has the containers that may still open, outermost first."""
        if not data:
            return "", np.zeros((0, 0))
        first, dimensions, (_, label), *parts = self._elements(data)
        (flags,) = struct.unpack_from(f"{self._order}I", first[1])
        name, kind = bytes(label).decode("latin-1"), flags & 0xFF
        if kind not in (*inner, _CHAR_CLASS, *_NUMBER_CLASSES) or flags & _COMPLEX_FLAG:
            return name, self._unusable
        shape = np.frombuffer(dimensions[1], f"{self._order}u4").tolist()
        if len(shape) != 2:
            return name, self._unusable
        if kind == _CHAR_CLASS:
            return name, self._text(*parts[0]) if shape[0] == 1 else "" if 0 in shape else self._unusable
        if kind == _STRUCT_CLASS:
            return name, self._struct(parts) if shape == [1, 1] else self._unusable
        if kind == _CELL_CLASS:
            cells = [self._array(content, inner=())[1] for _, content in parts]
            if len(cells) != math.prod(shape):
                raise ValueError("a cell array has lost cells")
            return name, [cells[row :: shape[0]] for row in range(shape[0] if cells else 0)]
        if 0 in shape:
            return name, np.zeros((0, 0))
        numbers = np.frombuffer(parts[0][1], self._order + _NUMBER_TYPES[parts[0][0]])
        with np.errstate(invalid="ignore"):
            return name, numbers.astype(float).reshape(shape, order="F")

    def _text(self, kind: int, data: memoryview) -> str:
        encoding = _TEXT_TYPES[kind]
        if encoding in ("utf-16", "utf-32"):
            encoding += "-le" if self._order == "<" else "-be"
        return bytes(data).decode(encoding, errors="replace")

    def _struct(self, parts: list[Element]) -> dict[str, Any]:
        (_, size), (_, labels), *values = parts
        (width,) = struct.unpack(f"{self._order}I", size)
        names = [bytes(labels[at : at + width]).split(b"\0")[0] for at in range(0, len(labels), width or 1)]
        return {
            name.decode("latin-1"): self._array(content, inner=(_CELL_CLASS,))[1]
            for name, (_, content) in zip(names, values, strict=True)
        }
