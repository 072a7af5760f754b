"""The API reference gets an entry for each name in `fcTEP.__all__`."""

from mkdocs.structure.pages import Page

import fcTEP


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.src_uri != "reference.md":
        return markdown
    for title, is_listed in ("Functions", str.islower), ("Classes", str.isupper):
        markdown += f"\n## {title}\n"
        for name in fcTEP.__all__:
            if is_listed(name[0]):
                markdown += f"\n::: fcTEP.{name}\n    options: {{heading_level: 3}}\n"
    return markdown
