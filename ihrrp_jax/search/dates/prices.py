"""What is owed and what should stay, as the kernels' tables."""

from collections.abc import Collection

import numpy as np
from jaxtyping import Bool, Float, Int, Shaped

from ihrrp_jax.search.dates.gains import (
    EARLY,
    TOO_SOON,
    UNEVEN,
    WEEK_DAYS,
    Gaps,
    Scales,
    gains_of,
    pay_and_fee,
    too_soon_price,
)
from ihrrp_jax.search.dates.problem import DatedProblem, DatedSite, Owed, Term
from ihrrp_jax.search.rotas.dates import DATE, DATED_SITE, OPEN, RANGE, Dates
from ihrrp_jax.search.rotas.routes import NOWHERE

# Prices, in mean costs of a visit. All are far below becoming late, unless that has a real fee.
_OTHER_WEEKDAY, _OTHER_CREW = 14.0, 8.0
_LOOSE_TURN, _TURN = 12.0, 30.0  # For keeping a visit of the cycle. Its crew is half of that.
_RANGED_HABIT = 0.08  # The share of all those for visits in ranges, which keep no rhythm.
_WAY_BACK = 5.0  # Times the weekday's price: what a weekly site must spend after the end to return.
_ANNOUNCED, _UNANNOUNCED = 60.0, 3.0  # For keeping a visit, and for adding one on such days.
_SHIFTED = 0.5  # For another time than a site was told.
_NOT_PREFERRED = 30.0
_EDGE, _EDGE_DAYS, _LONG_RANGE = 2.0, 2, 14  # A visit at the end of its range cannot be put off.
_PROMISE = 4.0  # An appointment or a pin, in the worth of the dearest other visit.
_LONG_AGO = -(2**30)


