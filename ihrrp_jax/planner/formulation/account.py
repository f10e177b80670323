"""The aim and the crews in words, for the account of what a plan assumes."""

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import quote
from ihrrp_jax.model.fleet import Crew
from ihrrp_jax.model.text import WEEKDAYS, amount, counted
from ihrrp_jax.planner.clock import HOUR, MINUTE, duration_text, span_text
from ihrrp_jax.planner.formulation.assignments import crew_skill
from ihrrp_jax.planner.formulation.roster import Roster
from ihrrp_jax.planner.notices import listing
from ihrrp_jax.planner.settings import Settings

_MOST_CREWS_LISTED = 12


def aim_text(driving_cost: float, *, is_paid: bool, has_wages: bool) -> str:
    """What a plan is best at."""
    costs = f"{driving_cost:g} an hour of driving ({argument('driving_cost')})"
    if is_paid:
        wages = ", the crews' costs" * has_wages
        return f"the most pay, less late fees{wages} and {costs}"
    if has_wages:
        return f"keep every period, at the least cost: the crews' costs and {costs}"
    return "keep every period, with the least driving"


def crews_account(roster: Roster, settings: Settings) -> dict[str, str]:
    """By a label: the crews' hours and vehicles, where they unload, and what sites keep."""
    account = {}
    if roster.reading is None:
        account["crews"] = ", ".join([_alike(roster), *_equipment(roster.crews[0], roster)])
    else:
        for c, crew in enumerate(roster.crews[:_MOST_CREWS_LISTED]):
            account[f"crew {c + 1}"] = _described(crew, roster)
        if others := [crew.name for crew in roster.crews[_MOST_CREWS_LISTED:]]:
            account["other crews"] = listing(others, 1)
    habits = ["its crew"] * settings.same_crew + ["its weekdays"] * settings.same_days
    account["unloading"] = _unloading(roster)
    account["habits"] = f"each site keeps {' and '.join(habits)}" if habits else ""
    return {label: text for label, text in account.items() if text}


def _alike(roster: Roster) -> str:
    week, num_depots = roster.week, len({crew.start for crew in roster.crews})
    count = f"{week.crews // num_depots:,}"
    if num_depots > 1:
        count += f" at each of {len(roster.table.depots):,} depots"
    days = ", ".join(WEEKDAYS[day] for day in week.workdays)
    shift = duration_text(week.shift_seconds / MINUTE)
    return f"{count} on {days}, for {shift} from {_span((0, 0), roster)}"


def _described(crew: Crew, roster: Roster) -> str:
    way = f"from {quote(crew.start)}" + (f" to {quote(crew.end)}" if crew.end else "")
    days = " ".join(WEEKDAYS[day] for day in crew.days or ())
    parts = [f"{quote(crew.name)} {way}", f"{days} {_span(crew.hours, roster)}"]
    if crew.longest:
        parts.append(f"at most {duration_text(crew.longest / MINUTE)}")
    if limits := [limit_text(key, most) for key, most in crew.limits.items()]:
        parts.append(f"at most {' and '.join(limits)} on a route")
    parts += _equipment(crew, roster)
    if skills := [skill for skill in crew.skills if skill != crew_skill(crew.name)]:
        parts.append(f"skills {' + '.join(map(quote, skills))}")
    if crew.time_cost:
        parts.append(f"{amount(crew.time_cost * HOUR)} an hour")
    if crew.regular is not None:
        overtime = amount((crew.time_cost + crew.overtime_cost) * HOUR)
        parts.append(f"{overtime} an hour after {duration_text(crew.regular / MINUTE)}")
    if crew.route_cost:
        parts.append(f"{amount(crew.route_cost)} a route")
    return ", ".join(parts)


def limit_text(key: str, most: int) -> str:
    """One of `Crew.limits`, in seconds or metres, in words."""
    if key == "max_driving":
        return f"{duration_text(most / MINUTE)} of driving"
    return counted(most, "stop") if key == "max_stops" else f"{round(most / 1000, 1):,g} km"


def _equipment(crew: Crew, roster: Roster) -> list[str]:
    parts = []
    if crew.capacity:
        loads = zip(map(amount, crew.capacity), roster.load_names or ("",), strict=True)
        parts.append(f"holding {' and '.join(' '.join(load).strip() for load in loads)}")
    if crew.break_length and crew.break_window:
        length = duration_text(crew.break_length / MINUTE)
        parts.append(f"a break of {length} starting {_span(crew.break_window, roster)}")
    return parts


def _unloading(roster: Roster) -> str:
    listed = [
        f"{quote(place.name)} in {duration_text(place.service_seconds / MINUTE)}"
        if place.service_seconds
        else f"{quote(place.name)} in no time (a 'service' in its row changes that)"
        for place in roster.table.tips[:_MOST_CREWS_LISTED]
    ]
    if not listed:
        return ""
    text = f"vans may unload or reload at {', '.join(listed)}"
    if emptied := [crew.name for crew in roster.crews if crew.returns_empty]:
        who = "every crew" if len(emptied) == len(roster.crews) else listing(emptied, 1)
        text += f"; {who} must call there last"
    return text


def _span(span: tuple[int, int], roster: Roster) -> str:
    return span_text(roster.week.start_seconds + end for end in dict.fromkeys(span))
