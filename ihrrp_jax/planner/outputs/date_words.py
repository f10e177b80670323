"""Closed days, moved visits, replans and comparisons in a planner's words."""

from collections.abc import Iterable, Iterator
from datetime import date
from itertools import groupby
from typing import NamedTuple

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.clock import clock_text, date_text
from ihrrp_jax.planner.outputs.words import has_wages
from ihrrp_jax.planner.plan.changes import (
    Call,
    Change,
    Comparison,
    CycleChange,
    Move,
    Punctuality,
    Replan,
)
from ihrrp_jax.planner.plan.plan import Plan

_LEAST_SAVING = 0.005
_MOVE_KINDS = ["Another day:", "Cancelled:", "Added:", "Another crew:", "Another time:"]
_MOST_MOVES = 2  # Of one site, in its line.
_COMPARED = ["Driving, hours a week", "Visits a week", "Routes a week", "Late days a week"]
_COMPARED += ["Sites late", "Sites left out", "Rules broken"]


class Group(NamedTuple):
    """A sentence, and the lines that go under it."""

    lead: str
    lines: list[str]


class Section(NamedTuple):
    """A heading with its groups."""

    heading: str
    groups: list[Group]


def reports(plan: Plan) -> Iterator[Section]:
    """What there is to say of the past, the earlier plan, and the dates."""
    if plan.punctuality:
        yield _past(plan.punctuality)
    if plan.replan:
        yield from _replan(plan, plan.replan)
    if plan.comparison and (broken := plan.comparison.broken_rules):
        heading = f"Today's rota breaks {counted(len(broken), 'rule')}"
        yield Section(heading, [Group("", list(broken))])
    if closed := sum(bool(day.closure) for day in plan.days):
        yield Section(counted(closed, "closed day"), [Group("", list(_closures(plan)))])
    if plan.changes and not plan.replan:  # The earlier plan has told of most of them.
        yield _changes(plan)


def _closures(plan: Plan) -> Iterator[str]:
    for closure, days in groupby(plan.days, key=lambda day: day.closure):
        if closure:
            first, *others = (date_text(day.date) for day in days)
            yield f"{first} to {others[-1]}: {closure}" if others else f"{first}: {closure}"


def _past(past: Punctuality) -> Section:
    span = f"{date_text(past.first)} to {date_text(past.last)}"
    heading = f"The log has {counted(past.visits, 'visit')}, {span}"
    lead = "None follows a known visit, so it does not show how punctual they were."
    if due := past.gaps + past.not_made:
        share = 100 * (past.gaps - past.late) // due
        late = f"; {past.late:,} late, by {counted(past.late_days, 'day')} in all" * bool(past.late)
        not_made = f"; {past.not_made:,} not made" * bool(past.not_made)
        lead = f"Of {counted(due, 'visit')} that fell due, {share}% were on time{late}{not_made}."
    missed = Group("Planned and missed, with no visit since:", [", ".join(past.missed)])
    return Section(heading, [Group(lead, []), *[missed] * bool(past.missed)])


def moves_section(moves: Iterable[Move], *, has_crews: bool) -> Section | None:
    """The sites to be told, if there are any."""
    by_site: dict[str, list[Move]] = {}
    for move in moves:
        by_site.setdefault(move.site, []).append(move)
    lines = [_move_line(*own, has_crews=has_crews) for own in by_site.values()]
    groups = sorted(_grouped(lines), key=lambda group: _MOVE_KINDS.index(group.lead))
    return Section(f"{counted(len(by_site), 'site')} to be told", groups) if by_site else None


def _replan(plan: Plan, replan: Replan) -> Iterator[Section]:
    sections = list(filter(None, [moves_section(replan.moves, has_crews=len(plan.fleet) > 1)]))
    if changes := [(change.reason, _cycle_change_text(change)) for change in replan.changes]:
        heading = f"Changes to the regular visits of {counted(len(changes), 'site')}"
        sections.append(Section(heading, _grouped(changes)))
    *others, last = sections or [Section("No visit changes its date, crew or time", [])]
    saving = [] if plan.has_contracts else [Group(_saving_text(plan, replan), [])]
    yield from (*others, Section(last.heading, last.groups + saving))


