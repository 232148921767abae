"""Turns what users write for a plug-in (an object, a class, a registered name, `file.py:Class`) into an object."""

from __future__ import annotations

import functools
import importlib.util
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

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


class Entry(NamedTuple):
    plugin: Any
    is_named: bool
    """False if it came only with "auto"."""


def entries(kind: Kind, given: Any) -> list[Entry]:
    """What an option lists, not yet loaded, with each name once. "auto" and "off" are lists too."""
    items = list(_items(given))
    found: dict[Any, Entry] = {}
    for place, item in enumerate(items):
        if not isinstance(item, str):
            found[place] = Entry(item, True)
        elif item != "off":
            for name in kind.automatic if item == "auto" else (item,):
                found[name] = Entry(name, name in items)
    return list(found.values())


def load(kind: Kind, item: Any) -> Any:
    if isinstance(item, str):
        item = _from_file(item) if ":" in item else _registered(kind, item)
    return _checked(kind, item)


def plugins(kind: Kind, given: Any) -> list[Any]:
    return [load(kind, entry.plugin) for entry in entries(kind, given)]


def _items(given: Any) -> Iterable[Any]:
    """A string may list several, with commas."""
    if isinstance(given, list | tuple):
        for item in given:
            yield from _items(item)
    elif isinstance(given, str):
        yield from map(str.strip, given.split(","))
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
    points = _entry_points().select(group=kind.group)
    if name in kind.automatic and name not in points.names:
        raise InputError(
            f"{kind.option}: the built-in {kind.noun} {name!r} is not registered, so dwcore's metadata are older than "
            "its code. Delete a stale dwcore.egg-info folder beside the source, or else install dwcore again"
        )
    if name not in points.names:
        raise InputError(f"{kind.option}: {unknown(kind.noun, name, {'auto', *points.names})}")
    return points[name].load()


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
