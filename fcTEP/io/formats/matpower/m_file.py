"""Reads the assignments of a `.m` case file without running it.

A statement or a block that cannot be followed spoils only what it assigns, so that the file is refused just
when the study needs that value. A script or an `eval` might change anything, and is refused at once.
"""

import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from ....base.arrays import Floats
from ....base.errors import Problem
from ..reading_log import ReadingLog
from .case import Case
from .columns import CONSTANTS
from .expression import NAME, STRING, Expression, Unreadable, rectangle

_CURE = "Mend it, or load the case in MATPOWER and write it out as plain numbers with savecase"

_COMMENT = re.compile(rf"{STRING}|\.\.\..*\n?|%.*|#.*|//.*")
_BLOCK_MARK = re.compile(r"^[ \t]*+[%#]([{}])[ \t]*+$", re.MULTILINE)
_HEADER = re.compile(r"^%column_names%(.*)\n\s*+\w+\.(\w+)", re.MULTILINE)
_NESTED = re.compile(rf"{STRING}|\[|\]|\(|\)|\{{|\}}")
_OUTERMOST = re.compile(rf"{_NESTED.pattern}|;|,|\n")
_ASSIGNMENT = re.compile(rf"({NAME})\s*+([({{][^=]*+)?=(?!=)\s*+(.*)", re.DOTALL)
_FUNCTION = re.compile(r"function\s*+(?:(\w++)\s*+=)?")
_INDEX_NAMES = re.compile(r"define_constants|\[[\w\s,~]*+\]\s*+=\s*+idx_(?:bus|gen|brch|cost)(?:\(\))?")
_MEDDLING = "eval|evalc|evalin|assignin|load|run|source|feval|cellfun|builtin|clear|clearvars|error"
_COMMANDS = "clc|clear(?: all)?|close all|figure|tic|toc|(?:format|save|hold|grid|warning) .*"
_HARMLESS = re.compile(rf"{_COMMANDS}|(?!(?:{_MEDDLING})\b)\w++\s*+\(.*", re.DOTALL)
_SEVERAL = re.compile(r"\[([^]=]*+)\]\s*+=(?!=).*", re.DOTALL)
_CALLED = {"nargin": np.zeros((1, 1)), "nargout": np.ones((1, 1))}  # as MATPOWER's loadcase does it
_WITHIN_BLOCKS = ("else", "elseif", "case", "otherwise", "catch", "break", "continue")
_PLAIN = re.compile(r"\[[-+0-9.eE\s,;InfNa]*+\]")
_CELL = re.compile(rf"({STRING})|([;\n])|[^\s,;]++")
_OPENERS = ("if", "for", "parfor", "while", "switch", "try")
_ENDS = ("end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction")


def parse_m_file(text: str, log: ReadingLog) -> Case:
    """The case that a file defines. Its lines end in line feeds."""
    script = _Script(log)
    script.run(_statements(_without_comments(text), log))
    # Version 1 of the format has plain variables where version 2 has the fields of a struct.
    in_struct = any(name.startswith(f"{script.struct}.") for name in script.variables)
    prefix = f"{script.struct}." if in_struct else ""

    def fields(by_variable: dict[str, Any]) -> dict[str, Any]:
        return {k.removeprefix(prefix): v for k, v in by_variable.items() if k.startswith(prefix)}

    headers = {name: columns.upper().split() for columns, name in _HEADER.findall(text)}
    return Case(log, fields(script.variables), fields(script.lines), headers)


def _without_comments(text: str) -> str:
    """The code, with its lines where they were. A continued line ends in a carriage return."""
    kept, start, depth = [], 0, 0
    for mark in _BLOCK_MARK.finditer(text):
        piece = text[start : mark.start()]
        kept.append("\n" * piece.count("\n") if depth else piece)
        start, depth = mark.end(), depth + 1 if mark[1] == "{" else max(depth - 1, 0)
    code = "".join(kept) + ("" if depth else text[start:])
    return _COMMENT.sub(lambda found: {"%": "", "#": "", "/": "", ".": "\r"}.get(found[0][0], found[0]), code)


