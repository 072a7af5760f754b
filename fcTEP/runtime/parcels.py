"""Send a large model to a worker once, on any executor.

A task is pickled with its arrays apart, in pieces that are named by their content. A worker keeps the pieces
that it has had, and says which it lacks. So a model that has only gained some rows costs only those.
"""

import pickle
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterable
from hashlib import blake2b
from typing import Any, NamedTuple
from uuid import uuid4

_PIECE_BYTES = 2**16
_MOST_PIECES, _MOST_RESIDENTS = 4096, 4  # in one worker

_lock = threading.Lock()
_pieces: OrderedDict[bytes, bytes] = OrderedDict()
_residents: OrderedDict[str, "Resident"] = OrderedDict()


class Resident:
    """A worker makes it once, from these arguments, and keeps it with whatever it has worked out since."""

    def __init__(self, *arguments: Any) -> None:
        self._made_from = type(self), arguments, uuid4().hex

    def __reduce__(self) -> tuple[Any, ...]:
        return _resident, self._made_from


class Lacking(NamedTuple):
    """A worker's answer, in place of a result."""

    names: frozenset[bytes]


class Parcel:
    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        buffers: list[pickle.PickleBuffer] = []
        stream = pickle.dumps((function, arguments), protocol=5, buffer_callback=buffers.append)
        self.pieces: dict[bytes, bytes] = {}
        self._names = [self._cut(memoryview(stream)), *(self._cut(buffer.raw()) for buffer in buffers)]

    def call(self, enclosed: Iterable[bytes]) -> tuple[Any, ...]:
        """The function and arguments to submit, with the pieces of these names."""
        return _opened, self._names, {name: self.pieces[name] for name in enclosed}

    def _cut(self, data: memoryview) -> list[bytes]:
        pieces = [bytes(data[first : first + _PIECE_BYTES]) for first in range(0, len(data), _PIECE_BYTES)]
        names = [blake2b(piece, digest_size=16).digest() for piece in pieces]
        self.pieces.update(zip(names, pieces, strict=True))
        return names


def _opened(names: list[list[bytes]], enclosed: dict[bytes, bytes]) -> Any:
    wanted = frozenset(name for part in names for name in part)
    with _lock:
        _pieces.update(enclosed)
        if lacking := frozenset(name for name in wanted if name not in _pieces):
            return Lacking(lacking)
        stream, *buffers = (bytearray().join(_pieces[name] for name in part) for part in names)
        _keep(_pieces, wanted, max(_MOST_PIECES, len(wanted)))
    function, arguments = pickle.loads(stream, buffers=buffers)
    return function(*arguments)


def _resident(kind: type[Resident], arguments: tuple[Any, ...], name: str) -> Resident:
    with _lock:
        if name not in _residents:
            _residents[name] = kind(*arguments)
        _keep(_residents, [name], _MOST_RESIDENTS)
        return _residents[name]


def _keep(store: OrderedDict[Any, Any], used: Iterable[Any], most: int) -> None:
    for key in used:
        store.move_to_end(key)
    while len(store) > most:
        store.popitem(last=False)
