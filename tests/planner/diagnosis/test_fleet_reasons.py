"""With a fleet, a reason names the rule that is in the way, and is true."""

from contextlib import suppress
from itertools import product

import numpy as np
import pytest
from hypothesis import example, given, settings

from ihrrp_jax.model.errors import InputError
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.node import Node
from ihrrp_jax.model.route_times import Rule, route_times
from ihrrp_jax.model.schedule import Rota, Route
from ihrrp_jax.model.score import score
from ihrrp_jax.planner.formulation.assignments import crew_skill
from ihrrp_jax.planner.plan.sites import Cause
from tests.planner.plans import fleet_problem, plan_of, site, van
from tests.random_fleets import DAY, random_fleet_problem
from tests.random_problems import seeds

LUNCH = {"break_length": 30, "break_window": (200, 240)}
TIP = Node("Tip", unload=True, service=30)


def reason_for(places, crews, routes=None, **options):
    """Why the first place is late or left out. Routes are by day, as pairs of crew and stops."""
    days = {day: [Route(*route) for route in listed] for day, listed in (routes or {}).items()}
    plan = plan_of(fleet_problem(places, crews), days, load_names=["kg"], **options)
    return plan.sites[0].reason, plan


@pytest.mark.parametrize(
    ("places", "crew", "cause", "words"),
    [
        ([site("a", needs=["gas"])], {}, Cause.SKILL, "needs 'gas'"),
        ([site("a", load=150)], {"capacity": 100}, Cause.CAPACITY, "'Van 1', holds 100"),
        ([site("a", patterns=[[0, 5]])], {}, Cause.PATTERN, "fails on Sat"),
        ([site("a", service=300)], {"longest": 240}, Cause.TOO_FAR, "duty of 'Van 1' is 4 h"),
        ([site("a", open=(0, 60))], {"hours": (120, 480)}, Cause.OPENING_HOURS, "before 10:10"),
        ([site("a", service=400)], LUNCH, Cause.BREAK, "30 min, starting from 11:20 to 12:00"),
        ([site("a")], {"returns_empty": True}, Cause.NO_TIP, "nowhere to unload"),
        ([site("a", service=440), TIP], {"returns_empty": True}, Cause.NO_TIP, "unload in time"),
        ([site("a"), TIP], {"returns_empty": True}, Cause.UNFINISHED, "more time"),
        ([site("a", pay=50, late_fee=0)], {"route_cost": 40}, Cause.NOT_WORTH_IT, "cost more"),
    ],
)
def test_why_an_idle_crew_leaves_a_site_out(places, crew, cause, words):
    reason, plan = reason_for(places, [van(**crew)])
    assert (reason.cause, plan.crews_needed) == (cause, None)
    assert words in reason.text


@pytest.mark.parametrize(
    ("new", "crew", "cause", "words"),
    [
        ({"load": 50}, {"capacity": 100}, Cause.FULL, "which holds 100 kg, is too full"),
        ({"service": 100}, {"longest": 200}, Cause.NO_ROOM, "longest duty of 'Van 1', 3 h 20"),
        ({"service": 70}, LUNCH | {"hours": (0, 210)}, Cause.NO_ROOM, "the break of 'Van 1'"),
        ({"open": (50, 60), "service": 20}, {"hours": (0, 160)}, Cause.NO_ROOM, "opening hours"),
    ],
)
def test_why_a_busy_crew_leaves_a_site_out(new, crew, cause, words):
    places = [site("a", **new), site("b", service=100, load=60)]
    crew = crew | {"break_window": (100, 150)} if "break_length" in crew else crew
    reason, plan = reason_for(places, [van(days=[0], **crew)], {0: [(0, [2])]})
    assert (reason.cause, plan.crews_needed) == (cause, 2)
    assert words in reason.text


def test_a_full_van_is_no_reason_if_it_has_time_to_tip():
    places = [site("a", load=50), site("b", load=60), TIP]
    reason, _ = reason_for(places, [van(days=[0], capacity=100)], {0: [(0, [2])]})
    assert reason.cause == Cause.UNFINISHED


def test_the_van_that_has_time_may_be_too_small():
    crews = [van(days=[0], capacity=200), van("Van 2", capacity=100)]
    places = [site("a", load_per_day=20), site("b", service=460)]
    reason, _ = reason_for(places, crews, {0: [(0, [2])]})
    assert reason.text.startswith(
        "'Van 2' has time for a visit, but its vehicle is too small: it holds 100 kg, and the load "
        "after 7 days is 140 kg."
    )


def test_only_crews_with_the_skill_count():
    crews = [van(days=[0], skills=["gas"]), van("Van 2")]
    reason, plan = reason_for(
        [site("a", needs=["gas"]), site("b", service=460)], crews, {0: [(0, [2])]}
    )
    assert reason.text.startswith("No shift of a crew with the skill 'gas' has room")
    assert plan.more_crews == ((1, ("gas",)),)


def test_no_further_crew_is_asked_for_a_site_that_belongs_to_one():
    own = [crew_skill("Van 1")]
    crews = [van(days=[0], skills=own), van("Van 2")]
    places = [site("a", needs=own), site("b", service=460)]
    reason, plan = reason_for(places, crews, {0: [(0, [2])]})
    assert reason.text.startswith("No shift of its own crew, 'Van 1', has room for a visit. Give")
    assert plan.crews_needed is None


