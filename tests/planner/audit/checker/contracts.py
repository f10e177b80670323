"""Holds each site's visits, its row and its trouble against its contract."""

from datetime import timedelta
from functools import cached_property
from itertools import groupby, pairwise

from tests.planner.audit.cases import ONE_OFF, PERIODS, dates_in
from tests.planner.audit.checker import rules, sold
from tests.planner.audit.checker.summary import untrue

EVE = timedelta(1)


def counted_faults(plan):
    """Those of the sites that were sold one visit in each of some ranges."""
    by_gaps = sold.by_gaps(plan.case)
    for site in (site for site in plan.case.sites if site not in by_gaps):
        checks = (range_faults, report_faults, spacing_faults, room_faults, priority_faults)
        own = Account(plan, site)
        yield from faults_of(own, [refusal_faults] if own.is_refused else checks)


def contract_faults(plan):
    by_gaps = sold.by_gaps(plan.case)
    for site in plan.case.sites:
        checks = [term_faults, appointment_faults, preference_faults]
        own, checks = Account(plan, site), checks + [gap_faults] * (site in by_gaps)
        yield from faults_of(own, [refusal_faults] if own.is_refused else checks)


def faults_of(account, checks):
    name = account.site.name
    return [(rule, f"{name}: {text}") for check in checks for rule, text in check(account)]


def text(*days):
    return " ".join(f"{day:%F}" for day in days)


class Account:
    """One site's past, what it is still owed, and what it gets."""

    def __init__(self, plan, site):
        self.plan, self.case, self.site = plan, plan.case, site
        self.dates, self.trouble = plan.dates(site), plan.trouble(site)
        self.row = next(row for row in plan.summary["site_rows"] if row["name"] == site.name)
        self.is_refused = self.row["cause"] == "contract"
        logged = [day for day, name in self.case.log if name == site.name]
        self.past = sorted({*logged, site.last_visit} - {None})
        first_day = self.case.kept_from or self.case.first_day
        self.since = min([first_day, *(day for day, _ in self.case.log)])
        is_kept = site.next_visit in self.dates
        self.booked = site.next_visit if is_kept else None
        self.earliest = max(self.case.first_day, site.not_before or sold.FIRST)

    @cached_property
    def sold(self):
        return sold.ranges(self.case, self.site)

    @cached_property
    def owed(self):
        """The ranges that reach into the plan and have had no visit."""
        is_agreed = self.site.every in ONE_OFF and self.site.next_visit not in self.past
        is_agreed = is_agreed and (self.site.next_visit or sold.FIRST) >= self.case.first_day
        return [
            (max(first, self.earliest), last)
            for (first, last), (since, _) in zip(self.sold, sold.counting(self.sold), strict=True)
            if max(first, self.earliest) <= min(last, self.case.until)
            and (is_agreed or not any(since <= day for day in self.past))
            and not self.is_taken_as_served(first, last)
        ]

    def is_taken_as_served(self, first, last):
        if self.past or first >= self.since or self.site.every in ONE_OFF:
            return False
        if self.site.due and first <= self.site.due <= last:
            return False
        if self.case.kept_from and any(day <= last for day in self.dates):
            return False  # The kept plan has announced its visit.
        return self.case.first_day - first > last + EVE - self.case.first_day

    @property
    def unmet(self):
        return [(a, b) for a, b in self.owed if not any(a <= day <= b for day in self.dates)]

    @property
    def missing(self):
        """A range that the plan's end cuts short may be left to the next plan."""
        return [(first, last) for first, last in self.unmet if last <= self.case.until]

    @cached_property
    def named_dates(self):
        is_named = sold.month_days(self.case, self.site)
        is_named = is_named and not sold.has_fixed_dates(self.case, self.site)
        return is_named and set(sold.calendar_dates(self.case, self.site))

    def open_days(self, first, last):
        """The days of a range that no rule of its own or of the crews' weeks forbids."""
        first, last = max(first, self.booked or first), min(last, self.case.until)
        if self.site.every in ONE_OFF and (self.site.next_visit or sold.FIRST) >= first:
            return []  # A job has no day but that of its appointment, which is checked apart.
        return [
            day
            for day in dates_in([(first, last)])
            if sold.is_served(self.case, self.site, day)
            and rules.takes_weekday(self.site, day.weekday())
            and (not self.named_dates or day in self.named_dates)
        ]

    def has_room(self, day):
        """Whether a crew that stays at home could plainly make the visit."""
        busy = [route.crew for route in self.plan.routes if route.date == day]
        crews = rules.crews_for(self.case, self.site)
        return any(self.can_come(crew, day) for crew in crews if crew not in busy)

    def can_come(self, crew, day):
        case, site = self.case, rules.on_date(self.site, day)
        has_limits = crew.max_km or crew.max_driving or crew.break_ or site.min_gap
        has_limits = has_limits or (
            crew.capacity and (site.fill or (site.load or 0) > crew.capacity)
        )
        is_tip_shut = any(
            rules.is_shut(tip, day)
            or tip.hours
            or tip.hours_by_weekday
            or tip.days
            or crew.shift < 240
            for tip in case.of_kind("unload")
        )
        if has_limits or is_tip_shut or site.pay is not None or "--same-crew" in case.switches:
            return False
        return rules.works(case, crew, day) and rules.can_serve_alone(
            case, crew, site, day.weekday()
        )


