"""A change that has been worked out, and can be looked at before it is made."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

from ihrrp_jax.model.arguments import argument
from ihrrp_jax.model.errors import InputError
from ihrrp_jax.planner.plan.changes import Move
from ihrrp_jax.project.figures import Figures, Late
from ihrrp_jax.project.records import Step
from ihrrp_jax.project.site_changes import SiteChange


@dataclass(frozen=True, kw_only=True, eq=False)
class Proposal:
    """What a change would do. The project stays as it is until `accept`.

    Attributes:
        text: The change in words, as the history will have it.
        before: The coming routes as they are.
        after: The same with the change.
        moves: Whom to tell: each visit whose date, crew or time changes.
        routes: The date and the crew of each route whose stops or times change.
        sites: Who is new, gone or changed.
        broken_rules: The rules that a change by hand breaks.
        notices: What was assumed, left out or given up.
    """

    text: str
    before: Figures
    after: Figures
    moves: tuple[Move, ...]
    routes: tuple[tuple[date, str], ...]
    sites: tuple[SiteChange, ...]
    broken_rules: tuple[str, ...]
    notices: tuple[str, ...]
    _check: Callable[[], None] = field(repr=False)
    _save: Callable[[], Step] = field(repr=False)

    def __repr__(self) -> str:
        return f"<Proposal, to be accepted: {self.text}>"

    @property
    def driving_minutes(self) -> float:
        """The driving that it adds."""
        return self.after.driving_minutes - self.before.driving_minutes

    @property
    def newly_late(self) -> list[Late]:
        """The visits that become late, or later, or are left out."""
        known = {(late.site, late.due): late.comes for late in self.before.late}
        return [
            late
            for late in self.after.late
            if (key := (late.site, late.due)) not in known
            or ((was := known[key]) is not None and (late.comes is None or late.comes > was))
        ]

    def check(self) -> None:
        """Raise an error if the project has changed since, or it would undo a crew's tick."""
        self._check()

    def accept(self, *, insist: bool = False) -> Step:
        """Make the change. It is refused if the project has changed since it was worked out."""
        if self.broken_rules and not insist:
            cure = (
                f"Nothing was changed. To have it so all the same, give {argument('insist', True)}."
            )
            raise InputError("\n".join([*self.broken_rules, cure]))
        return self._save()
