"""What the templates of all our pages share."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from ihrrp_jax.model.text import one_line
from ihrrp_jax.planner.clock import clock_text


def templates_of(package: str) -> Environment:
    """Those in a package's folder `templates`. They escape users' text."""
    environment = Environment(
        loader=PackageLoader(package, "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"clock": clock_text, "one_line": one_line}
    return environment
