"""Solve a model file with each kind of block file, and start from a known solution and columns."""

import gzip
import tempfile
from pathlib import Path

import dwcore

MODEL = """Minimize
 cost: 4 a1 + 2 a2 + 5 a3 + 3 b1 + 6 b2 + b3
Subject To
 job1: a1 + b1 = 1
 job2: a2 + b2 = 1
 job3: a3 + b3 = 1
 hours_a: 2 a1 + 3 a2 + 4 a3 <= 6
 hours_b: 3 b1 + 2 b2 + 3 b3 <= 5
Binary
 a1 a2 a3 b1 b2 b3
End
"""
BLOCK_FILES = {
    "jobs.dec": "NBLOCKS 2\nBLOCK 1\nhours_a\nBLOCK 2\nhours_b\n",
    "jobs.blk": "NBLOCKS 2\nBLOCK 1\na1 a2 a3\nBLOCK 2\nb1 b2 b3\n",
    "jobs.block": "0 hours_a\n1 hours_b\n",
    "jobs.jdec": """{"version": 1, "decomposition": {"master_constraints": ["job1", "job2", "job3"],
        "blocks": [{"constraints": ["hours_a"]}, {"constraints": ["hours_b"]}]}}""",
}

with tempfile.TemporaryDirectory() as scratch:
    folder = Path(scratch)
    model = folder / "jobs.lp.gz"
    model.write_bytes(gzip.compress(MODEL.encode()))
    for name, text in BLOCK_FILES.items():
        (folder / name).write_text(text)
        result = dwcore.solve(model, folder / name)
        print(name, result.status, result.objective)
        assert round(result.objective) == 7

    (folder / "jobs.sol").write_text("objective value: 11\na1 1\nb2 1\nb3 1\n")
    result = dwcore.solve(model, folder / "jobs.dec", start=folder / "jobs.sol", columns=[{"a1": 1, "a2": 1}])
    print("from a start", result.status, result.objective)
    assert round(result.objective) == 7
