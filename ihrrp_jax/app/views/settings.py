"""The form of the settings, made from their one table."""

from functools import cache
from typing import Any

import holidays
from babel import Locale

from ihrrp_jax.app.bodies import TYPED_SETTINGS
from ihrrp_jax.app.labels import label_of
from ihrrp_jax.project.importing import ONLY_AT_FIRST

# Where the command's help speaks of what a form does in another way.
_REWORDED = {
    "roads": ("OSRM server", "Your own, in place of a map file: http://…"),
    "until": ("Last day", "Without it: 13 weeks ahead. That moves on with each week."),
    "depot": ("Depot", "A row's name, or a click on the map. Without it: the centre of the sites."),
    "closed": ("Closed days", "Such as 2030-12-24..2030-12-31."),
    "holidays": ("Public holidays", "Type your country, and choose it or your region."),
}


@cache
def settings_view() -> list[dict[str, Any]]:
    """A field for each setting that is typed."""
    fields = []
    for name, setting in TYPED_SETTINGS.items():
        label, help_ = _REWORDED.get(name, (label_of(name), setting.help))
        is_date = setting.form == "DATE"
        fields.append(
            {
                "name": name,
                "label": label,
                "help": help_,
                "topic": setting.topic,
                "type": "checkbox" if setting.default is False else "date" if is_date else "text",
                "default": "calendar" if name == "months" else setting.default,
                "choices": setting.choices,
                "suggestions": _regions() if name == "holidays" else [],
                "is_only_at_first": name in (*ONLY_AT_FIRST, "closed"),
            }
        )
    return [field for field in fields if field["name"] != "skip_bad_rows"]  # It has a button.


def _regions() -> list[tuple[str, str]]:
    """Each code of public holidays, with its name."""
    names, found = Locale("en").territories, []
    for code, regions in holidays.list_supported_countries(include_aliases=False).items():
        country = names.get(code, code)
        aliases = holidays.country_holidays(code).subdivisions_aliases if regions else {}
        called = {region: alias for alias, region in reversed(aliases.items())}
        found += [(code, country)]
        found += [(f"{code}-{own}", f"{country}, {called.get(own, own)}") for own in regions]
    return found
