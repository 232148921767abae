"""How well and how fast blocks are detected.

python benchmarks/detection.py FOLDER   compare with the block file beside each model, also when disguised
python benchmarks/detection.py          time generated models of up to a million nonzeros
"""

from __future__ import annotations

import argparse
import time
from collections import Counter
from pathlib import Path

import numpy as np
from scipy import sparse

from dwcore.detection.account import Detection
from dwcore.detection.candidate import Candidate
from dwcore.detection.detect import find_blocks
from dwcore.io.load import load
from dwcore.model.partition import Partition
from dwcore.model.problem import Model


def disguised(model: Model, partition: Partition) -> tuple[Model, Partition]:
    """The same model and blocks, with rows and variables shuffled and names that say nothing."""
    random = np.random.default_rng(0)
    rows, columns = (random.permutation(size) for size in model.matrix.shape)
    letters = random.choice(list("abcdefghijklmnopqrstuvwxyz"), (len(rows) + len(columns), 12))
    names = ["".join(word) for word in letters]
    shuffled = Model(
        model.cost[columns],
        model.matrix[rows][:, columns],
        model.row_lower[rows],
        model.row_upper[rows],
        lower=model.lower[columns],
        upper=model.upper[columns],
        integer=model.integer[columns],
        maximize=model.maximize,
        row_names=names[: len(rows)],
        variable_names=names[len(rows) :],
    )
    return shuffled, Partition(partition.row_block[rows], partition.variable_block[columns], partition.blocks)


def timed(model: Model) -> tuple[Detection, float]:
    start = time.process_time()
    return find_blocks(model), time.process_time() - start


def compare(found: Candidate | None, given: Candidate) -> str:
    """The same blocks; or other ones that score at least as well, or worse."""
    if found is None:
        return "none"
    pairs = np.unique(np.column_stack((found.partition.row_block, given.partition.row_block)), axis=0)
    if found.blocks == given.blocks == (pairs[:, 0] >= 0).sum() and ((pairs[:, 0] < 0) == (pairs[:, 1] < 0)).all():
        return "same"
    return "higher score" if found.score >= given.score else "lower score"


def against_block_files(folder: Path) -> None:
    totals: Counter[tuple[str, str]] = Counter()
    print(f"{'model':24}{'nonzeros':>9}{'as given':>14}{'ms':>6}{'disguised':>14}{'ms':>6}  solve")
    for blocks in sorted(path for path in folder.iterdir() if path.suffix in (".dec", ".blk")):
        files = (blocks.with_suffix(suffix) for suffix in (".lp", ".mps", ".lp.gz", ".mps.gz"))
        if (file := next((file for file in files if file.exists()), None)) is None:
            continue
        loaded = load(file, blocks)
        line = f"{blocks.stem:24}{loaded.model.matrix.nnz:9}"
        forms = {"as given": (loaded.model, loaded.partition), "disguised": disguised(loaded.model, loaded.partition)}
        for form, (model, partition) in forms.items():
            given = find_blocks(model, partial=partition).best
            detection, seconds = timed(model)
            outcome = compare(detection.candidates[0] if detection.candidates else None, given)
            totals[form, outcome] += 1
            line += f"{outcome:>14}{1000 * seconds:6.0f}"
        print(line, " decomposed" if detection.best else " undecomposed", flush=True)
    for (form, outcome), count in sorted(totals.items()):
        print(f"{form}: {count} {outcome}")


def assignment(nonzeros: int) -> Model:
    """Generalized assignment: the first detector has a clear winner."""
    random, jobs = np.random.default_rng(0), 200
    agents = nonzeros // (2 * jobs)
    loads = sparse.block_diag(list(random.integers(5, 50, (agents, 1, jobs))))
    matrix = sparse.vstack([loads, sparse.hstack([sparse.eye_array(jobs)] * agents)])
    sides = np.repeat([-np.inf, 1], [agents, jobs]), np.repeat([100, 1], [agents, jobs])
    return Model(random.integers(1, 50, agents * jobs), matrix, *sides, upper=1, integer=True)


def unstructured(nonzeros: int) -> Model:
    """A random matrix: every detector runs, and none finds anything worth having."""
    random, size = np.random.default_rng(0), nonzeros // 10
    matrix = sparse.coo_array((random.integers(1, 9, nonzeros), tuple(random.integers(size, size=(2, nonzeros)))))
    return Model(-1, matrix, row_upper=20, upper=1, integer=random.random(matrix.shape[1]) < 0.5)


def scaling() -> None:
    print(f"{'model':14}{'nonzeros':>9}{'seconds':>9}{'us/nonzero':>12}")
    for generate in (assignment, unstructured):
        for nonzeros in (10_000, 100_000, 1_000_000):
            seconds = timed(generate(nonzeros))[1]
            print(f"{generate.__name__:14}{nonzeros:9}{seconds:9.3f}{1e6 * seconds / nonzeros:12.2f}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path)
    folder = parser.parse_args().folder
    # Leave imports and the loading of kernels out of the times.
    find_blocks(assignment(2000))
    find_blocks(unstructured(1000))
    scaling() if folder is None else against_block_files(folder)
