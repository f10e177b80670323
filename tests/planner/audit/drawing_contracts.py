"""Draws a firm with contracts from a seed. Most of its plans run across New Year."""

import random
from datetime import date, timedelta

from tests.planner.audit.cases import CALENDAR, ONE_OFF, YEARLY, Case, Crew, Place

KINDS = ("gap", "fixed weekday", "yearly", "months", "month days", "workday", "rule", *ONE_OFF)
RULES = (
    "FREQ=MONTHLY;BYMONTHDAY=15",
    "FREQ=MONTHLY;BYMONTHDAY=1,-1",
    "FREQ=MONTHLY;BYMONTHDAY=31",
    "FREQ=MONTHLY;BYDAY=MO,TU,WE,TH,FR;BYSETPOS=-1",
    "FREQ=MONTHLY;BYDAY=TU,TH;BYSETPOS=2",
    "FREQ=MONTHLY;INTERVAL=2;BYDAY=2WE",
    "FREQ=WEEKLY;INTERVAL=3;BYDAY=TH",
)
CHANCES = {
    "calendar": 0.6,
    "--slip": 0.5,
    "holidays": 0.6,
    "closed": 0.4,
    "away": 0.4,
    "loads": 0.35,
    "hours": 0.5,
    "log": 0.4,
    "preferred": 0.4,
    "crowded": 0.25,
    "limits": 0.3,
}


def draw_contracts(seed):
    return Drawing(seed).case()


