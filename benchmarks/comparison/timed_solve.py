"""One timed solve in a process of its own: `python timed_solve.py JOB.json`, as `solvers.py` calls it.

GCG's environment runs this file too, so each solver is imported only where it is used. The clock starts after the
imports and before the model is read.
"""

from __future__ import annotations

import contextlib
import importlib
import json
import math
import resource
import runpy
import sys
import time
from pathlib import Path
from typing import Any

Record = dict[str, Any]
_SCIP_INFINITY = 1e19


def with_dwcore(job: Record) -> Record:
    def command(*words: str) -> None:
        sys.argv = ["dwcore", "solve", "--threads", "1", "--quiet", *words]
        with contextlib.suppress(SystemExit):
            runpy.run_module("dwcore", run_name="__main__")

    # The command imports its engine at the first solve.
    command(job["warm_up"][0], "--dec", job["warm_up"][1])
    output = Path(job["result"]).with_name("dwcore.json")
    blocks = ["--dec", job["blocks"]] if job["blocks"] else []
    start = time.perf_counter()
    command(job["model"], *blocks, "--time-limit", str(job["time_limit"]), "--json", str(output), *job["flags"])
    seconds = time.perf_counter() - start
    if not output.exists():
        sys.exit(1)  # the command has printed the cause
    result = json.loads(output.read_text(encoding="utf-8"))
    fields = ("status", "objective", "bound", "nodes", "method", "solution")
    return {name: result[name] for name in fields} | {"seconds": seconds}


def with_highs(job: Record) -> Record:
    import highspy

    start = time.perf_counter()
    highs = highspy.Highs()
    highs.silent()
    if highs.readModel(job["model"]) == highspy.HighsStatus.kError:
        sys.exit("HiGHS cannot read the model")
    highs.setOptionValue("time_limit", float(job["time_limit"]))
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("threads", 1)
    highs.run()
    seconds = time.perf_counter() - start
    info = highs.getInfo()
    status = highs.modelStatusToString(highs.getModelStatus()).lower()
    feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
    objective = info.objective_function_value if feasible else math.inf
    bound = info.mip_dual_bound
    if info.mip_node_count < 0:  # a linear program
        bound = objective if status == "optimal" else math.inf
    return _record(status, objective, bound, max(info.mip_node_count, 0), seconds)


def with_scip_or_gcg(job: Record) -> Record:
    decomposes = job["solver"] == "gcg"
    library = importlib.import_module("pygcgopt" if decomposes else "pyscipopt")
    start = time.perf_counter()
    model = library.Model()
    model.hideOutput()
    model.readProblem(job["model"])
    if decomposes and job["blocks"]:
        model.readProblem(job["blocks"])
    model.setParam("limits/time", float(job["time_limit"]))
    model.optimize()
    seconds = time.perf_counter() - start
    return _record(model.getStatus(), model.getPrimalbound(), model.getDualbound(), model.getNNodes(), seconds)


def _record(status: str, objective: float, bound: float, nodes: int, seconds: float) -> Record:
    return {
        "status": status,
        "objective": objective if abs(objective) < _SCIP_INFINITY else None,
        "bound": bound if abs(bound) < _SCIP_INFINITY else None,
        "nodes": nodes,
        "seconds": seconds,
    }


def main() -> None:
    job = json.loads(Path(sys.argv[1]).read_text())
    solvers = {"dwcore": with_dwcore, "gcg": with_scip_or_gcg, "scip": with_scip_or_gcg, "highs": with_highs}
    record = solvers[job["solver"]](job)
    units_per_mib = 2**20 if sys.platform == "darwin" else 2**10
    record["peak_mib"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / units_per_mib
    Path(job["result"]).write_text(json.dumps(record))


if __name__ == "__main__":
    main()
