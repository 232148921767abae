import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from input_samples import MODEL, PLACES, content, places

from dwcore.io.dec import format_dec, parse_dec
from dwcore.io.load import load
from dwcore.model.decomposition import Decomposition
from dwcore.model.partition import LINKING, MASTER, Partition
from dwcore.model.problem import Model
from dwcore.runtime.limits import Limits


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("b.dec", "nblocks 2 block 0 a block 1 b presolved 0"),
        ("b.dec", "\\ BLOCK 9\nNBLOCKS 3 BLOCKCONSS 3 b BLOCK 2 BLOCKCONS 1 a \\ link\nBLOCK 1 a"),
        ("b.dec", "NBLOCKS 2 BLOCKVARS 1 x BLOCKVAR 2 café BLOCKVARS 1 y"),
        ("b.txt", "BLOCK 1 a BLOCK 2 b"),
        ("b.blk", "NBLOCKS 2 BLOCK 1 x y BLOCK 2 café"),
        ("b.block", "0 1 1\n1 1 2"),
        ("b.block", "0 1\n1\n1 1\n2"),
        ("b.block", "0 1\n1 2"),
        ("b.jdec", '{"decomposition": {"n_blocks": 2, "blocks": [{"constraints": ["a"]}, {"constraints": ["b"]}]}}'),
    ],
)
def test_block_file_dialects(save, name, text):
    assert places(load(MODEL, save(name, text)).partition) == PLACES


def test_dip_lists_with_two_rows_a_line(save):
    model = Model(0, np.eye(5))
    assert load(model, save("b.block", "0 2\n3 4\n1 2\n0 1")).partition.row_block.tolist() == [1, 1, -1, 0, 0]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("b.dec", "NBLOCKS 1 BLOCK 1 Link", "block 1: the model has no row 'Link'; did you mean 'link'?"),
        ("b.dec", "NBLOCKS 2 BLOCK 1 a BLOCK 2 a", "row 'a' is in block 1 and in block 2"),
        ("b.dec", "NBLOCKS 1 BLOCK 1 a MASTERCONSS a", "in block 1 and in the master"),
        ("b.dec", "NBLOCKS 2\nBLOCK 1 a", "truncated"),
        ("b.dec", "NBLOCKS 2\nBLOCK 1 a\nBLOCK", "line 3: BLOCK lacks its number"),
        ("b.dec", "NBLOCKS 1\nBLOCK 1 a\nBLOCK 2 b", "line 3: block 2 is past the last"),
        ("b.dec", "NBLOCKS 1\nBLOK 1 a", "line 2: unknown keyword 'BLOK'; did you mean 'BLOCK'?"),
        ("b.dec", "PRESOLVED 0", "neither NBLOCKS"),
        ("b.dec", "PRESOLVED 1 NBLOCKS 1 BLOCK 1 cut7", "presolved model"),
        ("b.dec", "NBLOCKS 1 BLOCK 1 a MASTERVARS x", "master variable 'x' is in row 'a'"),
        ("b.dec", "NBLOCKS 1 BLOCKVARS 1 x STATICVARS x", "listed as a master variable"),
        ("b.blk", "NBLOCKS 1 BLOCK 1 cafe", "no variable 'cafe'; did you mean 'café'?"),
        ("b.block", "0 3\n1", "truncated"),
        ("b.block", "0 1 7", "there is no row 7"),
        ("b.block", "0 2\n1 0", "read both as"),
        ("b.jdec", '{"decomposition": {"blocks": [', "truncated JSON"),
        ("b.jdec", '{"decomposition": {"block": []}}', "did you mean 'blocks'?"),
        ("b.jdec", '{"decomposition": {"blocks": [], "blocks": []}}', "occurs twice"),
        ("b.jdec", '{"decomposition": {"blocks": [{"constraints": [1]}]}}', "must hold names"),
        ("b.jdec", '{"version": 2}', "version"),
    ],
)
def test_block_file_refusals(save, refused, name, text, cause):
    message = refused(load, MODEL, save(name, text))
    assert cause in message
    assert name in message


def test_a_file_for_the_presolved_model_says_so(save):
    loaded = load(MODEL, save("b.dec", "PRESOLVED 1 NBLOCKS 2 BLOCK 1 a BLOCK 2 b"))
    assert places(loaded.partition) == PLACES
    assert "presolved model" in loaded.source


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("b.dec", "INCOMPLETE 1 NBLOCKS 1 BLOCK 1 a MASTERCONSS link"),
        ("b.dec", "CONSDEFAULTMASTER 0 NBLOCKS 1 BLOCK 1 a MASTERCONSS link"),
        ("b.jdec", '{"decomposition": {"master_constraints": ["link"], "blocks": [{"constraints": ["a"]}]}}'),
    ],
)
def test_partial_files_leave_rows_open(save, name, text):
    loaded = load(MODEL, save(name, text))
    assert places(loaded.partition) == ([-1, 0, -1], [0, 0, -1])
    assert loaded.open_rows.tolist() == [False, False, True]


