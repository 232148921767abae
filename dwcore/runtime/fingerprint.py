"""A digest of all that a compiled function is made from.

Numba freezes into a function the constants that it reads and the functions that it calls, whichever file they are in.
"""

from __future__ import annotations

import dis
import functools
import hashlib
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

_PACKAGE = __name__.partition(".")[0]
_LIBRARIES = ("numba", "llvmlite", "numpy")
_LOAD_GLOBAL, _EXTENDED_ARG = dis.opmap["LOAD_GLOBAL"], dis.EXTENDED_ARG


def fingerprint(dispatcher: Any) -> str:
    """Covers the code and options of the function and of all that it reaches, their constants, and the compilers."""
    state = hashlib.sha256(repr([sys.modules[name].__version__ for name in _LIBRARIES]).encode())
    seen, waiting = {id(dispatcher)}, [dispatcher]
    while waiting:
        own, callees = _ingredients(waiting.pop())
        state.update(own)
        for callee in callees:
            if id(callee) not in seen:
                seen.add(id(callee))
                waiting.append(callee)
    return state.hexdigest()[:20]


@functools.cache
def _ingredients(compiled: Any) -> tuple[bytes, list[Any]]:
    """The digest of one function without those that it calls, and these."""
    function = getattr(compiled, "py_func", compiled)
    callees: list[Any] = []
    closure = [cell.cell_contents for cell in function.__closure__ or ()]
    options = [getattr(compiled, name, None) for name in ("targetoptions", "locals")]
    values = [function.__module__, function.__code__, function.__defaults__, options, closure, *_globals_read(function)]
    return hashlib.sha256(_described(values, callees).encode()).digest(), callees


def _globals_read(function: FunctionType) -> Iterator[Any]:
    """Of a module of dwcore's, each attribute whose name the function uses."""
    for code in _with_inner(function.__code__):
        waiting = [function.__globals__.get(name) for name in _global_names(code)]
        modules = set()
        while waiting:
            value = waiting.pop()
            if not isinstance(value, ModuleType) or not _is_ours(value.__name__):
                yield value
            elif value not in modules:
                modules.add(value)
                waiting += [vars(value)[name] for name in code.co_names if _is_attribute(value, name)]


def _is_attribute(module: ModuleType, name: str) -> bool:
    return name in vars(module) and not name.startswith("__")


def _with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner(constant)


def _global_names(code: CodeType) -> list[str]:
    """Read from the bytes, since `dis` would slow every start. The lowest bit of the index is a flag."""
    indices, high = set(), 0
    for operation, argument in zip(code.co_code[::2], code.co_code[1::2], strict=True):
        if operation == _LOAD_GLOBAL:
            indices.add((high | argument) >> 1)
        high = (high | argument) << 8 if operation == _EXTENDED_ARG else 0
    return [code.co_names[index] for index in sorted(indices)]


def _described(value: Any, callees: list[Any]) -> str:
    """A text that is the same in every process. Functions of dwcore's go to `callees`."""
    if isinstance(function := getattr(value, "py_func", value), FunctionType) and _is_ours(function.__module__):
        callees.append(value)
        return function.__qualname__
    if isinstance(value, CodeType):
        names = value.co_qualname, value.co_argcount, value.co_varnames, value.co_freevars, value.co_names
        return f"{names}{value.co_code.hex()}{value.co_exceptiontable.hex()}{_described(value.co_consts, callees)}"
    if isinstance(value, dict):
        return _described(sorted(value.items()), callees)
    if isinstance(value, set | frozenset):
        return _described(sorted(value, key=repr), callees)
    if isinstance(value, tuple | list):
        return f"{getattr(value, '_fields', '')}({', '.join(_described(item, callees) for item in value)})"
    if isinstance(value, type):
        parts = [getattr(value, name, None) for name in ("_fields", "_field_defaults")]
        members = [(name, member.value) for name, member in getattr(value, "__members__", {}).items()]
        return f"{value.__module__}.{value.__qualname__}{_described([parts, members], callees)}"
    if isinstance(value, ModuleType) or (callable(value) and hasattr(value, "__name__")):
        return str(value.__name__)
    if hasattr(value, "tobytes"):
        return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    return repr(value)


def _is_ours(module: object) -> bool:
    return str(module).partition(".")[0] == _PACKAGE