def _breaks(text: str) -> int:
    return text.count("\n") + text.count("\r")


def _statements(code: str, log: ReadingLog) -> Iterator[tuple[int, str]]:
    """Each statement, after the number of its first line."""
    code += "\n"
    line, start, position, depth = 1, 0, 0, 0
    while mark := (_NESTED if depth else _OUTERMOST).search(code, position):
        position = mark.end()
        if mark[0] in ("[", "(", "{"):
            depth += 1
        elif mark[0] in ("]", ")", "}"):
            depth = max(depth - 1, 0)
        elif mark[0] in (";", ",", "\n"):
            if statement := code[start : mark.start()].strip():
                yield line, statement
            line, start = line + _breaks(code[start:position]), position
    if depth:
        message = "A bracket that opens here is never closed: the file may be cut off"
        raise log.fatal(message, "Close it, or copy the file again", line)


class _Script:
    def __init__(self, log: ReadingLog) -> None:
        self.log = log
        self.struct = "mpc"
        self.variables: dict[str, Any] = {}
        self.lines: dict[str, Any] = {}

    def run(self, statements: Iterator[tuple[int, str]]) -> None:
        open_ifs = 0
        for line, statement in statements:
            word = _keyword(statement)
            if word == "return" or (word == "function" and self.variables):
                return
            if word == "function":
                header = _FUNCTION.match(statement)
                self.struct = (header and header[1]) or self.struct
            elif word == "if" and (holds := self._condition(statement[2:])) is not None:
                open_ifs += holds or self._skip(statements, line, to_else=True)
            elif word in _OPENERS:
                self._spoil(chain([(line, statement)], statements), statement, line)
            elif word in ("else", "elseif") and open_ifs:
                self._skip(statements, line, to_else=False)
                open_ifs -= 1
            elif statement in _ENDS:
                open_ifs = max(open_ifs - 1, 0)
            elif _INDEX_NAMES.fullmatch(statement):
                self.variables |= {name: np.array([[float(n)]]) for name, n in CONSTANTS.items()}
            elif (assignment := _assignment(statement)) and assignment[1] != self.struct:
                self._assign(assignment, line)
            elif not _is_empty_struct(statement):
                self._spoil(iter([(line, statement)]), statement, line)

    def _spoil(self, statements: Iterator[tuple[int, str]], first: str, line: int) -> None:
        """Pass over one statement or block. Whatever it may assign is no longer known."""
        depth = 0
        for _, statement in statements:
            word = _keyword(statement)
            depth += (word in _OPENERS) - (statement in _ENDS)
            if word in _OPENERS or (depth and word in _WITHIN_BLOCKS):  # a statement may follow at once
                targets = re.findall(
                    rf"({NAME})\s*+(?:[({{][^=]*+)?(?<![<>~!=])=(?!=)", statement[len(word) :]
                )
            elif found := _assignment(statement) or _SEVERAL.fullmatch(statement):
                targets = re.findall(NAME, found[1])
            elif statement in _ENDS or (_HARMLESS.fullmatch(statement) and word not in self.variables):
                targets = []
            else:
                raise self._is_code(first, line)
            if self.struct in targets:
                raise self._is_code(first, line)
            for name in targets:
                message = f"{name} is set by {first[:60]!r}, and fcTEP runs no code"
                self.variables[name] = Problem(message, _CURE, str(self.log.path), line)
            if depth <= 0:
                return
        raise self.log.fatal("This block has no `end`: the file may be cut off", "Copy it again", line)

    def _is_code(self, statement: str, line: int) -> Exception:
        return self.log.fatal(f"{statement[:60]!r} is not case data, and fcTEP runs no code", _CURE, line)

    def _condition(self, text: str) -> bool | None:
        try:
            value = Expression(text, _CALLED | self.variables).value()
        except Unreadable:
            return None
        return bool(value.size and value.all())

    def _skip(self, statements: Iterator[tuple[int, str]], opened: int, to_else: bool) -> bool:
        """Pass over one arm of an `if`, and tell whether an `else` follows."""
        depth = 0
        for line, statement in statements:
            word = _keyword(statement)
            if depth == 0 and to_else and word in ("else", "elseif"):
                if statement != "else":
                    raise self._is_code(statement, line)
                return True
            depth += (word in _OPENERS) - (statement in _ENDS)
            if depth < 0:
                return False
        raise self.log.fatal("This `if` has no `end`: the file may be cut off", "Copy it again", opened)

    def _assign(self, assignment: re.Match[str], line: int) -> None:
        name, subscripts, text = assignment.groups()
        line += _breaks(assignment.string[: assignment.start(3)])
        try:
            if subscripts is None:
                self.variables[name], offsets = self._value(text)
                self.lines[name] = line + np.array(offsets, dtype=np.int64)
            elif not isinstance(self.variables.get(name), Problem):
                self.variables[name] = self._changed(self.variables.get(name), subscripts, text)
        except Unreadable as reason:
            message = f"{name} cannot be read: {reason}"
            self.variables[name] = Problem(message, _CURE, str(self.log.path), line + reason.offset)

    def _value(self, text: str) -> tuple[Any, list[int]]:
        """A value, and how many lines into its text each row stands."""
        if re.fullmatch(STRING, text):
            return _unquoted(text), [0]
        if text.startswith("{") and text.endswith("}"):
            return _cells(text[1:-1]), []
        if _PLAIN.fullmatch(text) and (plain := _plain_matrix(text[1:-1])):
            return plain
        value = Expression(text, self.variables).value()
        offsets = [offset for offset, _ in _rows(text.strip("[]"))]
        return value, offsets if len(offsets) == len(value) else [0] * len(value)

    def _changed(self, matrix: Any, subscripts: str, text: str) -> Floats:
        if not isinstance(matrix, np.ndarray):
            raise Unreadable("a part of it is set, but it is not a matrix")
        cells = Expression(subscripts, self.variables).cells(matrix)
        value = Expression(text, self.variables).value()
        if value.size != 1 and value.shape != matrix[cells].shape:
            raise Unreadable("the two sides differ in size")
        changed = matrix.copy()
        changed[cells] = value
        return changed


