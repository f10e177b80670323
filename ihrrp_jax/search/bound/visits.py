"""The rhythms of sites on a calendar, with the loads that their gaps bring."""

from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Bool, Float, Int

from ihrrp_jax.model.limits import MAX_TIME
from ihrrp_jax.model.reach import Reach, pattern_gaps
from ihrrp_jax.search.bound.relaxation import CARGO_ROUNDING, Rhythms, pay_at

_MOST_STEPS_FOR_WALKS = 2e8  # Of the dynamic programme, over all sites: about half a second.
_SITES_AT_ONCE = 256
_MOST_DATED_GAPS = 50_000  # Roughly, for one kind of crew.


class VisitLimits(NamedTuple):
    """What limits the visits to each node."""

    reach: Reach
    is_workday: Bool[np.ndarray, "nodes weekdays"]
    capacity: Float[np.ndarray, "nodes kinds"]  # The most that any crew that can come holds.
    longest_gap: Float[np.ndarray, " nodes"]  # After a longer one the load is more than that.
    full_gap: Float[np.ndarray, "nodes kinds"]  # When the load reaches its limit; 0 if never.

    @classmethod
    def of(
        cls,
        reach: Reach,
        is_workday: Bool[np.ndarray, "nodes weekdays"],
        is_able: Bool[np.ndarray, "nodes crews"],
    ) -> Self:
        """From the days on which, and the crews by which, each node can be served."""
        capacity = np.zeros((len(is_able), reach.rules.num_kinds))
        for can_come, holds in zip(is_able.T, reach.capacity, strict=True):
            capacity[can_come] = np.maximum(capacity[can_come], holds[None])
        fixed, daily, limit = reach.load_terms
        with np.errstate(all="ignore"):
            longest = np.floor((capacity * (1 + CARGO_ROUNDING) - fixed) / daily)
            full = (limit - fixed) / daily
        longest = np.where((daily > 0) & (limit > capacity), longest, np.inf)
        full = np.where((full > 0) & (full < MAX_TIME), full, 0)
        return cls(reach, is_workday, capacity, longest.min(axis=1, initial=np.inf), full)

    def shares(
        self, sites: Int[np.ndarray, " visits"], gaps: np.ndarray
    ) -> Float[np.ndarray, "visits kinds"]:
        """How much of a vehicle each visit fills, at least."""
        loads, capacity = self.reach.loads(sites, gaps), self.capacity[sites]
        return loads / np.where(capacity > 0, capacity, np.inf) * (1 - CARGO_ROUNDING)


def site_rhythms(table: VisitLimits, sites: Int[np.ndarray, " sites"]) -> list[Rhythms]:
    """A site's own patterns; or else walks on the calendar if that is cheap, or single gaps."""
    rules, is_workday = table.reach.rules, table.is_workday
    is_free = np.array([rules.nodes[v].patterns is None for v in sites], dtype=bool)
    parts, sites = [_patterns(table, v) for v in sites[~is_free]], sites[is_free]
    num_days = int(is_workday[sites].any(axis=0).sum())
    horizons = np.maximum(rules.problem.horizons, [node.min_gap - 1 for node in rules.nodes])
    laps = horizons[sites] // rules.pattern_days + 2
    steps = float(num_days) ** 5 * laps.astype(float) ** 2 / 2
    order = np.argsort(laps, kind="stable")
    num_cheap = np.searchsorted(np.cumsum(steps[order]), _MOST_STEPS_FOR_WALKS)
    if is_workday[sites].all():
        num_cheap = np.intp(0)  # Every gap can be repeated.
    cheap = order[:num_cheap]
    parts += [_single_gaps(table, v) for v in sites[order[num_cheap:]]]
    for count in np.unique(laps[cheap]):
        group = sites[cheap[laps[cheap] == count]]
        for start in range(0, len(group), _SITES_AT_ONCE):
            parts.append(_walks(table, group[start:][:_SITES_AT_ONCE], count))
    return parts


def _rhythms(
    sites: np.ndarray, reward: np.ndarray, rate: np.ndarray, load: np.ndarray, sure: np.ndarray
) -> Rhythms:
    cargo = np.hstack([load, np.broadcast_to(sure, load.shape)])
    return Rhythms.of(0, reward, rate=rate, long_rate=rate, cargo=cargo)._replace(node=sites)


def copy_rhythms(
    table: VisitLimits,
    sites: Int[np.ndarray, " sites"],
    is_workday: Bool[np.ndarray, "nodes weekdays"],
) -> list[Rhythms]:
    """Single gaps that end in a visit by some of the crews. `is_workday` is that of all crews."""
    rules, corners = table.reach.rules, table.reach.rules.problem.payoffs.gaps
    has_patterns = np.array([node.patterns is not None for node in rules.nodes])
    is_dated = rules.is_site & (has_patterns | (corners % rules.pattern_days).any(axis=1))
    # All copies of a site must be dated, or none, so the count runs over all sites.
    is_dated &= is_dated.cumsum() * corners.shape[1] * rules.pattern_days**2 <= _MOST_DATED_GAPS
    is_dated = is_dated[sites]
    parts = [_single_gaps(table._replace(is_workday=is_workday), v) for v in sites[~is_dated]]
    return parts + [_dated_gaps(table, v, is_workday) for v in sites[is_dated]]


