"""What the pictures share: colours, and a page that is laid out in inches around its labels."""

from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import Patch
from matplotlib.textpath import text_to_path

from hirmdb.report.wording import shorten

# Blue against orange, with lightness carrying the value, reads in every common colour blindness.
INK, FAINT, RULE, BOUNDARY = "#1c2733", "#5b6875", "#c5ccd3", "#d55e00"
BLUES = LinearSegmentedColormap.from_list(
    "hirmdb", ["#f7fafd", "#c3daee", "#6da8d4", "#2b6cab", "#0d2f5e"]
).with_extremes(bad=(0, 0, 0, 0))
# From Paul Tol's muted scheme, without the sand that marks missing cells here.
LEVELS = ["#332288", "#88ccee", "#117733", "#cc6677", "#44aa99", "#882255", "#999933", "#777777"]
MISSING: dict[str, Any] = {"facecolor": "#f6e3bd", "edgecolor": "#d9b36c", "hatch": "////", "lw": 0}

SMALL = 8.0  # points
PAD = 0.2  # inches, as are all lengths here
HEADING = 0.8

# Matplotlib would read $x$ in a user's name as mathematics.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}

_TITLE, _NOTE = 13.0, 9.0
_KEY_GAP, _KEY_WIDTH, _KEY_HEIGHT = 0.25, 0.12, 1.5


class _Figure(Figure):
    def _repr_mimebundle_(self, **_: object) -> dict[str, Any]:
        """Jupyter draws a cell's result, and then every open figure. Once is enough."""
        from matplotlib import pyplot

        if "inline" in matplotlib.get_backend():
            pyplot.close(self)
        return {}


def new_figure() -> Figure:
    """A figure that `pyplot.show` and notebooks know of."""
    from matplotlib import pyplot

    return pyplot.figure(FigureClass=_Figure, layout="none")


def width_of(texts: Iterable[str], size: float) -> float:
    font = FontProperties(size=size)
    measure = text_to_path.get_text_width_height_descent
    return max((measure(text, font, False)[0] for text in texts), default=0) / 72 * 1.06


class Page:
    """Places are measured from the top left corner."""

    def __init__(self, figure: Figure, width: float, height: float, title: str, note: str) -> None:
        title, note = shorten(title, 70), shorten(note, 130)
        headings = max(width_of([title], _TITLE) * 1.15, width_of([note], _NOTE))
        self.figure, self.width, self.height = figure, max(width, headings + 2 * PAD), height
        figure.set_size_inches(self.width, self.height)
        figure.set_facecolor("white")
        x, top = PAD / self.width, 1 - PAD / height
        style = {"ha": "left", "va": "top", **PLAIN}
        figure.suptitle(title, x=x, y=top, size=_TITLE, weight="bold", color=INK, **style)
        figure.text(x, top - 0.27 / height, note, size=_NOTE, color=FAINT, **style)

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        bottom = 1 - (top + height) / self.height
        axes = self.figure.add_axes(
            (left / self.width, bottom, width / self.width, height / self.height), facecolor="white"
        )
        axes.grid(False)
        axes.tick_params(length=0, pad=3, labelsize=SMALL, labelcolor=INK, color=RULE)
        axes.spines[:].set(color=RULE, linewidth=0.6, visible=True)
        return axes

    def scale(self, beside: Axes, image: ScalarMappable, ticks: dict[float, str]) -> float:
        """A colour bar to the right of the axes. Gives its lower end."""
        right, top = self._corner(beside)
        height = min(_KEY_HEIGHT, beside.get_position().height * self.height)
        axes = self.axes(right + _KEY_GAP, top, _KEY_WIDTH, height)
        bar = self.figure.colorbar(image, cax=axes)
        bar.set_ticks(list(ticks), labels=list(ticks.values()), **PLAIN)
        axes.spines[:].set(color=RULE, linewidth=0.6)
        axes.minorticks_off()
        return top + height

    def legend(self, beside: Axes, entries: dict[str, Artist], top: float | None = None) -> None:
        right, its_top = self._corner(beside)
        top = its_top if top is None else top + 0.15
        legend = self.figure.legend(
            list(entries.values()),
            [" "] * len(entries),
            loc="upper left",
            bbox_to_anchor=((right + _KEY_GAP) / self.width, 1 - top / self.height),
            frameon=False,
            fontsize=SMALL,
            handlelength=1.1,
            handleheight=1.2,
            handletextpad=0.4,
            borderpad=0,
            borderaxespad=0,
        )
        for text, label in zip(legend.get_texts(), entries, strict=True):
            text.set(text=label, color=INK, **PLAIN)

    def _corner(self, axes: Axes) -> tuple[float, float]:
        box = axes.get_position()
        return box.x1 * self.width, (1 - box.y1) * self.height


def key_width(labels: Sequence[str]) -> float:
    """The room that a scale or legend with these labels needs."""
    return _KEY_GAP + _KEY_WIDTH + 0.08 + width_of([*labels, "missing"], SMALL) + PAD


def missing_key() -> dict[str, Artist]:
    return {"missing": Patch(**MISSING)}
