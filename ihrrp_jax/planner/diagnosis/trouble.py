"""Why a site is late or left out. Each reason is checked against the problem and the rota."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations

import numpy as np
from jaxtyping import Bool

from ihrrp_jax.model.contradictions import Contradiction, contradictions
from ihrrp_jax.model.errors import quote
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.model.payoff import Payoff
from ihrrp_jax.model.reach import Reach, pattern_gaps
from ihrrp_jax.model.rota_checks import gaps_by_day
from ihrrp_jax.model.route_times import Rule
from ihrrp_jax.model.schedule import Route
from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.diagnosis.further_visits import Choices, VisitRules, further_visits
from ihrrp_jax.planner.diagnosis.obstacles import unavoidable_gap, why_never
from ihrrp_jax.planner.diagnosis.trial import Fit, Room, Trial
from ihrrp_jax.planner.formulation.account import limit_text
from ihrrp_jax.planner.formulation.assignments import crew_skill
from ihrrp_jax.planner.plan.routes import Timetable
from ihrrp_jax.planner.plan.sites import Cause, Reason, load_text, skills_text


@dataclass(frozen=True)
class Diagnosis:
    """Finds the reasons for one rota. What is slow to work out waits until a site needs it.

    A rule is named only if a visit that does not fit with it would fit without it.
    """

    timetable: Timetable
    days: Sequence[Sequence[Route]]
    visits: Sequence[Sequence[int]]

    @property
    def rules(self) -> FleetRules:
        """Those of the problem."""
        return self.timetable.rules

    @cached_property
    def gaps(self) -> list[dict[int, int]]:
        """For each node, the gap before its visit on each day that has one."""
        return gaps_by_day(self.visits, len(self.days))

    @cached_property
    def reach(self) -> Reach:
        """What the crews could do if they had nothing else to do."""
        return Reach(self.rules)

    @cached_property
    def _room(self) -> Room:
        return Room(self.reach, self.days, self.gaps)

    @cached_property
    def _contradictions(self) -> dict[int, Contradiction]:
        return {found.node: found for found in contradictions(self.rules)}

    @cached_property
    def calls(self) -> Callable[[int], Bool[np.ndarray, "crews weekdays"]]:
        """For a site, which crew could call at it on which weekday."""
        return cache(lambda node: self.reach.single_calls(np.array([node]))[0])

    def own_crew(self, node: int) -> str | None:
        """The name of the crew that the table gives a site to, if it gives it to one."""
        names, needs = (crew.name for crew in self.rules.crews), self.rules.nodes[node].needs
        return next((name for name in names if crew_skill(name) in needs), None)

    def why_left_out(self, node: int) -> Reason:
        """Why a site has no visit."""
        if node in self._contradictions:
            return why_never(self.timetable, self.reach, self._contradictions[node])
        return self.why_no_visit(node)

    def why_late(self, node: int, period: int) -> Reason:
        """Why a site has a gap longer than its period."""
        calls, longest = self.calls(node), max(self.gaps[node].values())
        is_own = node not in self.timetable.terms.made_patterns
        unavoidable, forced = unavoidable_gap(self.reach, node, calls, longest, is_own=is_own)
        if unavoidable == longest:
            return forced
        reason = self.why_no_visit(node)
        if unavoidable > period:
            return Reason(reason.cause, f"{reason.text} {forced.text}")
        return reason

    def _trial(self, node: int, habits: VisitRules, is_workday: np.ndarray) -> Trial:
        rules, visits = self.rules, self.visits[node]
        site, crews = rules.nodes[node], rules.has_skills[node]
        pay = rules.problem.payoffs.of(node)
        choices = further_visits(habits, pay, visits, is_workday, len(self.days))
        if site.patterns and habits.patterns is None:  # Without them, no visit is to be heavier.
            least = min(pattern_gaps(p, rules.pattern_days).min() for p in site.patterns if p)
            choices = choices._replace(gaps=np.minimum(choices.gaps, least))
        if habits.same_crew and visits:
            crews = np.arange(len(crews)) == self._crew_of(node)
        room = self._room
        return Trial(room, node, choices, room.by_day, crews, same_crew=habits.same_crew)

    def _crew_of(self, node: int) -> int:
        return next(route.crew for route in self.days[self.visits[node][0]] if node in route.stops)

    def why_no_visit(self, node: int) -> Reason:
        """Why a site has no visit in its longest gap, or none at all."""
        rules, is_visited = self.rules, bool(self.visits[node])
        habits, is_workday = VisitRules.of(rules.nodes[node]), self.calls(node).any(axis=0)
        visit = "another visit" if is_visited else "a visit"
        trial = loosest = self._trial(node, habits, is_workday)
        if (fit := trial.best()) and fit.pays:
            text = f"There is room for {visit}, which the search did not use. Give it more time."
            return Reason(Cause.UNFINISHED, text)
        in_the_way = None
        for rule, looser in habits.loosened():
            loosest = self._trial(node, looser, is_workday)
            if other := loosest.best():
                if other.pays:
                    return self._habit_reason(node, rule)
                in_the_way = in_the_way or rule
        # Several visits a cycle may each bring more than a single one would.
        most = -np.inf
        if not is_visited and habits.patterns is None:
            most = gain_of_visits(rules.problem.payoffs.of(node))
        outweighs, cure = "would outweigh the lateness that it saves.", "Add a crew."
        if self.timetable.terms.is_paid:
            outweighs, cure = "would cost more than it brings in.", "Raise its pay or its late fee."
        costs = trial.least_costs
        if np.isfinite(costs).any() and (np.maximum(trial.choices.gain, most) <= costs).all():
            return Reason(Cause.NOT_WORTH_IT, f"The detour for {visit} {outweighs} {cure}")
        if fit and most > fit.cost:
            text = "It pays only with several visits a cycle, and the search found no gain in them."
            return Reason(Cause.NOT_WORTH_IT, f"{text} {cure}")
        if fit:
            text = f"The shifts that suit it best have no room for {visit}, and one in another"
            return Reason(Cause.NOT_WORTH_IT, f"{text} {outweighs} {cure}")
        if in_the_way:
            return self._habit_reason(node, in_the_way)
        return self._why_not_alone(node, is_workday) or self._why_no_room(node, loosest, is_workday)

    def _habit_reason(self, node: int, rule: str) -> Reason:
        rules, is_visited = self.rules, bool(self.visits[node])
        if rule == "same_crew":
            who = "no one crew has room for all its visits"
            if is_visited:
                name = quote(rules.crews[self._crew_of(node)].name)
                who = f"another crew could fit in the visit that {name} cannot"
            text = f"It keeps the same crew, and {who}."
            return Reason(Cause.SAME_CREW, f"{text} Let its crew change.")
        if rule == "same_days":
            text = "Another visit would fit, but not on the same days every time."
            return Reason(Cause.SAME_DAYS, f"{text} Let its days change.")
        if rule == "patterns" and node in self.timetable.terms.made_patterns:
            text = "A single visit would fit, but not all of its visits on regular days."
            return Reason(Cause.NO_ROOM, f"{text} Add a crew.")
        if rule == "patterns":
            which = "a better pattern" if is_visited else "one of its patterns"
            text = f"A single visit would fit, but not all the visits of {which}."
            cure = "Allow more patterns, or add a crew on those days."
            return Reason(Cause.PATTERN, f"{text} {cure}")
        least = f"its least gap of {counted(rules.nodes[node].min_gap, 'day')}"
        visit = "Another visit" if is_visited else "A visit in each cycle"
        text = f"{visit} would fit, but break {least}."
        return Reason(Cause.MIN_GAP, f"{text} Lower that, or give the search more time.")

    def _why_not_alone(self, node: int, is_workday: np.ndarray) -> Reason | None:
        """Why a route for this site alone would fail. Further crews may then be of no use."""
        rules, days = self.rules, np.flatnonzero(is_workday)[:, None]
        gaps = np.full(days.shape, self.reach.least_gap[node])
        choices = Choices(days, gaps, np.zeros(len(days)))
        trial = Trial(self._room, node, choices, self._room.idle, rules.has_skills[node])
        if trial.best():
            return None
        if limits := self._limits_in_the_way(trial):
            text = f"Even alone it takes more than {limits}."
            return Reason(Cause.LIMIT, f"{text} Raise that, or add a nearer base.")
        if fit := trial.best(Rule.BREAK):
            text = f"Even alone it does not fit with {self._break_of(fit)}."
            return Reason(Cause.BREAK, f"{text} Widen the break's window, or lengthen the shift.")
        if fit := trial.best(Rule.LONGEST_DUTY):
            text = f"Even alone it takes more than {self._longest_duty_of(fit)}. Lengthen that."
            return Reason(Cause.TOO_FAR, text)
        if (fit := trial.best(Rule.CAPACITY)) and rules.crews[fit.crew].returns_empty:
            name = quote(rules.crews[fit.crew].name)
            text = f"{name} must return empty, and cannot both serve it and unload in time."
            return Reason(Cause.NO_TIP, f"{text} Add a nearer tip, or lengthen the shift.")
        text = "No route straight there and back keeps the rules, and no other can take it in."
        return Reason(Cause.UNREACHABLE, f"{text} Check its travel times and hours.")

    def _why_no_room(self, node: int, trial: Trial, is_workday: np.ndarray) -> Reason:
        rules = self.rules
        visit = "a visit in its longest gap" if self.visits[node] else "a visit"
        # To lift a rule that no crew has would only repeat the trial that has failed.
        has_vehicles = any(crew.capacity or crew.returns_empty for crew in rules.crews)
        has_longest = any(crew.longest is not None for crew in rules.crews)
        if has_vehicles and (fit := trial.best(Rule.CAPACITY)):
            return self._why_too_full(node, fit, visit)
        shifts, cure = "No shift", "Add a crew"
        if own := self.own_crew(node):
            shifts, cure = f"No shift of its own crew, {quote(own)},", "Give it to another crew"
        elif not rules.has_skills[node].all():
            shifts += f" of a crew with {skills_text(rules.nodes[node].needs)}"
            cure = "Add such a crew"
        if (is_workday != rules.works[rules.has_skills[node]].any(axis=0)).any():
            shifts += " on its days"
        hours = ""
        if limits := self._limits_in_the_way(trial):
            cure += f", or raise {limits}"
        elif trial.best(Rule.HOURS):
            hours, cure = ", within its opening hours", f"{cure}, or widen those hours"
        elif has_longest and (fit := trial.best(Rule.LONGEST_DUTY)):
            cure += f", or lengthen {self._longest_duty_of(fit)}"
        elif fit := trial.best(Rule.BREAK):
            cure += f", or make time for {self._break_of(fit)}"
        else:
            cure += ", or lengthen the shifts"
        return Reason(Cause.NO_ROOM, f"{shifts} has room for {visit}{hours}. {cure}.")

    def _why_too_full(self, node: int, fit: Fit, visit: str) -> Reason:
        rules, names = self.rules, self.timetable.terms.load_names
        crew, load = rules.crews[fit.crew], rules.load(node, fit.gap)
        who, most = quote(crew.name), load_text(crew.capacity, names)
        cure = "Use a larger vehicle"
        if not rules.fits(load, fit.crew):
            when = f" after {counted(fit.gap, 'day')}" * any(rules.nodes[node].load_per_day)
            size = load_text(list(map(float, load)), names)
            fault = f"its vehicle is too small: it holds {most}, and the load{when} is {size}"
            if when and not self.visits[node]:
                fault += ". The search found no place for more visits, which would be lighter"
        elif crew.returns_empty:
            fault, cure = "not for the call at a tip that this would take", "Add a nearer tip"
        else:
            fault = f"its vehicle, which holds {most}, is too full"
            fault += ", and no call at a tip would make room in time" * bool(rules.is_tip.any())
        cure += ", or give it to another crew" if self.own_crew(node) else ", or add a crew"
        return Reason(Cause.FULL, f"{who} has time for {visit}, but {fault}. {cure}.")

    def _limits_in_the_way(self, trial: Trial) -> str | None:
        """The fewest limits of a crew without which a visit would fit."""
        rules = self._room.limit_rules
        for lifted in (
            each for size in range(len(rules)) for each in combinations(rules, size + 1)
        ):
            if fit := trial.best(*lifted):
                crew = self.rules.crews[fit.crew]
                # With several visits to add, the one that the fit names may be another crew's.
                if not crew.limits.keys() >= set(lifted):
                    return "the crews' limits on a route"
                texts = (self._limit_text(rule, crew.limits[rule]) for rule in lifted)
                return f"the limit of {quote(crew.name)}, {' and '.join(texts)} on a route"
        return None

    def _limit_text(self, rule: Rule, most: int) -> str:
        if rule is Rule.MAX_DRIVING:
            return f"{self.timetable.duration(most)} of driving"
        is_of_a_file = rule is Rule.MAX_DISTANCE and self.timetable.terms.source is None
        return f"a distance of {most:,}" if is_of_a_file else limit_text(rule, most)

    def _longest_duty_of(self, fit: Fit) -> str:
        crew = self.rules.crews[fit.crew]
        longest = self.timetable.duration(crew.longest_duty)
        return f"the longest duty of {quote(crew.name)}, {longest}"

    def _break_of(self, fit: Fit) -> str:
        crew = self.rules.crews[fit.crew]
        first, last = map(self.timetable.time_of_day, crew.break_window or (0, 0))
        length = self.timetable.duration(crew.break_length or 0)
        return f"the break of {quote(crew.name)} ({length}, starting from {first} to {last})"


def gain_of_visits(pay: Payoff) -> float:
    """The most that a visit brings over staying away."""
    corners = np.array([gap for gap, _ in pay.points])
    gaps = np.maximum([corners, corners + 1], 1)
    return float((pay(gaps) - pay.slope * gaps).max())