def refusal_faults(own):
    """The only impossible contract that is drawn has a season, and no weekday on which to come."""
    site, worked = own.site, {day for crew in own.case.crews for day in crew.days}
    weekdays = {*site.days, *(day for _, day in site.month_days)}
    if own.dates or not site.season or (worked & weekdays or not weekdays):
        yield "false trouble", own.trouble["reason"]


def range_faults(own):
    spare = [day for day in own.dates if not any(a <= day <= b for a, b in own.owed)]
    if spare := [day for day in spare if day != own.booked]:
        yield "not sold", f"visited on {text(*spare)}"
    for first, last in own.owed:
        if len(days := [day for day in own.dates if first <= day <= last]) > 1:
            yield "not sold", f"visited on {text(*days)}, all in one range"
    if own.named_dates and (days := set(own.dates) - own.named_dates):
        yield "days of the month", f"visited on {text(*days)}"


def report_faults(own):
    row, due = own.row, own.site.due
    if own.site.every in ONE_OFF:  # It is late if its appointment is not kept.
        if due and due == own.site.not_before:
            due = sold.slipped(own.case, own.site, due, sold.LAST)
        due = due or own.site.next_visit
    if not len(own.missing) <= row["visits_missing"] <= len(own.unmet):
        yield (
            "missing",
            f"{row['visits_missing']} are reported, for {[text(*r) for r in own.unmet]}",
        )
    is_due = due and own.owed and own.owed[0][0] <= max(due, own.earliest) and due <= own.case.until
    is_due = is_due and not any(a <= due <= b and a <= d for a, b in own.sold for d in own.past)
    is_late = is_due and not any(day <= due for day in own.dates)
    if (own.missing or is_late) and not own.trouble:
        yield "unreported", f"it lacks {[text(*r) for r in own.missing]}, and is due {due}"
    is_out_of_term = due and not sold.is_in_term(own.site, due)
    if own.trouble and not (row["visits_missing"] or is_late or is_out_of_term):
        yield "false trouble", own.trouble["reason"]
    spans = list(zip(own.sold, sold.counting(own.sold), strict=True))
    began = min([own.since, *(a for (_, last), (a, _) in spans if last >= own.since)])
    done = [day for day in own.past if day >= began]
    before = sum(
        any(a <= day < b for day in done) or own.since <= first <= last < own.case.first_day
        for (first, last), (a, b) in spans
    )
    facts = {
        "visits": len(own.dates),
        "visits_done": len(done),
        "visits_sold": before + len(own.dates) + row["visits_missing"],
    }
    yield from untrue("site's row", row, facts)


def spacing_faults(own):
    """A short gap is not forced if either of its visits could plainly move to where none is."""
    least, days = sold.mean_gap(own.case, own.site) / 2, own.past[-1:] + own.dates
    for pair in (pair for pair in pairwise(days) if (pair[1] - pair[0]).days < least - 0.5):
        for day in set(pair) & set(own.dates) - {own.booked}:
            first, last = next(((a, b) for a, b in own.owed if a <= day <= b), (day, day))
            if own.site.due and day == own.dates[0]:
                last = min(last, own.site.due)
            for new in filter(own.has_room, own.open_days(first, last)):
                if all(abs((new - other).days) >= least + 0.5 for other in days if other != day):
                    yield "spacing", f"visited on {text(*pair)}, though {new} has room"
                    break


