"""How often a site is visited: a longest gap, a number of visits, or a calendar's rule."""

import math
import re
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.cells.durations import DAYS_IN, FLOAT_NOISE, SECONDS_IN
from ihrrp_jax.planner.cells.text import NUMBER, Unclear, Unreadable, tidy
from ihrrp_jax.planner.cells.turns import MONTH_WEEKS, MOST_WEEKS, Origin, Turns
from ihrrp_jax.planner.cells.weekdays import in_any_language
from ihrrp_jax.planner.cells.weekly_hours import EVERY_DAY, WeeklyHours, read_weekly_hours
from ihrrp_jax.planner.clock import DAY, WEEK_DAYS

_MAX_DAYS = 3_660
_MONTH = MONTH_WEEKS * WEEK_DAYS
_NAMED_PERIODS = {
    1: """daily workday weekday weekdays workdays workingday täglich quotidien diario diaria
        giornaliero diário dagelijks 毎日""",
    7: "weekly wöchentlich hebdomadaire hebdo semanal settimanale wekelijks 毎週",
    14: """biweekly fortnightly semimonthly halfmonthly zweiwöchentlich vierzehntägig quincenal
        halbmonatlich quindicinale quinzenal bimensuel bimensuelle tweewekelijks halfmaandelijks
        隔週""",
    28: "monthly monatlich mensuel mensuelle mensual mensal mensile maandelijks 毎月",
    56: "zweimonatlich bimestriel bimestrielle bimestral bimestrale tweemaandelijks 隔月",
    84: """quarterly vierteljährlich quartalsweise trimestriel trimestrielle trimestral trimestrale
        driemaandelijks""",
    112: "cuatrimestral quadrimestral quadrimestrale",
    182: """halfyearly halfyear halfayear semiannual semiannually biannual biannually halbjährlich
        semestriel semestrielle semestral semestrale halfjaarlijks 半年""",
    364: "yearly annual annually jährlich annuel annuelle anual annuale jaarlijks 毎年",
}
_PERIODS = {word: days for days, words in _NAMED_PERIODS.items() for word in words.split()}
_COUNTS = {
    **{"once": "1 x", "twice": "2 x", "thrice": "3 x", "other": "2", "second": "2", "third": "3"},
    **{"one": "1", "two": "2", "three": "3", "four": "4", "five": "5", "six": "6", "seven": "7"},
    **{"eight": "8", "nine": "9", "ten": "10", "twelve": "12", "alternate": "2"},
    **{"tägig": "days", "tägl": "days"},
}
_TIMES = r"(?:x|×|times?|visits?|days|mal|fois|veces|volte|vezes|keer)"
_PER = r"(?:a|per|each|every|pro|im|par|por|al|a la|/)"
_RULE_DAYS = ("mo", "tu", "we", "th", "fr", "sa", "su")
_RULE_UNITS = {"daily": 1, "weekly": WEEK_DAYS, "monthly": _MONTH, "yearly": DAYS_IN["year"]}
_CURE = "Give a period from a day to ten years, such as 7, 10d, 2 weeks or twice a week."


class VisitRate(NamedTuple):
    """So many visits in so many days."""

    visits: int
    days: int


DAILY = VisitRate(1, 1)  # On each day on which a visit is possible.


class Frequency(NamedTuple):
    """What a cell of the column `every` says."""

    days: int  # The longest gap.
    rate: VisitRate | None = None  # If the cell counts the visits.
    when: WeeklyHours | None = None  # If it names their days.
    has_dates: bool = False  # Whether it also names dates, which a cycle of weeks cannot keep.

    def __str__(self) -> str:
        if self.rate == DAILY:
            return "each of its days" if self.when else "each day when it is open and crews work"
        if self.rate and self.rate.days % self.rate.visits:
            return f"{self.rate.visits} visits in {self.rate.days} days"
        return counted(self.days, "day")


def read_gap(text: str, unit: str | None = None) -> int:
    """A least gap in days, written as a period is. 0 is no limit, and so the same as 1."""
    is_zero = re.fullmatch(r"0([.,]0+)? ?[^\W\d]*", tidy(text))
    return 1 if is_zero else read_period(text, unit or "days").days


def read_frequency(text: str, unit: str | None = None, *, may_be_days: bool = True) -> Frequency:
    """A period, perhaps with its days as in `every other Tuesday`, or an iCalendar rule."""
    text = tidy(text)
    if "freq=" in text:
        return _read_rule(text)
    with suppress(Unreadable):
        return read_period(text, (unit or "days").replace("-", " "))
    for gap in list(re.finditer(r"[ ,(]+", text))[:4]:
        for head in (text[: gap.start()], f"{text[: gap.start()]} week"):
            with suppress(Unreadable):
                period = read_period(head, "weeks")
                if not re.fullmatch(r"(every|each) week|\d+|third.*", head):
                    return period._replace(when=_read_days(text[gap.end() :]))
    with suppress(Unreadable):
        if may_be_days and len(text) > 1:
            when = _read_days(text)
            return Frequency(when.longest_gap, DAILY, when)
    raise Unreadable(_CURE)


def _read_days(text: str) -> WeeklyHours:
    when = in_any_language(read_weekly_hours)(text)
    if when.has_times or not when.days or (when.turns and not when.turns.length):
        raise Unreadable(_CURE)
    return when


