"""What a site is known by when its name changes or repeats."""

import re
from collections.abc import Collection, Mapping

from ihrrp_jax.model.errors import quote
from ihrrp_jax.planner.cells.text import tidy
from ihrrp_jax.planner.inputs.table import Table


def read_ids(table: Table) -> dict[int, str]:
    """By line, the id of each row that has one. A column whose cells repeat holds no ids."""
    name = table.columns.get("name")  # For want of better names, the ids may be those too.
    named = [name] if name and "id" in table.words.roles_of(name.header) else []
    for column in table.candidates("id") + named * ("id" not in table.forced):
        ids = {
            row.line: text
            for row, text in zip(table.rows, table.texts(column), strict=True)
            if text
        }
        lines = {tidy(text): line for line, text in ids.items()}
        if repeated := [text for line, text in ids.items() if lines[tidy(text)] != line]:
            table.why_unused[column.number] = f"not read as 'id': {quote(repeated[0])} repeats"
        elif ids:
            table.use("id", column)
            return ids
    return {}


def as_typed(name: str) -> str:
    """A name without case, and without the suffix that tells it from its namesakes."""
    return tidy(re.sub(r" \(\d+\)$", "", name))


def are_renumbered(earlier: Mapping[str, str], now: Mapping[str, str]) -> bool:
    """Whether a name has passed from one id to another, as it does if ids only count the rows.

    Each mapping gives the names by their ids.
    """
    old, new = ({tidy(key): as_typed(name) for key, name in own.items()} for own in (earlier, now))
    given_up = {name for key, name in old.items() if new.get(key) != name}
    taken_up = {name for key, name in new.items() if old.get(key, name) != name}
    return old.keys().isdisjoint(new) or not given_up.isdisjoint(taken_up)


def new_names(
    earlier: Mapping[str, str], now: Mapping[str, str], old_names: Collection[str]
) -> dict[str, str]:
    """Today's name for each earlier one that differs. One that is gone yields to its namesake."""
    by_id, ids = {tidy(key): name for key, name in now.items()}, {n: k for k, n in earlier.items()}
    found = {name: by_id[tidy(key)] for name, key in ids.items() if tidy(key) in by_id}
    followed, with_ids = set(found.values()), set(now.values())
    for name in old_names:
        if name not in found and (name in followed or (name in ids and name in with_ids)):
            found[name] = f"{name} ({ids.get(name, 'earlier')})"
    return {old: new for old, new in found.items() if old != new}