class Prices:
    """The tables of a problem.

    Attributes:
        dates: The tables. Their dates have no prices until `steady`.
        worths: For each node, the most that one visit can gain.
        promise: What an appointment or a pin is worth.
    """

    def __init__(
        self,
        problem: DatedProblem,
        is_possible: Bool[np.ndarray, "nodes days"],
        heaviest_gaps: Int[np.ndarray, " nodes"],
        unit: float,
        dearest_trip: float,
    ) -> None:
        fees = [pay_and_fee(site.payoff, site.due)[1] for site in problem.sites]
        least_fee = None if problem.has_real_fees else min(filter(None, fees), default=None)
        self._problem, self._unit = problem, unit
        self._scales = Scales(unit, least_fee, is_replan=problem.announced_days > 0)
        self._weekdays = (problem.first_weekday + np.arange(len(problem.weekdays))) % WEEK_DAYS
        self.worths = np.zeros(len(is_possible))
        sites, gains = self._sites(heaviest_gaps)
        self.promise = _PROMISE * (self.worths.max() + TOO_SOON * unit + dearest_trip)
        dates, ranges = np.zeros(is_possible.shape, DATE), list[tuple]()
        dates["range"] = dates["crew"] = dates["start"] = NOWHERE
        for site in problem.sites:
            v = site.node
            dates["emptied"][v] = site.emptied
            for day in site.outside:
                dates["emptied"][v, day + 1 :] = day
            for span in site.ranges:
                dates["range"][v, span.first : span.last + 1] = len(ranges)
                ranges.append(self._range(site, span, gains[sites["row"][v], OPEN]))
                self.worths[v] += self.promise * (isinstance(span, Owed) and span.is_promised)
            dates["range"][v, ~(site.is_open & is_possible[v])] = NOWHERE
        shift = _SHIFTED * unit * self._scales.is_replan
        listed = np.array(ranges, RANGE)
        self.dates = Dates(problem.weekdays, sites, dates, listed, gains, problem.leeway, shift)

    def _sites(
        self, heaviest_gaps: Int[np.ndarray, " nodes"]
    ) -> tuple[Shaped[np.ndarray, " nodes"], Float[np.ndarray, "rows 3 gaps"]]:
        """`Dates.sites` and `Dates.gains`. Sites that are alike share a row."""
        sites, rows, tables = (
            np.zeros(len(self.worths), DATED_SITE),
            dict[Gaps, int](),
            list[np.ndarray](),
        )
        for site in self._problem.sites:
            v, node = site.node, self._problem.rules.nodes[site.node]
            owed = [span for span in site.ranges if isinstance(span, Owed)]
            is_alone = len(site.ranges) == len(owed) == 1
            longest = max((span.last - span.first for span in owed if not is_alone), default=0)
            own = len(owed) < len(site.ranges), node.min_gap, int(heaviest_gaps[v])
            gaps = Gaps(
                site.payoff, site.due, site.period, site.mean_gap, *own, 2 ** longest.bit_length()
            )
            if (row := rows.setdefault(gaps, len(rows))) == len(tables):
                tables.append(gains_of(gaps, self._scales))
            last = _LONG_AGO if site.last_visit is None else site.last_visit
            has_one_visit = is_alone and last == _LONG_AGO and not node.load_per_day
            sites[v] = row, tables[row].shape[1] - 1, site.due, last, has_one_visit
            self.worths[v] = 3 * np.ptp(tables[row][np.isfinite(tables[row])])
            self.worths[v] += max((self._worth(site, span) for span in owed), default=0)
        width = max(table.shape[1] for table in tables)
        return sites, np.array(
            [np.pad(t, [(0, 0), (0, width - t.shape[1])], "edge") for t in tables]
        )

    def _worth(self, site: DatedSite, span: Owed) -> float:
        """Missing a visit is as bad as being a period later than its range allows."""
        pay, fee = pay_and_fee(site.payoff, site.due)
        if span.share < 1:
            return span.share * (1 + UNEVEN) * self._unit
        days = max(site.due, 1) + (0 if span.due is None else span.last - max(span.due, -1))
        return max(pay, 0) + fee * days + (UNEVEN + _EDGE) * self._unit * bool(site.mean_gap)

    def _range(self, site: DatedSite, span: Owed | Term, open_gains: np.ndarray) -> tuple:
        if isinstance(span, Owed):
            return self._worth(site, span) + self.promise * span.is_promised, True, False, 0, 0
        empty = open_gains[min(span.after - span.before, len(open_gains) - 1)]
        return -empty, False, span.is_fresh, span.before, span.after

    def steady(self, disturbed: Collection[int]) -> None:
        """Price each site's dates. A disturbed one may leave its turns for less."""
        for site in self._problem.sites:
            dates, has_gaps = self.dates.of_sites[site.node], Term in map(type, site.ranges)
            habit = self._unit * (1 if has_gaps else _RANGED_HABIT)
            is_loose = site.node in disturbed and not self._problem.must_resume
            if site.usual:
                self._price_habits(site, dates, habit)
            self._price_ranges(site, dates["price"])
            self._price_holds(site, dates, habit * (_LOOSE_TURN if is_loose else _TURN), habit)

    def _price_habits(self, site: DatedSite, dates: np.ndarray, habit: float) -> None:
        first, price, end = next(iter(site.usual.values())), dates["price"], len(dates)
        dates["crew"] = np.array([site.usual.get(d, first) for d in range(WEEK_DAYS)])[
            self._weekdays
        ]
        dates["crew_price"] = _OTHER_CREW * habit
        price[:] = _OTHER_WEEKDAY * habit * ~np.isin(self._weekdays, list(site.usual))
        if not any(isinstance(span, Term) and span.goes_on for span in site.ranges):
            return
        # Or each plan would leave the way back to its usual day to the next one.
        price[-site.period :] *= 1 + _WAY_BACK * min(WEEK_DAYS / site.period, 1)
        if len(site.usual) == 1 and site.period < 2 * WEEK_DAYS:
            ahead = (min(site.usual) - self._problem.first_weekday - end) % WEEK_DAYS
            price += too_soon_price(end + ahead - np.arange(end), site.due, self._scales)

    def _price_ranges(self, site: DatedSite, price: np.ndarray) -> None:
        unit, (_, fee) = self._unit, pay_and_fee(site.payoff, site.due)
        for span in (span for span in site.ranges if isinstance(span, Owed)):
            if span.due is not None:
                days = np.arange(span.first, span.last + 1)
                price[days] += max(fee, unit) * (days - max(span.due, -1)).clip(0)
                if site.mean_gap:  # A visit that recurs belongs near its due date.
                    price[days] += EARLY * unit * (span.due - days).clip(0) / site.mean_gap
            elif site.mean_gap and span.last - span.first >= _LONG_RANGE:
                price[span.first : span.first + _EDGE_DAYS] += _EDGE * unit
                price[span.last + 1 - _EDGE_DAYS : span.last + 1] += _EDGE * unit

    def _price_holds(self, site: DatedSite, dates: np.ndarray, turn: float, habit: float) -> None:
        unit, price, crew, other = self._unit, dates["price"], dates["crew"], dates["crew_price"]
        price[: self._problem.announced_days] += _UNANNOUNCED * unit * bool(site.announced)
        owed = site.counts_turns * max(pay_and_fee(site.payoff, site.due)[1] / 2, _TURN * unit)
        for visits, reward in ((site.turns, turn), (site.announced, _ANNOUNCED * unit)):
            days = list(visits)
            price[days] -= reward + owed
            crew[days], other[days] = list(visits.values()), max(reward / 2, _OTHER_CREW * habit)
        if site.crew is not None:
            is_free = np.ones(len(dates), bool)
            is_free[[] if site.keeps_crew else list(site.announced)] = False
            crew[is_free] = site.crew
            other[is_free] = np.inf if site.keeps_crew else _NOT_PREFERRED * unit
        price[list(site.pinned)], other[list(site.pinned)] = -self.promise, np.inf
