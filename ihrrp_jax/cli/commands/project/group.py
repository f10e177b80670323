"""The list of a project's commands."""

from typing import Any

from ihrrp_jax.cli.commands.project import changes, looks, running

_BY_HAND = (changes.move, changes.reorder, changes.job, changes.add)
_CHANGES = (
    *(changes.import_, changes.away, changes.close, *_BY_HAND, changes.release),
    *(
        changes.add_crew,
        changes.edit,
        changes.remove,
        changes.log,
        changes.replan,
        changes.undo,
        changes.redo,
    ),
)
COMMANDS: dict[str, Any] = {
    "new": looks.new,
    **{
        own.__name__.rstrip("_").replace("_", "-"): running.changes(own, may_insist=own in _BY_HAND)
        for own in _CHANGES
    },
    **{
        own.__name__: running.looks(own)
        for own in (looks.offer, looks.export, looks.report, looks.history)
    },
}
WITH_POSITIONS = ("job", "add", "offer")  # A southern latitude looks like a flag.
