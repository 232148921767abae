"""Names in messages: quoting and counting them, finding rows and variables by name, and suggesting the nearest."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

_SHOWN = 80


def quoted(text: object) -> str:
    """A user's text, cut and escaped to fit in a message of one line."""
    text = str(text)
    return repr(text if len(text) <= _SHOWN else text[:_SHOWN] + "...")


def counted(number: int, noun: str) -> str:
    """A number with its noun."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def nearest(name: str, known: Iterable[str], similarity: float = 0.6) -> str | None:
    """The known name that is most like this one, whatever their case; None if none reaches the `similarity`."""
    wanted = name[:_SHOWN].lower()
    pairs = {wanted[i : i + 2] for i in range(len(wanted))}
    # difflib is slow, so it judges only the names that share the most letter pairs.
    likely = sorted(known, key=lambda n: abs(len(n) - len(name)) - sum(map(n.lower().__contains__, pairs)))[:200]
    spelling = {n[:_SHOWN].lower(): n for n in reversed(likely)}
    matches = difflib.get_close_matches(wanted, spelling, 1, similarity)
    return spelling[matches[0]] if matches else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """The clause of a message that offers the most similar known name; empty if none is similar."""
    meant = nearest(name, known)
    return "" if meant is None else f"; did you mean {quoted(meant)}?"


def unknown(what: str, name: str, known: Collection[str]) -> str:
    """The message for a name that is not among a few known ones."""
    hint = suggestion(name, known) or f"; there are: {', '.join(sorted(known)) or 'none'}"
    return f"unknown {what} {quoted(name)}{hint}"


def one_word(name: str) -> str:
    """A name as it stands in a file: with composed accents, and with underscores for spaces as in SCIP."""
    return unicodedata.normalize("NFC", "_".join(name.split()))


class NameIndex:
    """The positions of a model's rows or of its variables. A name with spaces is also found as `one_word`."""

    def __init__(self, names: Sequence[str], kind: str) -> None:
        self.names = names
        self.kind = kind

    @cached_property
    def exact(self) -> dict[str, int]:
        return dict(zip(self.names, range(len(self.names)), strict=True))

    @cached_property
    def _respelled(self) -> dict[str, int | None]:
        found: dict[str, int | None] = {}
        for position, word in enumerate(map(one_word, self.names)):
            found[word] = None if word in found else position
        return found

    def find(self, name: str) -> int | None:
        return self.exact[name] if name in self.exact else self._respelled.get(name)

    def unknown(self, name: str) -> str:
        """Why `find` gave None."""
        return f"the model has no {self.kind} {quoted(name)}{suggestion(name, self.names)}"
