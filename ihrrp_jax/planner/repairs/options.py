"""What the user says about dates and earlier plans."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial
from typing import TYPE_CHECKING, Self

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, did_you_mean, quote
from ihrrp_jax.model.files.disk import PathLike
from ihrrp_jax.planner.dates.plan import Plan
from ihrrp_jax.planner.dates.timezones import read_timezone
from ihrrp_jax.planner.repairs.kept_plan import KeptPlan, read_kept_plan
from ihrrp_jax.planner.sites.calendar_cells import read_date
from ihrrp_jax.planner.sites.date_ranges import DateRange, read_date_ranges
from ihrrp_jax.planner.sites.demands import read_option

if TYPE_CHECKING:
    from holidays import HolidayBase

MOST_DAYS = 1_830
NO_HOLIDAYS = "none"


@dataclass(frozen=True, kw_only=True)
class DateOptions:
    """The options of `plan` that concern dates, read and checked."""

    until: date | None = None
    holidays: str | None = None
    closed: tuple[DateRange, ...] = ()
    timezone: str | None = None
    keep: KeptPlan | None = None
    visits: PathLike | None = None
    current: PathLike | None = None
    date_order: str | None = None

    @classmethod
    def read(
        cls,
        first_day: date,
        *,
        until: date | str | None = None,
        holidays: str | None = None,
        closed: Iterable[date | str] | date | str | None = None,
        timezone: str | None = None,
        keep: Plan | PathLike | None = None,
        visits: PathLike | None = None,
        current: PathLike | None = None,
        date_order: str | None = None,
    ) -> Self:
        """The options as a user types them."""
        last = None
        if until is not None:
            last = read_option("until", until, partial(read_date, order=date_order))
            if not 0 <= (last - first_day).days < MOST_DAYS:
                raise InputError(
                    f"{argument('until')} is {last}. Give a date from the first day, {first_day}, "
                    f"to {first_day + timedelta(days=MOST_DAYS - 1)}."
                )
        if holidays is not None:
            holidays = str(holidays).strip()
            holidays = NO_HOLIDAYS if holidays.lower() == NO_HOLIDAYS else holidays
            public_holidays(holidays, first_day, 1)
        if keep is not None and current is not None:
            raise InputError(
                f"Give {argument('keep', ...)} or {argument('current', ...)}, not both."
            )
        listed = [closed] if isinstance(closed, str | date) else closed or ()
        read = partial(read_date_ranges, order=date_order)
        return cls(
            until=last,
            holidays=holidays,
            closed=tuple(span for each in listed for span in read_option("closed", each, read)),
            timezone=None if timezone is None else read_timezone(timezone),
            keep=None if keep is None else read_kept_plan(keep, first_day),
            visits=None if visits is None else os.fspath(visits),
            current=None if current is None else os.fspath(current),
            date_order=date_order,
        )

    @property
    def has_holidays(self) -> bool:
        """Whether public holidays are closed."""
        return self.holidays not in (None, NO_HOLIDAYS)


def public_holidays(code: str | None, first_day: date, num_days: int) -> Mapping[date, str]:
    """The names of a country's or a region's holidays in some days."""
    if code in (None, NO_HOLIDAYS):
        return {}
    calendar = _calendar_of(str(code))
    days = (first_day + timedelta(days=d) for d in range(num_days))
    return {day: name for day in days if (name := calendar.get(day))}


def holidays_notice(code: str | None, last_day: date) -> str | None:
    """What a planner should know about the holidays that a plan has, or lacks."""
    if code is None:
        option = argument("holidays", ...)
        return f"No public holidays are applied. Give {option} a code such as US or DE-BY."
    if code == NO_HOLIDAYS:
        return None
    calendar = _calendar_of(code)
    if last_day.year > calendar.end_year:
        return f"The holidays of {code} are known only to the end of {calendar.end_year}."
    if calendar.subdivisions and not calendar.subdiv:
        example = argument("holidays", f"{code}-{calendar.subdivisions[0]}")
        return f"Only national holidays are applied. A region adds its own, as in {example}."
    return None


def _calendar_of(code: str) -> "HolidayBase":
    import holidays  # Few runs need it.

    country, region, *_ = [*re.split(r"[-_ /]", code, maxsplit=1), ""]
    known = f"{argument('holidays')} is {quote(code)}."
    try:
        if not (country.isascii() and country.isalpha() and 2 <= len(country) <= 3):
            raise NotImplementedError
        whole = holidays.country_holidays(country.upper())
    except NotImplementedError:
        raise InputError(
            f"{known} Give a country's code, or that and a region's, such as GB-ENG or US."
        ) from None
    regions = {name.casefold(): name for name in (*whole.subdivisions, *whole.subdivisions_aliases)}
    if region and region.casefold() not in regions:
        raise InputError(
            f"{known}{did_you_mean(region, regions.values())} The regions of {country.upper()} "
            f"are: {', '.join(whole.subdivisions) or 'none'}."
        )
    # Without a language, the names would follow the machine's locale.
    language = "en_US" if "en_US" in whole.supported_languages else whole.default_language
    subdiv = regions.get(region.casefold())
    return holidays.country_holidays(country.upper(), subdiv=subdiv, language=language)
