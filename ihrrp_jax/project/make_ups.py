"""Takes back the visits that made up for one which turns out to have been made."""

from collections.abc import Iterable
from itertools import pairwise

from ihrrp_jax.planner.dating.by_gaps import ByGaps
from ihrrp_jax.project.desk import Desk
from ihrrp_jax.project.posed import Posed
from ihrrp_jax.project.records import State


def without_make_ups(posed: Posed, sites: Iterable[int]) -> State:
    """A search would keep them, since they have been announced."""
    desk = Desk(posed)
    for v in (posed.nodes[site] for site in sites if site in posed.nodes):
        service = desk.diary.services[v - 1]
        if not isinstance(service, ByGaps) or service.last is None:
            continue
        held = {*service.turns(0, desk.almanac.num_days), *service.stand_ins, *service.fixed}
        days = sorted(service.announced)
        for day, following in pairwise(days):
            if day in held or following - service.last > service.period:
                break
            desk.take_out(day, service.announced[day], [v])
    return desk.finished()[0]
