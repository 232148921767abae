import gc
import weakref

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import Bundle, RuleBasedStateMachine, consumes, invariant, rule

from dwcore.master.varhistory import BUFFER_SIZE, VarHistory


class HistoryAgainstAList(RuleBasedStateMachine):
    cursors = Bundle("cursors")

    def __init__(self):
        super().__init__()
        self.history, self.plain, self.positions, self.buffers = VarHistory(), [], {}, weakref.WeakSet()

    @rule(count=st.sampled_from([0, 1, 7, BUFFER_SIZE - 1, BUFFER_SIZE, BUFFER_SIZE + 1, 3 * BUFFER_SIZE]))
    def extend(self, count):
        for column in range(len(self.plain), len(self.plain) + count):
            self.history.extend([3 * column])
            self.plain.append(3 * column)
            self.buffers.add(self.history._latest.buffer)

    @rule(target=cursors)
    def open(self):
        cursor = self.history.cursor()
        self.positions[cursor] = len(self.plain)
        return cursor

    @rule(cursor=cursors)
    def catch_up(self, cursor):
        assert cursor.catch_up() == self.plain[self.positions[cursor] :]
        self.positions[cursor] = len(self.plain)

    @rule(cursor=consumes(cursors))
    def release(self, cursor):
        cursor.release()
        del self.positions[cursor]

    @invariant()
    def only_the_buffers_from_the_slowest_cursor_on_are_alive(self):
        first, last = (
            max(position - 1, 0) // BUFFER_SIZE
            for position in (min([len(self.plain), *self.positions.values()]), len(self.plain))
        )
        assert self.history.buffers == last - first + 1
        assert len(self.buffers) == self.history.buffers * bool(self.plain)


TestHistoryAgainstAList = HistoryAgainstAList.TestCase
TestHistoryAgainstAList.settings = settings(max_examples=60, stateful_step_count=30)


def test_a_long_chain_is_freed_without_recursion():
    history = VarHistory()
    cursor = history.cursor()
    history.extend(range(20_000 * BUFFER_SIZE))
    first = weakref.ref(cursor.buffer)
    assert history.buffers == 20_000
    gc.disable()
    try:
        cursor.release()
        assert (history.buffers, first()) == (1, None)
    finally:
        gc.enable()
