"""Turns what users write for a plug-in (an object, a class, a registered name, `file.py:Class`) into an object."""

from __future__ import annotations

import functools
import importlib.util
import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path
from typing import Any

from ..model.errors import InputError
from ..model.names import unknown


@dataclass(frozen=True)
class Kind:
    option: str
    noun: str
    group: str
    method: str
    automatic: tuple[str, ...] = ()


RULES = Kind(
    "branching",
    "branching rule",
    "dwcore.branching",
    "branch",
    ("links", "setups", "ryan-foster", "original", "compbnd"),
)
SEPARATORS = Kind(
    "cuts",
    "separator",
    "dwcore.separators",
    "separate",
    ("cover", "cut-set", "mir", "clique", "mod-k", "subset-row", "chvatal-gomory"),
)
HEURISTICS = Kind(
    "heuristics",
    "heuristic",
    "dwcore.heuristics",
    "search",
    ("links", "greedy", "dive", "neighbourhood", "blocks", "restricted-master"),
)
PRICERS = Kind("pricers", "pricer", "dwcore.pricers", "price")
OBSERVERS = Kind("observers", "observer", "dwcore.observers", "observe")

COMPLETE_RULES = ("original", "compbnd")
"""Between them they can split any fractional node, so they back up whatever rules are asked for."""


def plugins(kind: Kind, given: Any) -> list[Any]:
    """The plug-ins that an option names. A string may list several, with commas; "auto" and "off" are lists too."""
    found: list[Any] = []
    names: set[str] = set()
    for item in _items(kind, given):
        if not isinstance(item, str):
            found.append(_checked(kind, item))
        elif item not in names:
            names.add(item)
            found.append(_checked(kind, _from_file(item) if ":" in item else _registered(kind, item)))
    return found


def automatic(kind: Kind, given: Any) -> set[str]:
    """The names that are in only because of "auto"."""
    named = {item for item in _items(replace(kind, automatic=()), given) if isinstance(item, str)}
    return {item for item in _items(kind, given) if isinstance(item, str)} - named


def _items(kind: Kind, given: Any) -> Iterable[Any]:
    if isinstance(given, list | tuple):
        for item in given:
            yield from _items(kind, item)
    elif isinstance(given, str):
        for name in map(str.strip, given.split(",")):
            yield from kind.automatic if name == "auto" else () if name == "off" else (name,)
    elif given is not None:
        yield given


def _checked(kind: Kind, plugin: Any) -> Any:
    method = getattr(plugin, kind.method, None)
    if not callable(method) or getattr(method, "__isabstractmethod__", False):
        raise InputError(f"{kind.option}: {plugin!r} is not a {kind.noun}: it has no method {kind.method}()")
    return plugin() if isinstance(plugin, type) else plugin


@functools.cache
def _entry_points() -> Any:
    return metadata.entry_points()


@functools.cache
def _registered(kind: Kind, name: str) -> Any:
    entries = _entry_points().select(group=kind.group)
    if name in kind.automatic and name not in entries.names:
        raise InputError(
            f"{kind.option}: the built-in {kind.noun} {name!r} is not registered, so dwcore's metadata are older than "
            "its code. Delete a stale dwcore.egg-info folder beside the source, or else install dwcore again"
        )
    if name not in entries.names:
        raise InputError(f"{kind.option}: {unknown(kind.noun, name, {'auto', *entries.names})}")
    return entries[name].load()


def _from_file(reference: str) -> Any:
    file, _, name = reference.rpartition(":")
    path = Path(file).resolve()
    if not path.is_file():
        raise InputError(f"{file}: no such file, so the plug-in {name} cannot be loaded")
    # The user's file may be called anything, also the same as a module that is already in use.
    spec = importlib.util.spec_from_file_location(f"dwcore_plugin_{path.stem}", path)
    if spec is None or spec.loader is None:
        raise InputError(f"{file}: a plug-in must be in a .py file")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    if not hasattr(module, name):
        classes = [key for key, value in vars(module).items() if getattr(value, "__module__", None) == spec.name]
        raise InputError(f"{file}: {unknown('class', name, classes)}")
    return getattr(module, name)
