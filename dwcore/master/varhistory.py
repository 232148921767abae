"""The varhistory: the order in which columns were born, kept for as long as some reader has not seen them.

It is an unrolled linked list. A buffer counts the cursors in it plus the link from its predecessor, so the list frees
itself from the front as the slowest cursor advances.
"""

from __future__ import annotations

from collections.abc import Iterable

BUFFER_SIZE = 50


class _Buffer:
    __slots__ = ("__weakref__", "columns", "next", "references")

    def __init__(self) -> None:
        self.columns: list[int] = []
        self.next: _Buffer | None = None
        self.references = 0


class VarHistory:
    """An append-only sequence of column identifiers."""

    def __init__(self) -> None:
        self.buffers = 1
        """How many buffers are allocated."""
        self._latest = Cursor(self, _Buffer())

    def extend(self, columns: Iterable[int]) -> None:
        for column in columns:
            tail = self._latest.buffer
            if len(tail.columns) == BUFFER_SIZE:
                tail.next = _Buffer()
                tail.next.references = 1
                self.buffers += 1
                self._latest.move_to(tail.next)
            self._latest.buffer.columns.append(column)

    def cursor(self) -> Cursor:
        """A reader that has seen every column so far."""
        return Cursor(self, self._latest.buffer)


class Cursor:
    """A position in the history: a buffer and an offset. It holds all later buffers until it is released."""

    __slots__ = ("_history", "_offset", "buffer")

    def __init__(self, history: VarHistory, buffer: _Buffer) -> None:
        self._history, self.buffer, self._offset = history, buffer, len(buffer.columns)
        buffer.references += 1

    def catch_up(self) -> list[int]:
        """The columns born since the last call, oldest first."""
        buffer, unseen = self.buffer, self.buffer.columns[self._offset :]
        while buffer.next is not None:
            buffer = buffer.next
            unseen += buffer.columns
        self.move_to(buffer)
        return unseen

    def move_to(self, buffer: _Buffer) -> None:
        buffer.references += 1
        self.release()
        self.buffer, self._offset = buffer, len(buffer.columns)

    def release(self) -> None:
        """Give up the position; the cursor must not be used again."""
        # A loop, with each link cut as it goes: freeing a long chain by recursion would overflow the stack.
        buffer: _Buffer | None = self.buffer
        del self.buffer
        while buffer is not None:
            buffer.references -= 1
            if buffer.references:
                break
            self._history.buffers -= 1
            buffer.next, buffer = None, buffer.next
