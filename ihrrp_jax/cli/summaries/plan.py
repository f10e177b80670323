"""A plan in the terminal: for a person, trouble first, or as facts for `--json`."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from datetime import date
from itertools import accumulate
from typing import Any

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from ihrrp_jax.cli.console import plain
from ihrrp_jax.cli.summaries.crews import crew_table
from ihrrp_jax.model.text import counted, one_line
from ihrrp_jax.planner.clock import clock_text
from ihrrp_jax.planner.inputs.reading import SkippedRow
from ihrrp_jax.planner.outputs import words
from ihrrp_jax.planner.outputs.date_words import comparison_rows, reports
from ihrrp_jax.planner.outputs.itinerary import crew_lines, route_facts, work_by_crew
from ihrrp_jax.planner.plan.changes import Call, Move
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.plan.sites import Status

_MOST_SITES_IN_DETAIL = 30  # Past this, names run on and do not get a line each.
_MOST_CHARACTERS = 3_000  # Of such names, so that the summary fits a screen.
_MOST_LINES, _MOST_GROUPS, _LEAST_LINES, _LONGEST_LINE = 40, 12, 2, 600  # Of a report.
_ELSEWHERE = "(the page and the workbook list all)"
_INDENT = 2


def plan_summary(plan: Plan) -> RenderableType:
    """What is late or left out and why, then crews and totals. Notices are left to the caller."""
    lines = [*_skipped_lines(plan)]
    for trouble in words.troubles(plan):
        lines += [*_trouble_lines(trouble), Text()]
    caveats = [_indented(plain(caveat, "yellow"), 1) for caveat in plan.terms.caveats]
    if not lines:
        colour = "yellow" if caveats else "green"
        lines += [Text(words.all_well_text(plan), style=f"bold {colour}"), *caveats]
    elif caveats:
        lines += [Text(words.CAVEATS_HEADING, style="bold yellow"), *caveats]
    else:
        lines.pop()
    if plan.terms.is_travel_estimated:
        lines.append(Text(words.estimate_text(), style="yellow"))
    lines.append(Text())
    if crews := words.crews_text(plan):
        lines += [Text(crews, style="bold"), Text()]
    lines += _report_lines(plan)
    if plan.has_fleet:
        span = "on all dates" if plan.has_contracts else "in one cycle"
        lines += [Text(f"Crews, {span}", style="bold")] * (plan.days != plan.cycle)
        lines += [crew_table(crew_lines(plan)), Text()]
    totals = Table.grid(padding=(0, 2))
    totals.add_column(style="bold", no_wrap=True)
    for label, figure, remark in words.figures(plan):
        totals.add_row(label, f"{figure} ({remark})")
    outlook = words.outlook_text(plan)
    return Group(*lines, totals, *([Text(), Text(outlook)] if outlook else []))


def _skipped_lines(plan: Plan) -> Iterator[RenderableType]:
    if rows := plan.terms.skipped_rows:
        yield Text(words.skipped_heading(plan), style="bold red")
        for row in rows[:_MOST_SITES_IN_DETAIL]:
            yield _indented(Text.assemble(plain(row.name, "bold"), ": ", plain(row.reason)), 1)
        if others := [row.name for row in rows[_MOST_SITES_IN_DETAIL:]]:
            yield _indented(Text(f"And {_run_on(others, _MOST_CHARACTERS)}"), 1)
        yield Text()


def _trouble_lines(trouble: words.Trouble) -> Iterator[RenderableType]:
    colour = "yellow" if trouble.status == Status.FIRST_VISIT_LATE else "red"
    yield Text(trouble.heading, style=f"bold {colour}")
    is_detailed = sum(map(len, trouble.by_reason.values())) <= _MOST_SITES_IN_DETAIL
    largest_first = sorted(trouble.by_reason.items(), key=lambda group: -len(group[1]))
    for reason, sites in largest_first:
        if is_detailed:
            for site in sites:
                lateness = words.lateness_text(site)
                line = Text.assemble(plain(site.name, "bold"), f": {lateness}" if lateness else "")
                yield _indented(line, 1)
            yield _indented(plain(f"Why: {reason}"), 2)
        else:
            yield _indented(plain(reason), 1)
            names = [site.name for site in sites]
            yield _indented(Text(_run_on(names, _MOST_CHARACTERS // len(largest_first))), 2)


def _report_lines(plan: Plan) -> Iterator[RenderableType]:
    """Each report, cut to a screen, and the comparison."""
    for heading, groups in reports(plan):
        yield Text(heading, style="bold")
        is_long = sum(len(group.lines) for group in groups) > _MOST_LINES
        most = max(_MOST_LINES // 2 // len(groups), _LEAST_LINES) if is_long else _MOST_LINES
        shown = groups[:_MOST_GROUPS] if is_long else groups
        for lead, lines in shown:
            if lead:
                yield _cut_short(lead, 1)
            if len(lines) > most + 1:
                lines = [*lines[:most], f"and {len(lines) - most:,} more {_ELSEWHERE}"]
            yield from (_cut_short(line, 1 + bool(lead)) for line in lines)
        if rest := sum(len(group.lines) for group in groups[len(shown) :]):
            yield _cut_short(f"And {rest:,} more {_ELSEWHERE}", 1)
        yield Text()
    if plan.comparison:
        table = Table("", "Today", "This plan", box=None, padding=(0, 2, 0, 0))
        for column in table.columns[1:]:
            column.justify = "right"
        for row in comparison_rows(plan.comparison):
            table.add_row(*row)
        yield from (table, Text())


def _cut_short(text: str, depth: int) -> RenderableType:
    cut = text if len(text) <= _LONGEST_LINE else f"{text[:_LONGEST_LINE]}… {_ELSEWHERE}"
    return _indented(plain(cut), depth)


def _run_on(names: Sequence[str], room: int) -> str:
    """A count and as many of the names as fit into so many characters."""
    widths = accumulate(len(name) + 2 for name in names)
    shown = max(sum(width <= room for width in widths), 1)
    if shown < len(names):  # A list that cannot be whole need not be long.
        shown = -(-shown // 4)
    more = f" and {len(names) - shown:,} more {_ELSEWHERE}"
    listed = ", ".join(map(one_line, names[:shown])) + more * (shown < len(names))
    return f"{counted(len(names), 'site')}: {listed}"


def _indented(text: Text, depth: int) -> RenderableType:
    return Padding(text, (0, 0, 0, depth * _INDENT), expand=False)


def _skipped_facts(row: SkippedRow) -> dict[str, Any]:
    """A row that could not be used, with the keys of `Site.facts`."""
    return {
        "name": row.name,
        "status": Status.LEFT_OUT.value,
        **dict.fromkeys(("period_days", "shortest_gap", "longest_gap", "first_visit")),
        **dict.fromkeys(("visits", "first_visit_days_late", "days_overdue_at_end"), 0),
        **{"contract": "", "visits_sold": None, "visits_done": 0, "visits_missing": 0},
        "cause": "bad_row",
        "reason": row.reason,
    }


def _with_iso_dates(facts: dict[str, Any]) -> dict[str, Any]:
    return {key: str(fact) if isinstance(fact, date) else fact for key, fact in facts.items()}


def _call_facts(call: Call | None) -> dict[str, Any] | None:
    start = None if call is None or call.start is None else clock_text(call.start)
    return call and {"date": str(call.date), "start": start, "crew": call.crew}


def move_facts(move: Move) -> dict[str, Any]:
    """A visit as it was and is, as plain data."""
    return {"site": move.site, "before": _call_facts(move.before), "after": _call_facts(move.after)}


def plan_facts(plan: Plan) -> dict[str, Any]:
    """The summary as plain data. Value and bound are per day, and totals per cycle."""
    result, replan, comparison = plan.result, plan.replan, plan.comparison
    trouble = [
        *map(_skipped_facts, plan.terms.skipped_rows),
        *({"name": site.name, **site.facts()} for site in plan.troubled_sites),
    ]
    return {
        "value": result.value,
        "bound": result.bound,
        "is_optimal": result.is_optimal and not (plan.has_contracts or plan.changes),
        "stop_reason": result.stop_reason.value,
        "seed": result.seed,
        "seconds": result.seconds,
        "first_day": plan.first_day.isoformat(),
        "cycle_days": len(plan.cycle),
        "sites": len(plan.sites),
        "visits": sum(site.visits_per_cycle for site in plan.sites),
        "routes": len(plan.routes),
        "shifts": plan.num_shifts,
        "shift_use": plan.shift_use,
        "driving_hours": plan.driving_hours,
        "driving_km": plan.driving_km,
        "service_hours": plan.service_hours,
        "waiting_hours": plan.waiting_hours,
        "break_hours": plan.break_hours,
        "is_travel_estimated": plan.terms.is_travel_estimated,
        "is_paid": plan.terms.is_paid,
        "crews": plan.crews,
        "crews_needed": plan.crews_needed,
        "more_crews": [{"number": n, "skills": list(skills)} for n, skills in plan.more_crews],
        "trouble": trouble,
        "load_names": list(plan.terms.load_names),
        "fleet": [
            work.facts() | {"duty_hours": sum(route.minutes for route in work.routes) / 60}
            for work in work_by_crew(plan.fleet, plan.routes)
        ],
        "timetable": [route_facts(plan, day, route) for day in plan.days for route in day.routes],
        "last_day": str(plan.days[-1].date),
        "until": plan.until and str(plan.until),
        "site_rows": [{"name": site.name, **site.facts()} for site in plan.sites],
        "closed_days": {str(day.date): day.closure for day in plan.days if day.closure},
        "changes": [_with_iso_dates(change._asdict()) for change in plan.changes],
        "punctuality": plan.punctuality and _with_iso_dates(asdict(plan.punctuality)),
        "replan": replan
        and {
            "changes": [change._asdict() for change in replan.changes],
            "moves": list(map(move_facts, replan.moves)),
            "fresh_saving": replan.saving,
            "fresh_late_days_saved": replan.late_days_saved,
        },
        "comparison": comparison
        and {
            "current": comparison.current._asdict(),
            "planned": comparison.planned._asdict(),
            "broken_rules": list(comparison.broken_rules),
        },
        "notices": list(plan.terms.notices),
        "caveats": list(plan.terms.caveats),
        "findings": [notice.as_data() for notice in plan.terms.findings],
    }
