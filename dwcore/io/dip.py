"""Read DIP's `.block` files, whose three layouts carry no header."""

from __future__ import annotations

import re
from typing import Any

from ..model.decomposition import Decomposition
from ..model.errors import InputError
from ..model.names import quoted
from ..runtime.limits import Limits
from .fields import batches

_Line = tuple[int, list[str]]
_NUMBER = re.compile("[0-9]{1,9}")


def parse_block(text: str, where: str, limits: Limits) -> Decomposition:
    texts = (line for batch in batches(text, limits) for line in batch.removesuffix("\n").split("\n"))
    lines = [(number, words) for number, line in enumerate(texts, 1) if (words := line.split())]
    layout = _either_layout if all(len(words) == 2 for _, words in lines) else _lists
    blocks = layout(lines, where, limits)
    return Decomposition(constraints=dict(sorted(blocks.items())), name=where)


def _either_layout(lines: list[_Line], where: str, limits: Limits) -> dict[int, list[Any]]:
    """Lines of two words are pairs, unless they are lists that happen to have two rows a line."""
    numbered = all(_NUMBER.fullmatch(row) for _, (_, row) in lines)
    pairs: dict[int, list[Any]] = {}
    for line, (block, row) in lines:
        limits.check()
        pairs.setdefault(_whole(block, line, where), []).append(int(row) if numbered else row)
    try:
        lists = _lists(lines, where, limits)
    except InputError:
        return pairs
    if not all(lists.values()):
        return pairs
    if len({row for rows in pairs.values() for row in rows}) < len(lines):
        return lists
    raise InputError(
        f"{where}: the lines read both as 'block row' pairs and as 'block count' with rows below; "
        "write each block as 'block count row...' on one line"
    )


def _lists(lines: list[_Line], where: str, limits: Limits) -> dict[int, list[Any]]:
    """Each block begins a line with its number and its count of rows."""
    blocks: dict[int, list[Any]] = {}
    words = ((line, column, word) for line, fields in lines for column, word in enumerate(fields))

    def following(block: int) -> int:
        for line, _, word in words:
            return _whole(word, line, where)
        raise InputError(f"{where}, line {lines[-1][0]}: the file is truncated: block {block} lacks rows")

    for line, column, word in words:
        limits.check()
        block = _whole(word, line, where)
        if column:
            raise InputError(f"{where}, line {line}: more rows than the block's count says, from {quoted(word)} on")
        if block in blocks:
            raise InputError(f"{where}, line {line}: block {block} is listed twice, or a 'block row' pair is broken")
        blocks[block] = [following(block) for _ in range(following(block))]
    return blocks


def _whole(word: str, line: int, where: str) -> int:
    if not _NUMBER.fullmatch(word):
        raise InputError(f"{where}, line {line}: expected a whole number from 0, found {quoted(word)}")
    return int(word)
