"""The API reference gets an entry for each name in `fcTEP.__all__`."""

from mkdocs.plugins import get_plugin_logger
from mkdocs.structure.pages import Page

import fcTEP

log = get_plugin_logger("reference")


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.src_uri != "reference.md":
        return markdown
    for title, is_listed in ("Functions", str.islower), ("Classes", str.isupper):
        markdown += f"\n## {title}\n"
        for name in fcTEP.__all__:
            if is_listed(name[0]):
                markdown += f"\n::: fcTEP.{name}\n    options: {{heading_level: 3}}\n"
    return markdown


def on_page_content(html: str, page: Page, **_: object) -> None:
    """The entries come from reading the source, so hold them to what the lazy imports really give."""
    if page.file.src_uri != "reference.md":
        return
    for name in fcTEP.__all__:
        classes = getattr(getattr(fcTEP, name), "__mro__", ())
        members = [member for base in classes if base.__module__.startswith("fcTEP") for member in vars(base)]
        for path in name, *(f"{name}.{member}" for member in members):
            if not path.rpartition(".")[2].startswith("_") and f'id="fcTEP.{path}"' not in html:
                log.warning(f"fcTEP.{path} has no entry")
