"""The root of a solve, for tests that take it through a phase by hand."""

import math

import numpy as np

from dwcore.colgen.relaxation import WarmStart
from dwcore.engine.options import Options
from dwcore.engine.wiring import Setup, assemble
from dwcore.runtime.limits import Limits
from dwcore.tree.activenode import ActiveNode
from dwcore.tree.opennode import OpenNode


def first_node(problem, start, pricers=(), **options):
    """The machinery with `start` as its incumbent, and its root, not yet priced."""
    setup = Setup.of(Options(**options), Limits(), [])
    setup.pricers.extend(pricers)
    machinery = assemble(problem, setup)
    duals = np.zeros(len(problem.row_lower))
    machinery.engine.generation.stabilization.calibrate(duals)
    machinery.tree.current = OpenNode(-math.inf, WarmStart(None, duals, {}))
    assert machinery.engine.offer(start, "start")
    return machinery, ActiveNode(machinery.tree.current, machinery.tree, machinery.engine)