def _dated_gaps(table: VisitLimits, site: int, is_workday: np.ndarray) -> Rhythms:
    """A rhythm for each weekday and each gap within a pattern's length of a corner.

    Any other gap is a mix of two of those that begin and end on its weekdays.
    """
    rules, longest = table.reach.rules, table.longest_gap[site]
    node, days = rules.nodes[site], rules.pattern_days
    if node.patterns is None:
        corners = _corners(table, site, node.min_gap).astype(np.int64)
        near = np.unique(corners[:, None] + np.arange(-days, days + 1)[None])
        ends, gaps = np.repeat(np.arange(days), len(near)), np.tile(near, days)
    else:
        visits = {v for p in node.patterns if p for v in zip(p, pattern_gaps(p, days), strict=True)}
        ends, gaps = np.array(sorted(visits)).T
    begins = (ends - gaps) % days
    is_kept = table.is_workday[site, ends] & is_workday[site, begins]
    is_kept &= (gaps >= max(node.min_gap, 1)) & (gaps <= longest)
    sites, gaps = np.full(is_kept.sum(), site), gaps[is_kept]
    reward, load = pay_at(rules.problem, site, gaps) / gaps, table.shares(sites, gaps)
    rhythms = _rhythms(sites, reward, 1 / gaps, load / gaps[:, None], np.zeros(1))
    return rhythms._replace(days=site * days + np.stack([begins, ends], axis=1)[is_kept])


def _corners(table: VisitLimits, site: int, shortest: int) -> Float[np.ndarray, " gaps"]:
    """The gaps at which the pay or the load bends, or beyond which none is allowed."""
    full, gaps = table.full_gap[site], table.reach.rules.problem.payoffs.gaps[site]
    corners = np.concatenate([gaps, [0], np.floor(full), np.ceil(full)])
    return np.unique(np.maximum(np.minimum(corners, table.longest_gap[site]), shortest))


def _patterns(table: VisitLimits, site: int) -> Rhythms:
    """A rhythm for each pattern that can be followed. The lightest one's load is sure."""
    rules = table.reach.rules
    node, days = rules.nodes[site], rules.pattern_days
    possible = [p for p in node.patterns or () if p and table.is_workday[site, list(p)].all()]
    all_gaps = [
        gaps
        for gaps in (pattern_gaps(pattern, days) for pattern in possible)
        if node.min_gap <= gaps.min() and gaps.max() <= table.longest_gap[site]
    ]
    reward = np.array([pay_at(rules.problem, site, gaps).sum() for gaps in all_gaps]) / days
    rate = np.array([len(gaps) for gaps in all_gaps]) / days
    loads = [table.shares(np.full(len(gaps), site), gaps).sum(axis=0) for gaps in all_gaps]
    load = np.reshape(loads, (len(rate), rules.num_kinds)) / days
    return _rhythms(np.full(len(rate), site), reward, rate, load, load.min(axis=0, initial=np.inf))


def _single_gaps(table: VisitLimits, site: int) -> Rhythms:
    """A rhythm for each corner of the payoff and of the load, among the gaps that are allowed."""
    rules = table.reach.rules
    days = np.flatnonzero(table.is_workday[site]).tolist()
    shortest = max(pattern_gaps(days, rules.pattern_days).min(), rules.nodes[site].min_gap)
    gaps = _corners(table, site, shortest)
    sites, reward = np.full(len(gaps), site), pay_at(rules.problem, site, gaps) / gaps
    load = table.shares(sites, gaps) / gaps[:, None]
    # A site that may be visited in every repetition, and only once, is sure of its lightest load.
    sure = table.shares(sites, gaps[:1].repeat(len(gaps))) / gaps[:, None]
    return _rhythms(sites, reward, 1 / gaps, load, sure * (rules.pattern_days == shortest == 1))


def _walks(table: VisitLimits, sites: np.ndarray, laps: int) -> Rhythms:
    """Each site's best walk for each number of visits and of turns of the calendar.

    One gap passes at most `laps` ends of the calendar's pattern.
    """
    rules, is_workday = table.reach.rules, table.is_workday
    days = np.flatnonzero(is_workday[sites].any(axis=0))
    offsets = days[None, :] - days[:, None]
    gaps = np.arange(laps + 1)[:, None, None] * rules.pattern_days + offsets[None]
    pays = np.stack([pay_at(rules.problem, v, gaps) for v in sites], axis=-1)
    shortest, longest = table.reach.least_gap[sites], table.longest_gap[sites]
    pays[(gaps[..., None] < shortest) | (gaps[..., None] > longest)] = -np.inf
    pays += np.where(is_workday[sites][:, days].T, 0, -np.inf)[None, None]
    totals = _best_closed_walks(pays)[:, 1:]
    others, turns, site = np.nonzero(np.isfinite(totals))
    period = (turns + 1.0) * rules.pattern_days
    # Loads are concave in the gap, so they are least if all gaps but one are the shortest.
    load = table.shares(sites[site], period - others * shortest[site])
    load += others[:, None] * table.shares(sites[site], shortest[site])
    reward, rate = totals[others, turns, site] / period, (others + 1) / period
    return _rhythms(sites[site], reward, rate, load / period[:, None], np.zeros(1))


def _best_closed_walks(
    pays: Float[np.ndarray, "laps days days sites"],
) -> Float[np.ndarray, "visits turns sites"]:
    """The most that 1, 2, … visits pay, if they end on the pattern day on which they began."""
    laps, num_days, _, num_sites = pays.shape
    totals = np.full((num_days, num_days * (laps - 1) + 1, num_sites), -np.inf)
    walks = pays
    for visits in range(num_days):
        if visits:
            longer = np.full((len(walks) + laps - 1, *pays.shape[1:]), -np.inf)
            for lap, via in np.ndindex(laps, num_days):
                target = longer[lap : lap + len(walks)]
                step = pays[lap, via][None, None]
                np.maximum(target, walks[:, :, via, None] + step, out=target)
            walks = longer
        totals[visits, : len(walks)] = walks.diagonal(axis1=1, axis2=2).max(axis=-1)
    return totals
