"""Reading a study, from whatever holds one."""

from pathlib import Path
from typing import Any

from ..study import Faults, Operation, Study
from .assemble import assemble
from .csv_file import read_csv
from .draft import draft_of
from .findings import Findings
from .settings_file import Overrides, override, read_toml
from .settings_keys import check_settings
from .sheet import Sheet, sheet_of
from .spellings import TABLES

EXAMPLES = Path(__file__).parent.parent / "examples"


def read_study(source: Any, overrides: Overrides = ()) -> Study:
    """Read and check a study folder, its `study.toml`, or a bundled example."""
    path = Path(source) if Path(source).exists() else EXAMPLES / source
    toml = path / "study.toml" if path.is_dir() else path
    found = Findings()
    settings = check_settings(override(read_toml(toml, found), overrides, found), found)
    drafts, files = {}, [toml]
    for name, kind in TABLES.items():
        file, sheet = toml.parent / f"{name}.csv", Sheet("", {}, [])
        if file.exists():
            files.append(file)
            sheet = sheet_of(read_csv(file, kind.columns(), found), kind.columns(), found)
        drafts[name] = draft_of(sheet, kind.columns(), found)
    tables: dict[str, Any] = assemble(drafts, set())
    found.raise_errors()
    return Study(
        **tables,
        name=settings.get("name", toml.parent.name),
        base_mva=settings.get("base_mva", 100.0),
        horizon=settings.horizon,
        operation=Operation(**settings.section("operation")),
        faults=Faults(**settings.section("faults")),
        warnings=tuple(found.warnings),
        files=tuple(file.resolve() for file in files),
    )
