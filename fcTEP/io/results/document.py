"""`result.json`: a record without its study and tables, as strict JSON."""

import json
import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np
import pandas as pd

from ...records.record import TABLE_COLUMNS, Record
from ...study import Plan

FORMAT = 1

_ANSWER = ("status", "strategy", "exact", "objective", "bound", "gap", "costs", "plan", "violations")
_FIRST = (*_ANSWER, "seconds")
_DATED = ("plan", "violations", "ruled_out")
_STORED = tuple(f.name for f in fields(Record) if f.name != "study" and f.name not in TABLE_COLUMNS)


def document(record: Record) -> dict[str, Any]:
    """The keys of `result.json`, the answer first."""
    study = record.study
    about = {"name": study.name, "fingerprint": study.fingerprint, "warnings": study.warnings}
    answer = {key: getattr(record, key) for key in _FIRST}
    content = answer | {"study": about} | {key: getattr(record, key) for key in _STORED}
    for key in _DATED:
        if content[key] is not None:
            content[key] = record.entries(key)
    return content


def to_json(content: Mapping[str, Any]) -> str:
    """A stored file's text. Numbers that are not finite become null."""
    plain = _plain({"format": FORMAT, **content})
    return json.dumps(plain, indent=1, ensure_ascii=False, allow_nan=False) + "\n"


def record_fields(content: Mapping[str, Any]) -> dict[str, Any]:
    """The `Record` fields in a parsed `result.json`. Raises ValueError where a value has the wrong type."""
    hints = get_type_hints(Record, localns={"pd": pd})
    if missing := [key for key in _FIRST if key not in content]:
        raise ValueError(f"it has no {', '.join(missing)}")
    return {key: typed(content[key], hints[key], key) for key in _STORED if key in content}


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Plan | list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if is_dataclass(value):
        return {f.name: _plain(getattr(value, f.name)) for f in fields(value)}
    return str(value)


def typed(value: Any, hint: Any, where: str) -> Any:
    """A JSON value as the annotated type. Unknown keys are skipped: a later release may add some."""
    origin, options = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        given = next(option for option in options if option is not NoneType)
        return None if value is None else typed(value, given, where)
    if hint is Plan:
        value = {"purchases": value}
    if isinstance(hint, type) and is_dataclass(hint) and isinstance(value, dict):
        hints = get_type_hints(hint)
        try:
            return hint(**{k: typed(v, hints[k], f"{where}.{k}") for k, v in value.items() if k in hints})
        except TypeError:
            raise ValueError(f"{where} is incomplete") from None
    if origin is tuple and isinstance(value, list):
        return tuple(typed(item, options[0], where) for item in value)
    if origin is dict and isinstance(value, dict):
        return {key: typed(item, options[1], key) for key, item in value.items()}
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"{where} cannot be {value}")
    if hint is float and type(value) in (int, float, NoneType):
        return math.nan if value is None else float(value)
    if hint is Any or type(value) is hint or (origin is Literal and value in options):
        return value
    raise ValueError(f"{where} cannot be {json.dumps(value)[:40]}")
