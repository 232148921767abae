"""The errors that dwcore raises on purpose."""


class InputError(ValueError):
    """A model, a file or an option cannot be used. The message is one line: where, and why."""


class PluginError(RuntimeError):
    """A plug-in broke its contract. The message names the plug-in."""


class SolverError(RuntimeError):
    """The solve cannot go on without risking a wrong answer."""
