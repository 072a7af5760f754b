"""The arithmetic that MATPOWER's own cases use to convert their units. Nothing else is ever evaluated."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ....base.arrays import Floats, Ints

# A quote straight after a value is MATLAB's transpose, and opens no string.
STRING = r"""'(?<![\w)\]}.']')(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\""""
NAME = r"[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+"
_NUMBER = r"(?:[0-9]++(?:\.(?![*/^])[0-9]*+)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?"
_TOKEN = re.compile(rf"([^\S\n]*+)(?:({_NUMBER})|({NAME})|(\.[*/^]|\S|\n|\Z))")

_VALUES = {"Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "pi": np.pi, "true": 1, "false": 0}
_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
}
_OPERATORS: dict[str, tuple[int, Callable[[Floats, Floats], Floats]]] = {
    "+": (1, np.add),
    "-": (1, np.subtract),
    "*": (2, np.multiply),
    ".*": (2, np.multiply),
    "/": (2, np.divide),
    "./": (2, np.divide),
    "^": (4, np.power),
    ".^": (4, np.power),
}
_SIGN_RANK = 3
_DEEPEST = 50


class Unreadable(Exception):
    """Why a statement has no value here, and how many lines into it the cause lies."""

    def __init__(self, reason: str, offset: int = 0) -> None:
        super().__init__(reason)
        self.offset = offset


def rectangle(rows: list[list[float]], offsets: list[int]) -> Floats:
    """The matrix of rows that must be equally long."""
    for row, offset in zip(rows, offsets, strict=True):
        if len(row) != len(rows[0]):
            raise Unreadable(f"this row has {len(row)} numbers and the first has {len(rows[0])}", offset)
    return np.array(rows, dtype=float) if rows else np.zeros((0, 0))


class Expression:
    """Evaluates one piece of text by recursive descent. Every value is a matrix; a number is 1 × 1."""

    def __init__(self, text: str, variables: Mapping[str, Any]) -> None:
        self._text, self._variables = text, variables
        self._token = self._match(0)
        self._offset = 0
        self._depth = 0

    def value(self) -> Floats:
        with np.errstate(all="ignore"):
            value = self._operation(0, listed=False)
        self._expect("")
        return value

    def cells(self, matrix: Floats) -> tuple[Ints, ...]:
        """The cells of a matrix that text such as `(:, [PD QD])` selects."""
        with np.errstate(all="ignore"):
            cells = self._subscripts(matrix)
        self._expect("")
        return cells

    def _match(self, position: int) -> re.Match[str]:
        token = _TOKEN.match(self._text, position)
        assert token is not None  # the last alternative takes any character, and the end
        return token

    @property
    def _symbol(self) -> str | None:
        return self._token[4]

    def _advance(self) -> re.Match[str]:
        token, self._token = self._token, self._match(self._token.end())
        self._offset += token[1].count("\r") + (token[4] == "\n")
        return token

    def _fail(self, reason: str = "") -> Unreadable:
        found = self._token[0].strip()[:40]
        reason = reason or (f"{found!r} is out of place" if found else "it ends early")
        return Unreadable(reason, self._offset)

    def _expect(self, symbol: str) -> None:
        if self._symbol != symbol:
            raise self._fail()
        self._advance()

    def _operation(self, above: int, listed: bool) -> Floats:
        """Operators that bind tighter than `above`. Between brackets, `1 -2` is two `listed` numbers."""
        self._depth += 1
        if self._depth > _DEEPEST:
            raise self._fail("it is nested too deeply")
        left = self._operand(above, listed)
        while (symbol := self._symbol) in _OPERATORS and (rank := _OPERATORS[symbol][0]) > above:
            if listed and rank == 1 and self._token[1] and not self._match(self._token.end())[1]:
                break
            self._advance()
            right = self._operation(rank, listed)
            one, other = left.size == 1, right.size == 1
            by_element = {"*": one or other, "/": other, "^": one and other}
            if not by_element.get(symbol, one or other or left.shape == right.shape):
                raise self._fail(f"{symbol!r} is not element by element here")
            left = _OPERATORS[symbol][1](left, right)
        self._depth -= 1
        return left

    def _operand(self, above: int, listed: bool) -> Floats:
        if self._symbol not in (None, "+", "-", "(", "["):
            raise self._fail()
        _, number, name, symbol = self._advance().groups()
        if number:
            return np.array([[float(number.lower().replace("d", "e"))]])
        if name:
            return self._named(name, called=self._symbol == "(" and not (listed and self._token[1]))
        if symbol == "[":
            return self._brackets()
        if symbol == "(":
            return self._until_parenthesis()
        return self._operation(max(above, _SIGN_RANK), listed) * (-1.0 if symbol == "-" else 1.0)

    def _until_parenthesis(self) -> Floats:
        value = self._operation(0, listed=False)
        self._expect(")")
        return value

    def _named(self, name: str, called: bool) -> Floats:
        if name in self._variables:
            value = self._variables[name]
            if not isinstance(value, np.ndarray):
                raise self._fail(f"{name!r} has no value that fcTEP can work out")
            return value[self._subscripts(value)] if called else value
        if called and name in _FUNCTIONS:
            self._advance()
            return _FUNCTIONS[name](self._until_parenthesis())
        if not called and name in _VALUES:
            return np.array([[_VALUES[name]]], dtype=float)
        raise self._fail(f"{name[:40]!r} is neither a number nor a name that fcTEP knows")

    def _brackets(self) -> Floats:
        rows: list[list[float]] = []
        offsets: list[int] = []
        starts_row = True
        while self._symbol != "]":
            if self._symbol in (",", ";", "\n"):
                starts_row |= self._advance()[4] != ","
                continue
            if starts_row:
                rows.append([])
                offsets.append(self._offset)
                starts_row = False
            rows[-1].append(self._number(listed=True))
            if not self._token[1] and self._symbol not in (",", ";", "\n", "]"):
                raise self._fail()
        self._advance()
        return rectangle(rows, offsets)

    def _number(self, listed: bool) -> float:
        value = self._operation(0, listed)
        if value.size != 1:
            raise self._fail("a matrix stands where one number should")
        return float(value.item())

    def _subscripts(self, matrix: Floats) -> tuple[Ints, ...]:
        self._expect("(")
        rows = self._indices(matrix.shape[0])
        self._expect(",")
        columns = self._indices(matrix.shape[1])
        self._expect(")")
        return np.ix_(rows, columns)

    def _indices(self, size: int) -> Ints:
        if self._symbol == ":":
            self._advance()
            return np.arange(size)
        chosen = self._operation(0, listed=False).ravel(order="F")
        if self._symbol == ":" and chosen.size == 1:
            self._advance()
            ends = self._within(np.array([chosen[0], self._number(listed=False)]), size)
            return np.arange(ends[0], ends[1] + 1)
        if len(np.unique(chosen)) < len(chosen):
            raise self._fail("an index is repeated")
        return self._within(chosen, size)

    def _within(self, indices: Floats, size: int) -> Ints:
        if not np.all((indices >= 1) & (indices <= size) & (indices == np.round(indices))):
            raise self._fail("an index lies outside the matrix")
        return indices.astype(np.int64) - 1
