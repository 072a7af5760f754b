"""Writes a study as a MATPOWER case, for AC studies in other programs."""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .....study import Study
from ....tables.atomic import write_atomically
from ..columns import MATRICES
from .extras import extra_fields
from .matrices import standard_fields

_PREAMBLE = """\
% Written by fcTEP. Where the study has no AC data, reactive load and charging are
% zero here, and set points flat. The fields mpc.fctep_* keep what MATPOWER has
% no place for, one row for each row of the matrix that they extend."""


def write_matpower(study: Study, path: str | Path) -> None:
    """Write a `.mat` file, or else a `.m` file, that reads back as the study's tables."""
    path = Path(path)
    fields = standard_fields(study)
    fields |= extra_fields(study, fields, path)
    binary = path.suffix.lower() == ".mat"
    write_atomically(path, _mat_file(fields) if binary else "\n".join(_m_file(fields, path.stem)) + "\n")


def _mat_file(fields: dict[str, Any]) -> bytes:
    from scipy.io import savemat

    struct = {k: np.array(v, dtype=object) if isinstance(v, list) else v for k, v in fields.items()}
    stream = io.BytesIO()
    savemat(stream, {"mpc": struct}, long_field_names=True, do_compression=True)
    return stream.getvalue()


def _m_file(fields: dict[str, Any], stem: str) -> Iterator[str]:
    function = re.sub(r"[^A-Za-z0-9_]", "_", stem)
    yield f"function mpc = {function if function[:1].isalpha() else 'case_' + function}"
    yield _PREAMBLE
    for name, value in fields.items():
        yield ""
        if isinstance(value, str):
            yield f"mpc.{name} = '{value}';"
        elif isinstance(value, list):
            yield from (f"mpc.{name} = {{", *(f"\t'{text}';" for (text,) in value), "};")
        elif name in ("baseMVA", "fctep_format"):
            yield f"mpc.{name} = {_number(value.item())};"
        else:
            if name in MATRICES:
                # PowerModels finds the candidates' columns by this comment.
                mark = "%column_names%" if name == "ne_branch" else "%"
                yield "\t".join([mark, *MATRICES[name]]).lower()
            rows = ("\t" + "\t".join(map(_number, row)) + ";" for row in value.tolist())
            yield from (f"mpc.{name} = [", *rows, "];")


def _number(value: float) -> str:
    """The shortest text that reads back as the same number."""
    text = repr(value).removesuffix(".0")
    return {"nan": "NaN", "inf": "Inf", "-inf": "-Inf", "-0": "0"}.get(text, text)
