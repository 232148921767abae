"""MkDocs hook: lays the source out as installed, with branching/ inside dwcore/, for the API reference to read."""

import shutil
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.plugins import event_priority

_ROOT = Path(__file__).parents[2]
_PACKAGE = _ROOT / "build" / "api" / "dwcore"


@event_priority(100)  # before mkdocstrings looks for the folder
def on_config(_: MkDocsConfig) -> None:
    shutil.rmtree(_PACKAGE, ignore_errors=True)
    caches = shutil.ignore_patterns("__pycache__")
    shutil.copytree(_ROOT / "dwcore", _PACKAGE, ignore=caches)
    shutil.copytree(_ROOT / "branching", _PACKAGE / "branching", ignore=caches, dirs_exist_ok=True)