@pytest.mark.parametrize(
    "fields",
    [
        {"constraints": [["a"], [2]]},
        {"constraints": {"first": iter(["a"]), "second": "b"}},
        {"constraints": np.array([[1], [2]])},
        {"constraints": {"a": 5, "b": 7}.get},
        {"variables": [range(2), {"café"}]},
        {"variables": len},
        {"constraints": {"p": ["a"]}, "variables": {"q": [2]}},
        {"constraints": ["a", "b"], "master_constraints": "link", "partial": True},
    ],
)
def test_declared_blocks_can_be_used_twice(fields):
    declared = Decomposition(**fields)
    for loaded in (load(MODEL, declared), load(MODEL, declared)):
        assert (places(loaded.partition), loaded.open_rows) == (PLACES, None)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"constraints": "ab"}, "list of blocks"),
        ({"constraints": [[-1]]}, "no row -1"),
        ({"constraints": [[1.0]]}, "float"),
        ({"constraints": [np.array([True, False, True])]}, "bool"),
        ({"constraints": lambda name: [name]}, "label or None"),
        ({"constraints": ["a"], "copies": 0}, "whole numbers from 1"),
        ({"constraints": ["a"], "copies": {1: 2}}, "does not exist"),
        ({"constraints": ["a"], "copies": 10**30}, "limit"),
        ({"constraints": ["a"], "copies": 2, "partial": True}, "partial must be False"),
    ],
)
def test_bad_declarations(refused, fields, cause):
    assert cause in refused(lambda: load(MODEL, Decomposition(**fields)))


def test_a_partition_passes_through(refused):
    partition = Partition.from_rows(MODEL, np.array([-1, 0, 1]))
    assert load(MODEL, partition).partition is partition
    assert load(MODEL).partition is None
    assert "another size" in refused(load, Model(0, np.eye(2)), partition)


def test_copies_equal_the_model_written_out():
    names = {"variable_names": ["x", "shared", "z"], "row_names": ["cover", "cap", "own"]}
    model = Model([1, 2, 3], [[4, 0, 5], [6, 7, 0], [0, 0, 8]], 0, [1, 2, 3], upper=[9, 8, 7], **names)
    loaded = load(model, Decomposition(constraints=["cap", "own"], linking_variables=["shared"], copies={0: 2}))
    names = {"variable_names": ["x@1", "x@2", "shared", "z"], "row_names": ["cover", "cap@1", "cap@2", "own"]}
    matrix = [[4, 4, 0, 5], [6, 0, 7, 0], [0, 6, 7, 0], [0, 0, 0, 8]]
    assert content(loaded.model) == content(Model([1, 1, 2, 3], matrix, 0, [1, 2, 2, 3], upper=[9, 9, 8, 7], **names))
    assert places(loaded.partition) == ([MASTER, 0, 1, 2], [0, 1, LINKING, 2])
    assert loaded.partition.blocks == 3


def arrays(low, high, length):
    return st.lists(st.integers(low, high), min_size=length, max_size=length).map(np.array)


MODELS = arrays(-1, 1, 30).map(lambda entries: Model(0, np.maximum(entries, 0).reshape(6, 5)))


@given(MODELS, st.lists(st.sets(st.integers(0, 4), min_size=1), min_size=1, max_size=3))
def test_rows_follow_their_variables_as_defined(model, blocks):
    partition = load(model, Decomposition(variables=blocks)).partition
    own = [block - set().union(*blocks[:k], *blocks[k + 1 :]) for k, block in enumerate(blocks)]
    kept = [k for k in range(len(blocks)) if own[k]]
    for row, found in zip(model.matrix.toarray(), partition.row_block, strict=True):
        support = set(np.flatnonzero(row))
        assert [found] == ([i for i, k in enumerate(kept) if support <= blocks[k] and support & own[k]] or [MASTER])


@given(MODELS, arrays(-1, 3, 6), arrays(-3, 3, 5))
def test_a_written_dec_reads_back(model, rows, declared):
    blocks = [[np.flatnonzero(labels == k) for k in range(4)] for labels in (rows, declared)]
    partition = load(model, Decomposition(constraints=blocks[0], variables=blocks[1])).partition
    assert set(range(partition.blocks)) <= {*partition.row_block, *partition.variable_block}
    blocks = parse_dec(format_dec(model, partition), "b.dec", Limits())
    assert places(load(model, blocks).partition) == places(partition)


@pytest.mark.parametrize("name", ["Block", "a\\b", "a b"])
def test_names_that_a_dec_cannot_hold(refused, name):
    model = Model(0, np.eye(2), row_names=[name, "a_b"])
    assert "cannot name the row" in refused(format_dec, model, Partition.from_rows(model, np.arange(2)))
