"""Puts the visits of sites with long periods near the dates on which they fall due."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from ihrrp_jax.planner.clock import WEEK_DAYS
from ihrrp_jax.planner.repairs.diary import Diary, Offer, Slot
from ihrrp_jax.planner.repairs.habits import Habits

_LEEWAY_SHARE, _MOST_LEEWAY = 12, 28  # A visit is near its date within a twelfth of the period.


def leeway(period: int) -> int:
    """How many days before its date a visit is still near it."""
    return min(max(period // _LEEWAY_SHARE, WEEK_DAYS), _MOST_LEEWAY)


def cheapest_offer(
    habits: Habits,
    days: Iterable[int],
    gap_on: Callable[[int], int],
    is_open: Callable[[Slot], bool],
) -> Offer | None:
    """The best place on some days, the latest of equals."""
    diary = habits.diary
    slots = [s for day in days for s in diary.slots_on(day) if habits.allows(s) and is_open(s)]
    offers = diary.offers(habits.node, slots, (gap_on(day) for day, _ in slots))
    return min(offers[::-1], key=lambda o: o.price + habits.surcharge(o.slot), default=None)


def rephase(diary: Diary, rare: Sequence[Habits], due_days: Mapping[int, int]) -> int:
    """Turn each site's visits round in a cycle, to begin near its due day. Returns how many moved.

    A site that fits nowhere near stays as it is.
    """
    moved = 0
    for habits in sorted(rare, key=lambda habits: due_days[habits.node]):
        due, period = max(due_days[habits.node], 0), habits.period
        if due >= diary.cycle_days and period >= 2 * diary.cycle_days:
            continue
        early = (due - habits.next_turn(max(due - leeway(period), 0))) >= 0
        if early or habits.site.patterns or habits.usual_gap > period:
            continue
        checkpoint, edited = diary.checkpoint(), set(diary.visits[habits.node].items())
        if _lay_out(habits, due):
            diary.update_loads(habits.node)
            edited |= set(diary.visits[habits.node].items())
            if all(diary.timing(slot).is_feasible for slot in edited):
                moved += 1
                continue
        diary.go_back(checkpoint)
    return moved


def _lay_out(habits: Habits, due: int) -> bool:
    """As many visits as before, each as late as the period allows, the first by `due`."""
    diary, v, period, length = habits.diary, habits.node, habits.period, habits.diary.cycle_days
    count, days = len(diary.visits[v]), list[int]()
    for day in list(diary.visits[v]):
        diary.remove(v, day)
    for left in range(count, 0, -1):
        if days:
            last = min(days[-1] + period, days[0] + length - habits.site.min_gap * left)
            first = max(days[0] + length - period * left, days[-1] + habits.site.min_gap)
            first = max(first, last - leeway(period))
        else:
            first, last = max(due - leeway(period), 0), due
        window = {day % length: day for day in range(first, last + 1)}
        if habits.site.same_days and days:
            pattern = diary.rules.pattern_days
            window = {key: day for key, day in window.items() if (day - days[0]) % pattern == 0}
        offer = cheapest_offer(habits, window, lambda _: habits.usual_gap, lambda _: True)
        if offer is None:
            return False
        diary.add(v, offer)
        days.append(window[offer.slot[0]])
    return True


def follow_own_dates(habits: Habits, after: int | None, is_open: Callable[[Slot], bool]) -> None:
    """Keep only the turns that a site needs after a day, and add a visit where none is near.

    If its last visit is not known, its first turn stays.
    """
    diary, v, period = habits.diary, habits.node, habits.period
    last = min(diary.visits[v], default=None) if after is None else after
    while last is not None:
        due, later = last + period, sorted(day for day in diary.visits[v] if day > last)
        earliest = max(due - max(leeway(period), min(habits.usual_gap, period // 4)), last + 1)
        earliest = max(earliest, last + habits.site.min_gap)
        kept = max((day for day in later if earliest <= day <= due), default=None)
        if kept is None and 0 <= due < diary.num_days:
            days = range(max(due - leeway(period), earliest, 0), due + 1)
            if offer := cheapest_offer(habits, days, lambda day, a=last: day - a, is_open):  # type: ignore[misc]
                diary.add(v, offer)
                kept = offer.slot[0]
        if kept is None and due < diary.num_days:  # Any turn will do; the repair does the rest.
            kept = max((day for day in later if day <= due), default=min(later, default=None))
        for day in later:
            if kept is None or day < kept:
                diary.remove(v, day)
        last = kept