def _keyword(statement: str) -> str:
    return re.split(r"\W", statement[:20], maxsplit=1)[0]


def _assignment(statement: str) -> re.Match[str] | None:
    """The name, its subscripts and the value. An `=` inside parentheses, as in a call, assigns nothing."""
    found = _ASSIGNMENT.fullmatch(statement)
    subscripts = (found and found[2]) or ""
    return found if subscripts.count("(") == subscripts.count(")") else None


def _is_empty_struct(statement: str) -> bool:
    return "".join(statement[:80].split()).partition("=")[2] in ("struct", "struct()", "[]")


def _rows(body: str) -> Iterator[tuple[int, list[str]]]:
    offset = 0
    for line in body.replace(",", " ").split("\n"):
        for row in line.split(";"):
            if words := row.split():
                yield offset, words
        offset += 1 + line.count("\r")


def _plain_matrix(body: str) -> tuple[Floats, list[int]] | None:
    """The quick way through a matrix that holds only numbers; None if it holds arithmetic."""
    try:
        found = [(offset, list(map(float, words))) for offset, words in _rows(body)]
    except ValueError:
        return None
    offsets = [offset for offset, _ in found]
    return rectangle([row for _, row in found], offsets), offsets


def _unquoted(string: str) -> str:
    return string[1:-1].replace(string[0] * 2, string[0])


def _cells(body: str) -> list[list[str | None]]:
    """The rows of a cell array. Only strings are of use, so every other cell is None."""
    rows: list[list[str | None]] = [[]]
    for string, row_end in _CELL.findall(body):
        if row_end:
            rows.append([])
        else:
            rows[-1].append(_unquoted(string) if string else None)
    return [row for row in rows if row]
