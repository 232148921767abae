"""The names under which every way in refuses what is not a mixed-integer linear program."""

from collections.abc import Sequence

from ..model.names import quoted

QUADRATIC = "quadratic terms"
NONLINEAR = "nonlinear terms"
OBJECTIVES = "several objectives"


def refusal(feature: str) -> str:
    return f"{feature} are not supported; dwcore solves mixed-integer linear programs"


def some_of(names: Sequence[str]) -> str:
    """For one message about many."""
    return quoted(names[0]) + (f" and {len(names) - 1} more" if names[1:] else "")
