"""Streets, water, and moves that follow the roads."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from ihrrp_jax.model.road_map import AREAS, Line, RoadMap
from ihrrp_jax.plots import style
from ihrrp_jax.plots.routes import DrawnMoves

_WATER = "#cfe3f2"
_LOOKS = {
    "river": (_WATER, 0.8),
    "path": ("#e9ebee", 0.4),
    "street": ("#d9dde2", 0.7),
    "main road": ("#c4cad2", 1.3),
}
_WIDEST, _NARROWEST = 3.2, 1.1


def draw_on_roads(
    ax: Axes,
    points: np.ndarray,
    moves: DrawnMoves,
    roads: RoadMap,
    flat: Callable[[Line], np.ndarray],
) -> None:
    """Each move along its roads, over the streets. `flat` puts degrees into the picture."""
    for kind, lines in roads.streets.items():
        if kind in AREAS:
            rings = Path.make_compound_path(*(Path(flat(ring), closed=True) for ring in lines))
            ax.add_artist(PathPatch(rings, facecolor=_WATER, linewidth=0, zorder=0.5))
        else:
            colour, width = _LOOKS[kind]
            drawn = LineCollection(
                list(map(flat, lines)), colors=colour, linewidths=width, zorder=1
            )
            ax.add_collection(drawn, autolim=False)
    colours = np.unique(moves.colour)
    # Routes share roads, so each colour lies narrower on the one before.
    for colour, width in zip(
        colours, np.linspace(_NARROWEST, _WIDEST, len(colours))[::-1], strict=True
    ):
        is_own = moves.colour == colour
        lines = [
            points[list(move)] if (line := roads.line(*move)) is None else flat(line)
            for move in sorted(
                set(zip(moves.tail[is_own].tolist(), moves.head[is_own].tolist(), strict=True))
            )
        ]
        look = {"capstyle": "round", "joinstyle": "round", "linewidths": width}
        ax.add_collection(LineCollection(lines, colors=style.COLOURS[colour], **look))  # type: ignore[arg-type]
