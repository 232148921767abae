"""The words in which every way in refuses what is no mixed-integer linear program, or announces what it decides."""

from collections.abc import Sequence

from ..model.names import quoted

QUADRATIC = "quadratic terms"
NONLINEAR = "nonlinear terms"
OBJECTIVES = "several objectives"
LAST_BOUND = "of several bounds on one side of a variable, the last holds"
USER_CUTS = "user cuts are left out, since the other rows should imply them"


def refusal(feature: str) -> str:
    return f"{feature} are not supported; dwcore solves mixed-integer linear programs"


def some_of(names: Sequence[str]) -> str:
    """For one message about many."""
    return quoted(names[0]) + (f" and {len(names) - 1:,} more" if names[1:] else "")
