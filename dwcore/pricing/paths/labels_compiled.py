"""Labelling over buckets: extension with dominance, joins of the two directions, and enumeration.

A label is a path from the root of a direction. The backward direction has its arcs reversed and its resources negated,
so one code serves both. A bucket is a vertex and a level of resource 0. The labels that leave a bucket together form a
segment: a run in order of cost. All state is in arrays, so a search can pause and go on.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import njit

from ...model.arrays import Floats, Ints
from ..kernels.scalars import int64, leaf, trailing_zeros

DONE, PAUSED, NO_LABEL_ROOM, NO_QUEUE_ROOM = range(4)
LABELS, SEGMENTS, EXTENDED, LEVEL, POSITION, QUEUE_END, FREE, QUEUED, WORK = range(9)
"""The counters of a search."""
PARENT, ARC, VERTEX, CHAIN = range(4)
"""The links of a label. Only enumeration has the last."""
START, STOP, OLDER = range(3)
"""The fields of a segment."""

_REPLACED = -2

_inlined = njit(cache=True, nogil=True, _nrt=False, error_model="numpy", forceinline=True)
"""For the steps of inner loops, whose records of arrays would take longer to pass than the step itself."""


class Direction(NamedTuple):
    """The usable arcs by the vertex that they leave, with the resources as seen from one end."""

    first: Ints
    arc: Ints
    head: Ints
    cost: Floats
    consumption: Floats
    lower: Floats
    upper: Floats
    order: Ints
    """The vertices, in topological order if there is one."""
    sets: Ints
    memory: Ints
    """For each vertex, the words of the sets that a label there remembers."""
    end: int
    origin: float
    scale: float
    """With `origin`, it turns resource 0 into a level."""
    bounds: Floats
    """Vertices x levels: the least cost of going on to the end."""


class Charges(NamedTuple):
    """Rank-1 cuts. A cut's state is a number from 0 to its width, kept as that many ones in a field of a label's words.

    A step is an arc, or a vertex counted after the arcs. It adds weights, and each overflow is charged the cut's price.
    """

    kept: Ints
    """For each arc, the bits that survive it."""
    first: Ints
    field: Ints
    weight: Ints
    start: Ints
    """For each bit: where its field starts."""
    width: Ints
    price: Floats


class Labels(NamedTuple):
    values: Floats
    """The cost, and then the resources."""
    words: Ints
    """The cuts' states, the sets remembered, and, where paths must be elementary, the sets visited."""
    links: Ints
    segments: Ints
    least: Floats
    """For each segment: the least cost in it and in the older ones of its vertex, and its own least resource 0."""
    newest: Ints
    """For each vertex, its last segment."""
    counters: Ints


class Queue(NamedTuple):
    """The extensions that wait in each bucket, as linked lists of (cost, label, position of the arc, next).

    The cost is that on arrival, before the head's own weights in cuts.
    """

    entries: Floats
    first: Ints
    ceilings: Floats
    """Vertices x levels: an extension that arrives at a higher cost is dominated, whatever it remembers."""
    waiting: Ints
    """How many there are on each level."""
    heap: Floats


@_inlined
def _level(direction: Direction, resource: float) -> int:
    if not direction.scale:
        return 0
    return int(min(max((resource - direction.origin) * direction.scale, 0.0), direction.bounds.shape[1] - 1.0))


@_inlined
def _add_weights(charges: Charges, step: int, words: Ints, label: int) -> float:
    charged = 0.0
    for entry in range(charges.first[step], charges.first[step + 1]):
        field = charges.field[entry]
        shift = field & 63
        width = charges.width[field]
        mask = (1 << width) - 1
        word = words[label, field >> 6]
        state = trailing_zeros(~((word >> shift) & mask)) + charges.weight[entry]
        if state > width:
            state -= width + 1
            charged += charges.price[field]
        words[label, field >> 6] = (word & ~(mask << shift)) | (((1 << state) - 1) << shift)
    return charged


@_inlined
def _cross(charges: Charges, arc: int, words: Ints, parent: int, label: int) -> float:
    """Give a label the states of its parent after an arc, but before the arc's head. Returns what that is charged."""
    for k in range(charges.kept.shape[1]):
        words[label, k] = words[parent, k] & charges.kept[arc, k]
    return _add_weights(charges, arc, words, label) if charges.first[arc] < charges.first[arc + 1] else 0.0


