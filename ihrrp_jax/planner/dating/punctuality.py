"""How many of the visits that were due a log shows to have been made in time."""

from collections.abc import Sequence

from ihrrp_jax.planner.dating.service import Service
from ihrrp_jax.planner.plan.changes import Punctuality
from ihrrp_jax.planner.replanning.history import History
from ihrrp_jax.planner.settings import Settings


def punctuality_of(
    history: History, services: Sequence[Service], settings: Settings
) -> Punctuality | None:
    """None without a log that has visits."""
    if not (dates := [day for own in history.logged.values() for day in own]):
        return None
    day = services[0].almanac.day
    ended = min(-1, max(day(settings.today) - 1, day(max(dates))))
    delays = [
        delay
        for service in services
        for delay in service.delays(set(map(day, history.logged.get(service.node, ()))), ended)
    ]
    made = [delay for delay in delays if delay is not None]
    return Punctuality(
        first=min(dates),
        last=max(dates),
        visits=len(dates),
        gaps=len(made),
        late=sum(delay > 0 for delay in made),
        late_days=sum(delay for delay in made if delay > 0),
        missed=tuple(s.row.name for s in services if s.missed is not None),
        not_made=len(delays) - len(made),
    )
