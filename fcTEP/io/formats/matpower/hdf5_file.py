"""Reads the matrices, strings and cell arrays of a MAT-file of version 7.3, which is HDF5."""

from typing import Any

import numpy as np

from ....base.errors import Problem
from ...tables import limits
from ..reading_log import ReadingLog

_NUMBER_CLASSES = ("double", "single", "logical", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)))


class TooLarge(Exception):
    """Unpacked, a MAT-file exceeds the limit on files."""


def hdf5_variables(log: ReadingLog, unusable: Problem) -> dict[str, Any]:
    """The file's variables. `unusable` stands for a value of any kind that a case cannot hold."""
    try:
        import h5py
    except ImportError:
        cure = "Run `pip install \"fcTEP[hdf5]\"`, or save the case with save('case.mat', 'mpc', '-v7')"
        raise log.fatal("Reading a MAT-file of version 7.3 needs h5py", cure) from None
    with h5py.File(log.path, "r", locking=False) as file:
        return _Reader(h5py, unusable).members(file, inner=("struct", "cell"))


class _Reader:
    def __init__(self, h5py: Any, unusable: Problem) -> None:
        self._h5py, self._unusable = h5py, unusable
        self._room = limits.FILE_BYTES

    def members(self, group: Any, inner: tuple[str, ...]) -> dict[str, Any]:
        """Links are not followed, since MATLAB writes none and they may lead to other files."""
        return {
            name: self._value(group[name], inner)
            if isinstance(group.get(name, getlink=True), self._h5py.HardLink)
            else self._unusable
            for name in map(str, group)
            if not name.startswith("#")  # MATLAB's stores for the contents of cells and objects
        }

    def _value(self, node: Any, inner: tuple[str, ...]) -> Any:
        """`inner` has the containers that may still open, outermost first."""
        kind = node.attrs.get("MATLAB_class", "")
        kind = kind.decode("latin-1") if isinstance(kind, bytes) else str(kind)
        if kind not in (*inner, "char", *_NUMBER_CLASSES):
            return self._unusable
        if not isinstance(node, self._h5py.Dataset):  # a struct, or a sparse matrix
            return self.members(node, inner=("cell",)) if kind == "struct" else self._unusable
        if node.attrs.get("MATLAB_empty", 0):  # its data is its shape
            return {"char": "", "cell": []}.get(kind, np.zeros((0, 0)))
        if node.ndim != 2 or node.external or node.is_virtual:
            return self._unusable
        self._room -= node.size * max(node.dtype.itemsize, 8)
        if self._room < 0:
            raise TooLarge
        cells = node[()].T  # MATLAB stores by columns
        if kind == "cell":
            return [[self._value(node.file[cell], inner=()) for cell in row] for row in cells]
        if cells.dtype.kind not in "biuf":
            return self._unusable
        if kind == "char":
            text = cells.astype("<u2").tobytes().decode("utf-16-le", errors="replace")
            return text if len(cells) == 1 else self._unusable
        with np.errstate(invalid="ignore"):
            return cells.astype(float)
