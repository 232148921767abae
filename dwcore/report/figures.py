"""Making and saving figures, without pyplot's windows and global state. Matplotlib is optional."""

from __future__ import annotations

import importlib.util
import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from ..io.output import write_atomically
from ..io.text import FilePath
from ..model.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = (".png", ".svg", ".pdf")


def check_plot(path: FilePath | None) -> None:
    """Refuse a plot that could not be made, before any work is done for it."""
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError("plots need matplotlib: pip install 'dwcore[plot]'")
    if path is not None and Path(path).suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: the name of a plot must end in one of {', '.join(_FORMATS)}")


def new_figure(width: float = 7.0, height: float = 4.0) -> Figure:
    """An empty figure, measured in inches. Without matplotlib, an `InputError` says how to get it."""
    check_plot(None)
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def save_figure(figure: Figure, path: FilePath | None) -> Figure:
    """Save atomically, in the format that the name ends in, if there is a path."""
    if path is not None:
        check_plot(path)
        write_atomically(path, rendered(figure, Path(path).suffix[1:].lower()))
    return figure


def rendered(figure: Figure, kind: str) -> bytes:
    """The content of a "png", "svg" or "pdf" file."""
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        figure.savefig(picture, format=kind, dpi=150)
    return picture.getvalue()
