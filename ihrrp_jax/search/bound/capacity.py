"""Finding broken capacity cuts: a set of sites is left once for each vehicle that it fills.

A site's *sure* load is what every repetition of the pattern that has a visit to it must carry.
Vehicles leave a whole number of times in a repetition, so the sum of sure loads can be rounded up.
"""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Bool, Int

from ihrrp_jax.search.bound.cuts import LEAST_VIOLATION, Cuts, Traffic
from ihrrp_jax.search.bound.flows import clusters, overloads
from ihrrp_jax.search.bound.relaxation import CARGO_ROUNDING, SHARE, Relaxation

_LEAST_REMAINDER = 0.01  # Of a vehicle. Rounding up less would give HiGHS huge entries.
_MOST_NODES_TO_GROW = 1_000  # Growing holds an array of nodes × nodes.
_RINGS = 48
_MOST_SEEDS = 60
_LARGEST_SET = 100
_LINK_BONUS = 2.0  # More than any site's exits per day, so that sets stay connected.


def cuts_from_loads(relaxation: Relaxation, traffic: Traffic) -> Cuts:
    """Capacity cuts that the traffic breaks."""
    num_kinds, anchor = traffic.cargo.shape[1] // 2, relaxation.anchor
    parts = [Cuts.none(len(traffic.busy))]
    # A trip ends at a tip as it does at a base.
    tail, head = (np.where(relaxation.is_tip[v], anchor, v) for v in traffic[:2])
    is_kept = tail != head
    traffic = traffic._replace(tail=tail[is_kept], head=head[is_kept], rate=traffic.rate[is_kept])
    for kind in np.flatnonzero(traffic.cargo[:, :num_kinds].any(axis=0)).tolist():
        loads = _Loads(relaxation, traffic, kind, kind + num_kinds)
        groupings = [
            *clusters(traffic, anchor),
            *_outskirts(relaxation),
            *overloads(traffic, loads.now, anchor),
        ]
        sets = [inside for group in groupings for inside in loads.broken_groups(group)]
        if len(traffic.busy) <= _MOST_NODES_TO_GROW:
            sets += loads.grown_sets()
        parts.append(loads.cuts(np.array(sets, dtype=bool).reshape(-1, len(traffic.busy))))
    return Cuts.join(parts)


def _outskirts(relaxation: Relaxation) -> Iterator[Int[np.ndarray, " nodes"]]:
    """Groupings that join all sites beyond some cost from the bases and tips.

    Their cuts make each full vehicle pay its way home, which small sets take many rounds to do.
    """
    is_hub = relaxation.is_base | relaxation.is_tip
    cost = np.nan_to_num(-relaxation.moves.leaving(is_hub)[1].max(axis=0), posinf=0)
    for least in np.linspace(cost[~is_hub].min(), cost[~is_hub].max(), _RINGS, endpoint=False):
        is_far = ~is_hub & (cost >= least)
        yield np.where(is_far, is_far.argmax(), np.arange(len(cost)))


class _Loads:
    """One kind of load in a solution of the programme."""

    def __init__(self, relaxation: Relaxation, traffic: Traffic, plain: int, sure: int) -> None:
        self.relaxation, self.traffic, self.cargoes = relaxation, traffic, (plain, sure)
        self.now = traffic.cargo[:, plain]
        rhythms = relaxation.rhythms
        most_sure = np.maximum.reduceat(rhythms.cargo[:, sure], rhythms.firsts())
        # For each node: its load, its sure load, and the most that the sure load can be.
        self.terms = np.column_stack([self.now, traffic.cargo[:, sure], most_sure])

    def rounding(self, totals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The constant, and the factor on the sure load, of the rounded cuts on some sets."""
        days = self.relaxation.typical_gap
        vehicles = totals[..., 2] * days
        full = np.maximum(np.ceil(vehicles) - 1, 0)
        remainder = np.clip(vehicles * (1 + CARGO_ROUNDING) - full, _LEAST_REMAINDER, 1)
        return full * (1 - 1 / remainder) / days, 1 / remainder

    def asked(self, totals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The exits that the plain and the rounded cut ask of sets with these sums of `terms`."""
        constant, factor = self.rounding(totals)
        return totals[..., 0], constant + factor * totals[..., 1]

    def violation(self, totals: np.ndarray, exits: np.ndarray) -> np.ndarray:
        """The exits that are missing, beyond those that are too few to matter."""
        least = LEAST_VIOLATION / self.relaxation.typical_gap
        return np.maximum(*self.asked(totals)) - exits - least

    def broken_groups(self, group: np.ndarray) -> list[Bool[np.ndarray, " nodes"]]:
        """The groups that break a cut. Bases and tips are alone in theirs, with no load."""
        source, target = group[self.traffic.tail], group[self.traffic.head]
        exits = np.bincount(source, self.traffic.rate * (source != target), len(group))
        totals = np.zeros(self.terms.shape)
        np.add.at(totals, group, self.terms)
        return [group == each for each in np.flatnonzero(self.violation(totals, exits) > 0)]

    def grown_sets(self) -> Iterator[Bool[np.ndarray, " nodes"]]:
        """From some seeds, sets that take in the site that adds the fewest exits for its load."""
        traffic, num_nodes = self.traffic, len(self.now)
        rate = np.zeros((num_nodes, num_nodes))
        np.add.at(rate, (traffic.tail, traffic.head), traffic.rate)
        visits, rate = rate.sum(axis=1), rate + rate.T
        is_site = (visits > 0) & ~self.relaxation.is_base
        # The seeds differ from round to round, and are the same in every run.
        sites = np.random.default_rng(len(traffic.rate)).permutation(np.flatnonzero(is_site))
        new = sites[:_MOST_SEEDS]
        seeds, links = np.arange(len(new)), np.zeros((len(new), num_nodes))
        cost = np.tile(np.where(is_site, visits - self.now, np.inf), (len(new), 1))
        exits, totals, members, violations = np.zeros(len(new)), np.zeros((len(new), 3)), [], []
        for _ in range(min(_LARGEST_SET, len(sites))):
            exits += visits[new] - links[seeds, new]
            totals += self.terms[new]
            members.append(new)
            violations.append(self.violation(totals, exits))
            links += rate[new]
            cost[seeds, new] = np.inf
            new = (cost - links - _LINK_BONUS * (links > 0)).argmin(axis=1)
        for order, violation in zip(np.transpose(members), np.transpose(violations), strict=True):
            if violation.max() > 0:
                yield np.isin(np.arange(num_nodes), order[: violation.argmax() + 1])

    def cuts(self, is_inside: Bool[np.ndarray, "cuts nodes"]) -> Cuts:
        """On each set, the cut that asks for more."""
        totals = np.einsum("cn,nt->ct", is_inside, self.terms)
        (plain, rounded), (constant, factor) = self.asked(totals), self.rounding(totals)
        cuts, is_rounded = Cuts.blank(is_inside, self.relaxation.anchor), rounded > plain
        cuts.cargo[:] = np.where(is_rounded, self.cargoes[1], self.cargoes[0])
        cuts.per_cargo[:] = np.where(is_rounded, factor, 1)
        cuts.charge[:, 0, SHARE] = constant * is_rounded
        return cuts