@_inlined
def _consume(direction: Direction, position: int, values: Floats, parent: int, label: int) -> bool:
    """Give a label the resources of its parent after an arc. False if they miss a window."""
    head = direction.head[position]
    for r in range(direction.lower.shape[1]):
        value = max(values[parent, 1 + r] + direction.consumption[position, r], direction.lower[head, r])
        if value > direction.upper[head, r]:
            return False
        values[label, 1 + r] = value
    return True


@_inlined
def _has(words: Ints, label: int, first_word: int, member: int) -> bool:
    return member >= 0 and (words[label, first_word + (member >> 6)] >> (member & 63)) & 1 != 0


@_inlined
def _is_dominated(labels: Labels, charges: Charges, label: int, vertex: int, set_words: int, resources: int) -> bool:
    values, words = labels.values, labels.words
    cut_words = charges.kept.shape[1]
    cost = values[label, 0]
    segment = labels.newest[vertex]
    steps = 0
    dominated = False
    while segment >= 0 and labels.least[segment, 0] <= cost and not dominated:
        for other in range(labels.segments[segment, START], labels.segments[segment, STOP]):
            steps += 1
            room = cost - values[other, 0]
            if room < 0:
                break
            worse = 0
            for k in range(cut_words, cut_words + set_words):
                worse |= words[other, k] & ~words[label, k]
            if worse:
                continue
            for r in range(1, 1 + resources):
                worse |= values[other, r] > values[label, r]
            if worse:
                continue
            for k in range(cut_words):
                ahead = words[other, k] & ~words[label, k]
                while ahead and room >= 0:
                    field = charges.start[64 * k + trailing_zeros(ahead)]
                    room -= charges.price[field]
                    ahead &= -1 << ((field & 63) + charges.width[field])
                    steps += 1
            if room >= 0:
                dominated = True
                break
        segment = labels.segments[segment, OLDER]
    labels.counters[WORK] += 5 * steps
    return dominated


@_inlined
def _sift(heap: Floats, at: int, size: int) -> None:
    cost, entry = heap[at, 0], heap[at, 1]
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and heap[child + 1, 0] < heap[child, 0]:
            child += 1
        if heap[child, 0] >= cost:
            break
        heap[at, 0], heap[at, 1] = heap[child, 0], heap[child, 1]
        at = child
    heap[at, 0], heap[at, 1] = cost, entry


