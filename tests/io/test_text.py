import bz2
import codecs
import gzip
import lzma
import tracemalloc

import pytest
from input_samples import BLOCK_FILES, LP, MODEL, MPS, PLACES, content, places

from dwcore.io import size
from dwcore.io.files import read_decomposition, read_model
from dwcore.io.load import load
from dwcore.io.text import read_text

WAYS_TO_SAVE = {
    **{
        encoding: lambda text, encoding=encoding: text.encode(encoding)
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "marked big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "indented": lambda text: "\n" * 5 + "  " + text.replace("\n", "  \n\n  "),
    "one accent decomposed": lambda text: text.replace("é", "e\u0301", 1),
    "one stray byte": lambda text: text.encode().replace("é".encode(), b"\xe9", 1),
    "ctrl-z": lambda text: text + "\x1a",
    "no last newline": str.rstrip,
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode(), preset=0),
}


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
def test_files_as_people_save_them(save, way):
    for name, text in (("mon modèle.LP", LP), ("A.Mps.GZ", MPS), ("unnamed", LP), ("misnamed.lp", MPS)):
        assert content(read_model(save(name, WAYS_TO_SAVE[way](text)))) == content(MODEL)
    for extension, text in BLOCK_FILES.items():
        assert places(load(MODEL, save(f"b ü{extension.upper()}.xz", WAYS_TO_SAVE[way](text))).partition) == PLACES


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (codecs.BOM_UTF8 + b" \n", "empty"),
        (gzip.compress(LP.encode())[:-9], "truncated"),
        (bz2.compress(LP.encode())[:-9], "truncated"),
        (lzma.compress(LP.encode(), preset=0)[:-9], "truncated"),
        (gzip.compress(LP.encode())[:-8] + bytes(8), "damaged"),
        (LP.encode("utf-16")[:-1], "truncated UTF-16"),
        (b"PK\x03\x04....", "zip archive"),
        (LP.encode() + bytes(3), "line 13: a zero byte"),
    ],
    ids=range(9),
)
def test_unreadable_content(save, refused, data, cause):
    assert cause in refused(read_text, save("m.lp", data))


def test_unreadable_paths(save, refused, tmp_path):
    save("model.lp", LP)
    assert "no such file; did you mean 'model.lp'?" in refused(read_text, tmp_path / "modle.lp")
    assert "directory" in refused(read_text, tmp_path)
    assert "cannot be read" in refused(read_text, "a\0\nb")


def test_wrong_kinds_of_file(save, refused):
    model, blocks = save("m.lp", LP), save("m.dec", BLOCK_FILES[".dec"])
    assert "block file, not a model" in refused(load, blocks, model)
    assert "model, not a block file" in refused(load, model, model)
    assert "model comes first" in refused(load, read_decomposition(blocks), model)
    assert "neither an MPS nor an LP" in refused(read_model, save("notes.txt", "hello"))
    assert "not list" in refused(load, [1])
    assert "Decomposition, not dict" in refused(load, model, {})


def test_a_compression_bomb_is_refused_in_bounded_memory(save, refused, monkeypatch):
    monkeypatch.setattr(size, "MAX_BYTES", 2**20)
    path = save("bomb.lp.gz", gzip.compress(b" " * 2**20) * 1000)
    tracemalloc.start()
    try:
        assert "more than 1 MiB" in refused(read_text, path)
        assert tracemalloc.get_traced_memory()[1] < 2**25
    finally:
        tracemalloc.stop()


def test_the_limit_on_nonzeros(save, refused, monkeypatch):
    monkeypatch.setattr(size, "MAX_NONZEROS", 5)
    for model in (save("m.lp", LP), save("m.mps", MPS), MODEL):
        assert "more than 5 nonzeros" in refused(load, model)
