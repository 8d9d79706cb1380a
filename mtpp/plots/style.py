"""The style that all pictures share. It is set on each axes, so users' own settings stay as they are."""

import functools
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.text import Text

from mtpp.errors import InputError

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, PINK, ORANGE = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00"
COLOURS = (BLUE, VERMILION, GREEN, PINK, ORANGE, "#56B4E9", "#000000")
DASHES = ("-", "--", ":", "-.", (0, (8, 2)))
MARKERS = ("o", "s", "^", "D", "v")
INK, MUTED, FAINT = "#222222", "#767676", "#E6E6E6"

_FONT = "DejaVu Sans"
_LONGEST_NAME = 32
_SETTINGS: Any = {
    "font.size": 9.5,
    "text.color": INK,
    "text.usetex": False,
    "text.parse_math": True,
    "axes.titlesize": 10.5,
    "axes.titlelocation": "center",
    "axes.titleweight": "bold",
    "legend.frameon": False,
    "legend.fontsize": 9,
}


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def dashes(index: int) -> Any:
    """Return the line style that tells a series from the earlier ones of its colour."""
    return DASHES[index // len(COLOURS) % len(DASHES)]


def marker(index: int) -> Any:
    return MARKERS[index % len(MARKERS)]


def literal(text: object) -> str:
    """Return text that matplotlib draws as it stands, with no formula made of its dollar signs."""
    return str(text).replace("$", r"\$")


def short(name: object) -> str:
    """Return a user's name as literal text that fits a picture. Both ends stay, since either may differ."""
    text, half = " ".join(str(name).split()), _LONGEST_NAME // 2
    return literal(text if len(text) <= _LONGEST_NAME else f"{text[: half - 1]}…{text[-half:]}")


@contextmanager
def canvas(ax: Axes | None, size: tuple[float, float] = (6.8, 3.8), *, grid: Any = "y") -> Iterator[Axes]:
    """Draw on `ax`, or on a new figure of `size` inches, in the shared style."""
    if ax is None:
        (ax,) = panels(1, size=size)
    with mpl.rc_context(_SETTINGS):
        ax.spines[["top", "right"]].set_visible(False)
        ax.spines[["left", "bottom"]].set_color(MUTED)
        yield ax
        ax.set_axisbelow(True)
        for label in (ax.xaxis.label, ax.yaxis.label):
            label.set(size=_SETTINGS["font.size"], color=INK)
        ax.grid(False)
        if grid:
            ax.grid(True, axis=grid, color=FAINT, linewidth=0.8)
        ax.tick_params(color=MUTED, labelcolor=INK, labelsize=9, labelfontfamily=_FONT)
        for text in ax.findobj(Text):
            text.set_fontfamily(families := _families(text.get_text()))
            if len(families) > 1:
                text.set_fontweight("normal")  # the other fonts may have no bold


def panels(
    count: int,
    ax: Sequence[Axes] | None = None,
    *,
    columns: int | None = None,
    size: tuple[float, float] = (3.7, 3.9),
) -> list[Axes]:
    """Return `count` axes: the ones given, or a new grid with panels of `size` inches."""
    if ax is not None:
        given: list[Axes] = [ax] if isinstance(ax, Axes) else list(getattr(ax, "flat", ax))
        if len(given) < count:
            raise InputError(f"This picture needs {count} axes, and ax holds {len(given)}.")
        return given[:count]
    if count < 1:
        raise InputError("There is nothing to draw.")
    columns = min(count, columns or (2 if count == 4 else 3))
    rows = -(-count // columns)
    # Not inside rc_context: the first figure starts Jupyter's back end, whose settings must outlast the call.
    inches = (size[0] * columns, size[1] * rows)
    figure, _ = plt.subplots(rows, columns, figsize=inches, dpi=110, layout="constrained")
    for spare in figure.axes[count:]:
        spare.remove()
    return list(figure.axes)


def inches(ax: Axes) -> np.ndarray:
    """Return about how wide and high an axes will be, before its figure is laid out."""
    return np.multiply(ax.get_position(original=True).size, ax.figure.bbox.size) / ax.figure.dpi


def legend(ax: Axes, entries: dict[str, Any], **placement: Any) -> None:
    """Add a legend of labels and their handles, by default to the right of the axes."""
    beside = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "ncols": 1 + (len(entries) - 1) // 18}
    if entries:
        ax.legend(list(entries.values()), list(entries), **(placement or beside))


def say_instead(ax: Axes, message: str) -> None:
    """Fill an axes that has no data with the reason."""
    ax.text(
        0.5,
        0.5,
        literal(textwrap.fill(message, 60)),
        transform=ax.transAxes,
        ha="center",
        va="center",
        color=MUTED,
    )
    ax.set_axis_off()


def _families(text: str) -> list[str]:
    """Return the usual font, followed by installed fonts for the characters that it lacks."""
    families = [_FONT]
    if text.isascii():
        return families
    missing = {ord(letter) for letter in text if letter.isprintable()} - _glyphs(font_manager.findfont(_FONT))
    for path in _installed_fonts() if missing else ():
        if found := missing & _glyphs(path):
            families.append(_registered(path))
            if not (missing := missing - found):
                break
    return families


@functools.cache
def _installed_fonts() -> list[str]:
    """List the system's fonts afresh, upright sans-serif first: matplotlib's own list may predate them."""

    def rank(path: str) -> tuple[bool, bool, int, str]:
        name = path.lower().replace("\\", "/").rpartition("/")[2]
        sans = any(word in name for word in ("gothic", "sans", "malgun"))
        return not sans, any(word in name for word in ("bold", "light", "italic", "thin")), len(name), name

    return sorted(font_manager.findSystemFonts(), key=rank)


@functools.cache
def _glyphs(path: str) -> frozenset[int]:
    try:
        font = font_manager.get_font(path)
    except (OSError, RuntimeError):
        return frozenset()
    # A last-resort font has a box for every character, and a bitmap font cannot be drawn to size.
    usable = font.scalable and "lastresort" not in font.family_name.lower().replace(" ", "")
    return frozenset(font.get_charmap() if usable else ())


@functools.cache
def _registered(path: str) -> str:
    font_manager.fontManager.addfont(path)
    return font_manager.get_font(path).family_name
