"""MkDocs hook: turns the TeX that GitHub renders into MathML, which browsers show without scripts or downloads."""

import html
import re
from typing import Any

from latex2mathml.converter import convert
from mkdocs.exceptions import PluginError
from mkdocs.structure.pages import Page

_FENCE = re.compile(r"^```math\n(.*?)\n```$", re.MULTILINE | re.DOTALL)
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_page_markdown(markdown: str, **_: Any) -> str:
    return _FENCE.sub(r"$$\n\1\n$$", markdown)


def on_page_content(content: str, page: Page, **_: Any) -> str:
    def render(formula: re.Match[str]) -> str:
        tag, tex = formula.groups()
        mathml = convert(html.unescape(tex), display="block" if tag == "div" else "inline")
        if unknown := re.search(r"\\[a-zA-Z]+", mathml):  # the converter passes these through as text
            raise PluginError(f"{page.file.src_uri}: cannot render {unknown[0]} in {tex}")
        return f'<{tag} class="formula">{mathml}</{tag}>'

    return _FORMULA.sub(render, content)
