"""What crews offer the programme: routes and time, at the price of their wages."""

from dataclasses import replace

import numpy as np
from jaxtyping import Float

from ihrrp_jax.model.fleet import Crew
from ihrrp_jax.model.fleet_rules import FleetRules
from ihrrp_jax.search.bound.relaxation import Rhythms


def pooled(rules: FleetRules) -> tuple[FleetRules, Float[np.ndarray, " pools"]]:
    """The rules with one crew for all that differ only in their days, and its routes per day."""
    pools: dict[Crew, list[int]] = {}
    for c, crew in enumerate(rules.crews):
        if rules.works[c].any():
            pools.setdefault(replace(crew, name="pool", days=None), []).append(c)
    firsts = [members[0] for members in pools.values()]
    counts = np.array([rules.works[members].sum(axis=0) for members in pools.values()])
    start, end = rules.start[firsts], rules.end[firsts]
    fewer = replace(rules, crews=tuple(pools), start=start, end=end, works=counts > 0)
    return fewer, counts.mean(axis=1)


def duties(crew: Crew) -> tuple[Float[np.ndarray, " duties"], Float[np.ndarray, " duties"]]:
    """The time for moves and the wages, for duties of which any other is a mix or is worse."""
    (first, last), longest = crew.hours, crew.longest_duty
    spans = [(0, longest)]  # Each is the length of the break and the longest duty.
    if crew.break_window is not None and crew.break_length:
        due = crew.break_window[1]
        spans = [(0, min(max(due - first, last - due), longest))]
        spans += [(crew.break_length, longest)] * (spans[0][1] < longest > crew.break_length)
    regular = longest if crew.regular is None else crew.regular
    corners = (0, regular, longest) if crew.time_cost or crew.overtime_cost else (longest,)
    pairs = {(rest, min(max(duty, rest), most)) for rest, most in spans for duty in corners}
    rest, duty = np.array(sorted(pairs), dtype=float).T
    overtime = np.maximum(duty - regular, 0)
    return duty - rest, crew.route_cost + crew.time_cost * duty + crew.overtime_cost * overtime


def pool_rhythms(node: int, crew: Crew, routes: float, cargoes: int) -> Rhythms:
    """Every crew of a pool is out on every one of its days, for one of the `duties`."""
    time, wages = duties(crew)
    rate = np.full(len(time), routes)
    return Rhythms.of(node, -routes * wages, cargoes, rate=rate, busy=-routes * time)
