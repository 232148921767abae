"""MkDocs hook: brings in what lies outside docs/. The README is the home page, and a linked file gets a listing."""

import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel

_ROOT = Path(__file__).parents[2]
_LINK_OUT = re.compile(r"\]\(\.\./([^)#\s]+)\)")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    linked = {name for page in files.documentation_pages() for name in _LINK_OUT.findall(page.content_string)}
    for name in sorted(linked):
        if (_ROOT / name).is_file():  # MkDocs reports the others as broken links
            page = File.generated(config, _page_of(name), content=_listing(name), inclusion=InclusionLevel.NOT_IN_NAV)
            files.append(page)
    readme = (_ROOT / "README.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    return _LINK_OUT.sub(lambda link: f"]({_page_of(link[1])})", markdown)


def _page_of(name: str) -> str:
    return f"files/{name}.md"


def _listing(name: str) -> str:
    language = "python" if name.endswith(".py") else "text"
    text = (_ROOT / name).read_text(encoding="utf-8")
    return f"---\nsearch: {{exclude: true}}\n---\n# `{name}`\n\n````{language}\n{text}````\n"
