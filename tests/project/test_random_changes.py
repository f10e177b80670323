"""Random changes, days and undos, judged by the exported table and a model of what was asked."""

import os
import random
from copy import deepcopy
from datetime import date
from itertools import pairwise

import pytest

from ihrrp_jax import InputError, Project
from tests.cases import first_fast
from tests.project.firm import DEPOT, MONDAY, calls, create, customers, day, position, rows_of, tick

SPAN = os.environ.get("IHRRP_PROJECT_SEEDS")
SEEDS = range(*map(int, SPAN.split(":"))) if SPAN else first_fast(range(3), 1)
STEPS, WEEKDAYS = 22, ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
GAPS = {"weekly": 7, "2 weeks": 14, "10 days": 10}


def draw_site(rng, has_loads):
    cells = {"every": rng.choice([*GAPS, "weekly", "monthly", "twice a week"])}
    cells["service"] = rng.choice([20, 45, 70])
    for column, share, values in [
        ("days", 0.2, ["Mon, Tue, Thu", "Tue, Fri"]),
        ("closes", 0.2, ["12:00"]),
        ("needs", 0.15, ["gas"]),
        ("min gap", 0.15, [2]),
        ("fill", has_loads, ["0.5 a day", "1 a day"]),
    ]:
        cells[column] = rng.choice(values) if rng.random() < share else ""
    return cells


