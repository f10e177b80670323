"""How often a site is visited: a longest gap, a number of visits, or a calendar's rule."""

import math
import re
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

from ihrrp_jax.model.text import counted
from ihrrp_jax.planner.cells.durations import DAYS_IN, FLOAT_NOISE, SECONDS_IN
from ihrrp_jax.planner.cells.recurrence import CURE, read_rule
from ihrrp_jax.planner.cells.text import (
    LONGEST_CELL,
    NUMBER,
    Unclear,
    Unreadable,
    key_of,
    keys_of,
    tidy,
)
from ihrrp_jax.planner.cells.turns import MONTH_WEEKS, MOST_WEEKS, Origin, Turns, cut_workday
from ihrrp_jax.planner.cells.weekdays import in_any_language
from ihrrp_jax.planner.cells.weekly_hours import WeeklyHours, read_weekly_hours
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
_HALF_MONTHLY = keys_of(
    "semimonthly, halfmonthly, halbmonatlich, bimensuel, bimensuelle, halfmaandelijks"
)
_MONTHS_IN = {28: 1, 56: 2, 84: 3, 112: 4, 182: 6, 364: 12}  # By the days of a word.
_UNITS = {  # In a header, some of these would be other words.
    **DAYS_IN,
    **dict.fromkeys(
        ("yrs", "jahre", "jahren", "an", "ans", "años", "anno", "anni", "ano", "anos"), 364
    ),
    **dict.fromkeys(("quartal", "trimestre", "kwartaal"), 84),
    **_PERIODS,
}
_ONCE = keys_of(
    """once, once only, only once, one off, once off, one time, one time only, single, single visit,
    one off job, one off visit, non recurring, einmalig, einmal, une fois, une seule fois, ponctuel,
    ponctuelle, unique, una vez, única, único, puntual, una tantum, una volta, uma vez, pontual,
    eenmalig, 単発, 1回のみ, 一回"""
)
_ON_CALL = keys_of(
    """on call, will call, call out, on request, by request, upon request, on demand, ad hoc,
    as needed, as required, when needed, when required, reactive, auf abruf, abruf, bei bedarf,
    nach bedarf, auf anfrage, sur appel, sur demande, à la demande, a demanda, bajo demanda,
    a petición, su chiamata, a chiamata, su richiesta, a pedido, sob demanda, op afroep,
    op aanvraag, 随時, 都度"""
)
_COUNTS = {
    **{"once": "1 x", "twice": "2 x", "thrice": "3 x", "other": "2", "second": "2", "third": "3"},
    **{"one": "1", "two": "2", "three": "3", "four": "4", "five": "5", "six": "6", "seven": "7"},
    **{"eight": "8", "nine": "9", "ten": "10", "twelve": "12", "alternate": "2"},
    **{"tägig": "days", "tägl": "days"},
}
_TIMES = r"(?:x|×|times?|visits?|days|mal|fois|veces|volte|vezes|keer)"
_PER = r"(?:a|per|each|every|pro|im|par|por|al|a la|ao|all'|l'|/)"
_RATE = re.compile(rf"({NUMBER}) ?(?:{_TIMES} ?{_PER}??|{_PER}) ?(\d{{1,3}})? ?([^\W\d]+)")
_LENGTH = re.compile(rf"(?:1 x (?:every|in|per) )?({NUMBER})? ?([^\W\d]+)")
_RULE_UNITS = {"DAILY": 1, "WEEKLY": WEEK_DAYS, "MONTHLY": _MONTH, "YEARLY": DAYS_IN["year"]}
_CURE = "Give a period from a day to ten years, such as 7, 10d, 2 weeks or twice a week."


class VisitRate(NamedTuple):
    """So many visits in so many days."""

    visits: int
    days: int


DAILY = VisitRate(1, 1)  # On each day on which a visit is possible.


class Count(NamedTuple):
    """So many visits in so many months."""

    visits: int
    months: int
    is_stated: bool = False  # As in "8 times a year", which holds however months are taken.


class Frequency(NamedTuple):
    """What a cell of the column `every` says."""

    days: int  # The longest gap.
    rate: VisitRate | None = None  # If the cell counts the visits.
    when: WeeklyHours | None = None  # If it names their days.
    in_months: Count | None = None  # If it is written in months or years.
    recurrence: str | None = None  # An iCalendar rule that names dates.
    has_times: bool = False  # Whether such a rule also names times of day.
    is_once: bool = False
    is_on_call: bool = False

    def __str__(self) -> str:
        if self.is_once or self.is_on_call:
            return "one visit" if self.is_once else "a visit only when one is booked or due"
        if self.recurrence:
            return "the dates of that rule"
        if self.when and self.when.workday:
            return "that working day of the month"
        if self.in_months and self.in_months.is_stated:
            return f"one visit in each of {self.in_months.visits} parts of the year"
        if self.rate == DAILY:
            return "each of its days" if self.when else "each day when it is open and crews work"
        if self.rate and self.rate.days % self.rate.visits:
            return f"{self.rate.visits} visits in {self.rate.days} days"
        return counted(self.days, "day")

    @property
    def by_calendar(self) -> str:
        """Its meaning where months are those of the calendar."""
        count = self.in_months
        if self.when or self.recurrence or not count or count.is_stated or count.months > 12:
            return str(self)
        return f"{counted(count.visits, 'visit')} in {counted(count.months, 'calendar month')}"


