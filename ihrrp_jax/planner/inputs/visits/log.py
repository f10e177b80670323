"""A log of the visits that were made."""

import re
from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from ihrrp_jax.model.errors import InputError, quote
from ihrrp_jax.model.files.disk import located
from ihrrp_jax.planner.cells.text import tidy
from ihrrp_jax.planner.formats.opening import open_source
from ihrrp_jax.planner.inputs.sites.places import SiteTable
from ihrrp_jax.planner.inputs.visits.table import VisitTable, find_visits
from ihrrp_jax.planner.notices import Note, Notice
from ihrrp_jax.planner.settings import Settings

NOT_YET = re.compile("planned|pending|scheduled|to ?do")
_NOT_MADE = re.compile(
    r"no?|0|false|nein|non|(not|nicht|non) .*|no (access|show)|miss.*|skip.*|cancel.*|fail.*"
    rf"|abort.*|{NOT_YET.pattern}|ausgefallen|storniert|annul.*"
)
_MADE = re.compile(
    r"y(es)?|1|true|x|[✓✔☑✅]|ok(ay)?|done|made|complete.*|visited|serv(ic)?ed|finished|success.*"
    r"|(re)?(filled|stocked)|emptied|collected|delivered|cleaned|inspected|on time|late"
    r"|ja|wahr|erledigt|besucht|oui|vrai|fait|effectué|terminé|s[ií]|hecho|completado|realizad[oa]"
)


class Log(NamedTuple):
    """By node the dates of its visits, and the visits that are said not to have been made.

    `rows` says of each row in `table` that counts whether its visit was made, and on which date.
    """

    made: dict[int, set[date]]
    unmade: set[tuple[int, date]]
    findings: list[Notice]
    table: VisitTable | None = None
    rows: Mapping[int, tuple[date, bool]] = {}


def read_log(sites: SiteTable, settings: Settings) -> Log:
    """The log that `visits` gives, or an empty one."""
    made, unmade, first_day = dict[int, set[date]](), set[tuple[int, date]](), settings.first_day
    if settings.visits is None:
        return Log(made, unmade, [])
    source = open_source(settings.visits, "visits", settings.encoding)
    with located(f"{source.name}: "):
        log = find_visits(source, "log", sites)
        if not log.table.rows:
            log.table.reading.note(Note.NO_VISITS)
            return Log(made, unmade, log.findings())
        if (dates := log.dates(settings.date_order)) is None:
            raise InputError("no column holds dates. Add a column 'date', such as 2027-01-04.")
    outcomes = log.read("status", lambda _: lambda text: tidy(text).rstrip(".! "))
    # Some logs note only what went wrong. In the others, an empty cell is an open question.
    is_ticked = outcomes and any(map(_MADE.fullmatch, filter(None, set(outcomes.values))))
    rows = {}
    for i, (v, day) in enumerate(zip(log.nodes, dates.values, strict=True)):
        if v is None or not 0 < v <= len(sites.sites):  # A tip or a base.
            continue
        status = (outcomes and outcomes.values[i]) or ""
        if outcomes and _NOT_MADE.fullmatch(status):
            log.name(i, f"not counted, as {outcomes.column} says that the visit was not made")
            unmade |= {(v, day)} if day else set()
            if day and not (day >= settings.today and NOT_YET.fullmatch(status)):
                rows[i] = day, False
        elif day is None:
            log.name(i, "not used, as the date cannot be read")
        elif day > first_day or day == first_day > settings.today:
            log.name(i, f"not used, as the date is in the future, from {first_day} on", f", {day},")
        elif outcomes and (status or is_ticked) and not _MADE.fullmatch(status):
            doubt = f"not counted, as {outcomes.column} is unclear. Write 'done' or 'missed'"
            log.name(i, doubt, f", {quote(status)}," * bool(status))
        elif day in made.setdefault(v, set()):
            log.name(i, "counted once, as the visit is there twice", f", {day},")
        else:
            made[v].add(day)
            rows[i] = day, True
    if ahead := [day for days in made.values() for day in days if day > settings.today]:
        log.table.reading.note(Note.VISITS_AHEAD, count=len(ahead), day=max(ahead))
    return Log(made, unmade, log.findings(), log, rows)