class Firm:
    """A project beside all that has been asked of it. `asked` is what an undo restores."""

    def __init__(self, seed, path):
        self.rng = rng = random.Random(seed)
        self.path, self.has_loads, self.made = path, seed % 3 == 1, 100
        table = customers(*(draw_site(rng, self.has_loads) for _ in range(18)))[1:]
        crews = [{"name": "Ash", "skills": "gas", "to": "15:00"}, {"name": "Birch", "to": "13:00"}]
        settings = {"capacity": 60} if self.has_loads else {}
        settings |= {"break_": "30min@11:00-12:30"} if seed % 2 else {}
        self.project = create(path, [DEPOT, *table], fleet=crews, until=day(27), **settings)
        self.asked = {"table": table, "added": {}, "off": set(), "pins": {}, "orders": {}}
        self.today, self.earlier, self.logged = MONDAY, [], set()
        self.rows = rows_of(self.project)

    @property
    def sites(self):
        return {row["name"]: row for row in self.asked["table"]} | self.asked["added"]

    def date(self, most=12):
        return day((self.today - MONDAY).days + self.rng.randrange(most))

    def coming(self):
        rows = [row for row in self.rows if row["date"] >= str(self.today)][:40]
        return self.rng.choice([row for row in rows if row["site"] in self.sites] or self.rows)

    def away(self):
        crew, when = self.rng.choice(["Ash", "Birch"]), self.date()
        self.asked["off"].add((crew, when))
        return self.project.away(crew, when)

    def close(self):
        when = self.date()
        self.asked["off"] |= {("Ash", when), ("Birch", when)}
        return self.project.close(when)

    def move(self):
        row, at = self.coming(), self.rng.choice([None, None, "09:30", "11:45"])
        old = date.fromisoformat(row["date"])
        new = self.rng.choice([old, self.date(), self.date()])
        crew = self.rng.choice([None, None, "Ash", "Birch"])
        proposal = self.project.move(row["site"], old, new, at=at, crew=crew)
        at = at or (self.asked["pins"].get((row["site"], old)) if new == old else None)
        self.asked["pins"].pop((row["site"], old), None)
        self.asked["pins"][row["site"], new] = at
        assert {m.site for m in proposal.moves if not _is_same_day(m)} <= {row["site"]}
        return proposal

    def reorder(self):
        row = self.coming()
        slot = row["date"], row["crew"]
        stops = [r["site"] for r in self.rows if (r["date"], r["crew"]) == slot]
        self.rng.shuffle(stops)
        self.asked["orders"][slot] = [name for name in stops if name != "Depot"]
        return self.project.reorder(row["crew"], row["date"], stops)

    def job(self):
        name, where, cells = self.new_site()
        self.asked["added"][name] = {"every": "once"}
        if self.rng.random() < 0.5:
            return self.project.job(name, where, due=self.date(), **cells)
        return self.take_offer(self.project.job, name, where, cells)

    def add(self):
        name, where, cells = self.new_site()
        self.asked["added"][name] = cells = cells | {"every": self.rng.choice([*GAPS, "monthly"])}
        return self.take_offer(self.project.add, name, where, cells)

    def new_site(self):
        self.made += 1
        return f"n{self.made}", position(self.made), {"service": self.rng.choice([15, 60])}

    def take_offer(self, add, name, where, cells):
        if not (offers := self.project.offer(where, **cells)):
            raise InputError("No room.")
        offer = self.rng.choice(offers)
        proposal = add(name, where, on=offer.date, crew=offer.crew, **cells)
        assert not proposal.broken_rules
        self.asked["pins"][name, offer.date] = None
        return proposal

    def edit(self):
        row, cells = self.rng.choice(self.asked["table"]), draw_site(self.rng, self.has_loads)
        column = self.rng.choice(["every", "service", "days", "closes"])
        row[column] = cells[column]
        return self.project.edit(row["id"], {column: cells[column]})

    def newer_table(self):
        table = self.asked["table"]
        self.rng.shuffle(table)
        name, (lat, lon), _ = self.new_site()
        table[0] = {"id": name, "name": name, "lat": lat, "lon": lon}
        table[0] |= draw_site(self.rng, self.has_loads)
        return self.project.update([DEPOT, *table])

    def replan(self):
        return self.project.replan(fresh=self.rng.random() < 0.5)

    def change(self):
        kinds = [self.away, self.close, self.reorder, self.job, self.add, self.edit, self.replan]
        make = self.rng.choice([*kinds, self.newer_table, self.away, *[self.move] * 4])
        asked, content = deepcopy(self.asked), self.path.read_bytes()
        try:
            proposal = make()
        except InputError:
            proposal = None
        assert self.path.read_bytes() == content
        if proposal and proposal.broken_rules:
            with pytest.raises(InputError, match="insist"):
                proposal.accept()
        if proposal is None or self.rng.random() < 0.15:  # It was only tried.
            self.asked = asked
            return None
        proposal.accept(insist=True)
        self.earlier.append((asked, self.rows, self.today, len(self.logged)))
        return proposal

    def undo(self):
        if not self.earlier:
            return None
        self.asked, rows, today, logged = self.earlier.pop()
        (proposal := self.project.undo()).accept()
        if (today, logged) == (self.today, len(self.logged)):
            assert rows_of(self.project) == rows
        return proposal

    def log(self):
        rows = [r for r in self.rows if r["date"] <= str(self.today) and r["site"] in self.sites]
        rows = [row for row in rows[-12:] if (row["site"], row["date"]) not in self.logged]
        if not rows:
            return None
        row, missed = self.rng.choice(rows), self.rng.choice([None, "No access"])
        if self.rng.random() < 0.5:
            (proposal := self.project.record(row["site"], row["date"], missed=missed)).accept()
        else:
            when, outcome = date.fromisoformat(row["date"]), "missed" if missed else "done"
            tick(self.project, row["site"], when, row["crew"], outcome)
            proposal = self.project.replan() if missed else None
        if missed and proposal.text == "Replanned":
            proposal.accept()
            self.earlier.append((deepcopy(self.asked), self.rows, self.today, len(self.logged)))
        self.logged.add((row["site"], row["date"]))
        if missed:
            self.asked["pins"].pop((row["site"], date.fromisoformat(row["date"])), None)
            for asked, *_ in self.earlier:
                asked["pins"].pop((row["site"], date.fromisoformat(row["date"])), None)
        return proposal

    def wait(self):
        self.project.today = self.today = self.date(5)
        self.project.plan()

    def check(self, proposal):
        before, self.rows = self.rows, rows_of(self.project)
        plan, today = self.project.plan(), str(self.today)
        assert _past(self.rows, today) == _past(before, today)
        assert Project(self.path)._state == self.project._state
        assert not [text for text in plan.terms.caveats if "fault of this program" in text]
        lines = self.project.report().lines
        assert self.logged <= {(line.site, str(line.date)) for line in lines}
        coming = [row for row in self.rows if row["date"] >= today and row["site"] != "Depot"]
        self.check_rules(coming, " ".join(plan.terms.caveats))
        notices = " ".join(proposal.notices) if proposal else ""
        self.check_hand_work(coming, notices, " ".join(plan.terms.caveats))
        troubled = {site.name for site in plan.troubled_sites}
        assert self.late(coming) <= troubled
        if proposal:
            assert self.late(coming) <= set(proposal.after.late_sites) <= troubled
            self.check_told(before, proposal)

    def check_rules(self, rows, reported):
        for row in rows:
            when, site = date.fromisoformat(row["date"]), self.sites.get(row["site"], {})
            kept = [
                bool(site) or (row["site"], row["date"]) in self.logged,
                when.weekday() < 5 and (row["crew"], when) not in self.asked["off"],
                row["back"] <= {"Ash": "15:00", "Birch": "13:00"}[row["crew"]],
                WEEKDAYS[when.weekday()] in (site.get("days") or WEEKDAYS),
                row["departure"] <= (site.get("closes") or "24:00"),
                not site.get("needs") or row["crew"] == "Ash",
                float(row.get("trip_load") or 0) <= 60,
            ]
            assert all(kept) or f"{when.day} {when:%b %Y}, {row['crew']}:" in reported, (row, kept)
        assert len(calls(rows)) == len(rows)

    def check_hand_work(self, rows, notices, reported):
        planned, pins, orders = calls(rows), self.asked["pins"], self.asked["orders"]
        for (name, when), time in list(pins.items()):
            if (
                name not in self.sites
                or f"The visit to {name!r} on {when:%a} {when.day} " in notices
            ):
                del pins[name, when]
            elif when >= self.today:
                assert time in (None, planned[name, when][1]) or f"{name!r} is reached" in reported
        for (when, crew), order in list(orders.items()):
            stops = [row["site"] for row in rows if (row["date"], row["crew"]) == (when, crew)]
            if f"{int(when[-2:])} {date.fromisoformat(when):%b %Y}, {crew}:" in notices:
                del orders[when, crew]
            else:
                order[:] = [name for name in order if name in stops]
                assert [name for name in stops if name in order] == order
                if not order:
                    del orders[when, crew]

    def late(self, rows):
        days = {name: [d for own, d in calls(rows) if own == name] for name in self.sites}
        return {
            name
            for name, site in self.sites.items()
            if any((b - a).days > GAPS.get(site["every"], 999) for a, b in pairwise(days[name]))
        }

    def check_told(self, before, proposal):
        """Whoever loses a visit, or gets another crew, is named."""
        old, new = calls(before), calls(self.rows)
        changed = {
            name
            for (name, when), (crew, _) in old.items()
            if when >= self.today and name != "Depot" and new.get((name, when), [0])[0] != crew
        }
        assert changed <= {move.site for move in proposal.moves}


def _is_same_day(move):
    return move.before and move.after and move.before.date == move.after.date


def _past(rows, today):
    columns = "date", "crew", "site", "arrival", "start", "departure", "leave", "back"
    return [[row[column] for column in columns] for row in rows if row["date"] < today]


@pytest.mark.parametrize("seed", SEEDS)
def test_rules_pins_the_past_and_the_log_hold_through_any_changes(seed, tmp_path):
    firm = Firm(seed, tmp_path / "firm.ihrrp")
    for _ in range(STEPS):
        step = firm.rng.choice([*[firm.change] * 6, firm.undo, firm.undo, firm.log, firm.wait])
        proposal = step()
        print(firm.today, step.__name__, proposal, proposal and proposal.notices)
        firm.check(proposal)
