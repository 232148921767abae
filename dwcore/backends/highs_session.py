"""One model in HiGHS, driven by plain data, so that it can be in another process.

That process runs this file as a script. The file imports nothing of dwcore's, which would triple its start-up.
"""

from __future__ import annotations

import math
import os
import pickle
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

_NOTE_INTERVAL = 0.01
"""Seconds between two notes on progress through a pipe."""
_PR_SET_PDEATHSIG = 1


class Session:
    """`note` gets ("progress", bound, nodes) and ("point", x) on the solver's thread."""

    def __init__(self, note: Callable[..., None], interval: float = 0.0) -> None:
        import highspy

        self.highs: Any = highspy.Highs()
        self.offer: Any = None
        """A solution, which the solver takes when it next can."""
        self._note = note
        self._interval = interval
        self._is_stopping = False
        self._foreign: Any = None

    def load(self, options: dict[str, Any], model: tuple[Any, ...], start: Any, follows: bool = False) -> bool:
        """`model` has the arrays for `passModel`. If HiGHS `follows`, the start is that of a solve beside it."""
        import numpy as np

        for option, value in options.items():
            self.highs.setOptionValue(option, value)
        shape = len(model[0]), len(model[3]), len(model[-2])
        if self.highs.passModel(*shape, 1, 1, 0.0, *model).name == "kError":  # by columns, and minimised
            return False
        if start is not None:
            self.highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
            if follows:
                self._follow(start)
        return True

    def solve_mip(self) -> dict[str, Any]:
        import numpy as np

        highs, noted, due = self.highs, -math.inf, 0.0

        def poll(event: Any) -> None:
            nonlocal noted, due
            bound, nodes = event.data_out.mip_dual_bound, max(0, event.data_out.mip_node_count)
            # In the root, a long step may follow.
            if time.perf_counter() >= due or (not nodes and bound != noted):
                noted, due = bound, time.perf_counter() + self._interval
                self._note("progress", bound, nodes)
            event.interrupt(self._is_stopping)

        def take_offer(event: Any) -> None:
            if (offer := self.offer) is not None:
                self.offer = None
                event.data_in.setSolution(offer)
                self._follow(offer)

        def improved(event: Any) -> None:
            x = np.array(event.data_out.mip_solution)
            if self._foreign is not None and not np.allclose(x, self._foreign):
                self._follow(None)
            self._note("point", x)

        highs.cbMipInterrupt.subscribe(poll)
        highs.cbMipUserSolution.subscribe(take_offer)
        highs.cbMipImprovingSolution.subscribe(improved)
        highs.run()
        info = highs.getInfo()
        return {
            "status": highs.getModelStatus().name,
            "nodes": max(0, info.mip_node_count),
            "pivots": max(0, info.simplex_iteration_count),
            "bound": info.mip_dual_bound,
            "cost": info.objective_function_value,
            "point": np.array(highs.getSolution().col_value) if info.primal_solution_status else None,
        }

    def solve_lp(self) -> dict[str, Any] | None:
        """None unless it is optimal. `basis` has HiGHS's codes for the columns and the rows, if there is one."""
        import numpy as np

        highs = self.highs
        highs.run()
        if highs.getModelStatus().name != "kOptimal":
            return None
        solution, basis = highs.getSolution(), highs.getBasis()
        codes = (basis.col_status, basis.row_status) if basis.valid else ()
        return {
            "point": np.array(solution.col_value),
            "duals": np.array(solution.row_dual),
            "basis": [np.fromiter(map(int, each), np.int8) for each in codes],
        }

    def presolve(self) -> dict[str, Any] | None:
        """None unless it has left a smaller model. `rows` tells the original of each row, or -1."""
        highs = self.highs
        for row in range(highs.getNumRow()):
            highs.passRowName(row, str(row))
        highs.presolve()
        if highs.getModelPresolveStatus().name != "kReduced":
            return None
        lp = highs.getPresolvedLp()
        names = lp.row_names_ or [""] * lp.num_row_
        return {
            "cost": lp.col_cost_,
            "constant": lp.offset_,
            "matrix": (lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_),
            "sides": (lp.row_lower_, lp.row_upper_),
            "bounds": {"lower": lp.col_lower_, "upper": lp.col_upper_},
            "integer": [kind.name != "kContinuous" for kind in lp.integrality_] or False,
            "rows": [int(name) if name.isdigit() else -1 for name in names],
        }

    def postsolve(self, x: Any) -> list[float] | None:
        import highspy

        solution = highspy.HighsSolution()
        solution.col_value = x
        solution.value_valid = True
        return None if self.highs.postsolve(solution).name == "kError" else self.highs.getSolution().col_value

    def interrupt(self) -> None:
        """From another thread. HiGHS heeds it between its steps."""
        self._is_stopping = True
        self.highs.setOptionValue("time_limit", 0.0)

    def _follow(self, foreign: Any) -> None:
        """While another solve has the best solution, that one is the better at finding them: spare the sub-MIPs."""
        self._foreign = foreign
        for name in ("rins", "rens", "root_reduced_cost"):
            self.highs.setOptionValue(f"mip_heuristic_run_{name}", foreign is None)


def _serve() -> None:
    """Answer calls of a `Session`'s methods from the standard input, for as long as the parent lives."""
    for number in (signal.SIGINT, signal.SIGTERM):  # the parent decides what they mean
        signal.signal(number, signal.SIG_IGN)
    if sys.platform == "linux":  # while it is suspended, it would not see the pipe close
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    answers, calls = os.fdopen(os.dup(1), "wb"), queue.SimpleQueue[Any]()
    os.dup2(2, 1)

    def send(*message: Any) -> None:
        pickle.dump(message, answers)
        answers.flush()

    def listen() -> None:
        try:
            while True:
                name, *arguments = pickle.load(sys.stdin.buffer)
                if name == "offer":
                    (session.offer,) = arguments
                else:
                    calls.put((name, arguments))
        finally:
            os._exit(0)

    send("alive")
    sys.path[:] = sys.argv[1:]
    session = Session(send, _NOTE_INTERVAL)
    threading.Thread(target=listen, daemon=True).start()
    while True:
        name, arguments = calls.get()
        send("answer", getattr(session, name)(*arguments))


if __name__ == "__main__":
    _serve()
