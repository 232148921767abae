"""The container of a checkpoint: a ZIP file with a JSON document and two flat arrays of numbers.

Any NumPy array in the document is stored as {"floats": [start, length]} or {"ints": [start, length]}, which points into
`floats.bin` or `ints.bin` (little-endian, 64 bits). Nothing in it is code, and ZIP's checksums cover every byte.
"""

from __future__ import annotations

import io
import json
import os
import zipfile
import zlib
from typing import Any

import numpy as np

from ..model.errors import InputError
from .inputs import note_inputs, protect_inputs
from .output import write_atomically
from .size import ZIP_EXPANSION, check_expansion, within_memory
from .text import FilePath, shown

_FORMAT = "dwcore checkpoint"
VERSION = 1
_TYPES = {"floats": "<f8", "ints": "<i8"}


def write_archive(path: FilePath, document: dict[str, Any]) -> None:
    """Infinite numbers must be inside arrays: the JSON is strict."""
    protect_inputs(path, "checkpoint")
    parts: dict[str, list[bytes]] = {kind: [] for kind in _TYPES}
    lengths = dict.fromkeys(_TYPES, 0)

    def reference(array: Any) -> dict[str, list[int]]:
        kind = "floats" if array.dtype.kind == "f" else "ints"
        parts[kind].append(array.astype(_TYPES[kind]).tobytes())
        lengths[kind] += array.size
        return {kind: [lengths[kind] - array.size, array.size]}

    text, buffer = json.dumps(document, default=reference, allow_nan=False), io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("format.json", json.dumps({"format": _FORMAT, "version": VERSION}))
        archive.writestr("state.json", text)
        for kind, chunks in parts.items():
            archive.writestr(f"{kind}.bin", b"".join(chunks))
    write_atomically(path, buffer.getvalue())


def read_archive(path: FilePath) -> Any:
    """The document, with flat arrays in place of the references."""
    note_inputs(path, resumed=True)
    try:
        with open(path, "rb") as file, within_memory(shown(path)):
            if file.read(2) != b"PK":
                raise InputError(f"{shown(path)}: this is not a dwcore checkpoint")
            return _read(file, shown(path))
    except OSError as error:
        raise InputError(f"{shown(path)}: cannot be read: {error.strerror}") from None


def damaged(where: str, cause: object) -> InputError:
    return InputError(f"{where}: the checkpoint is damaged: {cause}")


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    """No more is unpacked than the archive has declared; `zipfile` can hold only deflated data to that."""
    entry = archive.getinfo(name)
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} is compressed in an unknown way")
    with archive.open(entry) as member:
        return member.read(entry.file_size + 1)


def _read(file: Any, where: str) -> Any:
    try:
        with zipfile.ZipFile(file) as archive:
            unpacked = sum(entry.file_size for entry in archive.infolist())
            check_expansion(unpacked, os.fstat(file.fileno()).st_size, ZIP_EXPANSION, where)
            header = json.loads(_member(archive, "format.json")) if "format.json" in archive.namelist() else {}
            if header.get("format") != _FORMAT:
                raise InputError(f"{where}: this is not a dwcore checkpoint")
            if header["version"] > VERSION:
                raise InputError(
                    f"{where}: the checkpoint has format version {header['version']}, and this dwcore reads up to "
                    f"version {VERSION}; upgrade dwcore"
                )
            numbers = {kind: np.frombuffer(_member(archive, f"{kind}.bin"), dtype) for kind, dtype in _TYPES.items()}
            unused = {kind: len(array) for kind, array in numbers.items()}

            def resolved(entry: dict[str, Any]) -> Any:
                for kind in entry.keys() & numbers.keys():
                    start, length = entry[kind]
                    unused[kind] -= length
                    if not 0 <= start <= start + length <= len(numbers[kind]) or unused[kind] < 0:
                        raise ValueError(f"an array lies outside {kind}.bin")
                    return numbers[kind][start : start + length].astype(float if kind == "floats" else np.int64)
                return entry

            return json.loads(_member(archive, "state.json"), object_hook=resolved)
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        OSError,
        RuntimeError,
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
    ) as error:
        raise damaged(
            where, "it is cut short or overwritten" if isinstance(error, zipfile.BadZipFile) else error
        ) from None
