"""The shift scheduling model of Curtois and Qu; a block is an employee."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import Path

from ..compact import Compact, Terms, ones

Sections = dict[str, list[list[str]]]
Roster = list[dict[str, str]]
"""One employee's variables, by day and shift."""
Rule = tuple[Terms, str, float]


def shift_scheduling(path: Path) -> Compact:
    sections = _read_sections(path)
    days = range(int(sections["HORIZON"][0][0]))
    shifts = [shift for shift, *_ in sections["SHIFTS"]]
    penalty = {(who, int(day), shift): int(weight) for who, day, shift, weight in sections["SHIFT_OFF_REQUESTS"]}
    model = Compact()
    for block, (who, caps, *limits) in enumerate(sections["STAFF"]):
        most, least, longest, shortest, rest, weekends = map(int, limits)
        roster = [{s: model.binary(f"x_{who}_{d}_{s}", penalty.get((who, d, s), 0)) for s in shifts} for d in days]
        rules = [
            *_daily_rules(sections, who, roster),
            *_total_rules(sections, roster, caps, least, most),
            *_stretch_rules(roster, shortest, longest, rest),
            *_weekend_rules(model, who, roster, weekends),
            *_requests(model, sections, who, roster),
        ]
        for number, rule in enumerate(rules):
            model.row(f"rule_{who}_{number}", *rule, block)
    for day, shift, needed, under, over in sections["COVER"]:
        short = model.integer(f"under_{day}_{shift}", int(under))
        spare = model.integer(f"over_{day}_{shift}", int(over))
        staff = ones(f"x_{who}_{day}_{shift}" for who, *_ in sections["STAFF"])
        model.row(f"cover_{day}_{shift}", [*staff, (1, short), (-1, spare)], "=", int(needed))
    return model


def _read_sections(path: Path) -> Sections:
    sections: Sections = {}
    lines: list[list[str]] = []
    for line in map(str.strip, path.read_text().splitlines()):
        if line.startswith("SECTION_"):
            lines = sections.setdefault(line.removeprefix("SECTION_"), [])
        elif line and not line.startswith("#"):
            lines.append(line.split(","))
    return sections


def _work(roster: Roster, days: Iterable[int], sign: int = 1) -> Terms:
    return [(sign, name) for day in days for name in roster[day].values()]


def _daily_rules(sections: Sections, who: str, roster: Roster) -> Iterator[Rule]:
    """At most one shift a day, none on a day off, and none that may not follow the day before's."""
    days_off = {int(day) for person, *days in sections["DAYS_OFF"] if person == who for day in days}
    for day in range(len(roster)):
        yield _work(roster, [day]), "<=", int(day not in days_off)
    for shift, _, banned in sections["SHIFTS"]:
        if banned:
            for day in range(len(roster) - 1):
                yield ones([roster[day][shift], *(roster[day + 1][after] for after in banned.split("|"))]), "<=", 1


def _total_rules(sections: Sections, roster: Roster, caps: str, least: int, most: int) -> Iterator[Rule]:
    """Limits on the number of shifts of each kind, and on the minutes of work."""
    for shift, count in (cap.split("=") for cap in caps.split("|")):
        yield ones(day[shift] for day in roster), "<=", int(count)
    minutes = {shift: int(length) for shift, length, _ in sections["SHIFTS"]}
    total = [(minutes[shift], name) for day in roster for shift, name in day.items()]
    yield total, "<=", most
    yield total, ">=", least


def _stretch_rules(roster: Roster, shortest: int, longest: int, rest: int) -> Iterator[Rule]:
    """Limits on consecutive days of work, and the least number of consecutive days off."""
    for day in range(len(roster) - longest):
        yield _work(roster, range(day, day + longest + 1)), "<=", longest
    for sign, least in ((1, shortest), (-1, rest)):
        for length in range(1, least):
            for day in range(len(roster) - length - 1):
                around = _work(roster, [day, day + length + 1], sign)
                inside = _work(roster, range(day + 1, day + length + 1), -sign)
                yield around + inside, ">=", 1 - length if sign > 0 else -1


def _weekend_rules(model: Compact, who: str, roster: Roster, most: int) -> Iterator[Rule]:
    worked = [model.binary(f"weekend_{who}_{week}") for week in range(len(roster) // 7)]
    for week, name in enumerate(worked):
        yield [*_work(roster, [7 * week + 5, 7 * week + 6]), (-2, name)], "<=", 0
    yield ones(worked), "<=", most


def _requests(model: Compact, sections: Sections, who: str, roster: Roster) -> Iterator[Rule]:
    for person, day, shift, weight in sections["SHIFT_ON_REQUESTS"]:
        if person == who:
            denied = model.binary(f"denied_{who}_{day}_{shift}", int(weight))
            yield ones([roster[int(day)][shift], denied]), "=", 1
