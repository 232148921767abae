"""How large an input may be."""

from __future__ import annotations

from ..model.errors import InputError

MAX_BYTES = 2**29
"""Of a file, after decompression."""

MAX_NONZEROS = 20_000_000
"""Of a model's matrix; rows and variables are each held to the same number."""


class TooLarge(InputError):
    """A model is past a limit."""


def check_size(count: int, where: str, what: str = "nonzeros") -> None:
    if count > MAX_NONZEROS:
        raise TooLarge(f"{where}: the model has more than {MAX_NONZEROS:,} {what}, which is the limit")