@pytest.mark.parametrize(
    ("rules", "crew_days", "cause", "words"),
    [
        ({}, [0, 3], Cause.UNFINISHED, "another visit"),
        ({"patterns": [[0], [3]]}, [0, 3], Cause.PATTERN, "Mon, has a gap of 7 days"),
        ({"patterns": [[0], [0, 3]]}, [0, 3], Cause.UNFINISHED, "another visit"),
        ({"min_gap": 4}, [0, 3], Cause.MIN_GAP, "least gap of 4 days, a gap of 7"),
        ({"min_gap": 4}, range(7), Cause.MIN_GAP, "break its least gap of 4 days"),
    ],
)
def test_why_a_site_that_is_due_twice_a_week_is_visited_once(rules, crew_days, cause, words):
    reason, _ = reason_for([site("a", 4, **rules)], [van(days=crew_days)], {0: [(0, [1])]})
    assert reason.cause == cause
    assert words in reason.text


@pytest.mark.parametrize(("days", "words"), [([0], "any one crew"), ([0, 3], "'Van 1' cannot")])
def test_the_same_crew_is_named_if_another_could_come(days, words):
    places = [site("a", 4, same_crew=True), site("b", service=460)]
    routes = {0: [(0, [1])], 3: [(len(days) % 2, [2])]}
    reason, _ = reason_for(places, [van(days=days), van("Van 2", days=[3])], routes)
    assert reason.cause == Cause.SAME_CREW
    assert words in reason.text


def test_the_same_days_are_named_if_only_one_week_has_room():
    places = [site("a", 4, same_days=True), site("b", 14, service=460)]
    routes = {0: [(0, [1])], 7: [(0, [1])], 10: [(0, [2])]}
    assert reason_for(places, [van(days=[0, 3])], routes, days=14)[0].cause == Cause.SAME_DAYS


def test_full_vans_ask_for_crews_by_their_capacity():
    places = [site(f"s{i}", load=50) for i in range(40)]
    routes = {day: [(0, [39 - 2 * day, 40 - 2 * day])] for day in range(5)}
    assert reason_for(places, [van(capacity=100)], routes)[1].crews_needed == 4


OF_THE_CREW = (Rule.WORKDAY, Rule.SKILL, Rule.RETURNS_EMPTY)


def timed(rules, crew, stops, weekday):
    """The route with the first leaving time and break that keep the rules of time, if any do."""
    breaks = range(len(stops) + 1) if rules.crews[crew].break_window else ()
    for leave, after in product(range(DAY), [None, *breaks]):
        route = object.__new__(Route)  # Its checks are slow.
        vars(route).update(crew=crew, stops=tuple(stops), leave=leave, break_after=after)
        if all(each.rule in OF_THE_CREW for each in route_times(rules, route, weekday).violations):
            return route
    return None


def with_one_more_visit(rules, rota, node, days):
    """The valid rotas with a further visit, perhaps beside a further tip, and their values."""
    tips = rules.is_tip.nonzero()[0].tolist()
    calls = [(node,), *((node, tip) for tip in tips), *((tip, node) for tip in tips)]
    for day, crew, added in product(days, range(len(rules.crews)), calls):
        if not (rules.works[crew, day % rules.pattern_days] and rules.has_skills[node, crew]):
            continue
        others = [route for route in rota.days[day] if route.crew != crew]
        old = next((route.stops for route in rota.days[day] if route.crew == crew), ())
        for place in range(len(old) + 1):
            stops = [*old[:place], *added, *old[place:]]
            if route := timed(rules, crew, stops, day % rules.pattern_days):
                changed = Rota([*rota.days[:day], [*others, route], *rota.days[day + 1 :]])
                with suppress(InputError):
                    yield changed, score(rules.problem, changed).value


@pytest.mark.slow
@settings(max_examples=30)
@given(seeds)
@example(79)  # The only way to a site leads by a tip.
def test_reasons_agree_with_trying_every_further_visit(seed):
    rng, problem = np.random.default_rng(seed), random_fleet_problem(seed, num_sites=4)
    rules = FleetRules.of(problem)
    rota = Rota([[]] * rules.pattern_days * (1 + seed % 2))
    for node in rng.choice(rules.is_site.nonzero()[0], 5).tolist():
        days = rng.permutation(len(rota)).tolist()
        rota, _ = next(with_one_more_visit(rules, rota, node, days), (rota, None))
    plan = plan_of(problem, dict(enumerate(rota.days)), days=len(rota))
    is_time_free = not any(crew.time_cost or crew.overtime_cost for crew in rules.crews)
    for fared in plan.troubled_sites:
        node, days, cause = plan.nodes[fared.node], range(len(rota)), fared.reason.cause
        if fared.visits:
            ahead = [*fared.gaps[1:], fared.gaps[0]]
            begin = fared.visits[ahead.index(max(ahead))]
            days = [(begin + step) % len(rota) for step in range(1, max(ahead))]
        values = [value for _, value in with_one_more_visit(rules, rota, fared.node, days)]
        pays = max(values, default=-np.inf) > plan.result.value + 1e-9
        if cause == Cause.UNFINISHED:
            takes_several = node.patterns or (node.same_days and fared.visits)
            assert takes_several or (pays if is_time_free else values)
        elif cause in (Cause.NOT_WORTH_IT, Cause.SAME_CREW, Cause.SAME_DAYS, Cause.PATTERN):
            assert not (pays and is_time_free)
        elif not (fared.visits and cause in (Cause.DAYS, Cause.MIN_GAP)):
            assert not values
