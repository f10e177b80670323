"""The public holidays of a country or a region."""

import re
from collections.abc import Mapping
from datetime import date, timedelta
from typing import TYPE_CHECKING

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError, did_you_mean, quote
from ihrrp_jax.planner.clock import date_text
from ihrrp_jax.planner.notices import Note, Notice, Option, some

if TYPE_CHECKING:
    from holidays import HolidayBase

# Firms do not close on the days of these categories, so they are not suggested.
_NO_DAYS_OFF = {"school", "unofficial", "workday", "half_day", "armed_forces"}
_MOST_DATES = 4


def closes_holidays(code: str | None) -> bool:
    """Whether the setting `holidays` asks for any."""
    return code is not None and str(code).strip().lower() != "none"


def public_holidays(code: str | None, first_day: date, num_days: int) -> Mapping[date, str]:
    """The names of a country's or a region's holidays in some days."""
    if not closes_holidays(code):
        return {}
    calendar = _calendar_of(str(code).strip())
    days = (first_day + timedelta(days=d) for d in range(num_days))
    return {day: name for day in days if (name := calendar.get(day))}


def holidays_notices(code: str | None, first_day: date, last_day: date) -> list[Notice]:
    """What a planner should know about the holidays that a plan has, or lacks."""
    if not closes_holidays(code):
        return [Note.NO_HOLIDAYS()] * (code is None)
    calendar = _calendar_of(code := str(code).strip())
    if last_day.year > calendar.end_year:
        return [Note.HOLIDAYS_END(region=code, year=calendar.end_year)]
    notices, num_days = list[Notice](), (last_day - first_day).days + 1
    if calendar.subdivisions and not calendar.subdiv:
        regional = re.sub(r"^\w+", rf"\g<0>-{calendar.subdivisions[0]}", code)
        notices.append(Note.NATIONAL_HOLIDAYS(option=Option("holidays", regional)))
    for category in sorted(set(calendar.supported_categories) - calendar.categories - _NO_DAYS_OFF):
        wider = f"{code}+{category}"
        if days := [
            day for day in public_holidays(wider, first_day, num_days) if day not in calendar
        ]:
            dates = some(list(map(date_text, days)), _MOST_DATES)
            notices.append(Note.FURTHER_HOLIDAYS(dates=dates, option=Option("holidays", wider)))
    return notices


def _calendar_of(code: str) -> "HolidayBase":
    import holidays  # Few runs need it.

    place, *categories = (part.strip() for part in code.split("+"))
    country, region, *_ = [*re.split(r"[-_ /]", place, maxsplit=1), ""]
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
    categories = [re.sub("[ -]", "_", each.lower()) for each in categories]
    if not set(categories) <= set(whole.supported_categories):
        raise InputError(
            f"{known} After a plus, give any of: {', '.join(whole.supported_categories)}."
        )
    # Without a language, the names would follow the machine's locale.
    language = "en_US" if "en_US" in whole.supported_languages else whole.default_language
    subdiv = regions.get(region.casefold())
    return holidays.country_holidays(
        country.upper(),
        subdiv=subdiv,
        language=language,
        categories=(whole.default_category, *categories),
    )