class Drawing(random.Random):
    def __init__(self, seed):
        super().__init__(seed)
        self.number = seed
        self.rules = {rule for rule, chance in CHANCES.items() if self.random() < chance}
        self.first_day = date(2030, 8, 20) + timedelta(self.randrange(135))
        self.length = self.randint(60, 170)

    def case(self):
        crews = [self.crew(name) for name in ["Ada", "Bo"][: self.choice([1, 2, 2])]]
        kinds = [*KINDS, *self.choices(KINDS[:7], k=self.randint(1, 6))]
        sites = [
            self.site(f"Site {chr(ord('A') + n)}", kind, crews) for n, kind in enumerate(kinds)
        ]
        places = [Place("Depot", self.position(), "depot")]
        if self.takes("loads", 0.7):
            places += [
                Place("Tip", self.position(), "unload", service=10, closed_dates=self.ranges())
            ]
        return Case(
            self.number,
            self.first_day,
            self.day(self.length - 1),
            places + sites,
            crews,
            has_crew_table=True,
            holidays="DE-BY" if "holidays" in self.rules else None,
            closed=self.ranges() if "closed" in self.rules else (),
            switches=("--slip",) * ("--slip" in self.rules),
            months="calendar" if "calendar" in self.rules else None,
            log=self.log(sites) if "log" in self.rules else (),
        )

    def takes(self, rule, chance):
        return rule in self.rules and self.random() < chance

    def position(self):
        return round(self.uniform(52.65, 52.73), 4), round(self.uniform(1.1, 1.22), 4)

    def day(self, number):
        return self.first_day + timedelta(number)

    def ranges(self):
        firsts = [self.randrange(self.length) for _ in range(self.randint(1, 2))]
        return tuple((self.day(n), self.day(n + self.choice([0, 2, 8]))) for n in firsts)

    def season(self, first, length):
        return tuple((day.month, day.day) for day in (self.day(first), self.day(first + length)))

    def log(self, sites):
        sites = [site for site in sites if site.every != "on call" and not site.due]
        visits = [
            (self.day(-self.randint(1, 45)), s) for s in sites for _ in range(self.randint(0, 2))
        ]
        visits = [
            (day, s.name) for day, s in visits if day >= (s.start or day) and not s.not_before
        ]
        return tuple(sorted(set(visits)))

    def crew(self, name):
        days = self.choice([(0, 1, 2, 3, 4)] * 3 + [(0, 1, 2, 3), (1, 2, 3, 4, 5)])
        crew = Crew(name, "Depot", "Depot", days, 480, 960, 480)
        if "loads" in self.rules:
            crew.capacity = self.choice([40, 60])
        if self.takes("away", 0.7):
            crew.away = self.ranges()
        if "crowded" in self.rules:
            crew.max_stops = self.choice([1, 1, 2])
        if self.takes("limits", 0.6):
            crew.max_driving = self.choice([45, 60])
        if self.takes("limits", 0.6):
            crew.max_km = self.choice([22, 30])
        return crew

    def site(self, name, kind, crews):
        site = Place(name, self.position(), service=self.choice([10, 20, 45]))
        self.sell(site, kind)
        if kind not in ONE_OFF:
            self.give_term(site)
        if kind in ("gap", "yearly", "months", *ONE_OFF):
            self.give_next_visit(site, 0.8 if kind in ONE_OFF else 0.3)
        if self.takes("hours", 0.5):
            self.give_hours(site)
        if self.takes("closed", 0.2):
            site.closed_dates = self.ranges()
        if "loads" in self.rules:
            site.load = self.choice([5, 20, 35])
        if self.takes("preferred", 0.5):
            site.preferred = self.choice(crews).name
        if "crowded" in self.rules:
            site.priority = self.choice([None, 1, 2])
        return site

    def sell(self, site, kind):
        weekday = self.randrange(5)
        match kind:
            case "gap":
                site.every = self.choice(["weekly", "10 days", "2 weeks", "3 weeks", "6 weeks"])
            case "fixed weekday":
                site.every, site.days = "weekly", (weekday,)
            case "yearly" | "months":
                counts = CALENDAR if "calendar" in self.rules else ["monthly", "twice a month"]
                site.every = self.choice(list(YEARLY if kind == "yearly" else counts))
                site.days = self.choice([(), (), tuple(sorted(self.sample(range(5), 3)))])
            case "month days":
                numbers = self.choice([(1,), (3,), (4,), (-1,), (2, 4), (1, 3)])
                site.month_days = tuple((number, weekday) for number in numbers)
                usual = "monthly" if len(numbers) == 1 else "twice a month"
                site.every = self.choice([usual, usual, "monthly", "quarterly"])
            case "workday":
                site.every, site.workday = "monthly", self.choice([1, -1])
            case "rule":
                until = self.day(self.randrange(self.length))
                ending = self.choice(["", f";COUNT={self.randint(1, 5)}", f";UNTIL={until:%Y%m%d}"])
                rule = self.choice(RULES)
                is_period = "WEEKLY" in rule and not ending  # That would be a longest gap.
                site.rule = rule + (";COUNT=50" if is_period else ending)
            case _:
                site.every = kind

    def give_term(self, site):
        if self.random() < 0.3:
            site.start = self.day(self.randint(-200, 30))
        if self.random() < 0.25:
            site.end = self.day(self.randint(35, self.length + 20))
        if self.random() < 0.25:
            site.season = self.season(self.randint(-90, 50), self.randint(100, 200))

    def give_next_visit(self, site, chance):
        if self.random() >= chance:
            return
        first = max((site.start - self.first_day).days if site.start else 0, 0)
        day = first + self.randrange(25)
        match self.choice(["appointment", "time", "due", "range", "not before"]):
            case "appointment":
                site.next_visit = self.day(day)
            case "time":
                site.next_visit, site.next_time = self.day(day), self.choice([570, 615, 840])
            case "due":
                site.due = self.day(day)
            case "range":
                site.not_before, site.due = self.day(day), self.day(day + self.choice([0, 4, 12]))
            case _:
                site.not_before = self.day(day)
        if site.end:
            site.end = max(site.end, self.day(day + 14))

    def give_hours(self, site):
        site.hours = ((self.choice([480, 540, 600]), self.choice([720, 900])),)
        first = self.randrange(self.length)
        if self.random() < 0.35:
            site.off_season = self.season(first, self.choice([1, 6, 12]))
        elif self.random() < 0.5:
            site.other_hours = self.season(first, self.choice([6, 60])), ((780, 900),)
