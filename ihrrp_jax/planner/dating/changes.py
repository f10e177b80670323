"""The visits that depart from the cycle, and why."""

from collections.abc import Iterator, Mapping, Sequence

from ihrrp_jax.model.errors import quote
from ihrrp_jax.planner.dating.almanac import NO_HOLIDAY
from ihrrp_jax.planner.dating.by_gaps import ByGaps
from ihrrp_jax.planner.dating.service import Service
from ihrrp_jax.planner.plan.changes import Change, paired


def changes_of(
    services: Sequence[Service], visits: Sequence[Mapping[int, int]], num_days: int
) -> tuple[Change, ...]:
    """The changes by date, given each node's crew on each day. A contract follows no cycle."""
    found = [
        change
        for service in services
        if isinstance(service, ByGaps) and not service.has_contract
        for change in _of_site(service, visits[service.node], num_days)
    ]
    return tuple(
        sorted(found, key=lambda c: (min(filter(None, (c.usual_date, c.new_date))), c.site))
    )


def _of_site(site: ByGaps, made: Mapping[int, int], num_days: int) -> Iterator[Change]:
    usual, date, told = site.turns(0, num_days), site.almanac.date, site.announced
    whys = {day: _why_lost(site, day, crew) for day, crew in usual.items() if made.get(day) != crew}
    lost = [day for day, why in whys.items() if why or day in made or not site.is_rare]
    added = [day for day, crew in made.items() if usual.get(day) != crew]
    for number, (old, new) in enumerate(paired(lost, added, site.period)):
        why = "" if old is None else whys[old]
        why = why or (_why_first(site, new) if new is not None and new == min(made) else "")
        if not why and told and old not in told and new in (None, *told):
            why = "The earlier plan had it so."
        elif not why and old is None:
            is_bridge = number and not site.is_rare
            why = (
                "It keeps the period until the cycle resumes."
                if is_bridge
                else "It falls due then."
            )
        elif not why:
            why = (
                "It follows from the visit before."
                if number
                else "It makes room, or evens out gaps."
            )
        crew = None if new is None else site.around.rules.crews[made[new]].name
        usual_date, new_date = (None if day is None else date(day) for day in (old, new))
        yield Change(site.row.name, usual_date, new_date, crew, why)


def _why_lost(site: ByGaps, day: int, crew: int) -> str:
    if name := site.almanac.closures.get(day):
        return "The day is closed." if name == NO_HOLIDAY else f"The day is closed: {name}."
    if not site.almanac.works[crew, day]:
        return f"{quote(site.around.rules.crews[crew].name)} is away."
    if day < (site.appointment or 0):
        return "It has an appointment instead."
    if day < site.not_before or (site.last is not None and 2 * (day - site.last) < site.period):
        return "" if site.is_rare else "It would come too soon."
    return "" if site.is_usually_possible[day] else "The site is closed."


def _why_first(site: ByGaps, day: int) -> str:
    if site.appointment == day:
        return "It has an appointment."
    if site.missed is not None:
        return "It makes up a visit that was missed."
    if not site.terms or site.terms[0].is_fresh:
        return ""
    if (due := site.terms[0].before + site.period) < 0:
        return "It is overdue."
    return "It falls due before its turn." if site.cycle and due < site.turn_after(-1) else ""
