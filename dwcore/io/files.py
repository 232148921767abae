"""Tell the format of a model file or a block file, and read it."""

from __future__ import annotations

import contextlib
import os
import re
from pathlib import Path

from ..model.decomposition import Decomposition
from ..model.errors import InputError
from ..model.logic import Logic
from ..model.problem import Model
from ..runtime.limits import Limits
from ..runtime.notices import warn
from . import smps
from .dec import parse_blk, parse_dec
from .dip import parse_block
from .inputs import note_inputs
from .jdec import parse_jdec
from .linearize import linearize
from .lp import parse_lp
from .mps import parse_mps
from .size import within_memory
from .text import FilePath, extension, read_text, shown

_MODELS = {".mps": parse_mps, ".lp": parse_lp}
_BLOCKS = {".dec": parse_dec, ".blk": parse_blk, ".block": parse_block, ".jdec": parse_jdec}
_COMMENTS = re.compile(r"(?:\s|[*\\].*)*+")
_OPENINGS = {
    ".mps": re.compile(r"(?i)(NAME|ROWS|OBJSENSE)\s"),
    ".lp": re.compile(r"(?i)(min|max)(imi[sz]e|imum)?\s"),
    ".dec": re.compile(r"(?i)(PRESOLVED|NBLOCKS|INCOMPLETE|CONSDEFAULTMASTER|BLOCK|MASTERCONSS?)\s"),
    ".jdec": re.compile(r"\{"),
}
_ORDER = "the model comes first and its blocks second"


def read_model(path: FilePath) -> Model:
    """Read an MPS or LP file, or the core or the list of an SMPS model, plain or compressed.

    Anything that cannot be read faithfully is an `InputError`. Indicators, SOS and semi-continuous variables come as
    rows and binary variables that follow the file's own, with a `~` in their names; results leave these out.
    """
    limits = Limits()
    return linearize(*read_stated(path, limits), limits)


def note_model(model: object) -> None:
    """If a model is given by its path, note all its files as inputs."""
    if isinstance(model, str | os.PathLike):
        note_inputs(model, *smps.namesakes(model, smps.TIME + smps.STOCH))
        if extension(model) == smps.LIST and os.path.isfile(model):
            with contextlib.suppress(InputError):
                note_inputs(*smps.listed(read_text(model), model))


def read_stated(path: FilePath, limits: Limits) -> tuple[Model, Logic]:
    with within_memory(_shown(path)):
        return _read_stated(path, limits)


def _read_stated(path: FilePath, limits: Limits) -> tuple[Model, Logic]:
    parts = smps.namesakes(path, smps.TIME + smps.STOCH)
    if parts and extension(path) in smps.CORE:
        return smps.read_beside(path, limits), Logic()
    text, where, kind = _open(path, limits)
    if kind == smps.LIST:
        return smps.read_listed(text, path, limits), Logic()
    if extension(path) in (*smps.TIME, *smps.STOCH):
        raise InputError(f"{where}: this is a part of an SMPS model; give its core file, which ends in .cor")
    if kind in _BLOCKS and extension(path) != ".json":
        raise InputError(f"{where}: this is a block file, not a model; {_ORDER}")
    if kind not in _MODELS:
        raise InputError(f"{where}: this is neither an MPS nor an LP file")
    is_whole = smps.namesakes(path, smps.TIME) and smps.namesakes(path, smps.STOCH) if parts else False
    remedy = "to use them, give the core the extension .cor, or list the three files in a .smps file"
    if kind == ".mps" and is_whole and not smps.namesakes(path, smps.CORE):
        try:
            model = smps.read_beside(path, limits)
        except InputError as error:
            remedy = f"they do not fit it: {error}"
        else:
            warn(f"{where}: read with the SMPS scenarios beside it; to solve it alone, give it another name")
            return model, Logic()
    stated = _MODELS[kind](text, where, shown(Path(path).name), limits)
    if parts:
        warn(
            f"{where}: read alone, without the SMPS scenarios beside it ({', '.join(shown(p.name) for p in parts)}); "
            + remedy
        )
    elif extension(path) in smps.CORE:
        warn(f"{where}: read alone, without scenarios: no SMPS files .tim and .sto of its name lie beside it")
    return stated


def read_decomposition(path: FilePath) -> Decomposition:
    """Read a `.dec`, `.blk`, `.block` or `.jdec` file, plain or compressed."""
    return read_decomposition_within(path, Limits())


def read_decomposition_within(path: FilePath, limits: Limits) -> Decomposition:
    text, where, kind = _open(path, limits)
    if kind in _MODELS:
        raise InputError(f"{where}: this is a model, not a block file; {_ORDER}")
    if kind not in _BLOCKS:
        raise InputError(f"{where}: this is no known block file; the extensions are {', '.join(_BLOCKS)}")
    with within_memory(where):
        return _BLOCKS[kind](text, where, limits)


def _shown(path: FilePath) -> str:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not a {type(path).__name__}")
    return shown(path)


def _open(path: FilePath, limits: Limits) -> tuple[str, str, str]:
    """The text, its name in messages, and its format: by the first word where that tells, else by the extension."""
    where, text, named = _shown(path), read_text(path, limits), extension(path)
    comments = _COMMENTS.match(text)
    start = comments.end() if comments else 0
    kind = next((kind for kind, opening in _OPENINGS.items() if opening.match(text, start)), named)
    return text, where, named if (kind, named) == (".dec", ".blk") else kind
