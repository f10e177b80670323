"""Draws a case from a seed. Each case takes some of the rules, so that they meet in many ways."""

import random
from dataclasses import replace
from datetime import date, timedelta

from tests.planner.audit.cases import DAY, HOLIDAYS, PERIODS, RATES, Case, Crew, Place

SKILLS = ("gas", "ladder", "crane")
PATTERNS = (((0, 3), (1, 4)), ((0, 2, 4),), ((1,), (3,)), ((0, 2), (2, 4), (1, 3)))
CHANCES = {
    "crew table": 0.55,
    "overload": 0.2,
    "night": 0.15,
    "depots": 0.25,
    "loads": 0.4,
    "tips": 0.5,
    "breaks": 0.35,
    "days": 0.5,
    "hours": 0.7,
    "tight hours": 0.6,
    "lunch": 0.3,
    "closed days": 0.25,
    "weeks": 0.2,
    "patterns": 0.3,
    "min gap": 0.3,
    "last visit": 0.4,
    "next visit": 0.3,
    "closed dates": 0.3,
    "money": 0.2,
    "skills": 0.4,
    "own crews": 0.3,
    "away": 0.4,
    "holidays": 0.3,
    "closed": 0.3,
    "matrix": 0.25,
    "--same-crew": 0.25,
    "--same-days": 0.25,
    "--even": 0.15,
}


def draw_case(seed):
    return Drawing(seed).case()


