"""Closed days, moved visits, replans and comparisons in a planner's words and as plain data."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from datetime import date
from typing import Any, NamedTuple

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.cells.zones import NO_ZONE
from ihrrp_jax.planner.clock import date_text
from ihrrp_jax.planner.plan.changes import Change, Comparison, CycleChange, Punctuality, Replan
from ihrrp_jax.planner.plan.plan import Plan
from ihrrp_jax.planner.plan.routes import Day

_LEAST_SAVING = 0.005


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
        yield _replan(plan, plan.replan)
    if plan.comparison and (broken := plan.comparison.broken_rules):
        yield Section(
            f"Today's rota breaks {counted(len(broken), 'rule')}", [Group("", list(broken))]
        )
    if closed := [day for day in plan.days if day.closure]:
        yield Section(counted(len(closed), "closed day"), [Group("", list(_stretches(closed)))])
    if plan.changes:
        yield _changes(plan)


def _stretches(days: list[Day]) -> Iterator[str]:
    runs: list[list[Day]] = []
    for day in days:
        if (
            runs
            and runs[-1][-1].closure == day.closure
            and (day.date - runs[-1][-1].date).days == 1
        ):
            runs[-1].append(day)
        else:
            runs.append([day])
    for first, *others in runs:
        end = "".join(f" to {date_text(day.date)}" for day in others[-1:])
        yield f"{date_text(first.date)}{end}: {first.closure}"


def _past(past: Punctuality) -> Section:
    span = f"{date_text(past.first)} to {date_text(past.last)}"
    heading = f"The log has {counted(past.visits, 'visit')}, {span}"
    lead = "None follows a known visit, so it does not show how punctual they were."
    if past.gaps:
        share = 100 * (past.gaps - past.late) // past.gaps
        late = f"; {past.late:,} late, by {counted(past.late_days, 'day')} in all" * bool(past.late)
        lead = f"Of the {past.gaps:,} that follow a known visit, {share}% were on time{late}."
    missed = Group("Planned, missed and not yet made up:", [", ".join(past.missed)])
    return Section(heading, [Group(lead, []), *[missed] * bool(past.missed)])


def _replan(plan: Plan, replan: Replan) -> Section:
    heading = "No site's days or crew change"
    if replan.changes:
        heading = f"Changes from the earlier plan, for {counted(len(replan.changes), 'site')}"
    groups = _grouped((change.reason, _cycle_change_text(change)) for change in replan.changes)
    return Section(heading, [*groups, Group(saving_text(plan, replan), [])])


def _cycle_change_text(change: CycleChange) -> str:
    if change.before and change.after:
        return f"{change.site}: from {change.before} to {change.after}"
    return f"{change.site}: {change.after or f'was {change.before}'}"


def saving_text(plan: Plan, replan: Replan) -> str:
    """What a plan without the earlier one's ties would gain."""
    has_wages = any(crew.route_cost or crew.time_cost for crew in plan.fleet)
    gains = []
    if replan.is_fresh_better and replan.saving >= _LEAST_SAVING:
        gains.append(f"{replan.saving:.0%} of the {'costs' if has_wages else 'driving'}")
    if replan.is_fresh_better and replan.late_days_saved > 0:
        gains.append(f"{replan.late_days_saved:,.1f} late days a week")
    cure = f"leave out {argument('keep', ...)}"
    if gains:
        return (
            f"A fresh plan would save {' and '.join(gains)}, by a short search. To have it, {cure}."
        )
    if replan.is_fresh_better and replan.saving < 0:
        return (
            f"A fresh plan would serve more, at {-replan.saving:.0%} more cost. To have it, {cure}."
        )
    return "A short search found no fresh plan that saves 1%. A longer one may."


def _changes(plan: Plan) -> Section:
    kinds = [_kind(change) for change in plan.changes]
    counts = [f"{kinds.count(k):,} {k}" for k in ("moved", "added", "dropped") if k in kinds]
    has_crews = len(plan.fleet) > 1

    def line(change: Change) -> tuple[str, str]:
        crew = f" ({change.crew})" * has_crews
        if change.usual_date is None:
            return f"Added: {change.reason}", f"{change.site}: {_date(change.new_date)}{crew}"
        lead = f"{date_text(change.usual_date)}: {change.reason}"
        if change.new_date is None:
            return lead, f"{change.site}: no visit"
        if change.new_date == change.usual_date:
            return lead, f"{change.site}: by {change.crew}"
        return lead, f"{change.site}: to {_date(change.new_date)}{crew}"

    lines = sorted(map(line, plan.changes), key=lambda pair: pair[0].startswith("Added"))
    return Section(f"Visits that leave the cycle: {', '.join(counts)}", _grouped(lines))


def _date(day: date | None) -> str:
    return date_text(day) if day else ""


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
    labels = ("Driving, hours a week", "Visits a week", "Routes a week", "Late days a week")
    rows = [
        (label, *(f"{figure:,.1f}".removesuffix(".0") for figure in pair))
        for label, *pair in zip(
            (*labels, "Sites late", "Sites left out"),
            comparison.current,
            comparison.planned,
            strict=True,
        )
    ]
    return [*rows, ("Rules broken", f"{len(comparison.broken_rules):,}", "0")]  # type: ignore[list-item]


def timezone_text(plan: Plan) -> str | None:
    """How a calendar's times are to be read, unless the user has said so."""
    if plan.terms.timezone is not None:
        return None
    option = argument("timezone", ...)
    if plan.timezone in (None, NO_ZONE):
        return f"The calendar has no time zone, so some apps may shift its times. Give {option}."
    others = f" Some sites lie in {plan.zones[1]}." if len(plan.zones) > 1 else ""
    return f"The calendar is in {plan.timezone}, by the positions.{others} {option} changes that."


def date_facts(plan: Plan) -> dict[str, Any]:
    """All of this as plain data."""

    def plain(values: dict[str, Any]) -> dict[str, Any]:
        return {key: str(x) if isinstance(x, date) else x for key, x in values.items()}

    replan, comparison = plan.replan, plan.comparison
    return {
        "last_day": str(plan.days[-1].date),
        "until": plan.until and str(plan.until),
        "closed_days": {str(day.date): day.closure for day in plan.days if day.closure},
        "changes": [plain(change._asdict()) for change in plan.changes],
        "punctuality": plan.punctuality and plain(asdict(plan.punctuality)),
        "replan": replan
        and {
            "changes": [change._asdict() for change in replan.changes],
            "fresh_saving": replan.saving,
            "fresh_late_days_saved": replan.late_days_saved,
        },
        "comparison": comparison
        and {
            "current": comparison.current._asdict(),
            "planned": comparison.planned._asdict(),
            "broken_rules": list(comparison.broken_rules),
        },
    }