ONCE = Frequency(DAYS_IN["year"], is_once=True)
MONTHLY = Frequency(_MONTH, in_months=Count(1, 1))


def read_gap(text: str, unit: str | None = None) -> int:
    """A least gap in days, written as a period is. 0 is no limit, and so the same as 1."""
    is_zero = re.fullmatch(r"0([.,]0+)? ?[^\W\d]*", tidy(text))
    return 1 if is_zero else read_period(text, unit or "days").days


def read_frequency(text: str, unit: str | None = None, *, may_be_days: bool = True) -> Frequency:
    """A period, perhaps with its days as in `every other Tuesday`, or an iCalendar rule."""
    is_cut_short = len(text) >= LONGEST_CELL
    text, unit = tidy(text), (unit or "days").replace("-", " ")
    if "freq=" in text:
        if is_cut_short:
            raise Unclear("The rule is too long. Give its exceptions in a column 'closed dates'.")
        return _read_rule(text)
    if text == "once" and unit.startswith("per "):
        text = "1"
    if (key := key_of(text)) in _ONCE or key in _ON_CALL:
        return ONCE._replace(is_once=key in _ONCE, is_on_call=key in _ON_CALL)
    with suppress(Unreadable):
        if cut_workday(text)[1]:
            return MONTHLY._replace(when=_read_days(text))
    with suppress(Unreadable):
        return read_period(text, unit)
    # "Every second Tuesday" is a period, and "second Tuesday" a day of the month.
    no_period = r"(every|each) week|\d+|third.*|second.*" + "|.*second.*" * ("month" in text)
    for gap in list(re.finditer(r"[ ,(]+", text))[:4]:
        for head in (text[: gap.start()], f"{text[: gap.start()]} week"):
            with suppress(Unreadable):
                period = read_period(head, "weeks")
                if not re.fullmatch(no_period, head):
                    return period._replace(when=_read_days(text[gap.end() :].strip(")")))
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
    phrase = re.sub(r" ?p\.? ?a$", " a year", phrase)
    rate = _rate_in(phrase)
    days = _PERIODS.get(phrase.replace(" ", "")) or (_gap_of(rate) if rate else _length_in(phrase))
    if days is None or not 1 <= days <= _MAX_DAYS:
        raise Unreadable(_CURE)
    return Frequency(
        math.floor(days + FLOAT_NOISE), rate and _whole(*rate), in_months=_count_in(phrase)
    )


def _count_in(phrase: str) -> Count | None:
    """The visits and months in a period that is written in months or years."""
    if (word := phrase.replace(" ", "")) in _HALF_MONTHLY:
        return Count(2, 1)
    visits, length = 1.0, 1.0
    if word not in _PERIODS and _rate_in(phrase) and (rate := _RATE.fullmatch(phrase)):
        visits, length, word = _number(rate[1]), _number(rate[2]), rate[3]
    elif word not in _PERIODS and (match := _LENGTH.fullmatch(phrase)):
        length, word = _number(match[1]), match[2]
    months = length * _MONTHS_IN.get(_UNITS.get(word, 0), 0)
    if not visits.is_integer():  # As in "0.5 a year".
        visits, months = 1.0, months / visits
    if not months or not months.is_integer():
        return None
    return Count(int(visits), int(months), is_stated=visits > 1 and months == 12)


def _number(text: str | None) -> float:
    return float((text or "1").replace(",", "."))


def _rate_in(phrase: str) -> tuple[float, int] | None:
    """So many visits in so many days."""
    if rate := _RATE.fullmatch(phrase):
        span = _UNITS.get(rate[3], 0) * int(rate[2] or 1)
        if 0 < (count := _number(rate[1])) <= span + 2 * (span == DAYS_IN["year"]):
            return min(count, float(span)), span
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
    if length := _LENGTH.fullmatch(phrase):
        number, word = _number(length[1]), length[2]
        if word in SECONDS_IN:
            return number * SECONDS_IN[word] / DAY
        if days := _UNITS.get(word):
            return number * days
    return None


def _read_rule(text: str) -> Frequency:
    rule = read_rule(text)
    days = _RULE_UNITS[rule.freq] * rule.interval
    if rule.text:
        days = int(rule.mean_gap // WEEK_DAYS * WEEK_DAYS or rule.mean_gap)
    if not 1 <= days <= _MAX_DAYS:
        raise Unclear(CURE)
    when = WeeklyHours.on(rule.weekdays) if rule.weekdays else None
    period = Frequency(days, when=when, recurrence=rule.text, has_times=rule.has_times)
    if rule.text:
        return period
    if when is None:
        months = {"MONTHLY": 1, "YEARLY": 12}.get(rule.freq, 0) * rule.interval
        count = Count(1, months) if months else None
        return period._replace(rate=DAILY if days == 1 else None, in_months=count)
    if rule.freq == "WEEKLY" and len(rule.weekdays) > 1 and 1 < rule.interval <= MOST_WEEKS:
        turns = Turns(((0,),) * WEEK_DAYS, Origin.PLAN, rule.interval)  # They share a week.
        when = when._replace(turns=turns)
    elif rule.interval > 1:
        return period
    return period._replace(days=when.longest_gap, rate=DAILY, when=when)
