"""What a reader leaves out or decides is announced, and what would fill the memory is refused."""

import bz2
import gzip
import json
import lzma
import zipfile

import numpy as np
import pytest
from input_samples import MODEL

from dwcore import Decomposition, solve
from dwcore.io import files, size
from dwcore.io.archive import read_archive, write_archive
from dwcore.io.files import read_decomposition, read_model
from dwcore.io.start import read_columns, start_values

MPS = "NAME\nROWS\n N c\n G r\nCOLUMNS\n x c 1 r 1\nRHS\n B r 2\nRANGES\n R r 3\nBOUNDS\n UP D x 9\nENDATA\n"
LP = "Minimize\n x + y\nSubject To\n r: x + y >= 1\nBounds\n x <= 9\nBinary\n y\nEnd\n"


@pytest.mark.parametrize(
    ("text", "old", "new", "warning"),
    [
        (MPS, " G r", " G r\n N d\n N e", "besides the objective are left out: 'd' and 1 more"),
        (MPS, "COLUMNS", "USERCUTS\n L u\nCOLUMNS", "user cuts are left out"),
        (MPS, "ENDATA", "ENDATA\n UP D x 1", "line 14: the text after ENDATA"),
        (MPS, "R r 3", "R c 3", "a range has no effect on: 'c'"),
        (MPS, "RHS", " x r 1\nRHS", "are summed: 'x'"),
        (MPS, "RHS", " x c 1\nRHS", "are summed: 'x'"),
        (MPS, "RHS", " M 'MARKER' 'INTORG'\n y r 1\nRHS", "taken as binary: 'y'"),
        (MPS, "ENDATA", " UP D x 8\nENDATA", "the last holds: 'x'"),
        (MPS, "ENDATA", " UP D w 8\nENDATA", "only in BOUNDS are added: 'w'"),
        (LP, "Bounds", "User Cuts\n x >= 1\nBounds", "line 6: user cuts are left out"),
        (LP, "x <= 9", "x <= 9\n x <= 8", "the last holds: 'x'"),
        (LP, "x <= 9", "y <= 9", "stay 0 or 1: 'y'"),
    ],
    ids=lambda value: value[:20],
)
def test_model_files(save, caplog, text, old, new, warning):
    read_model(save("m", text))
    assert not caplog.messages
    read_model(save("m", text.replace(old, new)))
    assert [warning in message for message in caplog.messages] == [True]


def test_headers_may_carry_a_name_which_a_row_may_have_too(save):
    named = MPS.replace("RHS", "RHS B").replace("RANGES", "RANGES R").replace("BOUNDS", "BOUNDS D")
    for text in (named, MPS.replace(" r", " RHS").replace(" B RHS", "RHS")):
        model = read_model(save("m.mps", text))
        assert (model.row_lower.tolist(), model.row_upper.tolist(), model.upper.tolist()) == ([2], [5], [9])


def test_start_columns_without_a_master(caplog):
    solve(MODEL, Decomposition(constraints=[]), columns=[{"x": 1}])
    assert "start columns are not used" in caplog.text


def test_nested_blocks(save, caplog):
    blocks = [{"constraints": ["a"], "decomposition": {}}]
    read_decomposition(save("m.jdec", json.dumps({"decomposition": {"blocks": blocks}})))
    assert "not used: 'decomposition'" in caplog.text


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_endless_repetition_is_refused(save, refused, monkeypatch, module):
    monkeypatch.setattr(size, "_ANY_EXPANSION", 2**10)
    path = save("m", module.compress(b"x 1\n" * 2**19))
    for call in (
        (read_model, path),
        (read_decomposition, path),
        (start_values, path, MODEL),
        (read_columns, path, MODEL),
    ):
        assert "times its size, which is the limit" in refused(*call)


def test_a_long_start_and_a_lack_of_memory_are_refused(save, refused, monkeypatch):
    assert "lines, which is the limit" in refused(start_values, save("s.sol", "x 1\n" * 2**20), MODEL)
    monkeypatch.setitem(files._MODELS, ".lp", lambda *_: bytearray(2**62))
    assert "m.lp: too large to be read" in refused(read_model, save("m.lp", LP))


def test_a_checkpoint_of_zeros_opens_and_an_inflated_one_does_not(tmp_path, refused, monkeypatch):
    monkeypatch.setattr(size, "_ANY_EXPANSION", 2**10)
    write_archive(tmp_path / "own", {"x": np.zeros(2**21)})
    assert len(read_archive(tmp_path / "own")["x"]) == 2**21
    repeated = json.dumps([{"floats": [0, 2**21]}] * 2)
    for level, state, cause in ((9, "{}", "times its size"), (1, repeated, "outside floats.bin")):
        with zipfile.ZipFile(tmp_path / "own") as own, zipfile.ZipFile(tmp_path / "other", "w") as other:
            for name in own.namelist():
                other.writestr(name, state if name == "state.json" else own.read(name), zipfile.ZIP_DEFLATED, level)
        assert cause in refused(read_archive, tmp_path / "other")
