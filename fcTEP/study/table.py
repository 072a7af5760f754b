"""Immutable tables of arrays, whose column declarations feed the readers, the writers and the docs."""

from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, Self

import numpy as np

ColumnType = Literal["number", "integer", "flag", "text", "bus", "branch", "generator"]

Topic = Literal["", "negative", "zero", "peak", "minimum", "profiles", "scenarios", "ac"]
"""What some data alone serves. It has no bearing on a study that does not ask about that."""

_DTYPES = {"number": np.float64, "flag": np.bool_, "text": object}


@dataclass(frozen=True)
class Column:
    """A column's declaration.

    Columns of type `bus`, `branch` and `generator` hold an id or name in a file, and in memory the
    position of that row in its table (-1 where the cell is empty).
    """

    type: ColumnType
    doc: str
    default: Any = None  # None: the column is required
    choices: tuple[str, ...] = ()
    minimum: float | None = None
    serves: Topic = ""


def column(
    type: ColumnType,
    doc: str,
    default: Any = None,
    *,
    choices: tuple[str, ...] = (),
    minimum: float | None = None,
    serves: Topic = "",
) -> Any:
    """Declare a field of a `Table`."""
    return field(metadata={"column": Column(type, doc, default, choices, minimum, serves)})


@dataclass(frozen=True, eq=False)
class Table:
    """Read-only arrays of one length, named as the columns of the table's file."""

    def __post_init__(self) -> None:
        for name, spec in self.columns().items():
            values: Any = np.array(getattr(self, name), dtype=_DTYPES.get(spec.type, np.int64))
            values.flags.writeable = False
            object.__setattr__(self, name, values)

    @classmethod
    def columns(cls) -> dict[str, Column]:
        return {f.name: f.metadata["column"] for f in fields(cls)}

    @classmethod
    def of(cls, **given: Any) -> Self:
        """Build a table from some of its columns. Scalars are repeated, and the rest take defaults."""
        rows = max((len(values) for values in given.values() if np.ndim(values)), default=0)
        defaults: dict[str, Any] = {
            name: [] if spec.default is None else spec.default
            for name, spec in cls.columns().items()
            if spec.default is not None or rows == 0
        }
        return cls(**{k: v if np.ndim(v) else [v] * rows for k, v in (defaults | given).items()})

    def take(self, rows: Any) -> Self:
        """The table of the given rows (positions or a mask)."""
        return replace(self, **{name: getattr(self, name)[rows] for name in self.columns()})

    def joined(self, other: Self) -> Self:
        """With the rows of another after its own."""
        return replace(self, **{c: np.append(getattr(self, c), getattr(other, c)) for c in self.columns()})

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))
