"""Random files against HiGHS, and damaged files against the rule: a model or one line, never a traceback."""

import os
import random
import re
import warnings

import numpy as np
import pytest
from input_samples import BLOCK_FILES, GUROBI, LOGIC_LP, LOGIC_MPS, LP, MODEL, MPS, content, read_by_highs

from dwcore.io.files import read_model
from dwcore.io.load import load
from dwcore.io.start import read_columns, start_values
from dwcore.model.errors import InputError

ROUNDS = int(os.environ.get("DWCORE_FUZZ_ROUNDS", "150"))
JUNK = [
    *'\n \0\x1b\x85\ue000ß²\\*$:[]{},"-0',
    "<=",
    "-1",
    "1e999",
    "nan",
    "inf",
    "null",
    "true",
    "[]",
    "{}",
    "9" * 5000,
]
JUNK += ["RANGES", "OBJNAME", "ENDATA", "BV", "FR", "'MARKER'", "BLOCK", "LINKINGVARS", "END", "Binary", "->", "S1"]
SAMPLES = {
    "m.mps": (MPS, read_model),
    "m.lp": (LP, read_model),
    "logic.mps": (LOGIC_MPS, read_model),
    "logic.lp": (LOGIC_LP, read_model),
    "dialect.lp": (LP.replace("café", "z[1]").replace(" a:", " a-1: 0 <="), read_model),
    **{f"b{extension}": (text, lambda path: load(MODEL, path)) for extension, text in BLOCK_FILES.items()},
    "lists.block": ("0 2\n0 1\n1 1\n2\n", lambda path: load(MODEL, path)),
    "s.sol": ("objective value: 1\nx 1 (obj:1)\ny 2\n", lambda path: start_values(path, MODEL)),
    "gurobi.lp": (GUROBI + LP.replace("café", "a-b"), read_model),
    "s.json": ('{"solution": {"x": 1, "y": 2}}', lambda path: start_values(path, MODEL)),
    "c.json": ('[{"x": 1, "y": 2}, {}]', lambda path: read_columns(path, MODEL)),
}


def damaged(text, rng):
    pieces = re.findall(r'"\w*"|[\w\'.]+|.|\n', text) if rng.random() < 0.7 else text.splitlines(keepends=True)
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(pieces) + 1)
        pieces[start : start + rng.randint(0, 2)] = rng.choices(rng.choice([JUNK, pieces or JUNK]), k=rng.randint(0, 2))
    return "".join(pieces)


@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_files(save, name):
    (text, read), rng, refusals = SAMPLES[name], random.Random(name), 0
    for _ in range(ROUNDS):
        try:
            with warnings.catch_warnings(action="error"):
                read(save(name, damaged(text, rng)))
        except InputError as error:
            refusals += 1
            assert name in str(error)
            assert str(error).isprintable()
    assert 0 < refusals < ROUNDS


def random_lp(rng):
    """With and without the spaces and line breaks that the format leaves to the writer."""
    names = ["x", "y_2", "z(1,a)", "flow.b", "w#3"]

    def gap():
        return rng.choice(["", " ", " ", "\n "])

    def terms(chosen):
        factors = ["", "2", "1.5 ", ".25", "3e1 ", "1E-2 "]
        return "".join(f"{gap()}{rng.choice('+-')}{gap()}{rng.choice(factors)}{name}" for name in chosen)

    lines = [rng.choice(["min", "Maximize"]), f" obj:{terms(names)} + {rng.randint(0, 3)}", "Subject To"]
    for row in range(rng.randint(1, 4)):
        label = rng.choice(["", f"c{row}:", f"c{row} : "])
        side = f"{gap()}{rng.choice(['<=', '>=', '='])}{gap()}{rng.randint(-5, 5)}"
        lines.append(f" {label}{terms(rng.choices(names, k=rng.randint(1, 4)))}{side}")
    forms = ["{} free", "{}<=4", "-2 <= {} <= 3", "{} = 1", "-inf<={}<=+inf", "5 >= {}", "{} >= - 1"]
    lines += ["Bounds", *(" " + rng.choice(forms).format(name) for name in rng.sample(names, 3))]
    lines += ["General", " " + " ".join(rng.sample(names, 2)), "End", ""]
    return "\n".join(lines), names


def test_random_lp_files_agree_with_highs(save):
    rng = random.Random(0)
    for _ in range(ROUNDS):
        text, names = random_lp(rng)
        path = save("m.lp", text)
        model, expected = read_model(path), read_by_highs(path)
        assert model.variable_names == tuple(names)
        assert model.matrix.toarray() == pytest.approx(expected.matrix.toarray()), text
        assert content(model, names=False) | {"matrix": 0} == content(expected, names=False) | {"matrix": 0}, text


def random_mps(rng):
    rows, columns = [f"r{i}" for i in range(rng.randint(1, 5))], [f"c{j}" for j in range(rng.randint(1, 5))]

    def entries(name, candidates, least=0):
        pairs = [f"{row} {rng.randint(-9, 9) / 2}" for row in rng.sample(candidates, rng.randint(least, len(rows)))]
        width = rng.randint(1, 2)
        return [f" {name} " + " ".join(pairs[i : i + width]) for i in range(0, len(pairs), width)]

    lines = ["NAME", "OBJSENSE", rng.choice([" MIN", " MAX"]), "ROWS", " N obj"]
    lines += [f" {rng.choice('LGE')} {row}" for row in rows] + ["COLUMNS"]
    for column in columns:
        own = entries(column, ["obj", *rows], 1)
        lines += [" M 'MARKER' 'INTORG'", *own, " M 'MARKER' 'INTEND'"] if rng.random() < 0.5 else own
    lines += ["RHS", *entries("rhs", ["obj", *rows]), "RANGES", *entries("range", rows), "BOUNDS"]
    for column in columns:
        for kind in rng.choice(["", "UP", "LO", "FX", "FR", "MI", "PL", "BV", "LI", "UI", "LO UP", "UP MI"]).split():
            lines.append(f" {kind} b {column} {'' if kind in ('FR', 'MI', 'PL', 'BV') else rng.randint(0, 9)}")
    return "\n".join([*lines, "ENDATA\n"])


def test_random_mps_files_agree_with_highs(save):
    rng, ranged = random.Random(0), 0
    for _ in range(ROUNDS):
        path = save("m.mps", text := random_mps(rng))
        model = read_model(path)
        assert content(model) == content(read_by_highs(path)), text
        ranged += (np.isfinite(model.row_upper - model.row_lower) & (model.row_upper > model.row_lower)).any()
    assert ranged > ROUNDS / 4
