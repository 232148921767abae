"""Operations on single numbers inside compiled code, where their results are plain integers whatever mypy infers."""

from typing import Any

import numba
from numba.cpython.unsafe import numbers

uint64: Any = numba.uint64
"""An unsigned index spares the test for negative ones, which lets a loop be vectorised."""

int64: Any = numba.int64
"""A counter that starts as a literal 0 would have each function that it is passed to compiled twice."""

trailing_zeros: Any = numbers.trailing_zeros
