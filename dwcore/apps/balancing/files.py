"""Reads .alb files, which have tagged sections, and .IN2 files, which have only numbers and no cycle time."""

from __future__ import annotations

import os
import re

from ... import InputError
from ...appkit import bounded_text, lines_of, plain, quoted, suggestion, warn
from ..aliases import FilePath
from .line import Line

Entry = tuple[str, str]
"""The place of a line, and its text."""

_TASKS, _CYCLE, _TIMES, _ARCS = "<number of tasks>", "<cycle time>", "<task times>", "<precedence relations>"
_PAIR = "two tasks, as in 1,2"
_TAGS = (_TASKS, _CYCLE, _TIMES, _ARCS, "<order strength>", "<number of stations>", "<end>")


def read_line(path: FilePath, cycle_time: int | None) -> Line:
    """The content tells the format. A cycle time that is given replaces the file's."""
    where = plain(os.fspath(path))
    entries = [
        (f"{where}, line {number}", text)
        for number, line in enumerate(lines_of(bounded_text(path, lines=500_000, words=2_000_000)), 1)
        if (text := " ".join(line.split("#")[0].split()).strip(",; "))
    ]
    if any(text.startswith("<") for _, text in entries):
        times, arcs, cycle = _tagged(entries, where)
    else:
        times, arcs, cycle = *_untagged(entries, where), None
    if cycle_time is None and cycle is None:
        raise InputError(f"{where}: the file has no cycle time; give one with --cycle-time (in Python, cycle_time)")
    precedence = []
    for entry in arcs:
        pair = _integers(entry, 2, _PAIR)
        for task in set(pair) - times.keys():
            raise InputError(f"{entry[0]}: there is no task {task}")
        precedence.append(pair)
    return Line(times, precedence, cycle if cycle_time is None else cycle_time, where)


def _tagged(entries: list[Entry], where: str) -> tuple[dict[int, int], list[Entry], int | None]:
    sections: dict[str, list[Entry]] = {}
    title: list[Entry] = []
    section = title
    for place, text in entries:
        if not text.startswith("<"):
            section.append((place, text))
        elif (tag := text.lower()) not in _TAGS:
            raise InputError(f"{place}: the section {quoted(text)} is not supported{suggestion(tag, _TAGS)}")
        elif tag in sections or "<end>" in sections:
            raise InputError(f"{place}: a second {tag}" if tag in sections else f"{place}: {tag} comes after <end>")
        else:
            section = sections[tag] = []
    for tag in (_TASKS, _TIMES, "<end>"):
        if tag not in sections:
            raise InputError(f"{where}: {tag} is missing; is the file complete?")
    for place, _ in sections["<end>"]:
        raise InputError(f"{place}: the file goes on after <end>")
    for place, text in [entry for entry in title if re.fullmatch(r"[-\d,; ]+", entry[1])][:1]:
        warn(f"{place}: {quoted(text)} is ignored, as is all that stands before the first section")
    if "<number of stations>" in sections:
        warn(f"{where}: <number of stations> is ignored; the fewest stations for the cycle time are sought")

    def single(tag: str) -> int:
        if len(sections[tag]) != 1:
            raise InputError(f"{where}: {tag} must hold one number, but has {len(sections[tag])} lines")
        return _integers(sections[tag][0], 1, f"the {tag[1:-1]}, a whole number")[0]

    times: dict[int, int] = {}
    for entry in sections[_TIMES]:
        task, time = _integers(entry, 2, "a task and its time, both whole numbers")
        if task in times:
            raise InputError(f"{entry[0]}: a second time for task {task}")
        times[task] = time
    if len(times) != single(_TASKS):
        raise InputError(f"{where}: {_TASKS} is {single(_TASKS)}, but {_TIMES} has {len(times)}")
    return times, sections.get(_ARCS, []), single(_CYCLE) if _CYCLE in sections else None


def _untagged(entries: list[Entry], where: str) -> tuple[dict[int, int], list[Entry]]:
    """The number of tasks, a time on each line, the relations, and an optional end mark.

    Some copies lack the first line. The relations tell, by naming as many tasks as there are lone numbers.
    """
    lone = next((k for k, (_, text) in enumerate(entries) if re.search("[,; ]", text)), len(entries))
    numbers = [_integers(entry, 1, "a whole number")[0] for entry in entries[:lone]]
    arcs = entries[lone:]
    end = next((k for k, (_, text) in enumerate(arcs) if re.fullmatch(r"-1[,; ]+-1", text)), len(arcs))
    # Remarks may follow the end mark, but a relation there would be lost.
    for place, text in arcs[end + 1 :]:
        if re.fullmatch(r"\d+[,; ]+\d+", text):
            raise InputError(f"{place}: a precedence relation comes after the end mark -1,-1")
    last = max((max(_integers(entry, 2, _PAIR)) for entry in arcs[:end]), default=0)
    if not numbers:
        raise InputError(f"{where}: expected the number of tasks, and then a time on each line")
    if last == lone != numbers[0]:
        warn(f"{entries[0][0]}: this is read as the time of task 1, since the number of tasks seems to be missing")
        return dict(enumerate(numbers, 1)), arcs[:end]
    if numbers[0] != lone - 1:
        raise InputError(f"{entries[0][0]}: this must be the number of tasks, but {lone - 1} times follow")
    return dict(enumerate(numbers[1:], 1)), arcs[:end]


def _integers(entry: Entry, count: int, expected: str) -> list[int]:
    place, text = entry
    words = [word.strip('"') for word in re.split(r"[,; ]+", text)]
    # Three zeros after a point may as well be thousands.
    if len(words) != count or not all(re.fullmatch(r"[-+]?\d{1,15}(\.0{0,2})?", word) for word in words):
        raise InputError(f"{place}: expected {expected}, not {quoted(text)}")
    return [int(word.split(".")[0]) for word in words]
