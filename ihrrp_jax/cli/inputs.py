"""A file that may hold either a schedule or a strategy."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from ihrrp_jax.model.files.disk import located
from ihrrp_jax.model.files.documents import kind_of, read_json

if TYPE_CHECKING:
    from ihrrp_jax.model.problem import Problem


def load_patrol(path: Path, problem: "Problem") -> Any:
    """The schedule or the sparse strategy in a file."""
    from ihrrp_jax.model.files.schedule_json import schedule_from_document
    from ihrrp_jax.model.files.strategy_json import strategy_from_document

    document = read_json(path)
    with located(f"{path}: "):
        is_strategy = kind_of(document, "schedule", "strategy") == "strategy"
        return (strategy_from_document if is_strategy else schedule_from_document)(
            document, problem
        )
