"""Seeded tiny problems with a fleet, in which every rule is on with some chance."""

import json
from itertools import combinations

import numpy as np

from ihrrp_jax.model.fleet import Crew, Fleet
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.node import Node
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.schedule import Rota, Route
from tests.random_problems import random_payoff

DAY = 24  # Short, so that a brute force can try every leaving time.
SKILLS = ("gas", "lift")


class Dice:
    def __init__(self, seed, chance):
        self.rng, self.chance = np.random.default_rng(seed), chance

    def between(self, low, high):
        return int(self.rng.integers(low, high + 1))

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def some(self, options):
        """At least one of them."""
        return [each for each in options if self.rng.random() < 0.6] or [self.pick(options)]

    def is_on(self, weight=1.0):
        return bool(self.rng.random() < self.chance * weight)

    def keep(self, weight=1.0, **rules):
        return {key: rule for key, rule in rules.items() if self.is_on(weight)}

    def span(self):
        opens = self.between(0, DAY * 2 // 3)
        return opens, opens + self.between(0, DAY // 2)

    def loads(self, kinds, low, high, unit):
        return [self.between(low, high) / unit for _ in range(kinds)]


def random_fleet_problem(
    seed,
    *,
    num_sites=None,
    num_crews=None,
    num_tips=None,
    pattern_days=None,
    is_metric=None,
    has_gains=None,
    chance=0.3,
):
    """Arguments that are not given are drawn: 2-3 sites, 1-2 crews, 0-2 tips and 1-3 days.

    `is_metric` gives every move, with the triangle inequality in times and costs. `has_gains` gives
    some moves a negative cost, so that routes of tips alone may pay. `chance` is that of a rule.
    """
    dice = Dice(seed, chance)
    drawn = [dice.between(*limits) for limits in ((2, 3), (1, 2), (0, 2), (1, 3))]
    drawn += [dice.rng.random() < 0.5, dice.rng.random() < 0.15]
    given = (num_sites, num_crews, num_tips, pattern_days, is_metric, has_gains)
    num_sites, num_crews, num_tips, pattern_days, is_metric, has_gains = (
        default if value is None else value for value, default in zip(given, drawn, strict=True)
    )
    kinds, unit = dice.pick([0, 1, 1, 1, 2]), dice.pick([1, 10])
    bases = [
        Node(f"base{b}", unload=dice.is_on(0.7), **_place(dice, pattern_days, 0.3))
        for b in range(dice.between(1, 2))
    ]
    crews = [
        _crew(dice, c, [base.name for base in bases], pattern_days, kinds, unit, num_tips)
        for c in range(num_crews)
    ]
    used = {name for crew in crews for name in (crew.start, crew.end)}
    nodes = [base for base in bases if base.name in used]
    nodes += [
        Node(f"tip{t}", unload=True, **_place(dice, pattern_days, 0.5)) for t in range(num_tips)
    ]
    nodes += [_site(dice, s, pattern_days, kinds, unit) for s in range(num_sites)]
    nodes = [nodes[v] for v in dice.rng.permutation(len(nodes))]
    time, cost = _moves(dice, nodes, is_metric, has_gains)
    return Problem(nodes, time, move_cost=cost, shifts=Fleet(crews, pattern_days=pattern_days))


def _place(dice, pattern_days, weight):
    """What sites, tips and bases may all have. Only a site's payoff is ever paid."""
    hours = [[dice.span() for _ in range(dice.pick([0, 1, 1, 2, 2]))] for _ in range(pattern_days)]
    return {
        "service": dice.pick([0, 0, 1, 1, 2, 0.5]),
        **dice.keep(weight, hours=hours),
        **dice.keep(weight / 2, days=dice.some(range(pattern_days)), open=dice.span()),
        **dice.keep(weight / 2, needs=[dice.pick(SKILLS)]),
        **dice.keep(weight / 2, payoff=random_payoff(dice.rng, 4)),
    }


def _site(dice, number, pattern_days, kinds, unit):
    every = dice.between(1, 4)
    contract = Payoff.pro_rata(every=every, pay=dice.between(4, 12) * every, late_fee=every % 3)
    payoff = dice.pick([contract, contract, random_payoff(dice.rng, 4)])
    days = range(pattern_days)
    patterns = [each for size in days for each in combinations(days, size + 1)]
    return Node(
        f"site{number}",
        **_place(dice, pattern_days, 1) | {"payoff": payoff},
        **dice.keep(2.5, load=dice.loads(kinds, 0, 4, unit)),
        **dice.keep(2, load_per_day=dice.loads(kinds, 0, 2, unit)),
        **dice.keep(load_limit=dice.loads(kinds, 2, 6, unit), same_days=True, same_crew=True),
        **dice.keep(0.7, patterns=dice.some(patterns)[:3], min_gap=dice.between(2, 3)),
    )


def _crew(dice, number, bases, pattern_days, kinds, unit, num_tips):
    opens = dice.between(2, DAY // 2)
    rest = {"break_length": dice.between(0, 4), "break_window": (opens, opens + dice.between(0, 5))}
    overtime = {"regular": dice.between(3, 14), "overtime_cost": dice.pick([0.25, 1])}
    return Crew(
        f"crew{number}",
        start=dice.pick(bases),
        hours=(dice.pick([0, 0, 2, 5]), dice.between(DAY * 2 // 3, DAY)),
        skills=dice.some(SKILLS),
        **dice.keep(end=dice.pick(bases), days=dice.some(range(pattern_days))),
        **dice.keep(longest=dice.between(8, 18), route_cost=dice.pick([1, 4])),
        **dice.keep(time_cost=dice.pick([0.1, 0.5])),
        **dice.keep(2.5, capacity=dice.loads(kinds, 3, 8, unit)),
        **dice.keep(1 if num_tips else 0.1, returns_empty=True),
        **(rest if dice.is_on(1.5) else {}),
        **(overtime if dice.is_on() else {}),
    )


def _moves(dice, nodes, is_metric, has_gains):
    rng, shape = dice.rng, (len(nodes), len(nodes))
    if is_metric:
        spots = rng.integers(0, 3, (len(nodes), 2))
        drive = np.abs(spots[:, None] - spots[None]).sum(axis=2) + 1
        time, cost = drive + np.ceil([[node.service] for node in nodes]), drive * 0.5
    else:
        time = np.where(rng.random(shape) < 0.85, rng.integers(1, 8, shape), np.inf)
        cost = rng.integers(0, 6, shape) * 0.5
    return time, cost - has_gains * 3 * (rng.random(shape) < 0.2)


def random_rota(seed, problem):
    """A rota of one or two repetitions that pays little heed to the rules, and often breaks one."""
    dice, rules = Dice(seed, 0.5), FleetRules.of(problem)
    busy, days = dice.pick([0.2, 0.5, 1]), []
    for day in range(rules.pattern_days * dice.between(1, 2)):
        days.append([])
        for c, crew in enumerate(rules.crews):
            if dice.rng.random() < busy * (1 if rules.works[c, day % rules.pattern_days] else 0.1):
                odds = rules.is_site + 0.6 * rules.is_tip + 0.02
                size = dice.pick([1, 1, 2, 2, 3])
                stops = dice.rng.choice(len(odds), size, p=odds / odds.sum(), replace=False)
                options = dice.keep(leave=dice.between(0, DAY // 2))
                if dice.is_on(1.2 if crew.break_window else 0.03):
                    options["break_after"] = dice.between(0, size)
                days[-1].append(Route(c, stops, **options))
    return Rota(days)


def rota_text(problem, rota):
    """A schedule file of a rota that may break rules, which `save_schedule` would refuse."""

    def entry(route):
        keys = {"leave": route.leave, "break_after": route.break_after}
        return {
            "crew": problem.shifts.crews[route.crew].name,
            "stops": [problem.names[v] for v in route],
            **{key: value for key, value in keys.items() if value is not None},
        }

    days = [list(map(entry, routes)) for routes in rota.days]
    return json.dumps({"format": "ihrrp-schedule/2", "days": days})