def read_period(text: str, unit: str = "days") -> Frequency:
    """What `10d`, `2 weeks` or `twice a week` says. A bare number is followed by `unit`."""
    words = [_COUNTS.get(word, word) for word in re.split(r"[ -](?=\D)", tidy(text).rstrip("."))]
    lead = r"^(every|each|alle|tous les|toutes les|cada|ogni|elke) "
    phrase = re.sub(lead, "", " ".join(words))
    if _PERIODS.get(phrase.replace(" ", "")) == 1 or phrase == "day":
        return Frequency(1, DAILY)
    if re.fullmatch(NUMBER, phrase):
        phrase = f"{phrase} {unit}"
    phrase = re.sub(
        r"^([週月]) ?(\d+) ?回$", lambda m: f"{m[2]}/{'w' if m[1] == '週' else 'mo'}", phrase
    )
    rate = _rate_in(phrase)
    days = _PERIODS.get(phrase.replace(" ", "")) or (_gap_of(rate) if rate else _length_in(phrase))
    if days is None or not 1 <= days <= _MAX_DAYS:
        raise Unreadable(_CURE)
    return Frequency(math.floor(days + FLOAT_NOISE), rate and _whole(*rate))


def _rate_in(phrase: str) -> tuple[float, int] | None:
    """So many visits in so many days."""
    pattern = rf"({NUMBER}) ?(?:{_TIMES} ?{_PER}??|{_PER}) ?(\d{{1,3}})? ?([^\W\d]+)"
    if rate := re.fullmatch(pattern, phrase):
        span = (DAYS_IN.get(rate[3]) or _PERIODS.get(rate[3], 0)) * int(rate[2] or 1)
        if 0 < (count := float(rate[1].replace(",", "."))) <= span:
            return count, span
    return None


def _gap_of(rate: tuple[float, int]) -> float:
    count, span = rate
    if span == WEEK_DAYS and count >= 2:  # The gaps that take this many from Monday to Friday.
        return {2: 4, 3: 3}.get(math.ceil(count), 1)
    return span / count


def _whole(count: float, span: int) -> VisitRate | None:
    """The rate in whole visits and weeks, if a longest gap alone might give another."""
    if span == 1:
        return DAILY
    per_month = Fraction(count).limit_denominator(100) * _MONTH / span
    if per_month < 1 or (per_month.denominator > 1 and per_month < MONTH_WEEKS):
        return None
    if span in (WEEK_DAYS, 2 * WEEK_DAYS) and count.is_integer():
        return VisitRate(int(count), span)
    return VisitRate(math.ceil(per_month), _MONTH)


def _length_in(phrase: str) -> float | None:
    if length := re.fullmatch(rf"(?:1 x (?:every|in|per) )?({NUMBER})? ?([^\W\d]+)", phrase):
        number, word = float((length[1] or "1").replace(",", ".")), length[2]
        if word in SECONDS_IN:
            return number * SECONDS_IN[word] / DAY
        if days := DAYS_IN.get(word) or _PERIODS.get(word):
            return number * days
    return None


def _read_rule(text: str) -> Frequency:
    """An RRULE (RFC 5545, 3.3.10)."""
    from icalendar import vRecur

    cure = Unclear("Give a rule such as FREQ=WEEKLY;INTERVAL=2 or FREQ=MONTHLY;BYDAY=2TU.")
    try:
        rule = vRecur.from_ical(text.rpartition("rrule:")[2].replace(" ", "").strip(";").upper())
        unit, (interval,) = rule.pop("FREQ")[0].lower(), rule.pop("INTERVAL", [1])
        days = _RULE_UNITS[unit] * interval
        by_day = [
            (code[:-2], _RULE_DAYS.index(code[-2:].lower())) for code in rule.pop("BYDAY", [])
        ]
        places = rule.pop("BYSETPOS", []) if len(by_day) == 1 else []
        weeks = {day: [int(n) for n, d in by_day if n and d == day] or places for _, day in by_day}
    except (ValueError, KeyError, IndexError, TypeError):
        raise cure from None
    numbers = {number for own in weeks.values() for number in own}
    if not 1 <= days <= _MAX_DAYS or not numbers <= {-1, 1, 2, 3, 4}:
        raise cure
    has_dates = bool(rule.keys() - {"WKST"}) or (unit == "yearly" and bool(by_day))
    if not by_day or unit == "yearly":
        return Frequency(days, DAILY if days == 1 else None, has_dates=has_dates)
    turns = None
    if numbers:
        of_month = (
            [n - 1 if n > 0 else MONTH_WEEKS - 1 for n in weeks.get(d, ())] for d in EVERY_DAY
        )
        turns = Turns(tuple(tuple(own) or None for own in of_month), Origin.MONTH, MONTH_WEEKS)
    elif unit == "weekly" and len(weeks) > 1 and 1 < interval <= MOST_WEEKS:
        turns = Turns(((0,),) * WEEK_DAYS, Origin.PLAN, interval)  # They share a week.
    elif "BYSETPOS" in rule or interval > 1:
        return Frequency(days, when=WeeklyHours.on(weeks), has_dates=has_dates)
    when = WeeklyHours.on(weeks, turns)
    if numbers and interval > 1:
        return Frequency(days, when=when, has_dates=has_dates)
    return Frequency(when.longest_gap, DAILY, when, has_dates)