def room_faults(own):
    for first, last in own.missing:
        if free := list(filter(own.has_room, own.open_days(first, last))):
            yield "room", f"no visit from {first} to {last}, though {free[0]} has room"
    if own.missing and own.trouble and not (own.site.due or own.site.next_visit):
        days, cause = own.open_days(*own.missing[0]), own.trouble["cause"]
        if cause == ("closed_date" if days else "no_room"):
            yield "cause", f"{own.trouble['reason']} It has {len(days)} open days."


def priority_faults(own):
    """No visit is missed where one of a lower rank has the place that it could plainly take."""
    case, site = own.case, own.site
    if not site.priority or rules.has_capacities(case) or any(s.hours for s in case.sites):
        return
    days = [day for span in own.missing for day in own.open_days(*span)]
    for route in (route for route in own.plan.routes if route.date in days):
        if len(route.stops) == 1 and own.can_come(route.crew, route.date):
            other = route.stops[0].place
            if not other.priority and other.next_visit != route.date:
                yield "priority", f"{other.name} has its place on {route.date}"


def term_faults(own):
    site = own.site
    if days := [d for d in own.dates if not sold.is_in_term(site, d) or d < own.earliest]:
        yield "term", f"visited on {text(*days)}"


def appointment_faults(own):
    site, day = own.site, own.site.next_visit
    if day not in own.case.dates:
        return
    if own.plan.has_caveat(site, "appointment"):
        is_plain = not site.next_time and day >= own.earliest and own.open_days(day, day)
        if is_plain and own.has_room(day):
            yield "caveat", f"the appointment on {day} can be kept"
    elif own.dates[:1] != [day]:
        yield "next visit", f"first visited on {text(*own.dates[:1])}, for {day}"
    elif site.next_time not in (None, start := own.plan.visits(site)[0][1].start):
        yield "next visit", f"it starts at minute {start}, for {site.next_time}"


def preference_faults(own):
    for route, _ in own.plan.visits(own.site) if own.site.preferred else ():
        crew = next(crew for crew in own.case.crews if crew.name == own.site.preferred)
        is_out = any(r.date == route.date and r.crew is crew for r in own.plan.routes)
        if not is_out and own.can_come(crew, route.date) and route.date != own.booked:
            yield "preferred crew", f"{route} comes, while {crew.name} stays at home"


def gap_faults(own):
    """Gaps count afresh in each season. Its first is judged only from a visit in that season."""
    case, site = own.case, own.site
    period = timedelta((PERIODS | {"quarterly": 91})[site.every])
    days, late = [sold.own_day(case, site, day) for day in own.dates], []
    for is_in, run in groupby(case.dates, lambda d: sold.is_in_term(site, d) and d >= own.earliest):
        if is_in:
            first, last = (run := list(run))[0], run[-1]
            before = first - EVE
            if own.past and all(
                sold.is_in_term(site, d) for d in dates_in([(own.past[-1], first)])
            ):
                before = before if site.not_before else own.past[-1]
            inner = [day for day in days if before < day <= last]
            late += [(a, b) for a, b in pairwise([before, *inner, last + EVE]) if b - a > period]
    # A visit may have slipped beyond the plan's end.
    sure = [(a, b) for a, b in late if b <= case.until or "--slip" not in case.switches]
    is_due = (
        site.due and site.due <= case.until and not own.past and sold.is_in_term(site, site.due)
    )
    is_overdue = is_due and not any(day <= site.due for day in days)
    if (sure or is_overdue) and not own.trouble:
        yield "unreported", f"it waits {[text(*gap) for gap in sure]}, and is due {site.due}"
    is_unsure = (
        site.due or site.not_before or case.kept_from or (own.past and (site.season or site.start))
    )
    if own.trouble and not (late or is_unsure):
        yield "false trouble", own.trouble["reason"]
    facts = {"visits": len(days), "visits_done": sum(day >= own.since for day in own.past)}
    yield from untrue("site's row", own.row, facts)
