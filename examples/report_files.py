"""Everything that comes out of a solve: the summary, the solution, JSON, the master, plots and a report."""

import sys
import tempfile
from pathlib import Path

import highspy

import dwcore

model = Path(__file__).with_name("cutting_stock.lp")
blocks = model.with_suffix(".dec")

# Name a folder on the command line to keep the files.
with tempfile.TemporaryDirectory() as scratch:
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else scratch)

    result = dwcore.solve(model, blocks)
    print(result.summary())
    result.write_solution(folder / "rolls.sol")
    result.write_json(folder / "rolls.json")
    result.write_report(folder / "rolls.html")
    result.plot_matrix(folder / "matrix.png")

    # The Dantzig-Wolfe bound alone, and the master LP that attains it.
    relaxation = dwcore.solve(model, blocks, root_only=True)
    relaxation.write_master(folder / "master.lp")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(folder / "master.lp"))
    highs.run()
    print(f"\nroot bound {relaxation.root_bound:g}; HiGHS finds {highs.getObjectiveValue():g} for the written master")
