"""A report's lines, and their counts."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple


class Result(StrEnum):
    """What a line of a report says. The first three are of visits that were due."""

    ON_TIME = "on time"
    LATE = "late"
    MISSED = "missed"
    UNCONFIRMED = "not confirmed"  # It was planned, and the log says nothing.
    FURTHER = "further visit"  # It was made, and no contract asked for it.
    IN_VAIN = "not done"  # An attempt. Whether the visit was missed or made later has its own line.


class Line(NamedTuple):
    """A visit, an attempt, or a visit that was due and has no date."""

    site: str
    id: str | None
    date: dt.date | None
    time: int | None  # In minutes after midnight.
    crew: str
    result: str
    due_by: dt.date | None
    reason: str
    note: str


class Counts(NamedTuple):
    """Numbers of visits. Those that are unconfirmed or further are not among the `due`."""

    due: int
    on_time: int
    late: int
    missed: int
    unconfirmed: int
    further: int


def counts_of(lines: Iterable[Line]) -> Counts:
    """What some lines come to."""
    results = Counter(line.result for line in lines)
    on_time, late, missed, unconfirmed, further, _ = (results[result] for result in Result)
    return Counts(on_time + late + missed, on_time, late, missed, unconfirmed, further)
