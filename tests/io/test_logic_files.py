"""The ways in which files write indicators, SOS and semi-continuous variables."""

import numpy as np
import pytest
from input_samples import LOGIC_LP, LOGIC_MPS

from dwcore.io import fields, lp_rows
from dwcore.io.files import read_model

INF = np.inf
MEMBERS = " S2 curve\n    c 3\n    a 1\n    b 2\n"
STATED = {
    "indicators": [("limit", "z", 0, -INF, 1)],
    "sets": [("curve", 2, "abc")],
    "semis": [("s", 2, 5, False)],
}


def stated(model):
    given, logic = model._stated, model._added.logic
    names, rows = given.variable_names, given.row_names
    return {
        "indicators": [
            (rows[i], names[z], value, given.row_lower[i], given.row_upper[i]) for i, z, value, _ in logic.indicators
        ],
        "sets": [(rows[i], order, "".join(names[j] for j in members)) for i, order, members, _ in logic.sets],
        "semis": [(names[j], given.lower[j], given.upper[j], given.integer[j]) for j, _ in logic.semis],
    }


def edited(text, *changes):
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


NUMBERED = (" s obj", " MARK0000 'MARKER' 'INTORG'\n s obj")
MARKED = (
    f"SOS\n{MEMBERS}",
    "",
    " a obj",
    " S2 curve 'MARKER' 'SOSORG'\n a obj",
    " s obj",
    " m 'MARKER' 'SOSEND'\n s obj",
)


@pytest.mark.parametrize(
    ("changes", "different"),
    [
        ((), {}),
        ((MEMBERS, " S2 SOS curve 1\n curve c:3\n curve a:1\n curve b:2\n"), {}),
        ((MEMBERS, " S2 SOS curve 9\n SOS c 3\n SOS a -1\n SOS b 2\n"), {}),
        ((MEMBERS, " s2 curve\n a\n b\n c\n"), {}),
        ((MEMBERS, " S2\n c:1\n a:3\n b:2\n"), {"sets": [("SOS1", 2, "cba")]}),
        ((MEMBERS, " S2 s1\n s1 c 3\n s1 a 1\n s1 b 2\n"), {"sets": [("s1", 2, "abc")]}),
        ((MEMBERS, " S2 total\n a 1\n b 2\n"), {"sets": [("total#2", 2, "ab")]}),
        ((MEMBERS, " S1 one\n s1 1\n a 1\n", " z", " s1"), {"sets": [("one", 1, "s1a")], "indicators": None}),
        (
            (f"SOS\n{MEMBERS}", "SETS\n S2 curve\n S1 pair\n curve c 3 a 1\n pair a 1 c 2\n curve b 2\n"),
            {"sets": [("curve", 2, "abc"), ("pair", 1, "ac")]},
        ),
        (MARKED, {}),
        ((*MARKED, "S2 curve '", "curve '"), {"sets": [("curve", 1, "abc")]}),
        (("SC bnd s 5", "SI bnd s 5"), {"semis": [("s", 2, 5, True)]}),
        (("SC bnd s 5", "SC bnd s", " s obj -2 total -1", " s total 1"), {"semis": [("s", 2, INF, False)]}),
        (("SC bnd s 5", "SC s", " bnd", "", " s obj -2 total -1", " s total 1"), {"semis": [("s", 2, INF, False)]}),
        ((" s obj", " m 'MARKER' 'INTORG'\n s obj"), {"semis": [("s", 2, 5, True)]}),
        (("NAME", "* ENCODING=ISO-8859-1\nNAME", *NUMBERED), {"semis": [("s", 2, 5, True)]}),
        (("SC", "SI", *NUMBERED), {"semis": [("s", 2, 5, True)]}),
        ((" LO bnd s 2\n", ""), {"semis": [("s", 0, 5, False)]}),
        (("s 2\n SC bnd s 5", "s -5\n SC bnd s -2"), {"semis": [("s", -5, -2, False)]}),
        ((" L limit", " N free\n E limit", "z 0", "z 1"), {"indicators": [("limit", "z", 1, 1, 1)]}),
        (("BOUNDS", "RANGES\n r limit 3\nBOUNDS"), {"indicators": [("limit", "z", 0, -2, 1)]}),
        ((" L limit", "USERCUTS\n L limit"), {"indicators": []}),
    ],
)
def test_mps_dialects(save, changes, different):
    found = stated(read_model(save("m.mps", edited(LOGIC_MPS, *changes))))
    assert all(found[key] == value for key, value in (STATED | different).items() if value is not None)


