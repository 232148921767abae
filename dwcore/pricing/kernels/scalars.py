"""Primitives for compiled code. Those on single numbers give plain integers there, whatever mypy infers."""

from typing import Any

import numba
from numba.cpython.unsafe import numbers

uint64: Any = numba.uint64
"""An unsigned index spares the test for negative ones, which lets a loop be vectorised."""

int64: Any = numba.int64
"""A counter that starts as a literal 0 would have each function that it is passed to compiled twice."""

trailing_zeros: Any = numbers.trailing_zeros

leaf = numba.njit(cache=True, nogil=True, _nrt=False, error_model="numpy")
"""Compiles a function that allocates nothing, and so can do without the atomic reference counts on its arrays."""
