"""How a message names an option: as a Python argument, unless the caller spells it otherwise.

The spelling is chosen as the message is made. Rewriting it later could change a user's own text.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

Spelling: TypeAlias = Callable[[str, object], str]


def _as_python(name: str, value: object) -> str:
    if value is None:
        return name
    return f"{name}={'...' if value is ... else repr(value)}"


_spelling: ContextVar[Spelling] = ContextVar("spelling", default=_as_python)


def argument(name: str, value: object = None) -> str:
    """An option as the user would type it. `...` stands for any value, in the middle of a sentence.

    >>> argument("speed"), argument("every", "2 weeks"), argument("depot", ...)
    ('speed', "every='2 weeks'", 'depot=...')
    """
    return _spelling.get()(name, value)


@contextmanager
def spelled_by(spelling: Spelling) -> Iterator[None]:
    """Have `argument` call `spelling` meanwhile."""
    token = _spelling.set(spelling)
    try:
        yield
    finally:
        _spelling.reset(token)
