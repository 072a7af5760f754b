"""The largest input that is read. Each limit is far above real use, and stops a mistake early."""

from pathlib import Path

from ...base.errors import InputError, Problem
from .problem_log import Place

FILE_BYTES = 500_000_000
SETTINGS_BYTES = 2_000_000
UNPACKED_WORKBOOK_BYTES = 1_000_000_000
ROWS = 1_000_000  # of any one table: buses, branches, …
COLUMNS = 500
YEARS = 200
BLOCKS = 8784  # the hours of a leap year
BLOCK_HOURS = 1e6
SHARE = 2.0  # in a profile. More is taken for MW or percent.
SCENARIOS = 1000
CIRCUITS_PER_CANDIDATE = 100
CIRCUITS = 1_000_000  # that may be built, over all candidates
MAGNITUDE = 1e18  # of a number; solvers take 1e20 for infinity
IDEAL_SOURCE_MVA = 1e10  # stands for unlimited power: no current beyond its bus can tell it from more


def check_file(path: Path, most_bytes: int = FILE_BYTES) -> None:
    """Refuse what is not an ordinary, readable file within the size limit."""
    try:
        if not path.is_file():
            message = "This is not an ordinary file" if path.exists() else "There is no such file"
            raise InputError(Problem(message, "Check the path", str(path)))
        with path.open("rb"):
            size = path.stat().st_size
    except OSError as error:
        message = f"The file cannot be read: {error.strerror}"
        raise InputError(Problem(message, "Check its path and permissions", str(path))) from error
    if size > most_bytes:
        message = f"The file has {size:,} bytes, and the limit is {most_bytes:,}"
        raise InputError(Problem(message, "Check that it is the right file", str(path)))


def check_table(rows: int, columns: int, place: Place) -> None:
    if rows > ROWS or columns > COLUMNS:
        message = f"The table is too large: the limit is {ROWS:,} rows and {COLUMNS} columns"
        raise InputError(Problem(message, "Delete stray cells, or reduce the grid", *place))