@pytest.mark.parametrize(
    ("changes", "different"),
    [
        ((), {}),
        (("S2:: c:3 a:1 b:2", "S2 :: c : 3 a : -1\n b :+2e0"), {}),
        (("curve: S2:: c:3 a:1 b:2", "curve:s2::c:3 a:1 b:2"), {}),
        (("curve: S2:: c:3 a:1 b:2", "S2::\n c: 3\n a: 1\n b: 2"), {"sets": [("SOS1", 2, "abc")]}),
        (("b:2\n", "b:2 S1:: a:1 c:1\n"), {"sets": [("curve", 2, "abc"), ("SOS2", 1, "ac")]}),
        (("curve:", "S1:"), {"sets": [("S1", 2, "abc")]}),
        (("Semi-continuous", "semis"), {}),
        (("Semi-continuous", "General\n s\nSemi"), {"semis": [("s", 2, 5, True)]}),
        (("Semi-continuous", "Semi-Integer"), {"semis": [("s", 2, 5, True)]}),
        (("z = 0 -> a + c <= 1", "z=0->a+c<=1"), {}),
        (("z = 0 -> a", "\n z = 0\n ->\n + a"), {}),
        (("z = 0 -> a + c <= 1", "z = 1 -> - a - c = -1"), {"indicators": [("limit", "z", 1, -1, -1)]}),
        (("-> a", "-> -2 <= a", "total: a", "total: -9 <= a"), {"indicators": [("limit", "z", 0, -2, 1)]}),
        (("limit: ", ""), {"indicators": [("HiGHS_R1", "z", 0, -INF, 1)]}),
        ((" limit:", "Lazy Constraints\n limit:"), {}),
    ],
)
def test_lp_dialects(save, changes, different):
    assert stated(read_model(save("m.lp", edited(LOGIC_LP, *changes)))) == STATED | different


def test_batches_do_not_show(save, monkeypatch):
    monkeypatch.setattr(fields, "_BATCH", 1)
    monkeypatch.setattr(lp_rows, "_BATCH", 1)
    for name, text in (("m.lp", LOGIC_LP), ("m.mps", LOGIC_MPS), ("m.mps", edited(LOGIC_MPS, *MARKED))):
        assert stated(read_model(save(name, text))) == STATED


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (
            (" UP bnd c 4\n", "", "total 1\n c", "total -1\n c"),
            "line 29: the indicator constraint 'limit' needs an upper bound on 'c'",
        ),
        (
            ("UP bnd b 4", "MI bnd b"),
            "line 25: the SOS2 set 'curve' needs a lower bound on 'b', and the rows imply none",
        ),
        (("s 5", "s 1e30"), "line 22: the semi-continuous variable 's' needs an upper bound on 's'"),
        (("s 5", "s 1e15"), "the one that it has is too large"),
        (("s 5", "s 0"), "line 22: an upper bound of 0"),
        (("    a 1", "    a 3"), "line 25: the SOS2 set 'curve' gives 'a' and 'c' the same weight"),
        (("    a 1", "    c 1"), "lists 'c' twice"),
        (("    a 1", "    a"), "no weight for 'a'"),
        (("    a 1", "    a 1,5"), "line 27: '1,5' is not a number"),
        (("    a 1", "    aa 1"), "line 27: unknown column 'aa'"),
        (("    a 1", "    curv a 1"), "unknown set 'curv'; did you mean 'curve'?"),
        ((" S2 curve", " S3 curve"), "line 25: expected S1 or S2"),
        (NUMBERED, "line 23: SC between integer markers"),
        (MARKED[:4], "line 8: the marker 'SOSORG' lacks its 'SOSEND'"),
        (("z 0", "z 2"), "line 30: expected IF"),
        (("limit z 0", "limit a 0"), "line 30: 'a' switches the indicator constraint 'limit', but is not binary"),
        (("IF limit", "IF obj"), "type N"),
        (("z 0", "z 0\n IF limit z 1"), "line 31: row 'limit' has an indicator already"),
    ],
)
def test_mps_refusals(save, refused, changes, cause):
    message = refused(read_model, save("m.mps", edited(LOGIC_MPS, *changes)))
    assert cause in message
    assert "m.mps, line" in message


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ((" 2 <= s <= 5", " s >= 2"), "line 14: the semi-continuous variable 's' needs an upper bound on 's'"),
        (("z = 0", "z = 2"), "line 5: unexpected '->'"),
        (("z = 0", "z >= 1"), "line 5: unexpected '->'"),
        (("z = 0", "- z = 0"), "line 5: unexpected '->'"),
        (("z = 0", "2 z = 0"), "line 5: the condition on 'z' does not open a row"),
        (("z = 0 ->", "z = 0 -> z = 1 ->"), "line 5: the condition on 'z' does not open a row"),
        (("-> a + c <= 1", "->"), "line 5: unexpected '->'"),
        (("->", "<->"), "line 5: the arrows"),
        (("-> a", "<- 2 a"), "line 5: the arrows"),
        ((" b <= 4", " z = 1 -> b <= 4"), "line 8: unexpected '->'"),
        (("S2::", "S3::"), "line 16: unexpected 'curve'"),
        (("a:1", "a"), "line 16: unexpected 'a'"),
        (("a:1", "7:1"), "line 16: expected a variable"),
        (("a:1", "A:1"), "line 16: 'A' occurs in no row; did you mean 'a'?"),
        (("continuous\n s", "continuous\n s >= 2"), "line 14: expected a variable in the Semi-continuous section"),
        (("Bounds", " pair: S1:: a:1 b:2\nBounds"), "line 6: a set belongs in the SOS section"),
    ],
)
def test_lp_refusals(save, refused, changes, cause):
    message = refused(read_model, save("m.lp", edited(LOGIC_LP, *changes)))
    assert cause in message
    assert "m.lp, line" in message


def test_an_smps_core_is_refused(save, refused):
    save("m.tim", "")
    save("m.sto", "")
    assert "m.cor, line 30: an SMPS core" in refused(read_model, save("m.cor", LOGIC_MPS))
