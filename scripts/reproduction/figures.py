"""The convergence and memory figures, as PNG."""

import io
import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from reproduction.published import PUBLISHED
from reproduction.study import Cell, best_cycle_value
from reproduction.tables import Results

_COLUMNS = 5
_DOTS_PER_INCH = 90
_PALETTE_SIZE = 128  # A palette makes the files a third of the size.


def convergence(results: Results) -> bytes:
    """A panel for each grid: both values by step, with the paper's means of the maxima."""
    plain = {cell.k: runs for cell, runs in results.items() if cell.memory == 1}
    rows, columns = math.ceil(len(plain) / _COLUMNS) or 1, min(len(plain), _COLUMNS) or 1
    figure = Figure((max(2.2 * columns, 7), 2.3 * rows + 0.7), layout="constrained")
    for place, (k, runs) in enumerate(plain.items(), start=1):
        ax = figure.add_subplot(rows, columns, place, title=f"k = {k}")
        steps = np.arange(1, len(runs[0].cycle_values) + 1)
        _band(ax, steps, [run.cycle_values for run in runs], color="C1", label="Sampled cycle")
        _band(ax, steps, [run.strategy_estimates for run in runs], color="C0", label="Strategy")
        ax.axhline(PUBLISHED[k].cycle[0], color="C1", ls=":", label="Paper: best cycle")
        ax.axhline(PUBLISHED[k].strategy[0], color="C0", ls=":", label="Paper: best strategy")
        ax.set_ylim(-0.25 * k, 1.1 * k + 0.1)  # A random start can lose far more than this.
        if place == 1:
            figure.legend(loc="outside upper center", ncols=4, frameon=False)
    figure.supxlabel("Training step", fontsize="medium")
    figure.supylabel("Value per minute", fontsize="medium")
    return _png(figure)


def memory(results: Results) -> bytes:
    """Both values and the time of a step against the memory size, with a line for each grid."""
    figure = Figure((11, 3.4), layout="constrained")
    strategies, cycles, times = axes = figure.subplots(1, 3)
    ks = sorted({cell.k for cell in results if cell.memory > 1})
    for k, colour in zip(ks, colormaps["viridis"](np.linspace(0, 0.85, len(ks))), strict=True):
        sizes = sorted(cell.memory for cell in results if cell.k == k)
        by_restart = list(zip(*(results[Cell(k, size)] for size in sizes), strict=True))
        style = {"color": colour, "marker": "o", "markersize": 4}
        _band(strategies, sizes, [[r.strategy_value for r in row] for row in by_restart], **style)
        _band(cycles, sizes, [[*map(best_cycle_value, row)] for row in by_restart], **style)
        seconds = [[np.mean(run.step_seconds) for run in row] for row in by_restart]
        times.plot(sizes, np.mean(seconds, axis=0), label=f"k = {k}", **style)
    for ax, title in zip(axes, ("Best strategy", "Best cycle", "Seconds for a step"), strict=True):
        ax.set(title=title, xlabel="Memory", xticks=sorted({cell.memory for cell in results}))
    strategies.set_ylabel("Value per minute")
    if ks:
        times.set_yscale("log")
        figure.legend(loc="outside right center", frameon=False)
    return _png(figure)


def _band(ax: Axes, x: Any, by_restart: list, **style: Any) -> None:
    values = np.ma.masked_invalid(by_restart)
    mean, spread = values.mean(axis=0), values.std(axis=0)
    ax.plot(x, mean, **style)
    ax.fill_between(x, mean - spread, mean + spread, color=style["color"], alpha=0.2, linewidth=0)


def _png(figure: Figure) -> bytes:
    full, small = io.BytesIO(), io.BytesIO()
    figure.savefig(full, format="png", dpi=_DOTS_PER_INCH)
    Image.open(full).convert("RGB").quantize(_PALETTE_SIZE).save(small, "png", optimize=True)
    return small.getvalue()
