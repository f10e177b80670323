"""A project's proposals, offers, history and reports: for a person, or as facts for `--json`."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import Any

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from ihrrp_jax.cli.console import plain
from ihrrp_jax.cli.summaries.plan import move_facts
from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.clock import clock_text, date_text
from ihrrp_jax.planner.outputs.date_words import moves_section
from ihrrp_jax.project.figures import Figures
from ihrrp_jax.project.offers import Offer
from ihrrp_jax.project.proposal import Proposal
from ihrrp_jax.project.records import Step
from ihrrp_jax.project.reports import words
from ihrrp_jax.project.reports.lines import Counts
from ihrrp_jax.project.reports.report import Report
from ihrrp_jax.project.words import driving_text, figure_texts, lateness_of

_MOST_LINES = 30


def _table(headers: Sequence[str], rows: Iterable[Sequence[Any]], *, texts: int = 1) -> Table:
    """Its first columns hold texts, and the others figures."""
    table = Table(box=None, padding=(0, 2, 0, 0), show_header=any(headers))
    for i, header in enumerate(headers):
        table.add_column(header, justify="left" if i < texts else "right", overflow="fold")
    for row in rows:
        table.add_row(*(plain(f"{cell:,}" if isinstance(cell, int) else cell) for cell in row))
    return table


def _listed(lines: Sequence[str], depth: int = 1) -> Iterator[RenderableType]:
    if len(lines) > _MOST_LINES:
        lines = [*lines[:_MOST_LINES], f"and {len(lines) - _MOST_LINES:,} more (--json lists all)"]
    for line in lines:
        yield Padding(plain(line), (0, 0, 0, 2 * depth), expand=False)


def proposal_summary(proposal: Proposal, *, is_tried: bool, insist: bool) -> RenderableType:
    """What a change does, and before and after side by side if it is only tried."""
    lead = "Only if you insist: " if proposal.broken_rules and not insist else ""
    lines: list[RenderableType] = [plain(lead + proposal.text, "bold")]
    lines += [plain(notice, "yellow") for notice in proposal.notices]
    for kind in ("new", "gone", "changed"):
        if sites := [site for site in proposal.sites if site.kind == kind]:
            lines += [Text(), Text(f"{counted(len(sites), 'site')} {kind}", style="bold")]
            lines += _listed(
                [
                    s.site + f" ({s.id})" * bool(s.id) + f": {s.detail}" * bool(s.detail)
                    for s in sites
                ]
            )
    if is_tried and proposal.broken_rules:
        lines += [
            Text(),
            Text("It breaks a rule", style="bold red"),
            *_listed(proposal.broken_rules),
        ]
    lines += [Text(), Text(driving_text(proposal.driving_minutes)), *_lateness(proposal), Text()]
    crews = {*proposal.before.hours, *proposal.after.hours}
    section = moves_section(proposal.moves, has_crews=len(crews) > 1)
    lines.append(
        Text(section.heading, style="bold") if section else Text("Nobody needs to be told.")
    )
    for lead, own in section.groups if section else ():
        lines += [*_listed([lead]), *_listed(own, 2)]
    if is_tried:
        lines += [Text(), _side_by_side(proposal.before, proposal.after)]
    return Group(*lines)


def _lateness(proposal: Proposal) -> Iterator[RenderableType]:
    heading, new, still, cured = lateness_of(proposal)
    yield Text(heading, style="bold red" if new else "green")
    yield from _listed(new)
    yield from [plain(still, "yellow")] * bool(still) + [plain(cured)] * bool(cured)


def _side_by_side(before: Figures, after: Figures) -> Table:
    def hours(own: Figures, crew: str) -> str:
        return f"{own.hours[crew]:,.1f}" if crew in own.hours else "–"

    old, new = figure_texts(before), figure_texts(after)
    rows = [(label, old[label], new[label]) for label in old]
    for crew in {**before.hours, **after.hours}:
        rows.append((f"{crew}, hours", hours(before, crew), hours(after, crew)))
    span = f"{date_text(after.first_day)} to {date_text(after.last_day)}"
    return _table((span, "Before", "After"), rows)


def _plain_facts(record: Any) -> dict[str, Any]:
    facts = record._asdict() if hasattr(record, "_asdict") else record
    return {
        key: own.isoformat() if hasattr(own, "isoformat") else own for key, own in facts.items()
    }


def _figures_facts(own: Figures) -> dict[str, Any]:
    late = {"late": list(map(_plain_facts, own.late)), "late_sites": own.late_sites}
    return _plain_facts(vars(own)) | late


def proposal_facts(proposal: Proposal, step: Step | None) -> dict[str, Any]:
    """The same as plain data, with the number under which it was saved."""
    return {
        "text": proposal.text,
        "step": step and step.number,
        "driving_minutes": proposal.driving_minutes,
        "newly_late": list(map(_plain_facts, proposal.newly_late)),
        "moves": list(map(move_facts, proposal.moves)),
        "sites": list(map(_plain_facts, proposal.sites)),
        "broken_rules": list(proposal.broken_rules),
        "notices": list(proposal.notices),
        "before": _figures_facts(proposal.before),
        "after": _figures_facts(proposal.after),
    }


def offers_shown(offers: Sequence[Offer]) -> tuple[RenderableType, dict[str, Any]]:
    """The summary and the facts of some offers."""
    rows = [(date_text(o.date), o.crew, f"{o.driving_minutes:,.1f} min") for o in offers]
    none = Text("No route has room for it as the plan stands. Adding it would move other visits.")
    table = _table(("Date", "Crew", "Driving added"), rows, texts=2)
    return table if offers else none, {"offers": list(map(_plain_facts, offers))}


def history_shown(steps: Sequence[Step]) -> tuple[RenderableType, dict[str, Any]]:
    """The same for the history."""
    undone = {step.undoes for step in steps}
    table = _table(
        ("Step", "Saved", "What"),
        (
            (
                str(s.number),
                f"{datetime.fromisoformat(s.saved_at):%Y-%m-%d %H:%M}",
                s.text + " (undone)" * (s.number in undone),
            )
            for s in steps
        ),
        texts=3,
    )
    table.columns[0].no_wrap = table.columns[1].no_wrap = True
    return table, {"steps": list(map(_plain_facts, steps))}


def report_shown(report: Report) -> tuple[RenderableType, dict[str, Any]]:
    """The same for a report."""
    title = f"Visits to {report.site}" if report.site else "Visits"
    lines: list[RenderableType] = [
        plain(f"{title}, {words.span_text(report.first_day, report.last_day)}", "bold"),
        Text(words.counts_text(report.counts)),
    ]
    if report.site and report.lines:
        rows = (
            (
                date_text(own.date or own.due_by or report.first_day),
                "" if own.time is None else clock_text(own.time),
                own.crew,
                own.result,
                words.why_text(own),
            )
            for own in report.lines
        )
        lines += [Text(), _table(("Date", "Time", "Crew", "Result", ""), rows, texts=5)]
    elif report.counts.due:
        troubled = {name: own for name, own in report.by_site.items() if own.late or own.missed}
        lines += [Text(), _counts_table("Crew", report.by_crew)]
        lines += [Text(), _counts_table("Late or missed at", troubled)] * bool(troubled)
    facts = {
        **report.counts._asdict(),
        **_plain_facts({"first_day": report.first_day, "last_day": report.last_day}),
        "crews": [{"crew": name, **own._asdict()} for name, own in report.by_crew.items()],
        "sites": [{"site": name, **own._asdict()} for name, own in report.by_site.items()],
        "visits": [
            _plain_facts(own) | {"time": None if own.time is None else clock_text(own.time)}
            for own in report.lines
        ],
    }
    return Group(*lines), facts


def _counts_table(label: str, groups: dict[str, Counts]) -> Table:
    rows: list[Any] = [(name or words.NO_CREW, *own[:4]) for name, own in groups.items()]
    more = [(f"and {len(rows) - _MOST_LINES:,} more",)] * (len(rows) > _MOST_LINES)
    return _table((label, *words.HEADERS[:4]), rows[:_MOST_LINES] + more)
