"""The entry point: picks the subcommand, and turns errors into one line and an exit code.

A subcommand is a module of this package with `add_arguments(parser)` and `run(arguments) -> int`. It imports the
solver only inside `run`, so that help and usage errors do not wait for NumPy.
"""

from __future__ import annotations

import argparse
import io
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from ..io.display import plain
from ..io.inputs import forget_inputs
from ..model.errors import InputError, PluginError, SolverError
from ..runtime import compile_notice
from ..version import __version__
from .outputs import discard_output

_COMMANDS = {
    "solve": "solve a mixed-integer program from an MPS or LP file",
    "detect": "find, rank and explain the blocks of a model",
    "color": "colour a graph with the fewest colours",
    "balance": "balance an assembly line over the fewest stations",
    "route": "route vehicles at the least cost",
    "learn": "learn the best Bayesian network for data or scores",
    "compile": "compile all kernels now, so that no later solve waits for that",
}
# A shell reports a process that a signal has ended as 128 plus the signal's number.
_INTERRUPTED = 130
_BROKEN_PIPE = 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    forget_inputs()
    try:
        code = _run(list(sys.argv[1:] if argv is None else argv))
        if sys.stdout:
            sys.stdout.flush()
    except InputError as error:
        return _fail(str(error), 2)
    except (PluginError, SolverError) as error:
        return _fail(str(error), 1)
    except MemoryError:
        return _fail("out of memory", 1)
    except KeyboardInterrupt:
        return _fail("interrupted", _INTERRUPTED)
    except ImportError as error:
        # A compiled library reports a Ctrl-C during its start-up as its own failure.
        if not isinstance(error.__cause__ or error.__context__, KeyboardInterrupt):
            raise
        return _fail("interrupted", _INTERRUPTED)
    except BrokenPipeError:
        # Python flushes stdout once more on its way out, which would fail again, and loudly.
        discard_output()
        return _BROKEN_PIPE
    return code


def _run(words: list[str]) -> int:
    if "-AMPL" in words:  # Pyomo takes the name of a solver that it does not know for such a command
        raise InputError('this is no AMPL solver; for Pyomo, `import dwcore` before SolverFactory("dwcore")')
    try:
        if not words or words[0] not in _COMMANDS:
            _overview().parse_args(words[:1])
            raise InputError(f"name a command: {', '.join(_COMMANDS)} (see dwcore --help)")
        name = words[0]
        command = import_module(f".{name}", __package__)
        # Abbreviations are off, since any new flag could make one that scripts rely on ambiguous.
        parser = _Parser(prog=f"dwcore {name}", description=_COMMANDS[name], allow_abbrev=False)
        command.add_arguments(parser)
        arguments = parser.parse_args(words[1:])
    except SystemExit:  # after --help or --version
        return 0
    if getattr(arguments, "quiet", False) and not (sys.stderr and sys.stderr.isatty()):
        compile_notice.withhold()  # a script may take whatever is written there for an error
    return int(command.run(arguments))


def _overview() -> _Parser:
    parser = _Parser(
        prog="dwcore",
        description="Branch-price-and-cut for block-structured mixed-integer programs.",
        epilog="dwcore COMMAND --help describes a command.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"dwcore {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        commands.add_parser(name, help=summary)
    return parser


def _fail(message: str, code: int) -> int:
    print(f"dwcore: {plain(message)}", file=sys.stderr)
    return code
