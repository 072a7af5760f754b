"""Equations become MathML when the site is built, so that a page needs no script to show them."""

import re
from html import unescape

from latex2mathml.converter import convert
from mkdocs.plugins import get_plugin_logger
from mkdocs.structure.pages import Page

_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
_CODE = re.compile(r"<code.*?</code>", re.DOTALL)

log = get_plugin_logger("equations")


def on_page_content(html: str, page: Page, **_: object) -> str:
    def rendered(match: re.Match[str]) -> str:
        tag, latex = match[1], unescape(match[2])
        mathml = convert(latex, display="block" if tag == "div" else "inline")
        # As an operator, the bar of a modulus would be spaced like that of "divides".
        mathml = mathml.replace("<mo>&#x0007C;</mo>", "<mi>|</mi>")
        # The converter passes on a command that it does not know.
        for command in re.findall(r"\\[a-zA-Z]+", mathml):
            log.warning(f"{page.file.src_uri} has the unknown command {command}")
        return f'<{tag} class="equation">{mathml}</{tag}>'

    if re.search(r'\w<span class="arithmatex">', html):
        log.warning(rf"{page.file.src_uri} has a currency sign that opens an equation: write it as \$")
    html = _EQUATION.sub(rendered, html)
    if stray := re.search(r"\$\$.{0,40}|\\[a-zA-Z]{2,}.{0,40}", _CODE.sub("", html)):
        log.warning(f"{page.file.src_uri} has TeX outside an equation: {stray[0]}")
    return html