def _move_line(first: Move, *later: Move, has_crews: bool) -> tuple[str, str]:
    def text(call: Call, *, has_date: bool = True) -> str:
        parts = (
            date_text(call.date) * has_date,
            "" if call.start is None else clock_text(call.start),
        )
        return " ".join(filter(None, [*parts, f"({call.crew})" * has_crews]))

    def change(move: Move) -> tuple[int, str]:
        match move:
            case (_, None, new) if new:
                return 2, f"added on {text(new)}"
            case (_, old, None) if old:
                return 1, f"{text(old)} is cancelled"
        assert move.before and move.after
        is_other_day = move.before.date != move.after.date
        kind = 0 if is_other_day else 3 + (move.before.crew == move.after.crew)
        return kind, f"from {text(move.before)} to {text(move.after, has_date=is_other_day)}"

    kinds, texts = zip(*map(change, (first, *later)), strict=True)
    more = len(texts) - _MOST_MOVES
    rest = f"; and {counted(more, 'later visit')}" * (more > 0)
    return _MOVE_KINDS[min(kinds)], f"{first.site}: {'; '.join(texts[:_MOST_MOVES])}{rest}"


def _cycle_change_text(change: CycleChange) -> str:
    if change.before and change.after:
        return f"{change.site}: from {change.before} to {change.after}"
    return f"{change.site}: {change.after or f'was {change.before}'}"


def _saving_text(plan: Plan, replan: Replan) -> str:
    """What a plan without the earlier one's ties would gain."""
    gains = []
    if replan.is_fresh_better and replan.saving >= _LEAST_SAVING:
        gains.append(f"{replan.saving:.0%} of the {'costs' if has_wages(plan) else 'driving'}")
    if replan.is_fresh_better and replan.late_days_saved > 0:
        gains.append(f"{replan.late_days_saved:,.1f} late days a week")
    cure = f"To have it, leave out {argument('keep', ...)}."
    if gains:
        return f"A fresh plan would save {' and '.join(gains)}, by a short search. {cure}"
    if replan.is_fresh_better and replan.saving < 0:
        return f"A fresh plan would serve more, at {-replan.saving:.0%} more cost. {cure}"
    return "A short search found no fresh plan that saves 1%. A longer one may."


def _changes(plan: Plan) -> Section:
    kinds = [_kind(change) for change in plan.changes]
    counts = [f"{kinds.count(k):,} {k}" for k in ("moved", "added", "dropped") if k in kinds]
    added_last = sorted(plan.changes, key=lambda change: _kind(change) == "added")
    lines = [_change_line(change, has_crews=len(plan.fleet) > 1) for change in added_last]
    return Section(f"Visits that leave the cycle: {', '.join(counts)}", _grouped(lines))


def _change_line(change: Change, *, has_crews: bool) -> tuple[str, str]:
    site, usual, new, crew, reason = change
    lead = f"{date_text(usual) if usual else 'Added'}: {reason}"
    if new is None:
        return lead, f"{site}: no visit"
    if new == usual:
        return lead, f"{site}: by {crew}"
    return lead, f"{site}: {'to ' if usual else ''}{date_text(new)}" + f" ({crew})" * has_crews


def _kind(change: Change) -> str:
    return "added" if not change.usual_date else "moved" if change.new_date else "dropped"


def _grouped(pairs: Iterable[tuple[str, str]]) -> list[Group]:
    groups: dict[str, list[str]] = {}
    for lead, line in pairs:
        groups.setdefault(lead, []).append(line)
    return list(map(Group, groups, groups.values()))


def stop_remarks(plan: Plan) -> dict[tuple[date, str], str]:
    """By date and site, a word on each visit that is not the cycle's."""
    remarks = {}
    for change in plan.changes:
        if change.new_date and change.usual_date != change.new_date:
            usual = change.usual_date and date_text(change.usual_date, year=False)
            remarks[change.new_date, change.site] = f"moved from {usual}" if usual else "added"
        elif change.new_date:
            remarks[change.new_date, change.site] = "for another crew"
    return remarks


def comparison_rows(comparison: Comparison) -> list[tuple[str, str, str]]:
    """For each figure its label, and its value today and in the plan."""
    today = *comparison.current, len(comparison.broken_rules)
    return [
        (label, f"{now:,.1f}".removesuffix(".0"), f"{planned:,.1f}".removesuffix(".0"))
        for label, now, planned in zip(_COMPARED, today, (*comparison.planned, 0), strict=True)
    ]


def timezone_text(plan: Plan) -> str | None:
    """How a calendar's times are to be read, unless the user has said so."""
    if plan.terms.timezone is not None:
        return None
    option = argument("timezone", ...)
    if plan.timezone is None:
        return f"The calendar has no time zone, so some apps may shift its times. Give {option}."
    others = f" Some sites lie in {plan.zones[1]}." if len(plan.zones) > 1 else ""
    return f"The calendar is in {plan.timezone}, by the positions.{others} {option} changes that."
