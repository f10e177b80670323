"""What the pictures share: colours, axes, and users' text that stays text."""

from functools import cache, lru_cache
from typing import Any

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ihrrp_jax.model.problem import Problem
from ihrrp_jax.model.text import one_line

INK, GREY, PALE, WARNING = "#222b35", "#76808c", "#e9ecef", "#d1342f"
COLOURS = ("#2a6fb0", "#e08214", "#2e9464", "#8a5cb8", "#1aa6b7", "#a1632f", "#d162a4", "#85912a")
SMALL_TEXT = 8
_MAIN_FONT = "DejaVu Sans"  # It comes with Matplotlib.
_REGULAR = 400
_NO_GLYPH = "□"


def axes_or_new(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """The caller's axes, or those of a new pyplot figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=size, layout="constrained")[1]


def tidy(ax: Axes) -> None:
    """Light axes, with whole numbers along the bottom."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(labelsize=SMALL_TEXT, color=GREY, labelcolor=INK)
    ax.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5], integer=True))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:,g}"))


def set_title(ax: Axes, title: str, *, pad: float = 8) -> None:
    """A heading in the common style."""
    text, options = literal(title, longest=90)
    ax.set_title(text, loc="left", fontsize=11, color=INK, pad=pad, **options)


def with_unit(label: str, problem: Problem) -> str:
    """An axis label with the unit of gaps, if that is known."""
    unit = "days" if problem.shifts else problem.unit
    return f"{label} ({unit})" if unit else label


def literal(text: str, *, longest: int = 18) -> tuple[str, dict[str, Any]]:
    """A user's text, shortened, and the options with which Matplotlib draws it as it stands.

    A character that no installed font has becomes a box, where Matplotlib would warn of it.
    """
    text = one_line(text)
    if len(text) > longest:  # Names often differ only at the end.
        text = f"{text[: longest - longest // 3 - 1]}…{text[-(longest // 3) :]}"
    fonts = [_font_with(character) for character in text]
    shown = "".join(char if font else _NO_GLYPH for char, font in zip(text, fonts, strict=True))
    family = list(dict.fromkeys([_MAIN_FONT, *filter(None, fonts)]))
    return shown, {"parse_math": False, "usetex": False, "fontfamily": family}


@lru_cache(maxsize=4096)
def _font_with(character: str) -> str | None:
    return next((name for name in _font_names() if _has_glyph(name, character)), None)


@cache
def _font_names() -> list[str]:
    """The main font, then the other regular ones, those without serifs first."""
    names = {
        font.name
        for font in font_manager.fontManager.ttflist
        if (font.weight, font.style) == (_REGULAR, "normal")
        and not font.name.startswith(("Last Resort", "cm", "STIX"))  # Place-holders and maths.
    }
    return sorted(names, key=lambda name: (name != _MAIN_FONT, "Sans" not in name, name))


def _has_glyph(name: str, character: str) -> bool:
    return ord(character) in _characters_of(name)


@cache
def _characters_of(name: str) -> frozenset[int]:
    try:
        path = font_manager.findfont(font_manager.FontProperties(family=[name]))
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError, ValueError):  # The font list is cached, and may be stale.
        return frozenset()
