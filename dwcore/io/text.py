"""The one place that opens, decompresses, limits and decodes input files."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import json
import lzma
import math
import os
import re
import unicodedata
import zlib
from pathlib import Path
from typing import Any

from ..model.errors import InputError
from ..model.names import quoted, suggestion
from ..runtime.limits import Limits
from . import size
from .fields import batches
from .inputs import note_inputs

FilePath = str | os.PathLike[str]

_CHUNK = 2**20
_COMPRESSED = (".gz", ".bz2", ".xz")
_UNREAD = {b"PK\x03\x04": "zip", b"7z\xbc\xaf": "7z", b"\x28\xb5\x2f\xfd": "zstd", b"\x1f\x9d": "compress"}
_MARKS = (  # the UTF-32 mark begins like that of UTF-16, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Windows-1252 with its five gaps filled from Latin-1, by the surrogate that stands for a byte outside UTF-8.
_LEGACY = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
_ODD_SPACE = re.compile("[\x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\ufeff\u200b]")


def read_text(path: FilePath, limits: Limits | None = None) -> str:
    """The text of a file, with plain line ends, spaces and minus signs, composed accents and no byte-order mark.

    Compression and encoding are recognised from the content. A file without text is an `InputError`.
    """
    return read_at_most(path, size.MAX_BYTES, limits or Limits())


def read_at_most(path: FilePath, most: int, limits: Limits) -> str:
    """The same for a file of at most so many bytes, once it is unpacked."""
    where = shown(path)
    note_inputs(path)
    with size.within_memory(where):
        text = _decode(_read_bytes(path, where, most, limits), where, limits)
        limits.check()
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        if not text.isascii():
            text = "".join(map(plain_text, batches(text, limits)))
        text = text.rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    if "\0" in text:
        raise InputError(f"{where}, line {line_at(text, text.index(chr(0)))}: a zero byte; this is not a text file")
    if not text or text.isspace():
        raise InputError(f"{where}: the file is empty")
    return text


def parse_json(text: str, where: str) -> Any:
    """JSON in which no object repeats a key, since one of the values would be lost."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for key, value in pairs:
            if key in result:
                raise InputError(f"{where}: the key {quoted(key)} occurs twice in one object")
            result[key] = value
        return result

    try:
        with size.within_memory(where):
            return json.loads(text, object_pairs_hook=unique)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"{where}, line {error.lineno}: invalid or truncated JSON ({error.msg})") from None
    except (RecursionError, ValueError):
        raise InputError(f"{where}: the JSON is nested too deeply or holds an overlong number") from None


def shown(path: FilePath) -> str:
    """A path as messages name it."""
    text = os.fspath(path)
    return text if text and text.isprintable() else repr(text)


def extension(path: FilePath) -> str:
    """The lower-case extension that tells the format: ".mps" for "A.MPS.gz"."""
    return uncompressed(path).suffix.lower()


def uncompressed(path: FilePath) -> Path:
    """The name of a file without its folder and the extension of its compression."""
    file = Path(path)
    return Path(file.stem if file.suffix.lower() in _COMPRESSED else file.name)


def line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def plain_text(text: str) -> str:
    """With plain spaces and minus signs, and composed accents."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", _ODD_SPACE.sub(" ", text)).replace("\u2212", "-"))


def _read_bytes(path: FilePath, where: str, most: int, limits: Limits) -> bytearray:
    try:
        with open(path, "rb") as file:
            return _drain(file, where, most, limits)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{where}: no such file{_similar_file(Path(path))}") from None
    except EOFError:
        raise InputError(f"{where}: the compressed file is truncated") from None
    except (OSError, ValueError, zlib.error, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None) or f"the file or its name is damaged ({error})"
        raise InputError(f"{where}: cannot be read: {cause}") from None


def _decompressed(file: io.BufferedReader, where: str) -> io.BufferedIOBase:
    head = file.peek(10)
    for magic, kind in _UNREAD.items():
        if head.startswith(magic):
            raise InputError(f"{where}: this is a {kind} archive; unpack it, or use gzip, bzip2 or xz")
    if head.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=file)
    if re.match(rb"BZh[1-9](1AY&SY|\x17rE8P)", head):
        return bz2.BZ2File(file)
    return lzma.LZMAFile(file) if head.startswith(b"\xfd7zXZ\0") else file


def _drain(file: io.BufferedReader, where: str, most: int, limits: Limits) -> bytearray:
    stream, data = _decompressed(file, where), bytearray()
    packed = os.fstat(file.fileno()).st_size or math.inf  # a pipe has no size
    expansion = size.GZIP_EXPANSION if isinstance(stream, gzip.GzipFile) else size.EXPANSION
    while chunk := stream.read(_CHUNK):
        limits.check()
        if len(data) + len(chunk) > most:
            raise InputError(f"{where}: more than {most / 2**20:g} MiB of text, which is the limit")
        data += chunk
        size.check_expansion(len(data), packed, expansion, where)
    return data


def _similar_file(path: Path) -> str:
    try:
        return suggestion(path.name, os.listdir(path.parent))
    except OSError:
        return ""


def _decode(data: bytearray, where: str, limits: Limits) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data[:200])
    try:
        return data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{where}: damaged or truncated {encoding.upper()} at byte {error.start}") from None
    # Keywords and numbers are ASCII in every code page: a wrong guess changes only how a name is spelled.
    return "".join(batch.translate(_LEGACY) for batch in batches(data.decode("utf-8-sig", "surrogateescape"), limits))


def _unmarked_utf16(head: bytearray) -> str | None:
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) * 4 <= len(head):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"