class Drawing(random.Random):
    def __init__(self, seed):
        super().__init__(seed)
        self.number = seed
        self.rules = {rule for rule, chance in CHANCES.items() if self.random() < chance}
        self.first_day = date(2030, 4, 8) + timedelta(self.choice([0, 7, 21, self.randrange(45)]))
        self.length = self.randint(28, 63)
        self.day_start = 20 * 60 if "night" in self.rules else self.choice([5, 7, 8, 8]) * 60
        self.hours_columns = self.choice(["hours", "hours", "opens and closes", "weekdays"])
        self.week_names = self.choice(["of the month", "numbered", "odd and even"])

    def case(self):
        depots = [Place("Depot", self.position(), "depot")]
        if "depots" in self.rules:
            depots.append(Place("Yard", self.position(), "depot"))
        tips = self.tips(depots) if {"loads", "tips"} <= self.rules else []
        crews = self.unlike_crews(depots) if "crew table" in self.rules else self.like_crews(depots)
        service = self.choice([None, 12])
        count = self.randint(12, 18) if "overload" in self.rules else self.randint(4, 11)
        sites = [self.site(f"Site {chr(ord('A') + n)}", crews, service) for n in range(count)]
        self.restrict_weeks(sites[:2] if "weeks" in self.rules else [])
        self.give_own_crews(sites, crews, depots)
        places = depots + tips + sites
        return Case(
            self.number,
            self.first_day,
            self.first_day + timedelta(self.length - 1),
            places,
            crews,
            has_crew_table="crew table" in self.rules,
            hours_columns=self.hours_columns,
            week_names=self.week_names if "weeks" in self.rules else None,
            service=service,
            holidays=self.choice(sorted(HOLIDAYS)) if "holidays" in self.rules else None,
            closed=self.ranges() if "closed" in self.rules else (),
            switches=tuple(sorted(rule for rule in self.rules if rule.startswith("--"))),
            speed=self.choice([30, 30, 22]),
            detour=self.choice([1.3, 1.3, 1.5]),
            matrix=self.matrix(places) if "matrix" in self.rules else None,
        )

    def takes(self, rule, chance):
        return rule in self.rules and self.random() < chance

    def position(self):
        return round(self.uniform(52.65, 52.73), 4), round(self.uniform(1.1, 1.22), 4)

    def weekdays(self, fewest, most, among=6):
        return tuple(sorted(self.sample(range(among), self.randint(fewest, most))))

    def ranges(self):
        firsts = [self.randrange(self.length) for _ in range(self.randint(1, 2))]
        return tuple(
            (self.day(first), self.day(first + self.choice([0, 0, 2, 8]))) for first in firsts
        )

    def day(self, number):
        return self.first_day + timedelta(number)

    def matrix(self, places):
        """Times that differ by direction, and where a way round may be the shorter."""
        names = [place.name for place in places]
        return {(a, b): 0 if a == b else self.randint(3, 30) for a in names for b in names}

    def tips(self, depots):
        tip = Place("Tip", self.position(), "unload", service=self.choice([5, 15]))
        if self.random() < 0.4:
            tip.days = self.weekdays(4, 5)
        if self.random() < 0.5:
            self.give_hours(tip, ((self.day_start + 60, self.day_start + self.choice([200, 420])),))
        if self.random() < 0.25:
            depots[0].kind = "depot + unload"
        return [tip]

    def crew(self, name, depot):
        shift = self.choice([120, 180] if "overload" in self.rules else [240, 360, 480])
        days = self.choice([(0, 1, 2, 3, 4)] * 3 + [tuple(range(7)), self.weekdays(3, 5)])
        crew = Crew(name, depot, depot, days, self.day_start, self.day_start + shift, shift)
        if self.takes("loads", 0.9):
            crew.capacity = self.choice([40, 60, 100])
        if self.takes("breaks", 0.9):
            opens = self.day_start + self.choice([30, 60, 90])
            crew.break_ = (self.choice([15, 30]), opens, opens + self.choice([0, 20, 60]))
        return crew

    def like_crews(self, depots):
        model = self.crew("", "")
        count = 1 if "overload" in self.rules else self.randint(1, 2)
        bases = [depot.name for depot in depots for _ in range(count)]
        return [
            replace(model, name=f"Crew {number}", start=base, end=base)
            for number, base in enumerate(bases, 1)
        ]

    def unlike_crews(self, depots):
        crews = []
        for name in ["Ada", "Bo", "Cy"][: self.randint(1, 2 if "overload" in self.rules else 3)]:
            crew = self.crew(name, self.choice(depots).name)
            crew.end = self.choice([crew.start, self.choice(depots).name])
            crew.earliest += self.choice([0, 0, 30])
            crew.latest = crew.earliest + crew.shift + self.choice([0, 120, 240])
            if "skills" in self.rules:
                crew.skills = tuple(self.sample(SKILLS, self.randint(0 if crews else 1, 2)))
            if {"loads", "tips"} <= self.rules:
                crew.returns_empty = self.choice([None, True, False])
            if self.takes("away", 0.7):
                crew.away = self.ranges()
            crews.append(crew)
        return crews

    def site(self, name, crews, usual_service):
        site = Place(name, self.position())
        site.every = self.choice([*PERIODS, *RATES, *["weekly", "2 weeks"] * 5])
        services = [30, 45, 60] if "overload" in self.rules else [None, 10, 20, 45]
        site.service = self.choice(services)
        if self.takes("patterns", 0.3):
            site.patterns = self.choice(PATTERNS)
            site.every = self.choice([None, "2 weeks"]) if len(site.patterns[0]) == 1 else None
        elif self.takes("days", 0.4):
            site.days = self.weekdays(1, 4)
        if self.takes("closed days", 0.3) and len(site.days) != 1:
            site.closed_days = self.weekdays(1, 1)
        if self.takes("hours", 0.6):
            self.open_site(site, site.service or usual_service or 5)
        period = (PERIODS | {"twice a week": 4, "3 a month": 10}).get(site.every, 2)
        if self.takes("min gap", 0.4) and period > 2:
            site.min_gap = self.choice([2, max(2, period // 2), period - 1])
        if self.takes("last visit", 0.7):
            site.last_visit = self.day(-self.randint(1, period + 2))
        if self.takes("next visit", 0.25):
            site.next_visit = self.day(self.randrange(min(period + 4, self.length)))
        if self.takes("closed dates", 0.3):
            site.closed_dates = self.ranges()
        if "money" in self.rules:
            site.pay, site.late = self.choice([3, 20, 80]), self.choice([0, 1, 10])
        if self.takes("loads", 0.9):
            self.give_load(site)
        if any(crew.skills for crew in crews) and self.random() < 0.35:
            site.needs = tuple(self.sample(SKILLS, self.choice([1, 1, 1, 2])))
        return site

    def open_site(self, site, service):
        if self.hours_columns != "opens and closes" and not site.days and self.random() < 0.4:
            site.hours_by_weekday = {day: self.spans(service) for day in self.weekdays(2, 6, 7)}
            return
        self.give_hours(site, self.spans(service))
        (opens, closes), *others = site.hours or [(0, 0)]
        if self.takes("lunch", 0.8) and not others and opens + 90 <= closes < DAY:
            begins = opens + self.choice([max(5, service - 5), service + 1, 50])
            site.lunch = (begins, min(begins + 45, closes - 10))

    def give_hours(self, place, spans):
        if self.hours_columns == "weekdays":
            place.hours_by_weekday = dict.fromkeys(place.days or range(7), spans)
            place.days = ()
        else:
            place.hours = spans

    def spans(self, service):
        if self.random() < (0.4 if "night" in self.rules else 0.04):
            return ((self.choice([21, 22, 23]) * 60, DAY + self.choice([1, 2, 6]) * 60),)
        spans, opens = [], self.day_start + self.choice([-60, 0, 30, 60, 125])
        for _ in range(self.choice([1, 1, 2])):
            if self.takes("tight hours", 0.4):
                length = max(2, service + self.choice([-10, -1, 0, 0, 1, 1, 5, 5]))
            else:
                length = self.choice([90, 150, 300])
            if opens < DAY:
                spans.append((opens, opens + length))
            opens += length + self.choice([20, 60])
        return tuple(spans)

    def give_load(self, site):
        if self.random() < 0.6:
            site.load = self.choice([5, 10, 20, 20, 35, 70])
        if not site.load or self.random() < 0.2:
            site.fill = self.choice([1, 2, 4])
            site.size = self.choice([None, (site.load or 0) + self.choice([15, 30])])

    def restrict_weeks(self, sites):
        """The first site names the cycle's last week, which settles its length."""
        for site in sites:
            if self.week_names == "of the month":
                site.weeks = self.choice([(1,), (3,), (4,), (1, 3), (2, 4)])
            else:
                site.weeks = (2,) if site is sites[0] else (self.randint(1, 2),)
            is_monthly = self.week_names == "of the month" and len(site.weeks) == 1
            site.every = "monthly" if is_monthly else "2 weeks"
            site.days, site.patterns, site.closed_days = self.weekdays(1, 2, 5), (), ()
            site.hours_by_weekday, site.min_gap = {}, None

    def give_own_crews(self, sites, crews, depots):
        """Without a table the crews take their names from the sites, so each is named there."""
        if "own crews" not in self.rules or len(crews) < 2:
            return
        if "crew table" not in self.rules:
            if len(depots) > 1:
                return
            crews[0].name, crews[1].name = "Ada", "Bo"
        for site, crew in zip(self.sample(sites, 3), crews * 2, strict=False):
            site.crew = crew.name
