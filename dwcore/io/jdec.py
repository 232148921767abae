"""Read GCG's JSON block files."""

from __future__ import annotations

from typing import Any

from ..model.decomposition import Decomposition
from ..model.errors import InputError
from ..model.names import quoted, suggestion
from ..runtime.limits import Limits
from ..runtime.notices import warn
from .dec import PRESOLVED
from .text import parse_json

_KEYS = {"blocks", "n_blocks", "master_constraints", "presolved", "symmetry_var_mapping"}
_KINDS = {dict: "an object", list: "a list", int: "a whole number"}


def parse_jdec(text: str, where: str, limits: Limits) -> Decomposition:
    """Nested decompositions and claimed symmetries are not used: identical blocks are found from the model."""
    document = _expect(parse_json(text, where), dict, where, "the file")
    if document.get("version", 1) != 1:
        raise InputError(f"{where}: version {quoted(document['version'])} is not known; only version 1 is")
    root = _expect(document.get("decomposition"), dict, where, '"decomposition"')
    for key in root:
        if key not in _KEYS and (meant := suggestion(key, _KEYS - root.keys())):
            raise InputError(f"{where}: unknown key {quoted(key)}{meant}")
    unused = {key for key, value in root.items() if value and key not in _KEYS - {"symmetry_var_mapping"}}
    blocks: dict[int, list[str]] = {}
    for position, block in enumerate(_expect(root.get("blocks", []), list, where, '"blocks"')):
        limits.check()
        place = f"blocks[{position}]"
        index = _expect(_expect(block, dict, where, place).get("index", position), int, where, f"{place}.index")
        if index in blocks or index < 0:
            raise InputError(
                f"{where}: {place} has the index {index}, which is {'taken' if index >= 0 else 'negative'}"
            )
        blocks[index] = _names(block.get("constraints"), where, f"{place}.constraints")
        unused |= block.keys() - {"index", "constraints"}
    if unused:
        warn(f"{where}: these keys are not used: {quoted(', '.join(sorted(unused)))}")
    if root.get("n_blocks", len(blocks)) != len(blocks):
        warn(f'{where}: "n_blocks" is {quoted(root["n_blocks"])}, but {len(blocks)} are listed, and those are used')
    master = _names(root.get("master_constraints", []), where, '"master_constraints"')
    name = where + PRESOLVED if root.get("presolved") else where
    return Decomposition(constraints=dict(sorted(blocks.items())), master_constraints=master, partial=True, name=name)


def _expect(value: Any, kind: type, where: str, place: str) -> Any:
    if type(value) is not kind:
        found = "is missing" if value is None else f"is {quoted(value)}"
        raise InputError(f"{where}: {place} must be {_KINDS[kind]}, but {found}")
    return value


def _names(value: Any, where: str, place: str) -> list[str]:
    for name in _expect(value, list, where, place):
        if not isinstance(name, str):
            raise InputError(f"{where}: {place} must hold names, not {quoted(name)}")
    return value
