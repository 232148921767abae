"""What an application needs around its solve: files, messages, figures, and a monitor for a search of its own."""

from .io.bounded import bounded_text as bounded_text
from .io.bounded import lines_of as lines_of
from .io.display import plain
from .io.output import write_atomically
from .io.size import memory_shares as memory_shares
from .io.text import read_text
from .model.names import quoted, suggestion
from .report.figures import new_figure, save_figure
from .report.monitor import Monitor
from .runtime.notices import warn as warn

__all__ = ["Monitor", "new_figure", "plain", "quoted", "read_text", "save_figure", "suggestion", "write_atomically"]