@leaf
def _settle(direction: Direction, charges: Charges, labels: Labels, queue: Queue, vertex: int, beam: int) -> bool:
    """Turn the undominated extensions in a bucket of the current level into a segment. False if there is no room."""
    counters, words, heap = labels.counters, labels.words, queue.heap
    level = counters[LEVEL]
    cut_words, set_words = charges.kept.shape[1], direction.memory.shape[1]
    start = label = counters[LABELS]
    size = waiting = int64(0)
    entry = last = queue.first[level, vertex]
    while entry >= 0:
        cost = queue.entries[entry, 0]
        if cost <= queue.ceilings[vertex, level]:
            if cut_words:
                _cross(charges, direction.arc[int(queue.entries[entry, 2])], words, int(queue.entries[entry, 1]), label)
                cost += _add_weights(charges, len(charges.kept) + vertex, words, label)
            heap[size, 0], heap[size, 1] = cost, entry
            size += 1
        waiting += 1
        last = entry
        entry = int(queue.entries[entry, 3])
    if start + min(size, beam) + 1 > len(labels.values):
        return False
    queue.entries[last, 3] = counters[FREE]
    counters[FREE] = queue.first[level, vertex]
    counters[QUEUED] -= waiting
    counters[WORK] += 60 + 15 * waiting + 20 * size * (1 + cut_words)
    queue.first[level, vertex] = -1
    queue.waiting[level] -= waiting
    for at in range(size // 2 - 1, -1, -1):
        _sift(heap, at, size)
    segment, older = counters[SEGMENTS], labels.newest[vertex]
    member = direction.sets[vertex]
    while size and label - start < beam:
        entry = int(heap[0, 1])
        labels.values[label, 0] = heap[0, 0]
        size -= 1
        heap[0, 0], heap[0, 1] = heap[size, 0], heap[size, 1]
        _sift(heap, int64(0), size)
        parent, position = int(queue.entries[entry, 1]), int(queue.entries[entry, 2])
        _consume(direction, position, labels.values, parent, label)
        if cut_words:
            _cross(charges, direction.arc[position], words, parent, label)
            _add_weights(charges, len(charges.kept) + vertex, words, label)
        for k in range(set_words):
            words[label, cut_words + k] = words[parent, cut_words + k] & direction.memory[vertex, k]
        for k in range(cut_words + set_words, words.shape[1]):
            words[label, k] = words[parent, k]
        if member >= 0:
            words[label, cut_words + (member >> 6)] |= 1 << (member & 63)
            words[label, words.shape[1] - set_words + (member >> 6)] |= 1 << (member & 63)
        counters[WORK] += 100
        if beam > 1 and _is_dominated(labels, charges, label, vertex, set_words, direction.lower.shape[1]):
            continue
        labels.links[label, PARENT] = parent
        labels.links[label, ARC] = direction.arc[position]
        labels.links[label, VERTEX] = vertex
        if label == start:
            labels.segments[segment, START] = start
            labels.segments[segment, OLDER] = older
            labels.least[segment, 0] = min(labels.values[label, 0], labels.least[older, 0] if older >= 0 else np.inf)
            labels.least[segment, 1] = np.inf
            labels.newest[vertex] = segment
            counters[SEGMENTS] += 1
        labels.least[segment, 1] = min(labels.least[segment, 1], labels.values[label, 1])
        label += 1
        labels.segments[segment, STOP] = counters[LABELS] = label
    return True


@_inlined
def _carries_nothing(direction: Direction, labels: Labels, parent: int, label: int, head: int, first_word: int) -> bool:
    """Whether an extension remembers no earlier visit, and has every resource but resource 0 at its least."""
    carried = 0
    for k in range(direction.memory.shape[1]):
        carried |= labels.words[parent, first_word + k] & direction.memory[head, k]
    for r in range(1, direction.lower.shape[1]):
        carried |= labels.values[label, 1 + r] > direction.lower[head, r]
    return not carried


@_inlined
def _most_charged(charges: Charges, words: Ints, label: int) -> float:
    """The most that a label's states can make it pay, beyond what a label without any pays."""
    total = 0.0
    for k in range(charges.kept.shape[1]):
        states = words[label, k]
        while states:
            field = 64 * k + trailing_zeros(states)
            total += charges.price[field]
            states &= -1 << ((field & 63) + charges.width[field])
    return total


@_inlined
def _lower_ceilings(ceilings: Floats, vertex: int, level: int, cost: float) -> None:
    while level < ceilings.shape[1] and cost < ceilings[vertex, level]:
        ceilings[vertex, level] = cost
        level += 1


@leaf
def _extend(
    direction: Direction, charges: Charges, labels: Labels, queue: Queue, limit: float, reach: float, beam: int
) -> bool:
    """Queue the extensions of the next segment. False if there is no room."""
    counters, values, words, entries = labels.counters, labels.values, labels.words, queue.entries
    segment = counters[EXTENDED]
    start, stop = labels.segments[segment, START], labels.segments[segment, STOP]
    vertex = labels.links[start, VERTEX]
    if counters[QUEUED] + (stop - start) * (direction.first[vertex + 1] - direction.first[vertex]) > len(entries):
        return False
    scratch = counters[LABELS]
    barred = words.shape[1] - direction.memory.shape[1]
    steps = 0
    for position in range(direction.first[vertex], direction.first[vertex + 1]):
        head = direction.head[position]
        earliest = max(labels.least[segment, 1] + direction.consumption[position, 0], direction.lower[head, 0])
        if head == direction.end or earliest > min(reach, direction.upper[head, 0]):
            continue
        level = _level(direction, earliest)
        ceiling = min(limit - direction.bounds[head, level], queue.ceilings[head, level])
        for parent in range(start, stop):
            steps += 1
            cost = values[parent, 0] + direction.cost[position]
            if not cost < ceiling:
                break
            if _has(words, parent, barred, direction.sets[head]):
                continue
            if not _consume(direction, position, values, parent, scratch) or values[scratch, 1] > reach:
                continue
            level = _level(direction, values[scratch, 1])
            if charges.kept.shape[1]:
                cost += _cross(charges, direction.arc[position], words, parent, scratch)
            if not cost + direction.bounds[head, level] < limit or cost >= queue.ceilings[head, level]:
                continue
            if beam == 1:  # only cost and resource 0 are compared
                _lower_ceilings(queue.ceilings, head, level, cost)
            elif _carries_nothing(direction, labels, parent, scratch, head, charges.kept.shape[1]):
                later = level + (values[scratch, 1] > direction.lower[head, 0])
                _lower_ceilings(queue.ceilings, head, later, cost + _most_charged(charges, words, scratch))
            level = max(level, counters[LEVEL])
            entry = counters[FREE]
            if entry >= 0:
                counters[FREE] = int(entries[entry, 3])
            else:
                entry = counters[QUEUE_END]
                counters[QUEUE_END] += 1
            entries[entry, 0] = cost
            entries[entry, 1] = parent
            entries[entry, 2] = position
            entries[entry, 3] = queue.first[level, head]
            queue.first[level, head] = entry
            queue.waiting[level] += 1
            counters[QUEUED] += 1
    counters[WORK] += 20 * steps + 10 * (direction.first[vertex + 1] - direction.first[vertex])
    counters[EXTENDED] += 1
    return True


@leaf
def spread(
    direction: Direction,
    charges: Charges,
    labels: Labels,
    queue: Queue,
    limit: float,
    reach: float,
    beam: int,
    work: int,
) -> int:
    """Make the labels whose resource 0 is within `reach` and which may end below `limit`, at most `beam` to a segment.

    It pauses when the counter of work passes `work`.
    """
    counters = labels.counters
    while counters[WORK] <= work:
        if counters[EXTENDED] < counters[SEGMENTS]:
            if not _extend(direction, charges, labels, queue, limit, reach, beam):
                return NO_QUEUE_ROOM
        elif not counters[QUEUED]:
            return DONE
        else:
            while not queue.waiting[counters[LEVEL]]:
                counters[LEVEL] += 1
                counters[POSITION] = 0
            while queue.first[counters[LEVEL], direction.order[counters[POSITION]]] < 0:
                counters[POSITION] = counters[POSITION] + 1 if counters[POSITION] + 1 < len(direction.order) else 0
            if not _settle(direction, charges, labels, queue, direction.order[counters[POSITION]], beam):
                return NO_LABEL_ROOM
    return PAUSED


@leaf
def completion_bounds(direction: Direction, far: Labels, shift: float, vertices: Ints, bounds: Floats) -> None:
    """Lower each entry of `bounds` to the cost of the opposite labels that a label of its vertex and level may meet."""
    for label in range(far.counters[LABELS]):
        vertex = vertices[far.links[label, VERTEX]]
        level = _level(direction, -far.values[label, 1] - shift)
        bounds[vertex, level] = min(bounds[vertex, level], far.values[label, 0])
    for vertex in range(len(bounds)):
        for level in range(bounds.shape[1] - 2, -1, -1):
            bounds[vertex, level] = min(bounds[vertex, level], bounds[vertex, level + 1])


@_inlined
def _best_partner(
    charges: Charges, near: Labels, label: int, far: Labels, vertex: int, shift: Floats, set_words: int, limit: float
) -> tuple[int, float]:
    """The opposite label at a vertex that completes a label most cheaply, below a limit. -1 if there is none.

    The label has arrived at the vertex, but has not entered it yet. With a negative `set_words`, any partner will do.
    """
    any_partner = set_words < 0
    set_words = -1 - set_words if any_partner else set_words
    cut_words = charges.kept.shape[1]
    near_sets, far_sets = near.words.shape[1] - set_words, far.words.shape[1] - set_words
    cost = near.values[label, 0]
    best = -1
    steps = 0
    segment = far.newest[vertex]
    while segment >= 0 and cost + far.least[segment, 0] < limit and not (any_partner and best >= 0):
        steps += 1
        if near.values[label, 1] + far.least[segment, 1] + shift[0] <= 0:
            for other in range(far.segments[segment, START], far.segments[segment, STOP]):
                steps += 1
                total = cost + far.values[other, 0]
                if total >= limit:
                    break
                clash = 0
                for k in range(set_words):
                    clash |= near.words[label, near_sets + k] & far.words[other, far_sets + k]
                for r in range(len(shift)):
                    clash |= near.values[label, 1 + r] + far.values[other, 1 + r] + shift[r] > 0
                if clash:
                    continue
                for k in range(cut_words):
                    shared = near.words[label, k] & far.words[other, k]
                    while shared and total < limit:
                        field = 64 * k + trailing_zeros(shared)
                        mask = (1 << charges.width[field]) - 1
                        one = trailing_zeros(~((near.words[label, k] >> (field & 63)) & mask))
                        two = trailing_zeros(~((far.words[other, k] >> (field & 63)) & mask))
                        total += charges.price[field] if one + two > charges.width[field] else 0.0
                        shared &= ~(mask << (field & 63))
                        steps += 1
                if total < limit:
                    best, limit = other, total
                    if any_partner:
                        break
        segment = far.segments[segment, OLDER]
    near.counters[WORK] += 5 * steps
    return best, limit


@_inlined
def _arrive(direction: Direction, charges: Charges, labels: Labels, parent: int, position: int, limit: float) -> bool:
    """Take a label along an arc, into the scratch label, without entering the head. False if that is of no use."""
    scratch = labels.counters[LABELS]
    words = labels.words
    head = direction.head[position]
    first_word = words.shape[1] - direction.memory.shape[1]
    labels.counters[WORK] += 10
    if _has(words, parent, first_word, direction.sets[head]):
        return False
    if not _consume(direction, position, labels.values, parent, scratch):
        return False
    cost = labels.values[parent, 0] + direction.cost[position]
    if not cost + direction.bounds[head, _level(direction, labels.values[scratch, 1])] < limit:
        return False
    labels.values[scratch, 0] = cost + _cross(charges, direction.arc[position], words, parent, scratch)
    for k in range(first_word, words.shape[1]):
        words[scratch, k] = words[parent, k]
    return True


@leaf
def join(
    direction: Direction,
    charges: Charges,
    near: Labels,
    far: Labels,
    vertices: Ints,
    shift: Floats,
    limit: float,
    reach: float,
    segments: tuple[int, int],
    values: Floats,
    partners: Ints,
) -> None:
    """Give each label of some segments its best path below `values`, by an arc to the end or beyond `reach`.

    `partners` gets the arc and the opposite label. `vertices` and `shift` translate to the opposite labels' terms.
    """
    scratch = near.counters[LABELS]
    set_words = direction.memory.shape[1]
    for segment in range(segments[0], segments[1]):
        start, stop = near.segments[segment, START], near.segments[segment, STOP]
        vertex = near.links[start, VERTEX]
        for position in range(direction.first[vertex], direction.first[vertex + 1]):
            head = direction.head[position]
            earliest = max(near.least[segment, 1] + direction.consumption[position, 0], direction.lower[head, 0])
            if head != direction.end:
                if reach == np.inf:
                    continue
                earliest = max(earliest, reach)
            ceiling = limit - direction.cost[position] - direction.bounds[head, _level(direction, earliest)]
            for label in range(start, stop):
                if not near.values[label, 0] < ceiling:
                    break
                if not _arrive(direction, charges, near, label, position, values[label]):
                    continue
                if head == direction.end or near.values[scratch, 1] > reach:
                    other, value = _best_partner(
                        charges, near, scratch, far, vertices[head], shift, set_words, values[label]
                    )
                    if other >= 0:
                        values[label] = value
                        partners[label, 0] = direction.arc[position]
                        partners[label, 1] = other
        near.counters[WORK] += 4 * (direction.first[vertex + 1] - direction.first[vertex])


@leaf
def mark_useful(
    direction: Direction,
    charges: Charges,
    near: Labels,
    far: Labels,
    vertices: Ints,
    shift: Floats,
    limit: float,
    segments: tuple[int, int],
    useful: Ints,
) -> None:
    """Mark the arcs by which a label of some segments can end below the limit."""
    scratch = near.counters[LABELS]
    any_partner = -1 - direction.memory.shape[1]
    for segment in range(segments[0], segments[1]):
        start, stop = near.segments[segment, START], near.segments[segment, STOP]
        vertex = near.links[start, VERTEX]
        for position in range(direction.first[vertex], direction.first[vertex + 1]):
            arc, head = direction.arc[position], direction.head[position]
            earliest = max(near.least[segment, 1] + direction.consumption[position, 0], direction.lower[head, 0])
            ceiling = limit - direction.cost[position] - direction.bounds[head, _level(direction, earliest)]
            for label in range(start, stop):
                if useful[arc] or not near.values[label, 0] < ceiling:
                    break
                if _arrive(direction, charges, near, label, position, limit):
                    partner, _ = _best_partner(charges, near, scratch, far, vertices[head], shift, any_partner, limit)
                    useful[arc] = partner >= 0


@_inlined
def _replaces(labels: Labels, own_costs: Floats, one: int, other: int) -> bool:
    better = own_costs[one] <= own_costs[other]
    for r in range(1, labels.values.shape[1]):
        better &= labels.values[one, r] <= labels.values[other, r]
    return better


@leaf
def enumerate_paths(
    direction: Direction,
    charges: Charges,
    labels: Labels,
    far: Labels,
    vertices: Ints,
    shift: Floats,
    limit: float,
    arc_costs: Floats,
    arc_keys: Ints,
    own_costs: Floats,
    keys: Ints,
    table: Ints,
    work: int,
) -> int:
    """Make all elementary labels that can end below the limit, breadth first. `far` has all opposite labels.

    Of labels with the same vertex, sets and sum of `arc_keys`, one replaces another that is no better in `arc_costs` or
    in any resource. Those that are replaced get a negative arc. `table` is a hash table, whose size is a power of two.
    """
    counters, words, links = labels.counters, labels.words, labels.links
    cut_words, set_words = charges.kept.shape[1], direction.memory.shape[1]
    while counters[EXTENDED] < counters[LABELS]:
        parent = counters[EXTENDED]
        vertex = links[parent, VERTEX]
        if counters[WORK] > work:
            return PAUSED
        if counters[LABELS] + direction.first[vertex + 1] - direction.first[vertex] >= len(links):
            return NO_LABEL_ROOM
        counters[EXTENDED] += 1
        if links[parent, ARC] == _REPLACED:
            continue
        for position in range(direction.first[vertex], direction.first[vertex + 1]):
            label, arc, head = counters[LABELS], direction.arc[position], direction.head[position]
            if not _arrive(direction, charges, labels, parent, position, limit):
                continue
            if _best_partner(charges, labels, label, far, vertices[head], shift, -1 - set_words, limit)[0] < 0:
                continue
            labels.values[label, 0] += _add_weights(charges, len(charges.kept) + head, words, label)
            member = direction.sets[head]
            if member >= 0:
                words[label, cut_words + (member >> 6)] |= 1 << (member & 63)
            for r in range(1, labels.values.shape[1] if head == direction.end else 0):
                labels.values[label, r] = 0.0
            own_costs[label] = own_costs[parent] + arc_costs[arc]
            keys[label] = keys[parent] + arc_keys[arc]
            slot = (((keys[label] + head) * 0x2545F4914F6CDD1D) >> 24) & (len(table) - 1)
            other = table[slot]
            replaced = False
            while other >= 0 and not replaced:
                same = keys[other] == keys[label] and links[other, VERTEX] == head and links[other, ARC] != _REPLACED
                for k in range(cut_words, cut_words + set_words):
                    same &= words[other, k] == words[label, k]
                replaced = same and _replaces(labels, own_costs, other, label)
                if same and not replaced and other > parent and _replaces(labels, own_costs, label, other):
                    links[other, ARC] = _REPLACED
                other = links[other, CHAIN]
                counters[WORK] += 20
            counters[WORK] += 100
            if not replaced:
                links[label, PARENT] = parent
                links[label, ARC] = arc
                links[label, VERTEX] = head
                links[label, CHAIN] = table[slot]
                table[slot] = label
                counters[LABELS] += 1
    return DONE


@leaf
def spell(near: Ints, far: Ints, joins: Ints, far_arcs: Ints, first: Ints, arcs: Ints) -> None:
    """The arcs of paths, each given as (label, arc, opposite label) over the links of the two directions.

    If `arcs` is empty, only `first` is filled: where each path starts.
    """
    for path in range(len(joins)):
        at = first[path]
        label = joins[path, 0]
        while label:
            label = near[label, PARENT]
            at += 1
        label = joins[path, 0]
        for back in range(at - 1, first[path] - 1 if len(arcs) else at, -1):
            arcs[back] = near[label, ARC]
            label = near[label, PARENT]
        if len(arcs):
            arcs[at] = joins[path, 1]
        at += 1
        label = joins[path, 2]
        while label:
            if len(arcs):
                arcs[at] = far_arcs[far[label, ARC]]
            label = far[label, PARENT]
            at += 1
        first[path + 1] = at
