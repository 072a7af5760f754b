"""The API reference gets an entry for each name in `fcTEP.__all__`."""

import re
from pathlib import Path

from mkdocs.plugins import get_plugin_logger
from mkdocs.structure.pages import Page

import fcTEP

log = get_plugin_logger("reference")

# These also serve the package itself. What is public of each is what its table in the manual lists.
_TABLES = {"Oracle": "oracle", "FaultNetwork": "network", "Fault": "fault", "Violation": "violation"}


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.src_uri != "reference.md":
        return markdown
    for title, is_listed in ("Functions", str.islower), ("Classes", str.isupper):
        markdown += f"\n## {title}\n"
        for name in fcTEP.__all__:
            if is_listed(name[0]):
                members = f", members: {_members(name)}" if name in _TABLES else ""
                markdown += f"\n::: fcTEP.{name}\n    options: {{heading_level: 3{members}}}\n"
    return markdown


def on_page_content(html: str, page: Page, **_: object) -> None:
    """The entries come from reading the source, so hold them to what the lazy imports really give."""
    if page.file.src_uri != "reference.md":
        return
    for name in fcTEP.__all__:
        for path in name, *(f"{name}.{member}" for member in _members(name)):
            if not path.rpartition(".")[2].startswith("_") and f'id="fcTEP.{path}"' not in html:
                log.warning(f"fcTEP.{path} has no entry")


def _members(name: str) -> list[str]:
    if name not in _TABLES:
        classes = getattr(getattr(fcTEP, name), "__mro__", ())
        return [member for base in classes if base.__module__.startswith("fcTEP") for member in vars(base)]
    pages = (Path(__file__).parents[1] / page for page in ("oracle.md", "writing-a-strategy.md"))
    manual = "\n".join(page.read_text(encoding="utf-8") for page in pages)
    tables = re.findall(rf"^\| `{_TABLES[name]}\.` .*\n((?:\|.*\n)+)", manual, re.MULTILINE)
    cells = [row.split("|")[1] for table in tables for row in table.splitlines()]
    return re.findall(r"`(\w+)[`(]", " ".join(cells))
